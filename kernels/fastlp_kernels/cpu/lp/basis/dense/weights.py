"""Pricing weights on a dense table. The default measures them whenever T is flushed, and estimates them in between."""

from ....native import implements, inline, kernel, splat, total
from ...rules import AUTO, DEVEX, STEEPEST, Rules
from .. import interface
from ..state import fill
from .tableau import DenseSide, Tableau, flush


@kernel
def _measure(t: Tableau, side: DenseSide) -> None:
    """Steepest-edge weights, from a T with no pivots waiting."""
    if side.stride == 1:
        fill(side, side.weight, 1.0)
        for i in range(0, t.across.size, 2):
            first, second = (t.base + i * t.across.stride).vectors, (t.base + (i + 1) * t.across.stride).vectors
            for b in range(side.blocks):
                side.weight.vectors[b] += first[b] * first[b] + second[b] * second[b]
    else:
        for i in range(0, side.size, 2):
            first, second = (t.base + i * side.stride).vectors, (t.base + (i + 1) * side.stride).vectors
            upper, lower = splat(0.0), splat(0.0)
            for b in range(t.along.blocks):
                upper += first[b] * first[b]
                lower += second[b] * second[b]
            side.weight[i] = 1.0 + total(upper)
            side.weight[i + 1] = 1.0 + total(lower)


@implements(interface.measure_weights)
@inline
def measure_weights(t: Tableau, side: DenseSide) -> None:
    flush(t)
    _measure(t, side)


@implements(interface.start_weights)
@inline
def start_weights(t: Tableau, lead: DenseSide, rules: Rules) -> None:
    if rules.pricing == STEEPEST:
        measure_weights(t, lead)
    elif rules.pricing != AUTO or not t.has_weights:
        fill(lead, lead.weight, 1.0)


@implements(interface.update_weights)
@inline
def estimate_weights(t: Tableau, lead: DenseSide, follow: DenseSide, position: int, rules: Rules) -> None:
    """Devex: carry the weights through the pivot as if T's lines were orthogonal."""
    if rules.pricing != AUTO and rules.pricing != DEVEX:
        return
    pivot_weight = lead.weight[position] / (lead.line[position] * lead.line[position])
    for b in range(lead.blocks):
        lead.weight.vectors[b] += lead.line.vectors[b] * lead.line.vectors[b] * pivot_weight
    lead.weight[position] = max(pivot_weight, 1.0)
    if pivot_weight > 1e12:
        fill(lead, lead.weight, 1.0)


@implements(interface.make_room)
@inline
def make_room(t: Tableau, lead: DenseSide, rules: Rules) -> bool:
    if t.waiting == t.capacity or rules.pricing == STEEPEST:
        flush(t)
        if rules.pricing == AUTO or rules.pricing == STEEPEST:
            _measure(t, lead)
    return True

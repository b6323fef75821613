"""Pricing weights on a dense tableau. By default they are exact after each flush, with Devex updates in between."""

from ....native import implements, inline, kernel, splat, total
from ...rules import AUTO, DEVEX, STEEPEST, Rules
from .. import interface
from ..state import fill
from .tableau import DenseSide, Tableau, flush

FLUSH_PERIOD = 24  # pivots: more lengthen each row and column by more than they save in passes over the table


@kernel
def _measure(t: Tableau, side: DenseSide) -> None:
    """Exact steepest-edge weights, from a T with no deferred pivots."""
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
def start_weights(t: Tableau, priced: DenseSide, rules: Rules) -> None:
    if rules.pricing == STEEPEST:
        measure_weights(t, priced)
    elif rules.pricing != AUTO or not t.has_weights:
        fill(priced, priced.weight, 1.0)


@implements(interface.update_weights)
@inline
def estimate_weights(t: Tableau, priced: DenseSide, ratio_side: DenseSide, position: int, rules: Rules) -> None:
    """A Devex-like update: the steepest-edge recurrence without its inner products."""
    if rules.pricing != AUTO and rules.pricing != DEVEX:
        return
    pivot_weight = priced.weight[position] / (priced.alpha[position] * priced.alpha[position])
    for b in range(priced.blocks):
        priced.weight.vectors[b] += priced.alpha.vectors[b] * priced.alpha.vectors[b] * pivot_weight
    priced.weight[position] = max(pivot_weight, 1.0)
    if pivot_weight > 1e12:
        fill(priced, priced.weight, 1.0)


@implements(interface.refactorise_if_due)
@inline
def refactorise_if_due(t: Tableau, priced: DenseSide, rules: Rules) -> bool:
    """Many deferred pivots pay only while they may spare a scenario its first flush."""
    if t.deferred >= (t.capacity if t.has_transpose else min(t.capacity, FLUSH_PERIOD)) or rules.pricing == STEEPEST:
        flush(t)
        if rules.pricing == AUTO or rules.pricing == STEEPEST:
            _measure(t, priced)
    return True

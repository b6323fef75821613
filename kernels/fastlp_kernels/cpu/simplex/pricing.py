"""Pricing: which violated limit to restore next. On the basic side that picks the leaving variable, else the entering.

The score is violation^2 / weight. Dantzig's weights are 1, steepest edge's are the squared lengths of T's lines, and
Devex estimates those. The default measures them whenever T is flushed, and estimates in between.
"""

from ... import tolerances
from ..basis.dense.tableau import Side, Tableau, fill
from ..native import (
    WIDTH,
    Mask,
    Vector,
    any_of,
    inline,
    kernel,
    lane_numbers,
    largest,
    maximum,
    minimum,
    select,
    splat,
    tag,
    total,
    untag,
)


@inline
def violation(side: Side, b: int) -> tuple[Vector, Mask]:
    """How far block b's values lie outside their limits, and where that counts."""
    value = side.value.vectors[b]
    excess = maximum(side.lower.vectors[b] - value, value - side.upper.vectors[b])
    return excess, excess > side.tolerance + tolerances.ROUNDING * abs(value)


@kernel
def is_violated(side: Side) -> bool:
    b = 0
    while b < side.blocks and not any_of(violation(side, b)[1]):
        b += 1
    return b < side.blocks


@inline
def choose_violated(side: Side) -> int:
    """The position with the best score, or -1."""
    best, positions = splat(0.0), lane_numbers()
    for b in range(side.blocks):
        excess, counts = violation(side, b)
        score = maximum(minimum(excess * excess / side.weight.vectors[b], 1e300), 1e-300)
        best = maximum(tag(select(counts, score, 0.0), positions, side.tag_mask), best)
        positions += WIDTH
    return untag(largest(best), side.tag_mask)


@kernel
def choose_first_violated(side: Side) -> int:
    """Bland's rule: the position of the lowest-numbered violated variable, or -1."""
    chosen = -1
    for i in range(side.size):
        if violation(side, i // WIDTH)[1][i % WIDTH] and (chosen < 0 or side.variable[i] < side.variable[chosen]):
            chosen = i
    return chosen


@kernel
def measure_weights(t: Tableau, side: Side) -> None:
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
            side.weight[i], side.weight[i + 1] = 1.0 + total(upper), 1.0 + total(lower)


@inline
def estimate_weights(side: Side, position: int) -> None:
    """Devex: carry the weights through a pivot at `position` of side.line, as if T's lines were orthogonal."""
    pivot_weight = side.weight[position] / (side.line[position] * side.line[position])
    for b in range(side.blocks):
        side.weight.vectors[b] += side.line.vectors[b] * side.line.vectors[b] * pivot_weight
    side.weight[position] = max(pivot_weight, 1.0)

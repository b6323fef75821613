"""The ratio test: as a side's values move along direction * side.line, which limit blocks them first.

On the basic side that picks the leaving variable, else the entering one. The bound-flipping test is this one,
repeated by `loop.flip_blockers`.
"""

import math

from ... import tolerances
from ..basis.dense.tableau import Side, Tableau
from ..native import (
    WIDTH,
    Vector,
    inline,
    kernel,
    lane_numbers,
    largest,
    maximum,
    minimum,
    select,
    smallest,
    splat,
    tag,
    total,
    untag,
)
from .rules import AUTO, TEXTBOOK, Rules


@inline
def _rate_and_room(side: Side, b: int, direction: float) -> tuple[Vector, Vector]:
    rate, value = side.line.vectors[b] * direction, side.value.vectors[b]
    return rate, select(rate > 0.0, side.upper.vectors[b] - value, value - side.lower.vectors[b])


@inline
def choose_in_one_pass(side: Side, direction: float, margin: float, pivot_tol: float) -> int:
    """The first to block if all had `margin` more room. Among near ties that is the largest pivot."""
    best, positions = splat(0.0), lane_numbers()
    for b in range(side.blocks):
        rate, room = _rate_and_room(side, b, direction)
        score = select(abs(rate) > pivot_tol, abs(rate) / (maximum(room, 0.0) + margin), 0.0)
        best = maximum(tag(score, positions, side.tag_mask), best)
        positions += WIDTH
    return untag(largest(best), side.tag_mask)


@kernel
def _choose_in_two_passes(t: Tableau, side: Side, direction: float, leeway: float, pivot_tol: float) -> int:
    """Harris: the largest pivot that passes no limit by more than `leeway`. Leaves the ratios in t.factors."""
    longest = splat(math.inf)
    for b in range(side.blocks):
        rate, room = _rate_and_room(side, b, direction)
        t.factors.vectors[b] = ratio = select(abs(rate) > pivot_tol, room / abs(rate), math.inf)
        longest = minimum(ratio + leeway / abs(rate), longest)
    step, best = max(smallest(longest), 0.0), splat(0.0)
    for b in range(side.blocks if step < math.inf else 0):
        size = select(t.factors.vectors[b] <= step, abs(side.line.vectors[b]), 0.0)
        best = maximum(tag(size, lane_numbers() + b * WIDTH, side.tag_mask), best)
    return untag(largest(best), side.tag_mask)


@kernel
def choose_blocking(t: Tableau, side: Side, direction: float, rules: Rules) -> int:
    """The blocking position, or -1 if the values can move for ever."""
    if rules.ratio_test == AUTO:
        return choose_in_one_pass(side, direction, 0.5 * side.tolerance, rules.pivot_tol)
    leeway = 0.0 if rules.ratio_test == TEXTBOOK else 0.5 * side.tolerance
    return _choose_in_two_passes(t, side, direction, leeway, rules.pivot_tol)


@kernel
def choose_first_blocking(t: Tableau, side: Side, direction: float, rules: Rules) -> int:
    """Bland's rule: the lowest-numbered variable among those that block first."""
    chosen = _choose_in_two_passes(t, side, direction, 0.5 * side.tolerance, rules.pivot_tol)
    if chosen < 0:
        return chosen
    ratio, least_pivot = max(t.factors[chosen], 0.0), 1e-3 * abs(side.line[chosen])
    for i in range(side.size):
        if t.factors[i] <= ratio and abs(side.line[i]) > least_pivot and side.variable[i] < side.variable[chosen]:
            chosen = i
    return chosen


@inline
def choose_crash_pivot(side: Side, direction: float) -> int:
    """A soft test for a side that is violated anyway: the margin is as large as the values themselves.

    That favours large pivots, and the variables that the true values already ask for. Nothing improves monotonically,
    so it may cycle; but it halves the pivots on large dense problems, compared with shifting the values.
    """
    size = splat(0.0)
    for b in range(side.blocks):
        size += abs(side.value.vectors[b])
    return choose_in_one_pass(
        side, direction, tolerances.CRASH_MARGIN * total(size) / side.size + side.tolerance, tolerances.CRASH_PIVOT
    )

"""The ratio test: as a side's values move along direction * side.alpha, which of them reaches its limit first.

On the basic side that is the leaving variable, else the entering one. bound_flipping.py goes on from this test.
"""

import math

from ....lp import tolerances
from ...native import (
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
from ..basis.state import Side, Simplex, at_entries, entry_blocks, entry_position
from ..rules import AUTO, TEXTBOOK, Rules


@inline
def feasible_direction(side: Side, position: int) -> float:
    return 1.0 if side.value[position] < side.lower[position] else -1.0


@inline
def limit_toward(side: Side, position: int, direction: float) -> float:
    return side.upper[position] if direction > 0.0 else side.lower[position]


@inline
def rate_and_distance(side: Side, b: int, direction: float) -> tuple[Vector, Vector]:
    """At vector b of alpha's entries: how fast the values move, and their distances to their limits."""
    rate = at_entries(side, side.alpha, b) * direction
    value = at_entries(side, side.value, b)
    return rate, select(rate > 0.0, at_entries(side, side.upper, b) - value, value - at_entries(side, side.lower, b))


@inline
def _position(side: Side, entry: int) -> int:
    return entry_position(side, entry) if entry >= 0 else -1


@inline
def choose_in_one_pass(side: Side, direction: float, margin: float, pivot_tol: float) -> int:
    """Harris's test in one pass: the least (distance + margin) / abs(rate). Near ties go to the largest pivot."""
    best = splat(0.0)
    entries = lane_numbers()
    for b in range(entry_blocks(side)):
        rate, distance = rate_and_distance(side, b, direction)
        score = select(abs(rate) > pivot_tol, abs(rate) / (maximum(distance, 0.0) + margin), 0.0)
        best = maximum(tag(score, entries, side.tag_mask), best)
        entries += WIDTH
    return _position(side, untag(largest(best), side.tag_mask))


@kernel
def _choose_in_two_passes(lp: Simplex, side: Side, direction: float, margin: float, pivot_tol: float) -> int:
    """Harris's test: the largest pivot whose step passes no limit by more than `margin`. Fills lp.ratios."""
    longest = splat(math.inf)
    for b in range(entry_blocks(side)):
        rate, distance = rate_and_distance(side, b, direction)
        lp.ratios.vectors[b] = ratio = select(abs(rate) > pivot_tol, distance / abs(rate), math.inf)
        longest = minimum(ratio + margin / abs(rate), longest)
    step = max(smallest(longest), 0.0)
    if not step < math.inf:
        return -1
    best = splat(0.0)
    for b in range(entry_blocks(side)):
        size = select(lp.ratios.vectors[b] <= step, abs(at_entries(side, side.alpha, b)), 0.0)
        best = maximum(tag(size, lane_numbers() + b * WIDTH, side.tag_mask), best)
    return untag(largest(best), side.tag_mask)


@kernel
def choose_blocking(lp: Simplex, side: Side, direction: float, rules: Rules) -> int:
    """The blocking position, or -1 if the values can move for ever."""
    if rules.ratio_test == AUTO:
        return choose_in_one_pass(side, direction, side.margin, rules.pivot_tol)
    margin = 0.0 if rules.ratio_test == TEXTBOOK else side.margin
    return _position(side, _choose_in_two_passes(lp, side, direction, margin, rules.pivot_tol))


@kernel
def choose_first_blocking(lp: Simplex, side: Side, direction: float, rules: Rules) -> int:
    """Bland's rule: the lowest-numbered variable among those that block first."""
    best = _choose_in_two_passes(lp, side, direction, side.margin, rules.pivot_tol)
    if best < 0:
        return best
    chosen = entry_position(side, best)
    ratio = max(lp.ratios[best], 0.0)
    least_pivot = 1e-3 * abs(side.alpha[chosen])
    for entry in range(entry_blocks(side) * WIDTH):
        i = entry_position(side, entry)
        if lp.ratios[entry] <= ratio and abs(side.alpha[i]) > least_pivot and side.variable[i] < side.variable[chosen]:
            chosen = i
    return chosen


@inline
def choose_crash_pivot(side: Side, direction: float) -> int:
    """The ratio test of the crash: Harris's, with a margin as large as the reduced costs themselves.

    The start is dual infeasible anyway. This favours large pivots, and variables whose reduced costs are attractive. It
    is not monotone and may cycle, but it takes half the pivots of cost shifting on large dense problems.
    """
    size = splat(0.0)
    for b in range(side.blocks):
        size += abs(side.value.vectors[b])
    return choose_in_one_pass(
        side, direction, tolerances.CRASH_MARGIN * total(size) / side.size + side.tolerance, tolerances.CRASH_PIVOT
    )


@inline
def smaller_ratio(best: tuple[Vector, Vector], rate: Vector, distance: Vector) -> tuple[Vector, Vector]:
    """In each lane, the (rate, distance) with the smaller distance / rate, without dividing. Distances are positive."""
    is_smaller = rate * best[1] > best[0] * distance
    return select(is_smaller, rate, best[0]), select(is_smaller, distance, best[1])

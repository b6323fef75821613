"""The bound-flipping ratio test of the dual simplex.

A boxed variable that blocks the step is flipped to its other bound instead of entering, for as long as the leaving row
then stays violated. `direction` is the way in which that row's value has to move.
"""

import math

from ....lp import tolerances
from ...native import dispatched, inline, kernel, maximum, select
from ..basis.state import Simplex, entry_blocks, entry_positions
from ..rules import Rules
from .breakpoints import FEW_FLIPS, append_finite, heapify, pop_least
from .ratio import choose_blocking, limit_toward, rate_and_distance
from .values import apply_flips, bound_toward, flip


@dispatched
def flips_before_heap(lp: Simplex) -> int:
    return FEW_FLIPS


@inline
def _far_bound(lp: Simplex, column: int, direction: float) -> float:
    return bound_toward(lp, column, direction * lp.nonbasic.alpha[column])


@inline
def _violation(lp: Simplex, row: int, direction: float) -> float:
    """The part that exceeds the tolerance."""
    target = limit_toward(lp.basic, row, -direction)
    return direction * (target - lp.basic.value[row]) - lp.basic.tolerance - tolerances.ROUNDING * abs(target)


@inline
def _violation_removed(lp: Simplex, column: int, direction: float) -> float:
    return abs((_far_bound(lp, column, direction) - lp.point[column]) * lp.nonbasic.alpha[column])


@inline
def _heap_breakpoints(lp: Simplex, direction: float, pivot_tol: float) -> int:
    """By the ratios of `choose_in_one_pass`. Returns how many there are."""
    side = lp.nonbasic
    count = 0
    for b in range(entry_blocks(side)):
        rate, distance = rate_and_distance(side, b, -direction)
        ratios = select(abs(rate) > pivot_tol, (maximum(distance, 0.0) + side.margin) / abs(rate), math.inf)
        count = append_finite(lp.ratios, lp.heap, count, ratios, entry_positions(side, b))
    heapify(lp.ratios, lp.heap, count)
    return count


@kernel
def _flip_many(lp: Simplex, rules: Rules, violation: float, direction: float) -> int:
    alpha = lp.nonbasic.alpha
    size = count = _heap_breakpoints(lp, direction, rules.pivot_tol)
    peak = 0.0
    while size and violation > 0.0:
        column = pop_least(lp.ratios, lp.heap, size)
        size -= 1
        violation -= _violation_removed(lp, column, direction)
        peak = max(peak, abs(alpha[column]))
    if violation > 0.0:
        return -1
    least_pivot = tolerances.MARKOWITZ_THRESHOLD * min(peak, 1.0)
    while abs(alpha[lp.heap[size]]) < least_pivot:  # back off to an earlier breakpoint
        size += 1
    for k in range(size + 1, count):
        flip(lp, lp.heap[k] + 0, _far_bound(lp, lp.heap[k] + 0, direction))
    apply_flips(lp)
    return lp.heap[size] + 0


@inline
def flip_blockers(lp: Simplex, rules: Rules, row: int, column: int, direction: float) -> int:
    """Given the first blocking position, returns the entering one, or -1 if no flips can mend the row."""
    flips = 0
    while 0 <= column < lp.nonbasic.size:
        violation = _violation(lp, row, direction)
        if not _violation_removed(lp, column, direction) < violation:
            break
        if flips == flips_before_heap(lp):
            return _flip_many(lp, rules, violation, direction)
        flip(lp, column, _far_bound(lp, column, direction))
        apply_flips(lp)
        flips += 1
        column = choose_blocking(lp, lp.nonbasic, -direction, rules)
    return column

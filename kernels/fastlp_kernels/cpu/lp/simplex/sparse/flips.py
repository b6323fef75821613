"""The bound-flipping ratio test on sparse factors: breakpoints come off a heap, and all flips share one FTRAN."""

import math

from .....lp import tolerances
from ....native import WIDTH, Floats, Indices, implements, inline, kernel, maximum, select
from ...basis.sparse.products import add_column, solve_into_column
from ...basis.sparse.side import entry_blocks, entry_position, update_values
from ...basis.sparse.state import Revised
from ...rules import Rules
from .. import loop, values
from ..ratio import rate_and_distance


@implements(values.flip)
@kernel
def flip(lp: Revised, column: int, bound: float) -> None:
    add_column(lp, lp.flips, lp.nonbasic.variable[column], bound - lp.point[column])
    values.set_nonbasic(lp, column, bound)


@implements(values.apply_flips)
@inline
def apply_flips(lp: Revised) -> None:
    if lp.flips.count:
        solve_into_column(lp, lp.flips, False)
        update_values(lp.basic, 1.0)


@kernel
def _sift_down(keys: Floats, items: Indices, node: int, size: int) -> None:
    key, item = keys[node], items[node]
    while 2 * node + 1 < size:
        child = 2 * node + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if not keys[child] < key:
            break
        keys[node], items[node] = keys[child], items[child]
        node = child
    keys[node], items[node] = key, item


@inline
def _pop(keys: Floats, items: Indices, size: int) -> int:
    """The item with the least key, which is left just past the end of the heap."""
    least = items[0]
    keys[0], items[0] = keys[size - 1], items[size - 1]
    items[size - 1] = least
    _sift_down(keys, items, 0, size - 1)
    return least


@inline
def _heap_blockers(lp: Revised, direction: float, pivot_tol: float) -> int:
    """Heap the breakpoints by the ratios of `choose_in_one_pass`, and return how many there are."""
    side = lp.nonbasic
    count = 0
    for b in range(entry_blocks(side)):
        rate, distance = rate_and_distance(side, b, -direction)
        ratios = select(abs(rate) > pivot_tol, (maximum(distance, 0.0) + side.margin) / abs(rate), math.inf)
        for lane in range(WIDTH):
            lp.ratios[count] = ratios[lane]
            lp.heap[count] = entry_position(side, b * WIDTH + lane)
            count += ratios[lane] < math.inf
    for node in range(count // 2 - 1, -1, -1):
        _sift_down(lp.ratios, lp.heap, node, count)
    return count


@inline
def _far_bound(lp: Revised, column: int, direction: float) -> float:
    return values.bound_toward(lp, column, direction * lp.nonbasic.alpha[column])


@inline
def _violation_removed(lp: Revised, column: int, direction: float) -> float:
    """How much of the row's violation the flip removes."""
    return abs((_far_bound(lp, column, direction) - lp.point[column]) * lp.nonbasic.alpha[column])


@implements(loop.flip_blockers)
@kernel
def flip_blockers(lp: Revised, rules: Rules, row: int, column: int, direction: float) -> int:
    basic, line = lp.basic, lp.nonbasic.alpha
    target = loop.limit_toward(basic, row, -direction)
    violation = direction * (target - basic.value[row]) - basic.tolerance - tolerances.ROUNDING * abs(target)
    if column < 0 or not _violation_removed(lp, column, direction) < violation:
        return column
    size = count = _heap_blockers(lp, direction, rules.pivot_tol)
    peak = 0.0
    while size and violation > 0.0:
        column = _pop(lp.ratios, lp.heap, size)
        size -= 1
        violation -= _violation_removed(lp, column, direction)
        peak = max(peak, abs(line[column]))
    if violation > 0.0:
        return -1
    while abs(line[lp.heap[size]]) < tolerances.MARKOWITZ_THRESHOLD * min(
        peak, 1.0
    ):  # back off to a breakpoint with a larger pivot
        size += 1
    for k in range(size + 1, count):
        flip(lp, lp.heap[k], _far_bound(lp, lp.heap[k], direction))
    apply_flips(lp)
    return lp.heap[size]

"""Substituting a column out by one of its rows. After the pivot, the other rules remove what is left:

| case | the old column, now a row | the old row, now a column |
|---|---|---|
| an equation of two entries | a singleton | fixed |
| a free column, or one whose bounds its rows imply | dropped | fixed if it was an equation |
| a column singleton in an equation, which is its slack | stays | fixed |
"""

import math

from .....codes import FIXED
from .....lp import tolerances
from ....native import inline, kernel
from ..intervals import get, is_moderate, minus, over
from ..matrix import NONE, Matrix, after, other, value_at
from ..state import Analysis, activity_without, is_fixed, is_open, term_interval
from .columns import fix_column
from .pivots import pivot, pivot_work
from .rows import drop_row
from .singletons import remove_singleton_row

MAX_FILL = 4  # the entries that a substitution may add, less those that it removes


@kernel
def _is_implied_free(a: Analysis, j: int) -> bool:
    lower, upper = a.envelope.lower, a.envelope.upper
    has_lower, has_upper = not is_open(a, j, -1.0), not is_open(a, j, 1.0)
    node = a.matrix.first[j]
    while node != NONE and (has_lower or has_upper):
        i, value = other(a.matrix, node), value_at(a.matrix, node)
        rest = activity_without(a, i, term_interval(a, j, value))
        least, greatest = over(minus((lower.least[i], upper.greatest[i]), rest), value)
        has_lower &= not least >= lower.greatest[j]
        has_upper &= not greatest <= upper.least[j]
        node = after(a.matrix, node)
    return not (has_lower or has_upper)


@kernel
def _largest_entry(matrix: Matrix, v: int) -> float:
    """Of the constant ones."""
    largest, node = 0.0, matrix.first[v]
    while node != NONE:
        size = abs(value_at(matrix, node))
        largest = size if size > largest else largest
        node = after(matrix, node)
    return largest


@inline
def _fill(a: Analysis, i: int, j: int) -> int:
    """The most entries that substituting can add, less those that it removes."""
    in_row, others = a.matrix.count[i], a.matrix.count[j] - 1
    return (in_row - 1) * others - in_row - (others if is_fixed(a, i) else 0)


@inline
def _is_slack(a: Analysis, i: int, j: int) -> bool:
    return is_fixed(a, i) and a.matrix.count[j] == 1 and not a.keeps_roles and get(a.envelope.cost, j) == (0.0, 0.0)


@inline
def _choose_pivot(a: Analysis, i: int) -> int:
    """The node with the least fill-in, then the largest entry, among those that are stable and remove something."""
    is_doubleton = is_fixed(a, i) and a.matrix.count[i] == 2
    chosen, best, largest = NONE, (math.inf, 0.0), math.nan
    node = a.matrix.first[i]
    while node != NONE:
        j, size = other(a.matrix, node), abs(value_at(a.matrix, node))
        score = float(a.matrix.count[j]), -size
        is_fit = size > 0.0 and score < best and _fill(a, i, j) <= MAX_FILL and pivot_work(a, i, j) <= a.spare
        if is_fit and (is_doubleton or _is_slack(a, i, j) or _is_implied_free(a, j)):
            largest = _largest_entry(a.matrix, i) if math.isnan(largest) else largest
            if size >= tolerances.SUBSTITUTION_THRESHOLD * largest:
                chosen, best = node, score
        node = after(a.matrix, node)
    return chosen


@kernel
def substitute(a: Analysis, i: int) -> None:
    """By row i, if some column allows it."""
    is_equation = is_fixed(a, i)
    if (a.keeps_roles and not is_equation) or (is_equation and not is_moderate(get(a.envelope.lower, i))):
        return
    node = _choose_pivot(a, i)
    if node == NONE:
        return
    j = other(a.matrix, node)
    is_free = _is_implied_free(a, j)
    pivot(a, i, node)
    if is_equation:
        fix_column(a, i, FIXED)
    if is_free:
        drop_row(a, j)
    elif a.matrix.count[j] == 1:
        remove_singleton_row(a, j)

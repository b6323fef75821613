"""Cuts from sums of a few rows. Each further row eliminates a continuous column that lies far from its bounds."""

import math

from ....native import inline, kernel
from ....runtime.polling import Stop, should_stop
from ...basis.sparse.storage import entries
from .knapsack import CANCELLED
from .separator import Separator, cut_from_equation
from .sums import add_equation, clear
from .variable_bounds import distance_to_bounds, is_variable_bound

MAX_ROWS = 6
TIGHT = 1e-6  # a slack or a distance below this counts as 0
NO_ROW = -1


@inline
def slack_of(s: Separator, i: int) -> float:
    v = s.problem.n + i
    return min(s.point[v] - s.problem.lower[v], s.problem.upper[v] - s.point[v])


@inline
def _is_on_path(s: Separator, i: int) -> bool:
    is_found = False
    for step in range(s.equation.rows):
        is_found |= s.path[step] == i
    return is_found


@inline
def extend_path(s: Separator, i: int, factor: float) -> None:
    s.path[s.equation.rows] = i
    add_equation(s.equation, s.problem, i, factor)


@kernel
def row_to_eliminate(s: Separator, j: int) -> tuple[int, float]:
    """The tightest other row of the column, the shorter of equals, and its multiplier; or NO_ROW."""
    p = s.problem
    chosen, factor, least = NO_ROW, 0.0, math.inf
    for e in entries(p.columns, j):
        i, entry = p.columns.index[e] + 0, p.columns.value[e]
        cost = slack_of(s, i) / abs(entry) + 1e-7 * len(entries(p.rows, i))
        if cost < least and not _is_on_path(s, i) and not is_variable_bound(p, i):
            chosen, factor, least = i, -s.equation.value[j] / entry, cost
    return chosen, factor


@inline
def _eliminate_furthest(s: Separator) -> bool:
    p, q = s.problem, s.equation
    chosen, factor, furthest = NO_ROW, 0.0, TIGHT
    for k in range(q.count):
        j = q.index[k] + 0
        if j < p.n and not p.is_integer[j] and abs(q.value[j]) > CANCELLED * q.size[j]:
            distance = min(distance_to_bounds(s.bounds, p, s.point, j), 1e20) * abs(q.value[j])
            if distance > furthest:
                i, multiplier = row_to_eliminate(s, j)
                if i != NO_ROW and abs(multiplier) * slack_of(s, i) < distance:
                    chosen, factor, furthest = i, multiplier, distance
    if chosen != NO_ROW:
        extend_path(s, chosen, factor)
    return chosen != NO_ROW


@inline
def is_start(s: Separator, i: int) -> bool:
    return slack_of(s, i) <= TIGHT * (1.0 + abs(s.point[s.problem.n + i])) and not is_variable_bound(s.problem, i)


@kernel
def separate_sums(s: Separator, stop: Stop) -> None:
    p = s.problem
    for i in range(p.model_rows):
        if is_start(s, i) and not should_stop(stop, 1):
            clear(s.equation)
            extend_path(s, i, 1.0)
            while not (cut_from_equation(s, 1.0, False) | cut_from_equation(s, -1.0, False)):
                if s.equation.rows == MAX_ROWS or not _eliminate_furthest(s):
                    break

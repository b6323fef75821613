"""Variable bounds: rows that bound a continuous x by slope * y + constant, with y an integer."""

import math

import numpy as np

from ....native import Floats, Indices, Record, inline, kernel
from ...basis.sparse.storage import entries, fill_indices, indices
from ..problem import Problem, is_finite

LOWER, UPPER = 0, 1
NONE = -1


class VariableBounds(Record):
    """At 2 * column + LOWER or UPPER: the one that is tightest at the LP's point."""

    integer: Indices
    slope: Floats
    constant: Floats
    distance: Floats  # from the point; infinite if there is none


def new_variable_bounds(n: int) -> VariableBounds:
    return VariableBounds(integer=indices(2 * n), **{it: np.zeros(2 * n) for it in ("slope", "constant", "distance")})


@inline
def is_variable_bound(p: Problem, i: int) -> bool:
    first = p.rows.starts[i]
    return len(entries(p.rows, i)) == 2 and p.is_integer[p.rows.index[first]] != p.is_integer[p.rows.index[first + 1]]


@inline
def _consider(
    bounds: VariableBounds, p: Problem, point: Floats, x: int, y: int, side: int, slope: float, constant: float
) -> None:
    """A binary's big M shrinks to what the rows imply for x."""
    if side == UPPER and constant == 0.0 and p.lower[y] == 0.0 and p.upper[y] == 1.0 and p.upper[x] >= 0.0:
        slope = min(slope, p.upper[x])
    distance = max((slope * point[y] + constant - point[x]) * (1.0 if side == UPPER else -1.0), 0.0)
    place = 2 * x + side
    if distance < bounds.distance[place]:
        bounds.integer[place], bounds.slope[place], bounds.constant[place] = y, slope, constant
        bounds.distance[place] = distance


@kernel
def find_variable_bounds(bounds: VariableBounds, p: Problem, point: Floats) -> None:
    rows = p.rows
    fill_indices(bounds.integer, 2 * p.n, NONE)
    for place in range(2 * p.n):
        bounds.distance[place] = math.inf
    for i in range(p.model_rows):
        if is_variable_bound(p, i):
            first = rows.starts[i] + 0
            of_x, of_y = (first + 1, first) if p.is_integer[rows.index[first]] else (first, first + 1)
            x, y, entry = rows.index[of_x] + 0, rows.index[of_y] + 0, rows.value[of_x]
            for is_upper, limit in ((False, p.lower[p.n + i]), (True, p.upper[p.n + i])):
                if is_finite(limit):
                    side = UPPER if is_upper == (entry > 0.0) else LOWER
                    _consider(bounds, p, point, x, y, side, -rows.value[of_y] / entry, limit / entry)


@inline
def distance_to_bounds(bounds: VariableBounds, p: Problem, point: Floats, j: int) -> float:
    """Of a continuous column, to the nearest of either kind."""
    return min(point[j] - p.lower[j], p.upper[j] - point[j], bounds.distance[2 * j], bounds.distance[2 * j + 1])

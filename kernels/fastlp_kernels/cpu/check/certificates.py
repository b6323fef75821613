"""The proofs of infeasibility and unboundedness, from the sums that `multiply` makes of a Farkas vector and a ray."""

import math

from ... import tolerances
from ..native import Mask, inline, select, splat
from .products import Checker


@inline
def proves_infeasible(check: Checker) -> Mask:
    """The most that y'A x can be, within the column bounds, is less than the least that y.r can be."""
    rows, columns, gap, size = check.rows, check.columns, splat(0.0), splat(0.0)
    for i in range(rows.size):
        y = rows.value[i]
        term = select(y == 0.0, 0.0, y * select(y > 0.0, rows.lower[i], rows.upper[i]))
        gap, size = gap + term, size + abs(term)
    for j in range(columns.size):
        slope, allowance = columns.sum[j], tolerances.CERTIFICATE * columns.terms[j]
        bound = select(slope > 0.0, columns.upper[j], columns.lower[j])
        bound = select((abs(slope) <= allowance) & (allowance < math.inf), 0.0, bound)
        gap, size = gap - slope * bound, size + columns.terms[j] * abs(bound)
    return gap > tolerances.CERTIFICATE * size


@inline
def proves_unbounded(check: Checker, sense: float) -> Mask:
    """The ray improves the objective, and moves no column or row towards a finite bound."""
    rows, columns, slope, size = check.rows, check.columns, splat(0.0), splat(0.0)
    is_open = slope == 0.0
    for j in range(columns.size):
        move = columns.value[j]
        is_open &= (move == 0.0) | (abs(select(move > 0.0, columns.upper[j], columns.lower[j])) == math.inf)
        slope, size = slope + sense * check.cost[j] * move, size + abs(check.cost[j] * move)
    for i in range(rows.size):
        move, allowance = rows.sum[i], tolerances.CERTIFICATE * rows.terms[i]
        is_still = (abs(move) <= allowance) & (allowance < math.inf)
        is_open &= is_still | (abs(select(move > 0.0, rows.upper[i], rows.lower[i])) == math.inf)
    return is_open & (slope < -tolerances.CERTIFICATE * size)

"""The proofs of infeasibility and unboundedness, from the sums that `multiply` makes of a Farkas vector and a ray."""

import math

from ....lp import tolerances
from ...native import Mask, Vector, inline, select, splat
from .products import Checker


@inline
def proves_infeasible(check: Checker) -> tuple[Mask, Vector]:
    """The most that y'A x can be, within the column bounds, is less than the least that y.r can be.

    Also returns the shortfall: by so much, at least, every x misses some row.
    """
    rows, columns = check.rows, check.columns
    gap = size = weight = splat(0.0)
    for i in range(rows.size):
        y = rows.value[i]
        term = select(y == 0.0, 0.0, y * select(y > 0.0, rows.lower[i], rows.upper[i]))
        gap += term
        size += abs(term)
        weight += abs(y)
    for j in range(columns.size):
        slope = columns.sum[j]
        allowance = tolerances.CLEAN * columns.terms[j]
        bound = select(slope > 0.0, columns.upper[j], columns.lower[j])
        is_level = (abs(slope) <= allowance) & (allowance < math.inf) & ~(abs(bound) < tolerances.HUGE_BOUND)
        bound = select(is_level, 0.0, bound)
        gap -= slope * bound
        size += columns.terms[j] * abs(bound)
    return gap > check.feasibility_tol * weight + check.conflict_doubt * size, gap / weight


@inline
def proves_unbounded(check: Checker, sense: float) -> Mask:
    """The ray improves the objective, and moves no column or row towards a finite bound."""
    rows, columns = check.rows, check.columns
    slope = splat(0.0)
    size = splat(0.0)
    is_open = slope == 0.0
    for j in range(columns.size):
        move = columns.value[j]
        is_open &= (move == 0.0) | (abs(select(move > 0.0, columns.upper[j], columns.lower[j])) == math.inf)
        slope, size = slope + sense * check.cost[j] * move, size + abs(check.cost[j] * move)
    for i in range(rows.size):
        move = rows.sum[i]
        allowance = tolerances.CLEAN * rows.terms[i]
        is_still = (abs(move) <= allowance) & (allowance < math.inf)
        is_open &= is_still | (abs(select(move > 0.0, rows.upper[i], rows.lower[i])) == math.inf)
    return is_open & (slope < -check.ray_doubt * size)

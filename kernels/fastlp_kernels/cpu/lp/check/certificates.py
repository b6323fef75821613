"""Checking Farkas certificates and rays, from the products that `multiply` has made of them."""

import math

from ....lp import tolerances
from ...native import Mask, Vector, inline, select, splat
from .products import Checker


@inline
def proves_infeasible(check: Checker) -> tuple[Mask, Vector]:
    """Farkas's lemma: the maximum of y'A x over the column bounds is below the minimum of y'r over the row bounds.

    Also returns the difference over the 1-norm of y, which is a lower bound on the largest row violation of any x.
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
        rate = columns.sum[j]
        strict_tolerance = tolerances.STRICT_RTOL * columns.abs_sum[j]
        bound = select(rate > 0.0, columns.upper[j], columns.lower[j])
        is_zero = (
            (abs(rate) <= strict_tolerance) & (strict_tolerance < math.inf) & ~(abs(bound) < tolerances.HUGE_BOUND)
        )
        bound = select(is_zero, 0.0, bound)
        gap -= rate * bound
        size += columns.abs_sum[j] * abs(bound)
    return gap > check.tolerances.feasibility * weight + check.tolerances.farkas_margin * size, gap / weight


@inline
def proves_unbounded(check: Checker, sense: float) -> Mask:
    """The ray improves the objective, and moves no column or row towards a finite bound."""
    rows, columns = check.rows, check.columns
    rate = splat(0.0)
    size = splat(0.0)
    is_open = rate == 0.0
    for j in range(columns.size):
        move = columns.value[j]
        is_open &= (move == 0.0) | (abs(select(move > 0.0, columns.upper[j], columns.lower[j])) == math.inf)
        rate, size = rate + sense * check.cost[j] * move, size + abs(check.cost[j] * move)
    for i in range(rows.size):
        move = rows.sum[i]
        strict_tolerance = tolerances.STRICT_RTOL * rows.abs_sum[i]
        is_zero = (abs(move) <= strict_tolerance) & (strict_tolerance < math.inf)
        is_open &= is_zero | (abs(select(move > 0.0, rows.upper[i], rows.lower[i])) == math.inf)
    return is_open & (rate < -check.tolerances.ray_margin * size)

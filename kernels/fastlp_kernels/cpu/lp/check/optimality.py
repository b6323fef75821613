"""The conditions for an optimum, given the sums of products.py: feasibility, complementary slackness and the gap.

Each lane is tested apart from the others. Every comparison is written so that NaN fails it.
"""

import math
from typing import NamedTuple

from ....lp import tolerances
from ...native import Mask, Vector, inline, maximum, minimum, no_lanes, select, splat
from .products import DEGENERATE, NONDEGENERATE, SLACK, Axis, Checker


class SideCheck(NamedTuple):
    """What one pass over the rows or the columns finds. It sets their states, and their values to residual bounds."""

    holds: Mask  # all are within their bounds
    is_complementary: Mask  # complementary slackness holds
    is_degenerate: Mask  # one is at a bound with a multiplier of 0
    residual: Vector  # the largest
    bound: Vector  # their part of the dual objective
    sensitivity: Vector  # the change in the objectives for a relative change of 1 in every term


class Costs(NamedTuple):
    fun: Vector  # c.x
    total: Vector  # the sum of abs(c)
    largest: Vector


@inline
def largest_rate(check: Checker) -> Vector:
    """A cap on the relative tolerance, so that a relative error in x cannot exceed STRICT_ATOL in a big-M row."""
    big_m = splat(0.0)
    for i in range(check.rows.size):
        big_m = maximum(minimum(check.rows.abs_sum[i], check.norms[i]), big_m)
    return tolerances.STRICT_ATOL / big_m


@inline
def row_overlap(rows: Axis, i: int) -> Vector:
    """By how much a row's bounds cross, or 0 if that is no more than their rounding."""
    overlap = rows.lower[i] - rows.upper[i]
    rounding = minimum(tolerances.DATA_ROUNDING * tolerances.COMPUTED * abs(rows.upper[i]), tolerances.MAX_OVERLAP)
    return select(overlap > rounding, overlap, 0.0)


@inline
def check_rows(check: Checker, peak: Vector, most: Vector) -> SideCheck:
    """`peak` is the largest abs(x), and `most` the `largest_rate`. It leaves the slacks in rows.abs_sum."""
    rows = check.rows
    floor = tolerances.NORM_SHARE * minimum(peak, 1.0)
    free_rate, priced_rate = minimum(most, tolerances.STRICT_RTOL), minimum(most, tolerances.STRICT_RTOL_PRICED)
    broken = slack = bound = sensitivity = residual = splat(0.0)
    is_degenerate = no_lanes()
    for i in range(rows.size):
        activity = rows.sum[i]
        abs_sum = rows.abs_sum[i]
        dual = rows.value[i]
        norm = check.norms[i]
        size = abs_sum + floor * minimum(norm, tolerances.MAX_NORM)
        strict_tolerance = minimum(select(dual == 0.0, free_rate, priced_rate) * size, tolerances.STRICT_ATOL)
        margin = strict_tolerance - tolerances.EPSILON * abs_sum
        above, below = activity - rows.lower[i], rows.upper[i] - activity
        side = select(dual == 0.0, activity, select(dual > 0.0, rows.lower[i], rows.upper[i]))
        broken += (
            select((above >= -margin) & (below >= -margin) & (row_overlap(rows, i) <= 0.0), 0.0, 1.0)
            + 0.0 * size
            + 0.0 * norm
        )
        slack += select(abs(activity - side) <= strict_tolerance, 0.0, 1.0)
        bound += dual * side
        sensitivity += abs(dual) * abs_sum
        violation = -minimum(above, below)
        is_active = violation >= -minimum(tolerances.TIGHT * size, tolerances.STRICT_ATOL)
        is_degenerate |= is_active & (dual == 0.0)
        rows.state[i] = select(dual == 0.0, select(is_active, DEGENERATE, SLACK), NONDEGENERATE)
        rows.value[i] = select(is_active, maximum(violation, 0.0) + tolerances.EPSILON * abs_sum, 0.0)
        residual = maximum(rows.value[i], residual)
        rows.abs_sum[i] = below
    return SideCheck(broken == 0.0, slack == 0.0, is_degenerate, residual, bound, sensitivity)


@inline
def check_columns(check: Checker, sense: float) -> tuple[SideCheck, Costs]:
    """It leaves the reduced costs in columns.sum."""
    columns = check.columns
    broken = excess = bound = sensitivity = residual = splat(0.0)
    fun = costs = largest_cost = splat(0.0)
    is_degenerate = no_lanes()
    for j in range(columns.size):
        x = columns.value[j]
        cost = check.cost[j]
        lower = columns.lower[j]
        upper = columns.upper[j]
        reduced, abs_sum = sense * cost - columns.sum[j], columns.abs_sum[j] + abs(cost)
        is_at_bound = (x == lower) | (x == upper)
        rate = select(is_at_bound, tolerances.STRICT_RTOL, tolerances.STRICT_RTOL_PRICED)
        margin = minimum(rate * abs_sum, tolerances.STRICT_ATOL) - tolerances.EPSILON * abs_sum
        wrong = maximum(select(x < upper, -reduced, -math.inf), select(x > lower, reduced, -math.inf))
        held = select(wrong < 0.0, reduced, 0.0)
        broken += select((x >= lower) & (x <= upper), 0.0, 1.0) + 0.0 * abs_sum
        excess = maximum(wrong - margin, excess)
        bound += held * x
        sensitivity += abs(cost * x)
        costs += abs(cost)
        fun += cost * x
        is_unpriced = abs(reduced) <= minimum(tolerances.TIGHT * abs_sum, tolerances.STRICT_ATOL)
        is_degenerate |= is_unpriced & is_at_bound
        columns.state[j] = select(is_at_bound | (x == 0.0), select(is_unpriced, DEGENERATE, SLACK), NONDEGENERATE)
        columns.value[j] = select(is_unpriced, maximum(wrong, 0.0) + tolerances.EPSILON * abs_sum, 0.0)
        residual = maximum(columns.value[j], residual)
        largest_cost = maximum(abs(cost), largest_cost)
        columns.sum[j] = sense * held + 0.0
    found = SideCheck(broken == 0.0, excess <= 0.0, is_degenerate, residual, bound, sensitivity)
    return found, Costs(fun, costs, largest_cost)


@inline
def objective_size(costs: Costs, peak: Vector) -> Vector:
    """What errors in the objective are relative to."""
    return abs(costs.fun) + minimum(costs.total * peak, 1.0)


@inline
def is_optimal(rows: SideCheck, columns: SideCheck, primal: Vector, size: Vector) -> Mask:
    """For a point that is feasible."""
    gap = abs(primal - rows.bound - columns.bound) + tolerances.EPSILON * (rows.sensitivity + columns.sensitivity)
    return rows.is_complementary & columns.is_complementary & (gap <= tolerances.GAP * size)

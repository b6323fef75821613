"""Checking the point of an integer problem: its integers are whole, and with exactly those values it is feasible.

Its optimality rests on the search, and has no certificate.
"""

import math

import numpy as np

from ....codes import INFEASIBLE, NUMERICAL, UNBOUNDED
from ....lp import tolerances
from ...native import inline, kernel
from ..batch import Batch
from .precise import write_point
from .sums import (
    PreciseSums,
    compute_sums,
    find_prices,
    load_problem,
    relaxed_tolerance,
    set_values,
    strict_tolerance,
    violation,
)
from .verdicts import erase_optimum, fill_row


@inline
def _holds(s: PreciseSums, batch: Batch, k: int) -> bool:
    """Continuous variables are rounded to floats, so each row is also allowed EPSILON times their terms."""
    holds, has_continuous = True, False
    n, is_integer = s.n, s.checker.is_integer
    for j in range(n):
        x = batch.x[k * n + j]
        tolerance = tolerances.INTEGRALITY * is_integer[j]
        holds &= s.lower[j] - tolerance <= x <= s.upper[j] + tolerance and (x == np.floor(x) or not is_integer[j])
        s.value[j] = 0.0 if is_integer[j] else x
        has_continuous |= s.value[j] != 0.0
    if has_continuous:
        compute_sums(s, batch, k)
    for row in range(n, n + s.m):
        s.cost[row] = tolerances.EPSILON * s.abs_sum[row] if has_continuous else 0.0  # scratch: rows have no costs
    set_values(s, 0, n, batch.x + k * n, 1.0)
    compute_sums(s, batch, k)
    for row in range(n, n + s.m):
        tolerance = strict_tolerance(s, row, tolerances.STRICT_RTOL_PRICED) + relaxed_tolerance(s, row)
        holds &= violation(s, row) <= tolerance + s.cost[row]
    return holds


@inline
def _is_magnified(s: PreciseSums, batch: Batch, k: int) -> bool:
    """Whether a chain of rows too steep for the engine could turn a violation into a different optimum."""
    worst = fun = costs = 0.0
    for row in range(s.n, s.n + s.m):
        worst = max(worst, violation(s, row))
    if worst == 0.0:
        return False
    for j in range(s.n):
        fun += s.cost[j] * s.value[j]
        costs += abs(s.cost[j])
    size = abs(fun) + min(costs * s.largest_x, 1.0)
    prices = find_prices(s, batch, k)
    is_magnified = False
    for row in range(s.n, s.n + s.m):
        matters = violation(s, row) * prices[row] > tolerances.MAGNIFIED * size
        terms = s.abs_sum[row] + s.norm[row] * min(s.largest_x, 1.0)
        is_magnified |= matters and prices[row] * terms >= tolerances.STEEP_CHAIN * size
    return is_magnified


@kernel
def check_point(s: PreciseSums, batch: Batch, k: int) -> None:
    load_problem(s, batch, k)
    set_values(s, 0, s.n + s.m, s.value, 0.0)
    has_point = not math.isnan(batch.x[k * batch.n])
    if has_point and (not _holds(s, batch, k) or _is_magnified(s, batch, k)):
        batch.status[k] = NUMERICAL
    if has_point and batch.status[k] not in (INFEASIBLE, UNBOUNDED, NUMERICAL):
        write_point(s, batch, k)
    else:
        erase_optimum(batch, k)
    fill_row(batch.row_duals, k, batch.m, math.nan)
    fill_row(batch.reduced_costs, k, batch.n, math.nan)

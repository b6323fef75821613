"""The check of an integer problem's point: whole, and feasible with its integers taken exactly.

That no better point exists rests on the search, and has no certificate.
"""

import math

import numpy as np

from ....codes import INFEASIBLE, NUMERICAL, UNBOUNDED
from ....lp import tolerances
from ...native import inline, kernel
from ..batch import Batch
from .precise import write_point
from .sums import Sums, add_up, allowance, leeway, load_problem, set_values, violation
from .verdicts import erase_optimum, fill_row


@inline
def _holds(s: Sums, batch: Batch, k: int) -> bool:
    """A continuous variable is a rounded float, so its terms are forgiven their last digit."""
    holds = True
    n, is_integer = s.n, s.checker.is_integer
    for j in range(n):
        x = batch.x[k * n + j]
        room = tolerances.INTEGRALITY * is_integer[j]
        holds &= s.lower[j] - room <= x <= s.upper[j] + room and (x == np.floor(x) or not is_integer[j])
        s.value[j] = 0.0 if is_integer[j] else x
    add_up(s, batch, k)
    for row in range(n, n + s.m):
        s.cost[row] = tolerances.EPSILON * s.terms[row]  # rows have no costs, so the place is free
    set_values(s, 0, n, batch.x + k * n, 1.0)
    add_up(s, batch, k)
    for row in range(n, n + s.m):
        holds &= violation(s, row) <= allowance(s, row, tolerances.CLEAN_PRICED) + leeway(s, row) + s.cost[row]
    return holds


@kernel
def check_point(s: Sums, batch: Batch, k: int) -> None:
    load_problem(s, batch, k)
    set_values(s, 0, s.n + s.m, s.value, 0.0)
    has_point = not math.isnan(batch.x[k * batch.n])
    if has_point and not _holds(s, batch, k):
        batch.status[k] = NUMERICAL
    if has_point and batch.status[k] not in (INFEASIBLE, UNBOUNDED, NUMERICAL):
        write_point(s, batch, k)
    else:
        erase_optimum(batch, k)
    fill_row(batch.row_duals, k, batch.m, math.nan)
    fill_row(batch.reduced_costs, k, batch.n, math.nan)

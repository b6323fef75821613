"""The check of an integer problem's point: feasible and integral by the caller's own numbers.

That no better point exists rests on the search, and has no certificate.
"""

import math

import numpy as np

from ... import tolerances
from ...codes import INFEASIBLE, NUMERICAL, UNBOUNDED
from ..batch import Batch, group_size, numbers
from ..native import inline, kernel, splat
from .products import Checker, multiply
from .verdicts import erase_optimum, fill_row, judge_rows, load_problems, load_values


@inline
def _columns_hold(check: Checker, batch: Batch, k: int) -> bool:
    holds, fun = True, numbers(batch.offset, k)[0]
    for j in range(batch.n):
        x, leeway = batch.x[k * batch.n + j], tolerances.INTEGRALITY * check.is_integer[j]
        holds &= numbers(batch.col_lower, k)[j] - leeway <= x <= numbers(batch.col_upper, k)[j] + leeway
        holds &= x == np.floor(x) or not check.is_integer[j]
        fun += numbers(batch.c, k)[j] * x
    batch.fun[k] = fun
    return holds


@kernel
def check_points(check: Checker, batch: Batch, first: int) -> None:
    problems = (batch.todo + first).vectors[0]
    load_problems(check, batch, first)
    peak = load_values(check.columns, batch.x, problems, splat(1.0))
    load_values(check.rows, batch.row_duals, problems, splat(0.0))
    multiply(check, batch, first)
    rows_hold = judge_rows(check, batch, problems, peak).holds
    for lane in range(group_size(batch, first)):
        k = problems[lane]
        has_point = batch.x[k * batch.n] == batch.x[k * batch.n]
        if has_point and not (_columns_hold(check, batch, k) and rows_hold[lane]):
            batch.status[k], has_point = NUMERICAL, False
        if not has_point or batch.status[k] in (INFEASIBLE, UNBOUNDED, NUMERICAL):
            erase_optimum(batch, k)
        fill_row(batch.row_duals, k, batch.m, math.nan)
        fill_row(batch.reduced_costs, k, batch.n, math.nan)

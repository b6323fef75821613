"""The check of a refined answer, in twice the working precision. Its tests are those of verdicts.py.

The claim is the batch's own answer, with Sums.low for the digits that a float lacks.
"""

import math

from ....codes import INFEASIBLE, NUMERICAL, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import add_product, inline, kernel
from ...runtime.sources import numbers
from ..batch import Batch
from .sums import (
    Sums,
    add_up,
    allowance,
    distance,
    leeway,
    load_problem,
    nearest_bound,
    rounded_part,
    set_values,
    violation,
)
from .verdicts import erase_optimum


@kernel
def _granted(s: Sums, v: int, rate: float) -> float:
    return allowance(s, v, rate) + (leeway(s, v) if s.is_relaxed else 0.0)


@inline
def _is_feasible(s: Sums) -> bool:
    holds = True
    for j in range(s.n):
        holds &= (s.value[j] - s.lower[j]) + s.low[j] >= 0.0 and (s.upper[j] - s.value[j]) - s.low[j] >= 0.0
    for row in range(s.n, s.n + s.m):
        holds &= violation(s, row) <= _granted(s, row, tolerances.CLEAN) and s.terms[row] < math.inf
    return holds


@kernel
def write_point(s: Sums, batch: Batch, k: int) -> float:
    """What follows from x. Returns the objective of the minimisation, without the offset."""
    for i in range(s.m):
        batch.row_activity[k * s.m + i] = s.sum[s.n + i] + s.error[s.n + i]
        if batch.wants_slack:
            batch.slack[k * s.m + i] = distance(s, s.n + i, s.upper[s.n + i])
    total = error = 0.0
    for j in range(s.n):
        total, error = add_product(total, error + s.cost[j] * s.low[j], s.cost[j], s.value[j])
    batch.fun[k] = batch.sense * total + numbers(batch.offset, k)[0] + batch.sense * error
    return total + error


@inline
def _is_optimal(s: Sums, batch: Batch, k: int) -> bool:
    holds = True
    gap = exposure = costs = 0.0
    for j in range(s.n):
        reduced = distance(s, j, s.cost[j])
        is_held = s.value[j] == (s.lower[j] if reduced > 0.0 else s.upper[j]) and s.low[j] == 0.0
        batch.reduced_costs[k * s.n + j] = batch.sense * reduced + 0.0 if is_held else 0.0
        if not is_held:
            holds &= abs(reduced) <= _granted(s, j, tolerances.CLEAN)
            gap += reduced * s.value[j]
        costs += abs(s.cost[j])
    for row in range(s.n, s.n + s.m):
        if s.value[row] != 0.0:
            slack = distance(s, row, s.lower[row] if s.value[row] > 0.0 else s.upper[row])
            holds &= abs(slack) <= _granted(s, row, tolerances.CLEAN_PRICED)
            gap -= s.value[row] * slack
            exposure += abs(s.value[row]) * (s.inexact[row] + rounded_part(nearest_bound(s, row)))
    size = abs(write_point(s, batch, k)) + min(costs * s.largest_x, 1.0)
    holds &= s.is_relaxed != 0 or abs(gap) <= tolerances.GAP * size
    return holds and tolerances.EPSILON * exposure <= tolerances.CONDITION * size and abs(batch.fun[k]) < math.inf


@inline
def _proves_infeasible(s: Sums, batch: Batch, k: int) -> bool:
    gap = error = size = weight = 0.0
    for row in range(s.n, s.n + s.m):
        if s.value[row] != 0.0:
            bound = s.lower[row] if s.value[row] > 0.0 else s.upper[row]
            gap, error = add_product(gap, error, s.value[row], bound)
            size += abs(s.value[row] * bound)
            weight += abs(s.value[row])
    for j in range(s.n):
        slope = -distance(s, j, 0.0)
        bound = s.upper[j] if slope > 0.0 else s.lower[j]
        if abs(bound) < tolerances.HUGE_BOUND or not abs(slope) <= tolerances.CLEAN * s.terms[j] < math.inf:
            gap, error = add_product(gap, error - s.error[j] * bound, -s.sum[j], bound)
            size += s.terms[j] * abs(bound)
    batch.shortfall[k] = (gap + error) / weight
    return gap + error > 1e3 * tolerances.EPSILON**2 * size


@inline
def _proves_unbounded(s: Sums) -> bool:
    holds = True
    slope = error = size = 0.0
    for v in range(s.n + s.m):
        move = s.value[v] if v < s.n else s.sum[v] + s.error[v]
        is_still = move == 0.0 or (v >= s.n and abs(move) <= tolerances.CLEAN * s.terms[v] < math.inf)
        holds &= is_still or abs(s.upper[v] if move > 0.0 else s.lower[v]) == math.inf
    for j in range(s.n):
        slope, error = add_product(slope, error, s.cost[j], s.value[j])
        size += abs(s.cost[j] * s.value[j])
    return holds and slope + error < -tolerances.EPSILON * size


@inline
def _holds(s: Sums, batch: Batch, k: int, claim: int) -> bool:
    m, n = s.m, s.n
    if claim == OPTIMAL or claim == UNBOUNDED:  # noqa: SIM109
        for j in range(n):
            s.value[j] = batch.x[k * n + j]
        for i in range(m):
            s.value[n + i] = batch.sense * batch.row_duals[k * m + i]
        add_up(s, batch, k)
        if not _is_feasible(s):
            return False
    if claim == OPTIMAL:
        return _is_optimal(s, batch, k)
    if claim != INFEASIBLE and claim != UNBOUNDED:
        return True
    set_values(s, 0, n, batch.ray + k * n, 1.0 * (claim == UNBOUNDED))
    set_values(s, n, m, batch.farkas + k * m, 1.0 * (claim == INFEASIBLE))
    add_up(s, batch, k)
    return _proves_infeasible(s, batch, k) if claim == INFEASIBLE else _proves_unbounded(s)


@kernel
def check_precisely(s: Sums, batch: Batch, k: int) -> None:
    """Of a problem that verdicts.py has found valid."""
    load_problem(s, batch, k)
    if not _holds(s, batch, k, batch.status[k]):
        batch.status[k] = NUMERICAL
    if batch.status[k] != OPTIMAL:
        erase_optimum(batch, k)

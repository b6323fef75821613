"""The check of a refined candidate: the tests of verdicts.py and optimality.py, in double-double arithmetic."""

import math

from ....codes import INFEASIBLE, NUMERICAL, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import add_product, copy, inline, kernel
from ...runtime.sources import numbers
from ..batch import Batch, Refined
from .sums import (
    PreciseSums,
    compute_sums,
    distance,
    find_prices,
    load_problem,
    nearest_bound,
    relaxed_tolerance,
    rounded_part,
    set_values,
    strict_tolerance,
    violation,
)
from .verdicts import erase_optimum


@kernel
def _tolerance(s: PreciseSums, v: int, rate: float) -> float:
    return strict_tolerance(s, v, rate) + (relaxed_tolerance(s, v) if s.is_relaxed else 0.0)


@inline
def _is_feasible(s: PreciseSums) -> bool:
    holds = True
    for j in range(s.n):
        holds &= (s.value[j] - s.lower[j]) + s.low[j] >= 0.0 and (s.upper[j] - s.value[j]) - s.low[j] >= 0.0
    for row in range(s.n, s.n + s.m):
        holds &= violation(s, row) <= _tolerance(s, row, tolerances.STRICT_RTOL) and s.abs_sum[row] < math.inf
    return holds


@kernel
def write_point(s: PreciseSums, batch: Batch, k: int) -> float:
    """Write the row activities and the objective. Returns the objective of the minimisation, without the offset."""
    for i in range(s.m):
        batch.row_activity[k * s.m + i] = s.sum[s.n + i] + s.error[s.n + i]
        if batch.wants_slack:
            batch.slack[k * s.m + i] = distance(s, s.n + i, s.upper[s.n + i])
    total = error = 0.0
    for j in range(s.n):
        total, error = add_product(total, error + s.cost[j] * s.low[j], s.cost[j], s.value[j])
    batch.fun[k] = batch.sense * total + numbers(batch.offset, k)[0] + batch.sense * error
    return total + error


@kernel
def _is_sensitive(s: PreciseSums, batch: Batch, k: int, size: float) -> bool:
    """Whether a residual that double-double arithmetic resolves could move the optimum. See degeneracy.py."""
    prices = find_prices(s, batch, k)
    effect = 0.0
    for v in range(s.n + s.m):
        if v < s.n:
            residual = 0.0 if _is_held(s, v) else abs(distance(s, v, s.cost[v]))
            price = min(s.upper[v] - s.lower[v], prices[v])
        else:
            residual, price = violation(s, v), prices[v]
        if residual > strict_tolerance(s, v, tolerances.PRECISE_RTOL):
            effect = max(effect, residual * price)
    return effect > tolerances.MAGNIFIED * size


@inline
def _is_held(s: PreciseSums, j: int) -> bool:
    """Whether column j is at the bound that its reduced cost favours."""
    return s.value[j] == (s.lower[j] if distance(s, j, s.cost[j]) > 0.0 else s.upper[j]) and s.low[j] == 0.0


@inline
def _is_optimal(s: PreciseSums, batch: Batch, k: int) -> bool:
    holds = True
    gap = sensitivity = costs = 0.0
    for j in range(s.n):
        reduced = distance(s, j, s.cost[j])
        is_held = _is_held(s, j)
        batch.reduced_costs[k * s.n + j] = batch.sense * reduced + 0.0 if is_held else 0.0
        if not is_held:
            holds &= abs(reduced) <= _tolerance(s, j, tolerances.STRICT_RTOL)
            gap += reduced * s.value[j]
        costs += abs(s.cost[j])
    for row in range(s.n, s.n + s.m):
        if s.value[row] != 0.0:
            slack = distance(s, row, s.lower[row] if s.value[row] > 0.0 else s.upper[row])
            holds &= abs(slack) <= _tolerance(s, row, tolerances.STRICT_RTOL_PRICED)
            gap -= s.value[row] * slack
            sensitivity += abs(s.value[row]) * (s.inexact[row] + rounded_part(nearest_bound(s, row)))
    size = abs(write_point(s, batch, k)) + min(costs * s.largest_x, 1.0)
    holds &= s.is_relaxed != 0 or abs(gap) <= tolerances.GAP * size
    holds &= tolerances.EPSILON * sensitivity <= tolerances.CONDITION * size and abs(batch.fun[k]) < math.inf
    return holds and (s.is_relaxed != 0 or not _is_sensitive(s, batch, k, size))


@inline
def _proves_infeasible(s: PreciseSums, batch: Batch, k: int) -> bool:
    gap = error = size = weight = 0.0
    for row in range(s.n, s.n + s.m):
        if s.value[row] != 0.0:
            bound = s.lower[row] if s.value[row] > 0.0 else s.upper[row]
            gap, error = add_product(gap, error, s.value[row], bound)
            size += abs(s.value[row] * bound)
            weight += abs(s.value[row])
    for j in range(s.n):
        rate = -distance(s, j, 0.0)
        bound = s.upper[j] if rate > 0.0 else s.lower[j]
        if abs(bound) < tolerances.HUGE_BOUND or not abs(rate) <= tolerances.STRICT_RTOL * s.abs_sum[j] < math.inf:
            gap, error = add_product(gap, error - s.error[j] * bound, -s.sum[j], bound)
            size += s.abs_sum[j] * abs(bound)
    batch.min_violation[k] = (gap + error) / weight
    return gap + error > 1e3 * tolerances.EPSILON**2 * size


@inline
def _proves_unbounded(s: PreciseSums) -> bool:
    holds = True
    rate = error = size = 0.0
    for v in range(s.n + s.m):
        move = s.value[v] if v < s.n else s.sum[v] + s.error[v]
        is_zero = move == 0.0 or (v >= s.n and abs(move) <= tolerances.STRICT_RTOL * s.abs_sum[v] < math.inf)
        holds &= is_zero or abs(s.upper[v] if move > 0.0 else s.lower[v]) == math.inf
    for j in range(s.n):
        rate, error = add_product(rate, error, s.cost[j], s.value[j])
        size += abs(s.cost[j] * s.value[j])
    return holds and rate + error < -tolerances.EPSILON * size


@inline
def _holds(s: PreciseSums, batch: Batch, k: int, candidate: int) -> bool:
    m, n = s.m, s.n
    if candidate == OPTIMAL or candidate == UNBOUNDED:  # noqa: SIM109
        for j in range(n):
            s.value[j] = batch.x[k * n + j]
        for i in range(m):
            s.value[n + i] = batch.sense * batch.row_duals[k * m + i]
        compute_sums(s, batch, k)
        if not _is_feasible(s):
            return False
    if candidate == OPTIMAL:
        return _is_optimal(s, batch, k)
    if candidate != INFEASIBLE and candidate != UNBOUNDED:
        return True
    set_values(s, 0, n, batch.ray + k * n, 1.0 * (candidate == UNBOUNDED))
    set_values(s, n, m, batch.farkas + k * m, 1.0 * (candidate == INFEASIBLE))
    compute_sums(s, batch, k)
    return _proves_infeasible(s, batch, k) if candidate == INFEASIBLE else _proves_unbounded(s)


@kernel
def check_precisely(s: PreciseSums, batch: Batch, k: int, refined: Refined) -> None:
    """For a problem whose data verdicts.py has found valid."""
    load_problem(s, batch, k)
    copy(s.low, refined.low, s.m + s.n)
    s.is_relaxed = refined.is_relaxed
    if not _holds(s, batch, k, batch.status[k]):
        batch.status[k] = NUMERICAL
    if batch.status[k] != OPTIMAL:
        erase_optimum(batch, k)

"""The check's matrix products for one problem in double-double arithmetic, and the tolerances that follow from them.

Arrays go by variable, the columns and then the rows. A column's value is x and its sum is of A'y; a row's value is y
and its sum is of A x. Costs and y are those of the minimisation.
"""

import math

import numpy as np

from ....lp import tolerances
from ...native import Floats, Record, add_product, all_lanes, inline, is_whole, kernel
from ...runtime.sources import numbers
from ..batch import Batch
from .chains import Chains, new_chains
from .doubletons import find_doubletons, follow_doubletons
from .products import DEGENERATE, NONDEGENERATE, SLACK, Checker, checked_matrix, find_chains


class PreciseSums(Record):
    checker: Checker
    chains: Chains
    m: int
    n: int
    lower: Floats
    upper: Floats
    cost: Floats

    value: Floats
    low: Floats  # the low-order part of the value
    is_relaxed: int  # the engine found no point within the strict tolerances

    sum: Floats
    error: Floats  # of the sum
    abs_sum: Floats
    inexact: Floats  # the part of abs_sum whose data are not whole numbers, and so may have been rounded
    norm: Floats

    largest_x: float
    largest_y: float
    big_m: float  # the largest min(abs_sum, norm) of any row


def new_precise_sums(checker: Checker, m: int, n: int) -> PreciseSums:
    names = ("lower", "upper", "cost", "value", "low", "sum", "error", "abs_sum", "inexact", "norm")
    arrays = dict(zip(names, np.empty((len(names), m + n))))
    chains = new_chains(m, n, len(checker.chains.matrix.values), has_weights=True)
    return PreciseSums(checker=checker, chains=chains, m=m, n=n, **arrays)


@inline
def rounded_part(number: float) -> float:
    return 0.0 if is_whole(number) else abs(number)


@kernel
def load_problem(s: PreciseSums, batch: Batch, k: int) -> None:
    for j in range(s.n):
        s.lower[j] = numbers(batch.col_lower, k)[j]
        s.upper[j] = numbers(batch.col_upper, k)[j]
        s.cost[j] = batch.sense * numbers(batch.c, k)[j]
    for i in range(s.m):
        s.lower[s.n + i] = numbers(batch.row_lower, k)[i]
        s.upper[s.n + i] = numbers(batch.row_upper, k)[i]


@kernel
def set_values(s: PreciseSums, first: int, count: int, values: Floats, factor: float) -> None:
    """With a factor of 0 nothing is read."""
    for i in range(count):
        s.value[first + i] = factor * values[i] if factor else 0.0
        s.low[first + i] = 0.0


@kernel
def _add_term(s: PreciseSums, line: int, entry: float, other: int, is_exact: bool) -> None:
    value = s.value[other]
    s.norm[line] += abs(entry)
    if value != 0.0:
        s.sum[line], s.error[line] = add_product(s.sum[line], s.error[line] + entry * s.low[other], entry, value)
        s.abs_sum[line] += abs(entry * value)
        s.inexact[line] += 0.0 if is_exact else abs(entry * value)


@inline
def _add_entry(s: PreciseSums, row: int, j: int, entry: float) -> None:
    x = s.value[j]
    rests_on_rounded_bound = (x == s.lower[j] or x == s.upper[j]) and not is_whole(x)
    _add_term(s, row, entry, j, is_whole(entry) and not rests_on_rounded_bound)
    _add_term(s, j, entry, row, is_whole(entry))


@kernel
def compute_sums(s: PreciseSums, batch: Batch, k: int) -> None:
    check, m, n = s.checker, s.m, s.n
    for v in range(m + n):
        s.sum[v] = s.error[v] = s.abs_sum[v] = s.inexact[v] = s.norm[v] = 0.0
    entries = numbers(checked_matrix(check, batch), k)
    s.largest_x = s.largest_y = s.big_m = 0.0
    for i in range(m):
        start, end = (check.row_starts[i] + 0, check.row_starts[i + 1] + 0) if check.is_sparse else (i * n, i * n + n)
        for e in range(start, end):
            if entries[e] != 0.0:
                _add_entry(s, n + i, check.entry_columns[e] if check.is_sparse else e - start, entries[e])
        s.largest_y = max(s.largest_y, abs(s.value[n + i]))
        s.big_m = max(s.big_m, min(s.abs_sum[n + i], s.norm[n + i]))
    for j in range(n):
        s.largest_x = max(s.largest_x, abs(s.value[j]))


@inline
def distance(s: PreciseSums, v: int, target: float) -> float:
    """target - sum: for a row and a bound, the slack; for a column and its cost, the reduced cost."""
    return (target - s.sum[v]) - s.error[v]


@inline
def nearest_bound(s: PreciseSums, row: int) -> float:
    """The row's bound that is nearest to its activity, or 0 if the row is free."""
    bound = s.lower[row] if s.sum[row] - s.lower[row] < s.upper[row] - s.sum[row] else s.upper[row]
    return bound if abs(bound) < math.inf else 0.0


@kernel
def strict_tolerance(s: PreciseSums, v: int, rate: float) -> float:
    """The violation allowed in a row or a reduced cost, at the relative tolerance `rate`."""
    is_row = v >= s.n
    floor = (
        tolerances.NORM_SHARE * min(s.largest_x if is_row else s.largest_y, 1.0) * min(s.norm[v], tolerances.MAX_NORM)
    )
    if is_row:
        return min(min(rate, tolerances.STRICT_ATOL / s.big_m) * (s.abs_sum[v] + floor), tolerances.STRICT_ATOL)
    return min(rate * (s.abs_sum[v] + abs(s.cost[v]) + floor), tolerances.STRICT_ATOL)


@kernel
def data_rounding(s: PreciseSums, v: int) -> float:
    """A bound on the violation that the rounding of the data alone can cause."""
    own = nearest_bound(s, v) if v >= s.n else s.cost[v]
    rounding = s.checker.tolerances.primal_rounding if v >= s.n else s.checker.tolerances.dual_rounding
    return tolerances.DATA_ROUNDING * rounding * (s.inexact[v] + rounded_part(own))


@kernel
def relaxed_tolerance(s: PreciseSums, v: int) -> float:
    """The further violation allowed where no point meets the strict tolerances."""
    if v < s.n:
        granted = s.checker.tolerances.optimality * min(max(s.abs_sum[v], abs(s.cost[v])), 1.0)
    else:
        size = max(s.abs_sum[v], abs(nearest_bound(s, v))) * min(tolerances.MAX_BIG_M / s.big_m, 1.0)
        granted = s.checker.tolerances.feasibility * min(size, 1.0)
    return max(granted, data_rounding(s, v))


@inline
def violation(s: PreciseSums, row: int) -> float:
    return max(distance(s, row, s.lower[row]), -distance(s, row, s.upper[row]))


@inline
def _set_states(s: PreciseSums) -> None:
    for j in range(s.n):
        is_unpriced = abs(distance(s, j, s.cost[j])) <= strict_tolerance(s, j, tolerances.TIGHT)
        is_interior = s.lower[j] < s.value[j] < s.upper[j] and s.value[j] != 0.0
        s.checker.columns.state[j] = NONDEGENERATE if is_interior else DEGENERATE if is_unpriced else SLACK
    for i in range(s.m):
        is_active = -violation(s, s.n + i) <= strict_tolerance(s, s.n + i, tolerances.TIGHT)
        s.checker.rows.state[i] = NONDEGENERATE if s.value[s.n + i] else DEGENERATE if is_active else SLACK


@kernel
def find_prices(s: PreciseSums, batch: Batch, k: int) -> Floats:
    """By variable, a bound on what a unit residual can do to the optimum. It does not depend on the scaling."""
    for j in range(s.n):
        s.chains.weight[j] = abs(s.cost[j])
    for row in range(s.n, s.n + s.m):
        side = abs(nearest_bound(s, row))
        s.chains.weight[row] = max(s.abs_sum[row], side if side < tolerances.HUGE_BOUND else 0.0)
    find_chains(s.checker, s.chains, batch, k)
    if not s.chains.is_steep:
        return s.chains.amplification.value
    _set_states(s)
    find_doubletons(s.checker, s.chains, all_lanes())
    return follow_doubletons(s.checker, 0, s.chains.amplification.value).value

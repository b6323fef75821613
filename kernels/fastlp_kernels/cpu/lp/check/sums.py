"""The sums of one problem in twice the working precision, and what they allow.

Arrays go by variable, the columns and then the rows. A column's value is x and its sum is of A'y; a row's value is y
and its sum is of A x. Costs and y are those of the minimisation.
"""

import math

import numpy as np

from ....lp import tolerances
from ...native import Floats, Record, add_product, inline, kernel
from ...runtime.sources import numbers
from ..batch import Batch
from .products import Checker


class Sums(Record):
    checker: Checker
    m: int
    n: int
    lower: Floats
    upper: Floats
    cost: Floats

    value: Floats
    low: Floats  # what the value is short of the true one
    is_relaxed: int  # the claim is that no clean answer exists, and that this one is within the leeway

    sum: Floats
    error: Floats  # of the sum
    terms: Floats
    inexact: Floats  # those terms that rest on data which may have been rounded
    length: Floats

    largest_x: float
    largest_y: float
    leverage: float  # as in verdicts.py


def new_sums(checker: Checker, m: int, n: int) -> Sums:
    names = ("lower", "upper", "cost", "value", "low", "sum", "error", "terms", "inexact", "length")
    return Sums(checker=checker, m=m, n=n, **dict(zip(names, np.empty((len(names), m + n)))))


@inline
def is_whole(number: float) -> bool:
    """Such a number is taken to be exact."""
    return number == np.floor(number) and abs(number) < 2.0**53


@inline
def rounded_part(number: float) -> float:
    return 0.0 if is_whole(number) else abs(number)


@kernel
def load_problem(s: Sums, batch: Batch, k: int) -> None:
    for j in range(s.n):
        s.lower[j] = numbers(batch.col_lower, k)[j]
        s.upper[j] = numbers(batch.col_upper, k)[j]
        s.cost[j] = batch.sense * numbers(batch.c, k)[j]
    for i in range(s.m):
        s.lower[s.n + i] = numbers(batch.row_lower, k)[i]
        s.upper[s.n + i] = numbers(batch.row_upper, k)[i]


@kernel
def set_values(s: Sums, first: int, count: int, values: Floats, factor: float) -> None:
    """With a factor of 0 nothing is read."""
    for i in range(count):
        s.value[first + i] = factor * values[i] if factor else 0.0
        s.low[first + i] = 0.0


@kernel
def _add_term(s: Sums, line: int, entry: float, other: int, is_exact: bool) -> None:
    value = s.value[other]
    s.length[line] += abs(entry)
    if value != 0.0:
        s.sum[line], s.error[line] = add_product(s.sum[line], s.error[line] + entry * s.low[other], entry, value)
        s.terms[line] += abs(entry * value)
        s.inexact[line] += 0.0 if is_exact else abs(entry * value)


@inline
def _add_entry(s: Sums, row: int, j: int, entry: float) -> None:
    x = s.value[j]
    rests_on_rounded_bound = (x == s.lower[j] or x == s.upper[j]) and not is_whole(x)
    _add_term(s, row, entry, j, is_whole(entry) and not rests_on_rounded_bound)
    _add_term(s, j, entry, row, is_whole(entry))


@kernel
def add_up(s: Sums, batch: Batch, k: int) -> None:
    check, m, n = s.checker, s.m, s.n
    for v in range(m + n):
        s.sum[v] = s.error[v] = s.terms[v] = s.inexact[v] = s.length[v] = 0.0
    entries = numbers(check.entries if check.is_sparse else batch.A, k)
    s.largest_x = s.largest_y = s.leverage = 0.0
    for i in range(m):
        start, end = (check.row_starts[i] + 0, check.row_starts[i + 1] + 0) if check.is_sparse else (i * n, i * n + n)
        for e in range(start, end):
            if entries[e] != 0.0:
                _add_entry(s, n + i, check.entry_columns[e] if check.is_sparse else e - start, entries[e])
        s.largest_y = max(s.largest_y, abs(s.value[n + i]))
        s.leverage = max(s.leverage, min(s.terms[n + i], s.length[n + i]))
    for j in range(n):
        s.largest_x = max(s.largest_x, abs(s.value[j]))


@inline
def distance(s: Sums, v: int, target: float) -> float:
    """target - the sum: for a row the way to a bound, and for a column and its cost the reduced cost."""
    return (target - s.sum[v]) - s.error[v]


@inline
def nearest_bound(s: Sums, row: int) -> float:
    """Or 0, if it has none."""
    bound = s.lower[row] if s.sum[row] - s.lower[row] < s.upper[row] - s.sum[row] else s.upper[row]
    return bound if abs(bound) < math.inf else 0.0


@kernel
def allowance(s: Sums, v: int, rate: float) -> float:
    """By how much a clean row, or reduced cost, may be off."""
    is_row = v >= s.n
    floor = tolerances.FLOOR * min(s.largest_x if is_row else s.largest_y, 1.0) * min(s.length[v], tolerances.LONGEST)
    if is_row:
        return min(min(rate, tolerances.CLEAN_MOST / s.leverage) * (s.terms[v] + floor), tolerances.CLEAN_MOST)
    return min(rate * (s.terms[v] + abs(s.cost[v]) + floor), tolerances.CLEAN_MOST)


@kernel
def rounding_leeway(s: Sums, v: int) -> float:
    """What the rounding of the data can have done to a row, or to a reduced cost."""
    own = nearest_bound(s, v) if v >= s.n else s.cost[v]
    rounding = s.checker.primal_rounding if v >= s.n else s.checker.dual_rounding
    return tolerances.DATA_ROUNDING * rounding * (s.inexact[v] + rounded_part(own))


@kernel
def leeway(s: Sums, v: int) -> float:
    """By how much it may be off in a problem that has no clean answer."""
    if v < s.n:
        granted = s.checker.optimality_tol * min(max(s.terms[v], abs(s.cost[v])), 1.0)
    else:
        size = max(s.terms[v], abs(nearest_bound(s, v))) * min(tolerances.MOST_LEVERAGE / s.leverage, 1.0)
        granted = s.checker.feasibility_tol * min(size, 1.0)
    return max(granted, rounding_leeway(s, v))


@inline
def violation(s: Sums, row: int) -> float:
    return max(distance(s, row, s.lower[row]), -distance(s, row, s.upper[row]))

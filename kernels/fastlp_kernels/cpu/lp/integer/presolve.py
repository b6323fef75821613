"""Presolve of one integer problem, on its own numbers. The rows keep their entries: some are only marked as dropped.

It needs no duals, so the one thing to undo is the merging of duplicate columns.
"""

import math

import numpy as np

from ....lp import tolerances
from ...native import Bytes, Floats, Indices, Ints, Record, inline, kernel
from ...runtime.sources import numbers
from ..basis.sparse.storage import entries, fill_indices, indices, put
from ..batch import Batch
from .problem import Problem, index_columns, is_finite, new_problem, queue_rows_of, set_bounds
from .propagation import least_activity, propagate

ROUNDS = 4
SMALL_TERMS = 1e4  # a row whose terms are no larger is redundant even if that holds only up to their rounding
MAX_PROBES = 3  # in the table of columns
NOT_MERGED = -1


class Presolve(Record):
    problem: Problem
    integrality: Ints
    # The caller's pattern; empty if its matrix is dense.
    row_starts: Indices
    entry_columns: Indices

    is_dropped: Bytes  # by row
    merged_into: Indices  # by column: the duplicate that stands for their sum
    own_lower: Floats  # by column: its bounds before that
    own_upper: Floats
    table: Indices  # of columns, by their hashes


def new_presolve(m: int, n: int, nonzeros: int) -> Presolve:
    return Presolve(
        problem=new_problem(m, n, nonzeros),
        is_dropped=np.zeros(m, np.int8),
        merged_into=indices(n),
        own_lower=np.empty(n),
        own_upper=np.empty(n),
        table=indices(1 << (2 * n).bit_length()),
    )


@inline
def whole_bounds(lower: float, upper: float) -> tuple[float, float]:
    return np.ceil(lower - tolerances.INTEGRALITY), np.floor(upper + tolerances.INTEGRALITY)


@inline
def _load_matrix(s: Presolve, A: Floats) -> None:
    p = s.problem
    is_sparse = len(s.row_starts) > 0
    count = 0
    for i in range(p.m):
        first = s.row_starts[i] + 0 if is_sparse else i * p.n
        for e in range(first, s.row_starts[i + 1] + 0 if is_sparse else first + p.n):
            put(p.rows, count, s.entry_columns[e] + 0 if is_sparse else e - first, A[e])
            count += A[e] != 0.0
        p.rows.starts[i + 1] = count


@kernel
def load(s: Presolve, batch: Batch, k: int, cost_factor: float, widening: float) -> bool:
    """Each row is widened by so much. Returns False if some bounds cross."""
    p = s.problem
    p.m, p.n = batch.m, batch.n
    is_nonempty = True
    for j in range(p.n):
        lower, upper = numbers(batch.col_lower, k)[j], numbers(batch.col_upper, k)[j]
        if s.integrality[j]:
            lower, upper = whole_bounds(lower, upper)
        set_bounds(p, j, lower, upper)
        is_nonempty &= lower <= upper
        p.is_integer[j] = s.integrality[j]
        p.cost[j] = cost_factor * numbers(batch.c, k)[j]
        s.merged_into[j] = NOT_MERGED
    for i in range(p.m):
        lower, upper = numbers(batch.row_lower, k)[i], numbers(batch.row_upper, k)[i]
        set_bounds(p, p.n + i, min(lower, upper) - widening, upper + widening)  # they cross only by rounding
        s.is_dropped[i] = False
    _load_matrix(s, numbers(batch.A, k))
    index_columns(p)
    return is_nonempty


@inline
def is_fixed(p: Problem, j: int) -> bool:
    return p.explicit_lower[j] == p.explicit_upper[j]


@inline
def is_side_redundant(p: Problem, i: int, sign: float) -> bool:
    """Whether sign * row <= its limit follows from the explicit bounds."""
    limit = p.upper[p.n + i] if sign > 0.0 else -p.lower[p.n + i]
    if limit == math.inf:
        return True
    negated, size, infinite = least_activity(p, i, -sign, p.explicit_lower, p.explicit_upper)
    return infinite == 0 and limit + negated >= (0.0 if size <= SMALL_TERMS else tolerances.STRICT_RTOL * size)


@inline
def _fold_singleton(p: Problem, i: int) -> bool:
    """A row of one continuous column becomes its bounds. Propagation has done that for an integer."""
    e = p.rows.starts[i]
    j, entry = p.rows.index[e], p.rows.value[e]
    first, second = p.lower[p.n + i] / entry, p.upper[p.n + i] / entry
    lower, upper = max(min(first, second), p.explicit_lower[j]), min(max(first, second), p.explicit_upper[j])
    if p.is_integer[j] or not (max(lower, p.lower[j]) <= min(upper, p.upper[j])):
        return False
    p.explicit_lower[j], p.explicit_upper[j] = lower, upper
    p.lower[j], p.upper[j] = max(lower, p.lower[j]), min(upper, p.upper[j])
    return True


@inline
def _drop_rows(s: Presolve) -> None:
    p = s.problem
    for i in range(p.m):
        if not s.is_dropped[i]:
            is_folded = len(entries(p.rows, i)) == 1 and _fold_singleton(p, i)
            s.is_dropped[i] = is_folded or (is_side_redundant(p, i, 1.0) and is_side_redundant(p, i, -1.0))


@inline
def _fix_dominated(s: Presolve, j: int) -> bool:
    """Dual fixing: a column goes to a bound if neither its cost nor any row stands in the way."""
    p = s.problem
    may_fall, may_rise = p.cost[j] >= 0.0, p.cost[j] <= 0.0
    for e in entries(p.columns, j):
        i, is_positive = p.columns.index[e], p.columns.value[e] > 0.0
        if not s.is_dropped[i]:
            has_lower, has_upper = p.lower[p.n + i] > -math.inf, p.upper[p.n + i] < math.inf
            may_fall &= not (has_lower if is_positive else has_upper)
            may_rise &= not (has_upper if is_positive else has_lower)
        if not (may_fall or may_rise):
            return False
    value = p.explicit_lower[j] if may_fall and is_finite(p.explicit_lower[j]) else p.explicit_upper[j]
    if not is_finite(value) or not (may_rise or value == p.explicit_lower[j]):
        return False
    queue_rows_of(p, j, value, value)
    set_bounds(p, j, value, value)
    return True


@inline
def _hash_of(p: Problem, j: int) -> int:
    mixed = p.cost[j] * 0.7548776662466927
    for e in entries(p.columns, j):
        mixed += p.columns.value[e] * (1.0 + p.columns.index[e] * 0.6180339887498949)
    return int(min(abs(mixed), 1e11) * 40503.123)


@inline
def _are_duplicates(p: Problem, j: int, other: int) -> bool:
    columns = p.columns
    shift = columns.starts[other] - columns.starts[j]
    are_equal = p.cost[j] == p.cost[other] and len(entries(columns, j)) == len(entries(columns, other))
    for e in entries(columns, j):
        if not (are_equal and columns.index[e] == columns.index[e + shift]):
            return False
        are_equal = columns.value[e] == columns.value[e + shift]
    return are_equal


@kernel
def _merge_duplicates(s: Presolve) -> None:
    """Integers with the same cost and entries are one general integer, whose symmetric copies need no search."""
    p, mask = s.problem, len(s.table) - 1
    fill_indices(s.table, len(s.table), NOT_MERGED)
    for j in range(p.n):
        s.own_lower[j], s.own_upper[j] = p.lower[j], p.upper[j]
        if p.is_integer[j] and not is_fixed(p, j) and abs(p.lower[j]) < tolerances.LARGE_BOUND:
            place = _hash_of(p, j) & mask
            for _ in range(MAX_PROBES):
                if s.table[place] != NOT_MERGED and not _are_duplicates(p, j, s.table[place]):
                    place = (place + 1) & mask
            first = s.table[place]
            if first != NOT_MERGED and _are_duplicates(p, j, first):
                set_bounds(p, first, p.lower[first] + p.lower[j], p.upper[first] + p.upper[j])
                set_bounds(p, j, 0.0, 0.0)
                s.merged_into[j] = first
            else:
                s.table[place] = j


@kernel
def split_duplicates(s: Presolve, x: Floats) -> None:
    """Each copy gets its lower bound, and then what the first has beyond its own upper bound."""
    for j in range(s.problem.n):
        if s.merged_into[j] != NOT_MERGED:
            x[j] = s.own_lower[j]
            x[s.merged_into[j]] -= x[j]
    for j in range(s.problem.n):
        first = s.merged_into[j]
        if first != NOT_MERGED:
            moved = min(max(x[first] - s.own_upper[first], 0.0), s.own_upper[j] - x[j])
            x[j] += moved
            x[first] -= moved


@kernel
def presolve(s: Presolve) -> bool:
    """Returns False if the problem is infeasible. Some optimum is kept, but not every one."""
    p = s.problem
    for _ in range(ROUNDS):
        if not propagate(p, True):
            return False
        _drop_rows(s)
        has_fixed = False
        for j in range(p.n):
            has_fixed |= not is_fixed(p, j) and _fix_dominated(s, j)
        if not has_fixed:
            break
    if not propagate(p, True):
        return False
    _merge_duplicates(s)
    return True

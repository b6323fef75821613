"""The sums that a check needs, for a group of problems with one in each vector lane.

    rows.sum = A @ columns.value        rows.allowance = |A| @ columns.error
    columns.sum = A' @ rows.value       columns.allowance = |A'| @ rows.error

Every entry of a problem's own A takes part in rows.sum, so a NaN or an infinity in it cannot go unseen.
"""

import numpy as np

from ..batch import Batch, numbers, offsets
from ..native import (
    WIDTH,
    Floats,
    Ints,
    Record,
    Vectors,
    aligned,
    inline,
    kernel,
    lane_numbers,
    load_first,
    splat,
    total,
)

LONG_ROW = 3 * WIDTH  # from here on, vectors are better laid along a row than across problems


class Axis(Record):
    """The rows or the columns."""

    size: int
    lower: Vectors
    upper: Vectors
    value: Vectors
    error: Vectors  # how far off each value may be
    sum: Vectors
    allowance: Vectors


class Checker(Record):
    rows: Axis
    columns: Axis
    cost: Vectors
    feasibility_tol: float
    optimality_tol: float
    is_integer: Ints
    scratch: Floats

    # A shared matrix, as its nonzeros row by row.
    is_sparse: int
    row_ends: Ints
    entry_columns: Ints
    entries: Floats


def new_checker(m: int, n: int) -> Checker:
    def axis(size: int) -> Axis:
        names = ("lower", "upper", "value", "error", "sum", "allowance")
        return Axis(size=size, **{name: aligned((size + WIDTH) * WIDTH) for name in names})

    return Checker(rows=axis(m), columns=axis(n), cost=aligned(n * WIDTH), scratch=aligned(4 * (n + WIDTH)))


def share_matrix(check: Checker, A: np.ndarray) -> None:
    rows, columns = np.nonzero(A)
    check.is_sparse, check.row_ends = True, np.searchsorted(rows, np.arange(1, len(A) + 1))
    check.entry_columns, check.entries = np.ascontiguousarray(columns), A[rows, columns]


@inline
def _multiply_sparse(check: Checker) -> None:
    rows, columns, start = check.rows, check.columns, 0
    for i in range(rows.size):
        row_sum, allowance, value, error = splat(0.0), splat(0.0), rows.value[i], rows.error[i]
        for e in range(start, check.row_ends[i]):
            entry, j = splat(check.entries[e]), check.entry_columns[e]
            row_sum += entry * columns.value[j]
            allowance += abs(entry) * columns.error[j]
            columns.sum[j] += entry * value
            columns.allowance[j] += abs(entry) * error
        rows.sum[i], rows.allowance[i], start = row_sum, allowance, check.row_ends[i]


@inline
def _multiply_across(check: Checker, A: Floats, places: Ints) -> None:
    rows, columns = check.rows, check.columns
    for i in range(rows.size):
        row_sum, allowance, value, error = splat(0.0), splat(0.0), rows.value[i], rows.error[i]
        for j in range(columns.size):
            entry = (A + (i * columns.size + j))[places]
            row_sum += entry * columns.value[j]
            allowance += abs(entry) * columns.error[j]
            columns.sum[j] += entry * value
            columns.allowance[j] += abs(entry) * error
        rows.sum[i], rows.allowance[i] = row_sum, allowance


@inline
def _multiply_along(check: Checker, A: Floats, lane: int) -> None:
    rows, columns, n = check.rows, check.columns, check.columns.size
    blocks, places = (n + WIDTH - 1) // WIDTH, lane_numbers() * WIDTH + lane
    values, errors = check.scratch.vectors, check.scratch.vectors + blocks * WIDTH
    sums, allowances = errors + blocks * WIDTH, errors + 2 * blocks * WIDTH
    for b in range(blocks):
        values[b] = (columns.value.floats + b * WIDTH * WIDTH)[places]
        errors[b] = (columns.error.floats + b * WIDTH * WIDTH)[places]
        sums[b] = allowances[b] = 0.0
    last = blocks - 1
    for i in range(rows.size):
        place, row = i * WIDTH + lane, A.vectors + i * n
        tail = load_first(row + last * WIDTH, n - last * WIDTH)
        row_sum, allowance = tail * values[last], abs(tail) * errors[last]
        for b in range(last):
            row_sum, allowance = row_sum + row[b] * values[b], allowance + abs(row[b]) * errors[b]
        rows.sum.floats[place], rows.allowance.floats[place] = total(row_sum), total(allowance)
        value, error = rows.value.floats[place], rows.error.floats[place]
        if value != 0.0:
            sums[last], allowances[last] = sums[last] + tail * value, allowances[last] + abs(tail) * error
            for b in range(last):
                sums[b], allowances[b] = sums[b] + row[b] * value, allowances[b] + abs(row[b]) * error
    for b in range(blocks):
        (columns.sum.floats + b * WIDTH * WIDTH)[places] = sums[b]
        (columns.allowance.floats + b * WIDTH * WIDTH)[places] = allowances[b]


@kernel
def multiply(check: Checker, batch: Batch, first: int) -> None:
    """The sums for the group that starts at batch.todo[first]."""
    for j in range(batch.n):
        check.columns.sum[j] = check.columns.allowance[j] = 0.0
    if check.is_sparse:
        _multiply_sparse(check)
    elif batch.n < LONG_ROW:
        _multiply_across(check, batch.A.data, offsets(batch.A, (batch.todo + first).vectors[0]))
    else:
        for lane in range(min(WIDTH, batch.remaining - first)):
            _multiply_along(check, numbers(batch.A, batch.todo[first + lane]), lane)

"""The sums that a check needs, for a group of problems with one in each vector lane.

    rows.sum = A @ columns.value        rows.terms = |A| @ |columns.value|        lengths = |A| @ 1
    columns.sum = A' @ rows.value       columns.terms = |A'| @ |rows.value|

Every entry of A takes part in `lengths`, so a NaN or an infinity in it cannot go unseen.
"""

import numpy as np

from ....lp.problems import Settings
from ....lp.sparse import Pattern
from ...native import (
    WIDTH,
    Floats,
    Indices,
    Ints,
    Record,
    Vector,
    Vectors,
    aligned,
    any_of,
    from_lanes,
    inline,
    kernel,
    lane_numbers,
    load_first,
    splat,
    to_lanes,
    total,
)
from ...runtime.sources import Source, numbers, offsets
from ..batch import Batch, group_size

LONG_ROW = 3 * WIDTH  # from here on, vectors are better laid along a row than across problems


class Axis(Record):
    """The rows or the columns."""

    size: int
    lower: Vectors
    upper: Vectors
    value: Vectors
    sum: Vectors
    terms: Vectors


class Checker(Record):
    rows: Axis
    columns: Axis
    cost: Vectors
    lengths: Vectors
    feasibility_tol: float
    optimality_tol: float
    primal_rounding: float  # the epsilon of the coarsest type among A and the bounds
    dual_rounding: float  # and among A and the costs
    conflict_doubt: float
    ray_doubt: float
    is_integer: Ints
    scratch: Floats
    busy: Ints

    # The matrix as its nonzeros row by row, where it is held so.
    is_sparse: int
    row_starts: Indices
    entry_columns: Indices
    entries: Source


def new_checker(m: int, n: int) -> Checker:
    def axis(size: int) -> Axis:
        names = ("lower", "upper", "value", "sum", "terms")
        return Axis(size=size, **{name: aligned((size + WIDTH) * WIDTH) for name in names})

    scratch = {
        "scratch": aligned(WIDTH * WIDTH * n if n < LONG_ROW else 3 * WIDTH * (n + WIDTH)),
        "busy": np.zeros(n // WIDTH + 1, np.int64),
    }
    return Checker(rows=axis(m), columns=axis(n), cost=aligned(n * WIDTH), lengths=aligned(m * WIDTH), **scratch)


def set_tolerances(check: Checker, settings: Settings) -> None:
    rounding, doubts = ("primal_rounding", "dual_rounding"), ("conflict_doubt", "ray_doubt")
    for name in ("feasibility_tol", "optimality_tol", *rounding, *doubts):
        setattr(check, name, getattr(settings, name))


def use_pattern(check: Checker, pattern: Pattern, entries: Source) -> None:
    check.is_sparse = True
    check.row_starts = pattern.row_starts
    check.entry_columns = pattern.columns
    check.entries = entries


Sums = tuple[Vector, Vector, Vector]  # a row's sum, terms and length so far


@inline
def _add_entry(columns: Axis, j: int, entry: Vector, value: Vector, sums: Sums) -> Sums:
    columns.sum[j] += entry * value
    columns.terms[j] += abs(entry) * abs(value)
    return sums[0] + entry * columns.value[j], sums[1] + abs(entry) * abs(columns.value[j]), sums[2] + abs(entry)


@inline
def _multiply_sparse(check: Checker, problems: Ints) -> None:
    rows, entries = check.rows, check.entries
    places = offsets(entries, problems)
    for i in range(rows.size):
        sums = (splat(0.0), splat(0.0), splat(0.0))
        value = rows.value[i]
        for e in range(np.int64(check.row_starts[i]), np.int64(check.row_starts[i + 1])):
            entry = (entries.data + e)[places] if entries.stride else splat(entries.data[e])
            sums = _add_entry(check.columns, check.entry_columns[e], entry, value, sums)
        rows.sum[i], rows.terms[i], check.lengths[i] = sums


@inline
def _multiply_across(check: Checker, A: Floats, places: Ints) -> None:
    rows, n, strip = check.rows, check.columns.size, check.scratch.vectors
    for i in range(rows.size):
        if i % WIDTH == 0:
            to_lanes(strip, A + i * n, places, min(WIDTH, rows.size - i) * n)
        sums = (splat(0.0), splat(0.0), splat(0.0))
        value = rows.value[i]
        for j in range(n):
            sums = _add_entry(check.columns, j, strip[i % WIDTH * n + j], value, sums)
        rows.sum[i], rows.terms[i], check.lengths[i] = sums


@inline
def _length(row: Vectors, blocks: int, tail: Vector) -> float:
    first = abs(tail)
    second = abs(row[blocks - 1]) if blocks % 2 else splat(0.0)
    for b in range(0, blocks - 1, 2):
        first, second = first + abs(row[b]), second + abs(row[b + 1])
    return total(first + second)


@inline
def _multiply_along(check: Checker, A: Floats, lane: int, values: Vectors, sums: Vectors, terms: Vectors) -> None:
    """For one problem, with its columns in order. Zeros in y are skipped, and those in x that fill a vector."""
    rows, n = check.rows, check.columns.size
    last = (n - 1) // WIDTH
    busy = 0
    for b in range(last + 1):
        sums[b] = terms[b] = 0.0
        check.busy[busy] = b
        busy += any_of(values[b] != 0.0) & (b < last)
    for i in range(rows.size):
        place, row = i * WIDTH + lane, A.vectors + i * n
        tail = load_first(row + last * WIDTH, n - last * WIDTH)
        row_sum = tail * values[last]
        row_terms = abs(tail * values[last])
        check.lengths.floats[place] = _length(row, last, tail)
        for k in range(busy):
            product = row[check.busy[k]] * values[check.busy[k]]
            row_sum, row_terms = row_sum + product, row_terms + abs(product)
        rows.sum.floats[place] = total(row_sum)
        rows.terms.floats[place] = total(row_terms)
        value = rows.value.floats[place]
        if value != 0.0:
            sums[last], terms[last] = sums[last] + tail * value, terms[last] + abs(tail * value)
            for b in range(last):
                sums[b], terms[b] = sums[b] + row[b] * value, terms[b] + abs(row[b] * value)


@inline
def _multiply_in_turn(check: Checker, batch: Batch, first: int) -> None:
    columns = check.columns
    length = -(-batch.n // WIDTH) * WIDTH
    values = check.scratch.vectors
    places = lane_numbers() * length
    sums, terms = values + WIDTH * length, values + 2 * WIDTH * length
    from_lanes(values.floats, places, columns.value, length)
    for lane in range(group_size(batch, first)):
        A = numbers(batch.A, batch.todo[first + lane])
        at = lane * length
        _multiply_along(check, A, lane, values + at, sums + at, terms + at)
    to_lanes(columns.sum, sums.floats, places, length)
    to_lanes(columns.terms, terms.floats, places, length)


@kernel
def multiply(check: Checker, batch: Batch, first: int) -> None:
    """The sums for the group that starts at batch.todo[first]."""
    problems = (batch.todo + first).vectors[0]
    if check.is_sparse or batch.n < LONG_ROW:
        for j in range(batch.n):
            check.columns.sum[j] = check.columns.terms[j] = 0.0
    if check.is_sparse:
        _multiply_sparse(check, problems)
    elif batch.n < LONG_ROW:
        _multiply_across(check, batch.A.data, offsets(batch.A, problems))
    else:
        _multiply_in_turn(check, batch, first)

"""The matrix products that the check needs, for a group of problems with one in each vector lane.

     rows.sum = A @ columns.value        rows.abs_sum = |A| @ |columns.value|        norms = |A| @ 1
    columns.sum = A' @ rows.value       columns.abs_sum = |A'| @ |rows.value|

Every entry of A takes part in `norms`, so a NaN or an infinity in it cannot go unseen.
"""

import numpy as np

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
    all_of,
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
from ...runtime.sources import OperandView, numbers, offsets
from ..batch import Batch, Tolerances, group_size
from .chains import Chains, measure_chains, new_chains
from .forest import Forest, new_forest
from .magnitudes import copy_dense, copy_sparse
from .peak_cache import PeakCache, new_peak_cache

LONG_ROW = 3 * WIDTH  # from this many columns on, it is faster to vectorise along a row than across problems

# The state of a row or column at an optimum.
SLACK = 0.0  # an inactive row, or a column with a nonzero reduced cost
DEGENERATE = 1.0  # an active row with y = 0, or a column with a reduced cost of 0 that is at a bound or at 0
NONDEGENERATE = 2.0


class Axis(Record):
    """The rows or the columns."""

    first: int  # variable: 0 for the columns, and n for the rows
    size: int
    lower: Vectors
    upper: Vectors
    value: Vectors
    sum: Vectors
    abs_sum: Vectors
    state: Vectors
    largest: Vectors  # of the bounds, if `knows_largest`
    knows_largest: int


class Checker(Record):
    rows: Axis
    columns: Axis
    cost: Vectors
    norms: Vectors
    chains: Chains
    forest: Forest
    peaks: PeakCache
    tolerances: Tolerances
    is_integer: Ints
    scratch: Floats
    busy: Ints

    # The matrix in compressed sparse row form, if `is_sparse`.
    is_sparse: int
    row_starts: Indices
    entry_columns: Indices
    entries: OperandView


def new_checker(m: int, n: int, tolerances: Tolerances, nonzeros: int | None = None, of_optima: bool = True) -> Checker:
    """`nonzeros` is given if the matrix is always sparse. Unless `of_optima`, it can check only certificates."""
    is_sparse = nonzeros is not None
    allocate = np.empty if is_sparse else np.zeros  # only dense products read the padding

    def axis(first: int, size: int) -> Axis:
        names = ("lower", "upper", "value", "sum", "abs_sum", "state")
        vectors = {name: aligned((size + WIDTH) * WIDTH, allocate) for name in names}
        return Axis(first=first, size=size, largest=aligned(WIDTH), **vectors)

    scratch = {
        "scratch": aligned(0 if is_sparse else WIDTH * WIDTH * n if n < LONG_ROW else 3 * WIDTH * (n + WIDTH)),
        "busy": np.zeros(n // WIDTH + 1, np.int64),
    }
    return Checker(
        rows=axis(n, m),
        columns=axis(0, n),
        cost=aligned(n * WIDTH, allocate),
        norms=aligned(m * WIDTH, allocate),
        chains=new_chains(m, n, m * n if nonzeros is None else nonzeros, has_weights=False) if of_optima else Chains(),
        forest=new_forest(m + n) if of_optima else Forest(),
        peaks=new_peak_cache() if of_optima else PeakCache(),
        tolerances=tolerances,
        **scratch,
    )


def use_pattern(check: Checker, pattern: Pattern, entries: OperandView) -> None:
    check.is_sparse = True
    check.row_starts = pattern.row_starts
    check.entry_columns = pattern.columns
    check.entries = entries


@inline
def checked_matrix(check: Checker, batch: Batch) -> OperandView:
    return check.entries if check.is_sparse else batch.A


@inline
def find_chains(check: Checker, chains: Chains, batch: Batch, k: int) -> None:
    """Those of problem k's matrix."""
    chains.source = entries = numbers(checked_matrix(check, batch), k)
    if check.is_sparse:
        copy_sparse(chains.matrix, check.row_starts, check.entry_columns, entries)
    else:
        copy_dense(chains.matrix, entries, batch.n)
    measure_chains(chains)


RowSums = tuple[Vector, Vector, Vector]  # a row's sum, abs_sum and norm so far


@inline
def _add_to_row(columns: Axis, j: int, entry: Vector, sums: RowSums) -> RowSums:
    return sums[0] + entry * columns.value[j], sums[1] + abs(entry) * abs(columns.value[j]), sums[2] + abs(entry)


@inline
def _add_to_column(columns: Axis, j: int, entry: Vector, value: Vector) -> None:
    columns.sum[j] += entry * value
    columns.abs_sum[j] += abs(entry) * abs(value)


@inline
def _multiply_sparse(check: Checker, problems: Ints) -> None:
    rows, entries = check.rows, check.entries
    places = offsets(entries, problems)
    for i in range(rows.size):
        sums = (splat(0.0), splat(0.0), splat(0.0))
        value = rows.value[i]
        is_priced = not all_of(value == 0.0)
        for e in range(np.int64(check.row_starts[i]), np.int64(check.row_starts[i + 1])):
            entry = (entries.data + e)[places] if entries.stride else splat(entries.data[e])
            sums = _add_to_row(check.columns, check.entry_columns[e], entry, sums)
            if is_priced:
                _add_to_column(check.columns, check.entry_columns[e], entry, value)
        rows.sum[i], rows.abs_sum[i], check.norms[i] = sums


@inline
def _multiply_across(check: Checker, A: Floats, places: Ints) -> None:
    rows, n, strip = check.rows, check.columns.size, check.scratch.vectors
    for i in range(rows.size):
        if i % WIDTH == 0:
            to_lanes(strip, A + i * n, places, min(WIDTH, rows.size - i) * n)
        sums = (splat(0.0), splat(0.0), splat(0.0))
        value = rows.value[i]
        for j in range(n):
            entry = strip[i % WIDTH * n + j]
            sums = _add_to_row(check.columns, j, entry, sums)
            _add_to_column(check.columns, j, entry, value)
        rows.sum[i], rows.abs_sum[i], check.norms[i] = sums


@inline
def _norm(row: Vectors, blocks: int, tail: Vector) -> float:
    first = abs(tail)
    second = abs(row[blocks - 1]) if blocks % 2 else splat(0.0)
    for b in range(0, blocks - 1, 2):
        first, second = first + abs(row[b]), second + abs(row[b + 1])
    return total(first + second)


@inline
def _multiply_along(check: Checker, A: Floats, lane: int, values: Vectors, sums: Vectors, abs_sum: Vectors) -> None:
    """For one problem, vectorised along the rows of A. It skips the zeros of y, and whole vectors of zeros in x."""
    rows, n = check.rows, check.columns.size
    last = (n - 1) // WIDTH
    busy = 0
    for b in range(last + 1):
        sums[b] = abs_sum[b] = 0.0
        check.busy[busy] = b
        busy += any_of(values[b] != 0.0) & (b < last)
    for i in range(rows.size):
        place, row = i * WIDTH + lane, A.vectors + i * n
        tail = load_first(row + last * WIDTH, n - last * WIDTH)
        row_sum = tail * values[last]
        row_abs_sum = abs(tail * values[last])
        check.norms.floats[place] = _norm(row, last, tail)
        for k in range(busy):
            product = row[check.busy[k]] * values[check.busy[k]]
            row_sum, row_abs_sum = row_sum + product, row_abs_sum + abs(product)
        rows.sum.floats[place] = total(row_sum)
        rows.abs_sum.floats[place] = total(row_abs_sum)
        value = rows.value.floats[place]
        if value != 0.0:
            sums[last], abs_sum[last] = sums[last] + tail * value, abs_sum[last] + abs(tail * value)
            for b in range(last):
                sums[b], abs_sum[b] = sums[b] + row[b] * value, abs_sum[b] + abs(row[b] * value)


@inline
def _multiply_in_turn(check: Checker, batch: Batch, first: int) -> None:
    columns = check.columns
    length = -(-batch.n // WIDTH) * WIDTH
    values = check.scratch.vectors
    places = lane_numbers() * length
    sums, abs_sum = values + WIDTH * length, values + 2 * WIDTH * length
    from_lanes(values.floats, places, columns.value, length)
    for lane in range(group_size(batch, first)):
        A = numbers(batch.A, batch.todo[first + lane])
        at = lane * length
        _multiply_along(check, A, lane, values + at, sums + at, abs_sum + at)
    to_lanes(columns.sum, sums.floats, places, length)
    to_lanes(columns.abs_sum, abs_sum.floats, places, length)


@kernel
def multiply(check: Checker, batch: Batch, first: int) -> None:
    """The sums for the group that starts at batch.todo[first]."""
    problems = (batch.todo + first).vectors[0]
    if check.is_sparse or batch.n < LONG_ROW:
        for j in range(batch.n):
            check.columns.sum[j] = check.columns.abs_sum[j] = 0.0
    if check.is_sparse:
        _multiply_sparse(check, problems)
    elif batch.n < LONG_ROW:
        _multiply_across(check, batch.A.data, offsets(batch.A, problems))
    else:
        _multiply_in_turn(check, batch, first)

"""Problems of different sizes, padded to one shape with free rows. Each is solved at about its own size.

The problems of a chunk are binned by their number of constrained rows, rounded up to a power of two. Each bin is copied
to a compact batch with a session of its own. The answers must start as zeros: those of most free rows are not written.
"""

import math
from collections.abc import Callable

import numpy as np

from ...codes import INFEASIBLE, INVALID, UNBOUNDED
from ...lp.problems import SEARCH_FIELDS, Answers, Problems
from ...operand import Operand
from ..native import (
    WIDTH,
    Floats,
    Ints,
    Mask,
    Record,
    Vector,
    any_of,
    copy,
    entry,
    inline,
    kernel,
    load_first,
    prefetch,
    prepare,
)
from ..runtime.deadline import Deadline
from ..runtime.sources import numbers
from .batch import Batch, ChunkLoader
from .check.verdicts import erase_optimum
from .session import Session

MIN_ROWS = 16  # with fewer, compacting does not pay
CLASS_BYTES = 1 << 19


class Rows(Record):
    used: Ints  # the rows of one problem that are not free
    first: int  # the chunk's first problem
    counts: Ints  # the number of such rows in each problem of the chunk
    ends: Ints  # for each problem, a row from which on all are free
    members: Ints  # the problems that are in the compact batch


def is_padded(problems: Problems) -> bool:
    """Whether most rows are free in most of a sample."""
    m, _ = problems.shape
    if m < MIN_ROWS or problems.count < 16 * WIDTH or problems.pattern is not None or "start" in problems.operands:
        return False
    if problems.operands["A"].shared:
        return False
    sample = problems.sample(9)
    lower, upper = (problems.operands[side].take(problems.batch_shape, sample) for side in ("row_lower", "row_upper"))
    return bool(np.mean((lower == -math.inf) & (upper == math.inf)) >= 0.5)


@inline
def _is_used(lower: Vector, upper: Vector) -> Mask:
    return (lower != -math.inf) | (upper != math.inf)


@inline
def _find_end(batch: Batch, k: int) -> int:
    """A row from which on all are free."""
    lower = numbers(batch.row_lower, k)
    upper = numbers(batch.row_upper, k)
    end = batch.m % (4 * WIDTH)
    for i in range(end, batch.m, 4 * WIDTH):
        if any_of(_is_used((lower + i).quads[0], (upper + i).quads[0])):
            end = i + 4 * WIDTH
    return end


@kernel
def _list_used(rows: Rows, batch: Batch, k: int) -> int:
    count = 0
    lower = numbers(batch.row_lower, k)
    upper = numbers(batch.row_upper, k)
    for i in range(rows.ends[k - rows.first]):
        rows.used[count] = i
        count += _is_used(lower[i], upper[i])
    return count


@entry
def count_used(rows: Rows, batch: Batch) -> None:
    for i in range(len(rows.counts)):
        rows.ends[i] = _find_end(batch, rows.first + i)
        rows.counts[i] = _list_used(rows, batch, rows.first + i)


@kernel
def _fill(array: Floats, count: int, value: float) -> None:
    for b in range(count // WIDTH):
        array.vectors[b] = value
    for i in range(count // WIDTH * WIDTH, count):
        array[i] = value


@entry
def compact(rows: Rows, batch: Batch, small: Batch) -> None:
    n = batch.n
    for slot in range(len(rows.members)):
        k = rows.members[slot]
        following = rows.members[min(slot + 1, len(rows.members) - 1)]
        prefetch(numbers(batch.A, following), small.m * n)
        prefetch(numbers(batch.row_upper, following), small.m)
        for target, source in (
            (small.c, batch.c),
            (small.col_lower, batch.col_lower),
            (small.col_upper, batch.col_upper),
        ):
            copy(numbers(target, slot), numbers(source, k), n)
        numbers(small.offset, slot)[0] = numbers(batch.offset, k)[0]
        A = numbers(small.A, slot)
        lower = numbers(small.row_lower, slot)
        upper = numbers(small.row_upper, slot)
        count = _list_used(rows, batch, k)
        for i in range(count):
            copy(A + i * n, numbers(batch.A, k) + rows.used[i] * n, n)
            lower[i] = numbers(batch.row_lower, k)[rows.used[i]]
            upper[i] = numbers(batch.row_upper, k)[rows.used[i]]
        _fill(A + count * n, (small.m - count) * n, 0.0)
        _fill(lower + count, small.m - count, -math.inf)
        _fill(upper + count, small.m - count, math.inf)


@inline
def _is_zero(entries: Floats, count: int) -> bool:
    is_nonzero = load_first(entries + count // WIDTH * WIDTH, count % WIDTH) != 0.0
    for b in range(count // WIDTH):
        is_nonzero |= entries.vectors[b] != 0.0
    return not any_of(is_nonzero)


@kernel
def _write_free_rows(batch: Batch, k: int, start: int, stop: int) -> None:
    """The results of free rows. They are NaN wherever the status makes the other rows' NaN."""
    n = batch.n
    first = k * batch.m + start
    count = stop - start
    A, x = numbers(batch.A, k) + start * n, batch.x + k * n
    if math.isnan(x[0]):
        _fill(batch.row_activity + first, count, math.nan)
    if math.isnan(batch.reduced_costs[k * n]):
        _fill(batch.row_duals + first, count, math.nan)
    if batch.wants_slack:
        _fill(batch.slack + first, count, math.inf + 0.0 * x[0])
    if batch.status[k] == INFEASIBLE:
        _fill(batch.farkas + first, count, 0.0 * abs(batch.min_violation[k]))
    if _is_zero(A, count * n):
        return
    for i in range(count):
        for j in range(n):
            batch.row_activity[first + i] += A[i * n + j] * x[j]
            if not abs(A[i * n + j]) < math.inf:
                batch.status[k] = INVALID


@inline
def _copy_columns(batch: Batch, k: int, small: Batch, slot: int) -> None:
    n = batch.n
    batch.status[k] = small.status[slot]
    batch.nit[k] = small.nit[slot]
    batch.path[k] = small.path[slot]
    batch.fun[k] = small.fun[slot]
    batch.min_violation[k] = small.min_violation[slot]
    copy(batch.x + k * n, small.x + slot * n, n)
    copy(batch.reduced_costs + k * n, small.reduced_costs + slot * n, n)
    copy(batch.basis + k * (batch.m + n), small.basis + slot * (small.m + n), n)
    if batch.status[k] == UNBOUNDED:
        copy(batch.ray + k * n, small.ray + slot * n, n)
    if len(batch.search):
        copy(batch.search + SEARCH_FIELDS * k, small.search + SEARCH_FIELDS * slot, SEARCH_FIELDS)


@inline
def _copy_row(batch: Batch, k: int, row: int, small: Batch, slot: int, i: int) -> None:
    target, source = k * batch.m + row, slot * small.m + i
    batch.row_activity[target] = small.row_activity[source]
    batch.row_duals[target] = small.row_duals[source]
    batch.basis[target + (k + 1) * batch.n] = small.basis[source + (slot + 1) * batch.n]
    if batch.wants_slack:
        batch.slack[target] = small.slack[source]
    if small.status[slot] == INFEASIBLE:
        batch.farkas[target] = small.farkas[source]


@entry
def expand(rows: Rows, batch: Batch, small: Batch) -> None:
    for slot in range(len(rows.members)):
        k = rows.members[slot]
        start = 0
        _copy_columns(batch, k, small, slot)
        for i in range(_list_used(rows, batch, k)):
            if rows.used[i] > start:
                _write_free_rows(batch, k, start, rows.used[i])
            _copy_row(batch, k, rows.used[i], small, slot, i)
            start = rows.used[i] + 1
        _write_free_rows(batch, k, start, batch.m)
        if batch.status[k] == INVALID:
            erase_optimum(batch, k)


class _SizeClass:
    def __init__(self, like: Problems, m: int, open_session: Callable[[ChunkLoader], Session]) -> None:
        n = like.shape[1]
        self.capacity = max(CLASS_BYTES // (8 * (m + 4) * (n + 4)), WIDTH)
        shapes = {name: operand.shape for name, operand in like.operands.items()}
        shapes |= {"A": (m, n), "row_lower": (m,), "row_upper": (m,)}
        operands = {name: Operand([np.empty((self.capacity, *shape))], len(shape)) for name, shape in shapes.items()}
        problems = Problems((self.capacity,), operands, like.maximize, like.wants_slack, like.integrality)
        self.loader = ChunkLoader(problems, Answers.allocate(self.capacity, problems))
        self.session = open_session(self.loader)


def padded_solver(
    loader: ChunkLoader, open_session: Callable[[ChunkLoader], Session], deadline: Deadline
) -> Callable[[slice], None]:
    """A function that solves one chunk, for one thread."""
    problems = loader.problems
    classes = dict[int, _SizeClass]()
    m, _ = problems.shape
    rows = Rows(used=np.zeros(m, np.int64))
    with deadline.paused():
        for step in (count_used, compact, expand):
            prepare(step)

    def solve(chunk: slice) -> None:
        batch = loader.load(chunk)
        rows.first = chunk.start
        rows.counts = counts = np.empty(chunk.stop - chunk.start, np.int64)
        rows.ends = np.empty_like(counts)
        count_used(rows, batch)
        sizes = np.minimum(2 ** np.ceil(np.log2(np.maximum(counts, WIDTH))), m).astype(int)
        for size in np.unique(sizes).tolist():
            small = classes[size] = classes.get(size) or _SizeClass(problems, size, open_session)
            members = chunk.start + np.flatnonzero(sizes == size)
            for first in range(0, len(members), small.capacity):
                rows.members = members[first : first + small.capacity]
                compact(rows, batch, small.loader.batch)
                small.session.solve(slice(0, len(rows.members)))
                expand(rows, batch, small.loader.batch)

    return solve

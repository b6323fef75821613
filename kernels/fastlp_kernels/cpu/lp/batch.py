"""A batch as the kernels see it: the caller's numbers, the answers, and the list of problems still to do."""

import numpy as np

from ...codes import AT_LOWER, BASIC
from ...lp.problems import Answers, Problems
from ..native import WIDTH, Bytes, Floats, Ints, Record, Vectors, inline, kernel, prefetch, to_lanes
from ..runtime.sources import Source, Sources, offsets

MOST_PREFETCHED = 1000  # numbers of one problem; a group of more would push the current one out of the cache


class Batch(Record):
    m: int
    n: int
    sense: float  # -1 to maximise: kernels minimise sense * c

    c: Source
    A: Source
    row_lower: Source
    row_upper: Source
    col_lower: Source
    col_upper: Source
    offset: Source
    start: Source  # a basis to start from

    status: Bytes
    nit: Ints
    fun: Floats
    x: Floats
    row_activity: Floats
    row_duals: Floats
    reduced_costs: Floats
    basis: Bytes
    farkas: Floats
    ray: Floats
    slack: Floats
    wants_slack: int
    search: Floats
    shortfall: Floats
    path: Bytes

    todo: Ints  # problem numbers; the last is repeated to fill a vector
    remaining: int
    is_sequel: int  # its shared operands are those of the last batch that this workspace had


@inline
def group_size(batch: Batch, first: int) -> int:
    """A group is the problems from batch.todo[first] on that fill a vector."""
    return min(WIDTH, batch.remaining - first)


@inline
def bounds_vary(batch: Batch) -> bool:
    return batch.row_lower.stride + batch.row_upper.stride + batch.col_lower.stride + batch.col_upper.stride > 0


@inline
def is_new(batch: Batch, source: Source, first: int) -> bool:
    """Whether the group's numbers can differ from those of the last one."""
    return source.stride != 0 or (first == 0 and not batch.is_sequel)


@inline
def write_row_basis(batch: Batch, k: int) -> None:
    count = batch.m + batch.n
    for v in range(count):
        batch.basis[k * count + v] = AT_LOWER if v < batch.n else BASIC


@inline
def gather(target: Vectors, source: Source, problems: Ints, count: int) -> None:
    """The numbers of a vector of problems, one in each lane."""
    to_lanes(target, source.data, offsets(source, problems), count)


@kernel
def _prefetch_rows(array: Floats, k: int, size: int) -> None:
    if size <= MOST_PREFETCHED:
        prefetch(array + k * size, WIDTH * size)


@inline
def prefetch_problems(batch: Batch, k: int) -> None:
    """For the group that starts at problem k. Its problems are read side by side, which no processor foresees."""
    for source in (batch.c, batch.A, batch.row_lower, batch.row_upper, batch.col_lower, batch.col_upper):
        _prefetch_rows(source.data, k - source.first, source.stride)


@inline
def prefetch_answers(batch: Batch, k: int) -> None:
    """For the group that starts at problem k."""
    m, n = batch.m, batch.n
    for array, size in ((batch.x, n), (batch.reduced_costs, n), (batch.row_activity, m), (batch.row_duals, m)):
        _prefetch_rows(array, k, size)


class Feeder:
    """Points a Batch at one chunk after another."""

    def __init__(self, problems: Problems, answers: Answers) -> None:
        m, n = problems.shape
        sense = -1.0 if problems.maximize else 1.0
        self.problems = problems
        self.sources = Sources(problems.batch_shape, problems.operands, problems.flat)
        arrays = self.sources.by_name | answers._asdict()
        self.batch = Batch(m=m, n=n, sense=sense, wants_slack=problems.wants_slack, **arrays)

    def feed(self, chunk: slice) -> Batch:
        self.sources.stage(chunk)
        todo = np.arange(chunk.start, chunk.stop + WIDTH)
        todo[-WIDTH:] = chunk.stop - 1
        self.batch.todo = todo
        self.batch.remaining = chunk.stop - chunk.start
        return self.batch

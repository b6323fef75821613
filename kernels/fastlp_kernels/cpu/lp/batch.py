"""A batch as the kernels see it: the caller's numbers, the answers, and the list of problems still to do."""

import numpy as np

from ...codes import AT_LOWER, BASIC
from ...lp.problems import Answers, Problems, Settings
from ..native import WIDTH, Bytes, Floats, Ints, Record, Vectors, inline, kernel, prefetch, to_lanes
from ..runtime.sources import OperandView, OperandViews, offsets

MAX_PREFETCHED = 1000  # numbers of one problem; a group of more would push the current one out of the cache


class Batch(Record):
    m: int
    n: int
    sense: float  # -1 to maximise: kernels minimise sense * c

    c: OperandView
    A: OperandView
    row_lower: OperandView
    row_upper: OperandView
    col_lower: OperandView
    col_upper: OperandView
    offset: OperandView
    start: OperandView  # a basis to start from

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
    min_violation: Floats
    path: Bytes

    order: Ints  # in which the problems are solved; empty for their own
    is_near: Bytes  # if there is an order, by problem: it is to start from the basis of the one before
    todo: Ints  # the numbers of the problems that have no accepted answer yet; the last is repeated to fill a vector
    remaining: int
    is_continuation: int  # its shared operands are those of the last call, so they need not be loaded again


class Tolerances(Record):
    """The caller's tolerances, which are part of the statement of a problem."""

    feasibility: float
    optimality: float
    primal_rounding: float  # the machine epsilon of the coarsest dtype among A and the bounds
    dual_rounding: float  # the same among A and the costs
    farkas_margin: float
    ray_margin: float


def set_tolerances(tolerances: Tolerances, settings: Settings) -> None:
    tolerances.feasibility = settings.feasibility_tol
    tolerances.optimality = settings.optimality_tol
    for name in ("primal_rounding", "dual_rounding", "farkas_margin", "ray_margin"):
        setattr(tolerances, name, getattr(settings, name))


class Refined(Record):
    """What a refined candidate has beyond the fields of its batch. The engine writes it, and the check reads it."""

    low: Floats  # by variable: the low-order parts of x and y, which are double-double numbers
    is_relaxed: int  # the engine found no point within the strict tolerances, and has used the caller's


@inline
def problem_at(batch: Batch, place: int) -> int:
    return batch.order[place] if len(batch.order) else place


@inline
def list_problems(batch: Batch, start: int, stop: int) -> None:
    batch.remaining = stop - start
    for i in range(batch.remaining + WIDTH):
        batch.todo[i] = problem_at(batch, min(start + i, stop - 1))


@inline
def group_size(batch: Batch, first: int) -> int:
    """A group is up to WIDTH problems, from batch.todo[first] on."""
    return min(WIDTH, batch.remaining - first)


@inline
def bounds_vary(batch: Batch) -> bool:
    return batch.row_lower.stride + batch.row_upper.stride + batch.col_lower.stride + batch.col_upper.stride > 0


@inline
def is_new(batch: Batch, source: OperandView, first: int) -> bool:
    """Whether this operand has to be loaded for the group, as it can differ from the last group's."""
    return source.stride != 0 or (first == 0 and not batch.is_continuation)


@inline
def write_row_basis(batch: Batch, k: int) -> None:
    count = batch.m + batch.n
    for v in range(count):
        batch.basis[k * count + v] = AT_LOWER if v < batch.n else BASIC


@inline
def gather(target: Vectors, source: OperandView, problems: Ints, count: int) -> None:
    """The numbers of a vector of problems, one in each lane."""
    to_lanes(target, source.data, offsets(source, problems), count)


@kernel
def _prefetch_rows(array: Floats, k: int, size: int) -> None:
    if size <= MAX_PREFETCHED:
        prefetch(array + k * size, WIDTH * size)


@inline
def prefetch_problems(batch: Batch, k: int) -> None:
    """For the group that starts at problem k. It is read with a stride, which defeats the hardware prefetcher."""
    for source in (batch.c, batch.A, batch.row_lower, batch.row_upper, batch.col_lower, batch.col_upper):
        _prefetch_rows(source.data, k - source.first, source.stride)


@inline
def prefetch_answers(batch: Batch, k: int) -> None:
    """For the group that starts at problem k."""
    m, n = batch.m, batch.n
    for array, size in ((batch.x, n), (batch.reduced_costs, n), (batch.row_activity, m), (batch.row_duals, m)):
        _prefetch_rows(array, k, size)


class ChunkLoader:
    """Points a Batch at one chunk after another."""

    def __init__(self, problems: Problems, answers: Answers) -> None:
        m, n = problems.shape
        sense = -1.0 if problems.maximize else 1.0
        self.problems = problems
        self.views = OperandViews(problems.batch_shape, problems.operands, problems.flat)
        arrays = self.views.by_name | answers._asdict()
        self.batch = Batch(m=m, n=n, sense=sense, wants_slack=problems.wants_slack, **arrays)
        self.capacity = 0
        self.order: np.ndarray | None = None

    def follow(self, order: np.ndarray, is_near: np.ndarray) -> None:
        """Chunks are then slices of this order."""
        self.order = self.batch.order = order
        self.batch.is_near = is_near

    def load(self, chunk: slice) -> Batch:
        self.views.stage(chunk if self.order is None else self.order[chunk])
        if chunk.stop - chunk.start > self.capacity:
            self.capacity = chunk.stop - chunk.start
            self.batch.todo = np.empty(self.capacity + WIDTH, np.int64)
        return self.batch

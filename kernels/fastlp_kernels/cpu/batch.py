"""A batch as the kernels see it: the caller's numbers, the answers, and the list of problems still to do."""

import math

import numpy as np

from ..linear import Answers, Problems
from .native import WIDTH, Bytes, Floats, Ints, Record, inline


class Source(Record):
    """Problem k's numbers start at data[(k - first) * stride]. The stride of a shared operand is 0."""

    data: Floats
    first: int
    stride: int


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

    todo: Ints  # problem numbers; the last is repeated to fill a vector
    remaining: int


@inline
def numbers(source: Source, k: int) -> Floats:
    """Problem k's numbers. Given a vector of problems, use `offsets`."""
    return source.data + (k - source.first) * source.stride


@inline
def offsets(source: Source, problems: Ints) -> Ints:
    return (problems - source.first) * source.stride


class Feeder:
    """Points a Batch at one chunk after another, staging the operands that kernels cannot read in place."""

    def __init__(self, problems: Problems, answers: Answers) -> None:
        m, n = problems.shape
        self.batch_shape, self.staged, sources = problems.batch_shape, [], {}
        for name, operand in problems.operands.items():
            sources[name] = source = Source(stride=0 if operand.shared else math.prod(operand.shape))
            if problems.flat[name] is None:
                self.staged.append((source, operand))
            else:
                source.data = problems.flat[name]
        sense = -1.0 if problems.maximize else 1.0
        self.batch = Batch(m=m, n=n, sense=sense, wants_slack=problems.wants_slack, **sources, **answers._asdict())

    def feed(self, chunk: slice) -> Batch:
        for source, operand in self.staged:
            source.data, source.first = operand.take(self.batch_shape, chunk), chunk.start
        todo = np.arange(chunk.start, chunk.stop + WIDTH)
        todo[-WIDTH:] = chunk.stop - 1
        self.batch.todo, self.batch.remaining = todo, chunk.stop - chunk.start
        return self.batch

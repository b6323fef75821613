"""The least and the greatest value that each number takes in a batch. NaN is left out: it makes its problem INVALID."""

import math

from ....lp import tolerances
from ....lp.problems import Problems
from ...native import WIDTH, Floats, Record, entry, inline, kernel, maximum, minimum, reserved, select
from ...runtime.sources import OperandView, numbers
from ..batch import Batch
from .intervals import Intervals

ROOM = 4  # times m + n: dualising makes new variables

Four = tuple[Floats, Floats, Floats, Floats]


class Envelope(Record):
    """By variable, the columns and then the rows."""

    lower: Intervals
    upper: Intervals
    cost: Intervals
    is_loose: Floats  # the lower bound is below the upper in some problem
    entries: Intervals  # of the pattern


def empty_envelope(problems: Problems) -> Envelope:
    size = sum(problems.shape)

    def empty(count: int, capacity: int) -> Intervals:
        least, greatest = reserved(capacity), reserved(capacity)
        least[:count] = math.inf
        greatest[:count] = -math.inf
        return Intervals(least=least, greatest=greatest)

    (nonzeros,) = problems.operands["A"].shape
    vectors = {name: empty(size, ROOM * size) for name in ("lower", "upper", "cost")}
    is_loose = reserved(ROOM * size)
    is_loose[:size] = False
    return Envelope(**vectors, is_loose=is_loose, entries=empty(nonzeros, nonzeros))


def open_to_any_vectors(envelope: Envelope, size: int) -> None:
    """For a Solver, whose costs and bounds are not known in advance."""
    for intervals in (envelope.lower, envelope.upper, envelope.cost):
        intervals.least[:size] = -math.inf
        intervals.greatest[:size] = math.inf
    envelope.is_loose[:size] = True


@inline
def _four(source: OperandView, k: int, stop: int) -> Four:
    """The numbers of the problems from k on, with the last repeated. Four streams are read faster than one."""
    second, third, fourth = min(k + 1, stop - 1), min(k + 2, stop - 1), min(k + 3, stop - 1)
    return numbers(source, k), numbers(source, second), numbers(source, third), numbers(source, fourth)


@kernel
def _include(intervals: Intervals, first: int, problems: Four, sign: float, count: int) -> None:
    least, greatest = intervals.least + first, intervals.greatest + first
    for b in range(count // WIDTH):
        low, high = least.vectors[b], greatest.vectors[b]
        for values in problems:
            low, high = minimum(sign * values.vectors[b], low), maximum(sign * values.vectors[b], high)
        least.vectors[b], greatest.vectors[b] = low, high
    for i in range(count // WIDTH * WIDTH, count):
        for values in problems:
            value = sign * values[i]
            least[i] = value if value < least[i] else least[i]
            greatest[i] = value if value > greatest[i] else greatest[i]


@kernel
def _mark_loose(is_loose: Floats, lower: Floats, upper: Floats, count: int) -> None:
    for b in range(count // WIDTH):
        is_loose.vectors[b] = select(lower.vectors[b] < upper.vectors[b], 1.0, is_loose.vectors[b])
    for i in range(count // WIDTH * WIDTH, count):
        is_loose[i] = 1.0 if lower[i] < upper[i] else is_loose[i]


@inline
def _include_bounds(envelope: Envelope, first: int, lower: Four, upper: Four, count: int) -> None:
    _include(envelope.lower, first, lower, 1.0, count)
    _include(envelope.upper, first, upper, 1.0, count)
    for i in range(4):
        _mark_loose(envelope.is_loose + first, lower[i], upper[i], count)


@entry
def include_chunk(envelope: Envelope, batch: Batch, start: int, stop: int) -> None:
    for k in range(start, stop, 4):
        if k == start or batch.c.stride:
            _include(envelope.cost, 0, _four(batch.c, k, stop), batch.sense, batch.n)
        if k == start or batch.A.stride:
            _include(envelope.entries, 0, _four(batch.A, k, stop), 1.0, len(envelope.entries.least))
        if k == start or batch.col_lower.stride or batch.col_upper.stride:
            _include_bounds(envelope, 0, _four(batch.col_lower, k, stop), _four(batch.col_upper, k, stop), batch.n)
        if k == start or batch.row_lower.stride or batch.row_upper.stride:
            _include_bounds(
                envelope, batch.n, _four(batch.row_lower, k, stop), _four(batch.row_upper, k, stop), batch.m
            )


@inline
def drop_huge_bounds(envelope: Envelope, v: int) -> None:
    """They stand for infinity, as in the engine. Where they do not, the check rejects the answer."""
    if envelope.lower.greatest[v] <= -tolerances.HUGE_BOUND < envelope.upper.least[v]:
        envelope.lower.least[v] = envelope.lower.greatest[v] = -math.inf
    if envelope.upper.least[v] >= tolerances.HUGE_BOUND > envelope.lower.greatest[v]:
        envelope.upper.least[v] = envelope.upper.greatest[v] = math.inf

"""Interval arithmetic, for numbers that differ between the problems of a batch."""

import math

from ....lp import tolerances
from ...native import Floats, Record, inline, kernel, reserved

Interval = tuple[float, float]


class Intervals(Record):
    least: Floats
    greatest: Floats


def new_intervals(size: int) -> Intervals:
    return Intervals(least=reserved(size), greatest=reserved(size))


@inline
def get(intervals: Intervals, v: int) -> Interval:
    return intervals.least[v], intervals.greatest[v]


@inline
def put(intervals: Intervals, v: int, interval: Interval) -> None:
    intervals.least[v], intervals.greatest[v] = interval


@kernel
def add(first: float, second: float) -> float:
    """The sum, or 0 if that is only rounding error. An infinite `first` absorbs any `second`."""
    total = first if abs(first) == math.inf else first + second
    return 0.0 if abs(total) < tolerances.CANCELLATION * abs(second) else total


@inline
def plus(first: Interval, second: Interval) -> Interval:
    return add(first[0], second[0]), add(first[1], second[1])


@inline
def minus(first: Interval, second: Interval) -> Interval:
    return add(first[0], -second[1]), add(first[1], -second[0])


@kernel
def times(interval: Interval, factor: float) -> Interval:
    """A factor that varies is given as NaN."""
    least, greatest = interval
    if math.isnan(factor):
        return interval if least == greatest == 0.0 else (-math.inf, math.inf)
    return (least * factor, greatest * factor) if factor > 0.0 else (greatest * factor, least * factor)


@inline
def over(interval: Interval, divisor: float) -> Interval:
    """For a constant divisor."""
    least, greatest = interval
    return (least / divisor, greatest / divisor) if divisor > 0.0 else (greatest / divisor, least / divisor)


@inline
def is_moderate(interval: Interval) -> bool:
    """Whether the numbers can be added to others without swamping them."""
    return interval[0] > -tolerances.MAX_SHIFT and interval[1] < tolerances.MAX_SHIFT

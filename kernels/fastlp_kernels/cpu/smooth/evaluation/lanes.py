"""The interface between a method and the function, by reverse communication: the method never calls the function.

A group of lanes holds one problem in each. The evaluator reads `points` in the lanes that are `wanted`, and writes
`values` and `derivatives`. The method then moves the points, and a lane that finishes takes the next problem.
"""

import math

import numpy as np

from ....codes import INVALID, LIMIT
from ....smooth.problems import Minima, Settings
from ...native import WIDTH, Bytes, Floats, Ints, Mask, Record, Vector, Vectors, inline, kernel, maximum, minimum
from ...runtime.sources import OperandView, numbers

PROBLEM, WANTED, FRESH, FLAGS = range(4)  # the first vectors of a group's state
IDLE = -1


class Results(Record):
    status: Bytes
    nit: Ints
    nfev: Ints
    fun: Floats
    x: Floats
    jac: Floats
    hess_inv: Floats
    residuals: Floats
    points: Ints


class Lanes(Record):
    d: int
    m: int
    width: int  # how many lanes are used
    is_bounded: int
    method: int
    maxiter: int
    gtol: float
    tol: float
    step_size: float
    prefers_forward: int
    stop: Ints
    results: Results

    x0: OperandView
    lower: OperandView
    upper: OperandView
    observed: OperandView
    sigma: OperandView
    next: int  # the problem that a lane is to take
    end: int

    exchanges: Vectors  # of all groups: points, values and derivatives
    states: Vectors  # of all groups: flags, bounds, then what differences and the method keep
    words: int
    differences_words: int

    # The present group's.
    points: Vectors
    values: Vectors
    derivatives: Vectors  # the Jacobian, column by column
    problems: Vectors
    wanted: Vectors
    fresh: Vectors  # 1 until the method has seen the problem
    lowest: Vectors
    highest: Vectors
    differences: Vectors
    memory: Vectors


def new_lanes(settings: Settings, minima: Minima, stop: np.ndarray, **fields: object) -> Lanes:
    fields |= settings.for_kernels() | {"prefers_forward": settings.prefers_forward}
    return Lanes(d=minima.x.shape[1], stop=stop, results=Results(**minima._asdict()), **fields)


@inline
def attach(lanes: Lanes, group: int) -> None:
    d, m = lanes.d, lanes.m
    state = lanes.states + group * lanes.words * WIDTH
    lanes.points = lanes.exchanges + group * (d + m + d * m) * WIDTH
    lanes.values = lanes.points + d * WIDTH
    lanes.derivatives = lanes.values + m * WIDTH
    lanes.problems = state + PROBLEM * WIDTH
    lanes.wanted = state + WANTED * WIDTH
    lanes.fresh = state + FRESH * WIDTH
    lanes.lowest = state + FLAGS * WIDTH
    lanes.highest = lanes.lowest + d * WIDTH
    lanes.differences = lanes.highest + d * WIDTH
    lanes.memory = lanes.differences + lanes.differences_words * WIDTH


@inline
def is_busy(lanes: Lanes) -> Mask:
    return lanes.problems[0] != IDLE


@inline
def clip(value: Vector, lowest: Vector, highest: Vector) -> Vector:
    """Unlike a plain minimum and maximum, this keeps NaN."""
    return minimum(highest, maximum(lowest, value))


@inline
def _load_start(lanes: Lanes, lane: int, k: int) -> None:
    """x0, clipped to the bounds. It is NaN if x0 is not finite or the bounds cross, which makes the problem INVALID."""
    for i in range(lanes.d):
        start = numbers(lanes.x0, k)[i]
        place = i * WIDTH + lane
        lower = numbers(lanes.lower, k)[i] if lanes.is_bounded else -math.inf
        upper = numbers(lanes.upper, k)[i] if lanes.is_bounded else math.inf
        is_valid = lower <= upper and abs(start) < math.inf
        lanes.points.floats[place] = min(max(start, lower), upper) if is_valid else math.nan
        lanes.lowest.floats[place] = lower
        lanes.highest.floats[place] = upper


@kernel
def _erase(lanes: Lanes, k: int) -> None:
    results = lanes.results
    for array in (results.fun, results.x, results.jac, results.hess_inv, results.residuals):
        size = len(array) // len(results.status)
        for i in range(k * size, (k + 1) * size):
            array[i] = math.nan


@inline
def finish(lanes: Lanes, k: int, status: float, nit: float, nfev: float, fun: float) -> None:
    """Write a problem's scalar results, after the method has written its arrays."""
    results = lanes.results
    results.status[k] = int(status)
    results.nit[k] = int(nit)
    results.nfev[k] = int(nfev)
    results.fun[k] = fun
    if status == INVALID:
        _erase(lanes, k)


@kernel
def _skip_remaining(lanes: Lanes) -> None:
    """When time is up, the problems not yet begun stay at their starts."""
    for k in range(lanes.next, lanes.end):
        _erase(lanes, k)
        finish(lanes, k, float(LIMIT), 0.0, 0.0, math.nan)
        for i in range(lanes.d):
            start = numbers(lanes.x0, k)[i]
            if lanes.is_bounded:
                start = min(max(start, numbers(lanes.lower, k)[i]), numbers(lanes.upper, k)[i])
            lanes.results.x[k * lanes.d + i] = start
    lanes.next = lanes.end


@inline
def refill(lanes: Lanes) -> None:
    if lanes.stop[0]:
        _skip_remaining(lanes)
    problems, fresh = lanes.problems.floats, lanes.fresh.floats
    for lane in range(lanes.width):
        if problems[lane] == IDLE and lanes.next < lanes.end:
            _load_start(lanes, lane, lanes.next)
            problems[lane] = lanes.next
            fresh[lane] = 1.0
            lanes.next += 1

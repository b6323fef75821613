"""Slopes by central differences, for a function that gives only values. Each lane asks for one point at a time.

Steps are in proportion to x. That may not show a variable's size, so a step is resized until it changes the values
neither too little nor too much. The start alone cannot settle it: a rate does nothing while its amplitude is 0.
Near a bound both points lie on one side; one outside the domain is dropped.
"""

import math
from typing import NamedTuple

from ....smooth import tolerances
from ...native import WIDTH, Floats, any_of, inline, kernel
from .lanes import Lanes

VARIABLE, SIDE, RESIZES, FIRST_OFFSET, ORIGIN, LEVEL, START_LEVEL, COUNTERS = range(8)
CENTRE, FIRST, SECOND = range(3)
SETTLED = tolerances.MOST_RESIZES + 1  # in place of the count of resizes, once growing has been given up


def differences_words(d: int, m: int) -> int:
    return COUNTERS + d + m


class Probe(NamedTuple):
    """One lane's share of the group's vectors. Its numbers lie WIDTH apart."""

    lane: int
    counters: Floats
    sizes: Floats
    centre: Floats  # the values there
    point: Floats
    values: Floats


@inline
def _probe(lanes: Lanes, lane: int) -> Probe:
    counters = lanes.differences.floats + lane
    sizes = counters + COUNTERS * WIDTH
    return Probe(lane, counters, sizes, sizes + lanes.d * WIDTH, lanes.points.floats + lane, lanes.values.floats + lane)


@inline
def begin_differences(lanes: Lanes) -> None:
    lanes.differences[SIDE] = CENTRE


@inline
def _place(lanes: Lanes, probe: Probe, i: int, side: int) -> None:
    """Move variable i to its first or its second point."""
    origin = probe.counters[ORIGIN * WIDTH]
    at = i * WIDTH + probe.lane
    lowest, highest = lanes.lowest.floats[at], lanes.highest.floats[at]
    step = tolerances.DIFFERENCE * max(abs(origin), probe.sizes[i * WIDTH])
    above, below = highest - origin, origin - lowest
    if min(above, below) >= step:
        offset = step if side == FIRST else -step
    else:
        offset = side * math.copysign(min(step, max(above, below) / 2), above - below)
    probe.point[i * WIDTH] = min(max(origin + offset, lowest), highest)
    probe.counters[SIDE * WIDTH] = side


@inline
def _begin_variable(lanes: Lanes, probe: Probe, i: int) -> None:
    if i == lanes.d:
        lanes.wanted.floats[probe.lane] = 0.0
        for j in range(lanes.m):
            probe.values[j * WIDTH] = probe.centre[j * WIDTH]
        return
    origin = probe.point[i * WIDTH]
    if lanes.fresh.floats[probe.lane]:
        probe.sizes[i * WIDTH] = abs(origin) * tolerances.LEAST_SIZE if origin else 1.0
    probe.counters[VARIABLE * WIDTH] = i
    probe.counters[RESIZES * WIDTH] = 0.0
    probe.counters[ORIGIN * WIDTH] = origin
    _place(lanes, probe, i, FIRST)


@inline
def _response(lanes: Lanes, probe: Probe, first_values: Floats, offset: float) -> tuple[float, float]:
    """How much the step changes the values, on the sides inside the domain, and how much of that is not linear."""
    ratio = probe.counters[FIRST_OFFSET * WIDTH] / offset
    near = far = bend = 0.0
    for j in range(0, lanes.m * WIDTH, WIDTH):
        first, second = first_values[j] - probe.centre[j], probe.values[j] - probe.centre[j]
        near += abs(first)
        far += abs(second)
        bend += abs(first - ratio * second)
    return (far if math.isnan(near) else near if math.isnan(far) else near + far), bend


@inline
def _resizes(lanes: Lanes, probe: Probe, i: int, first_values: Floats, offset: float) -> bool:
    """At one point a step only grows or only shrinks. One that is in proportion to x does not shrink."""
    level, start_level = probe.counters[LEVEL * WIDTH], probe.counters[START_LEVEL * WIDTH]
    origin, resizes = probe.counters[ORIGIN * WIDTH], probe.counters[RESIZES * WIDTH]
    if not level <= start_level or resizes == SETTLED:  # a trial that overshot says nothing of sizes
        return False
    change, bend = _response(lanes, probe, first_values, offset)
    least = (tolerances.LOST if lanes.fresh.floats[probe.lane] else tolerances.LOST_LATER) * abs(level)
    height = max(abs(level), abs(start_level))
    size = probe.sizes[i * WIDTH]
    is_coarse = not change <= tolerances.COARSE * height or bend > tolerances.BENT * height
    if change < least and 0 <= resizes < tolerances.MOST_RESIZES:
        size, resizes = 100.0 * max(size, abs(origin)), resizes + 1.0
    elif resizes > 0 and not least <= change <= tolerances.JUMP * least:  # nothing nearby depends on it
        size, resizes = size / 100.0**resizes, SETTLED
    elif is_coarse and height > 0.0 and size > abs(origin) and 0 <= -resizes < tolerances.MOST_RESIZES:
        size, resizes = size / 100.0, resizes - 1.0
    else:
        return False
    probe.sizes[i * WIDTH] = size
    probe.counters[RESIZES * WIDTH] = resizes
    return True


@inline
def _slope(centre: float, first: float, first_offset: float, second: float, second_offset: float) -> float:
    """Of the parabola through three points, or of the line through the two that are numbers."""
    near, far = (first - centre) / first_offset, (second - centre) / second_offset
    if first_offset == second_offset == 0.0:
        return 0.0
    if not abs(far) < math.inf or first_offset == second_offset:
        return near
    if not abs(near) < math.inf:
        return far
    return (second_offset * near - first_offset * far) / (second_offset - first_offset)


@inline
def _take_centre(lanes: Lanes, probe: Probe) -> None:
    """Its level is f, or the size of the residuals."""
    total = 0.0
    for j in range(0, lanes.m * WIDTH, WIDTH):
        probe.centre[j] = probe.values[j]
        total += abs(probe.values[j])
    probe.counters[LEVEL * WIDTH] = probe.values[0] if lanes.m == 1 else total
    if lanes.fresh.floats[probe.lane]:
        probe.counters[START_LEVEL * WIDTH] = probe.counters[LEVEL * WIDTH]


@inline
def _take(lanes: Lanes, probe: Probe) -> None:
    side = probe.counters[SIDE * WIDTH]
    i = int(probe.counters[VARIABLE * WIDTH])
    if side == CENTRE:
        _take_centre(lanes, probe)
        _begin_variable(lanes, probe, 0)
        return
    slopes = lanes.slopes.floats + (i * lanes.m * WIDTH + probe.lane)
    origin = probe.counters[ORIGIN * WIDTH]
    offset = probe.point[i * WIDTH] - origin
    if side == FIRST:
        for j in range(0, lanes.m * WIDTH, WIDTH):
            slopes[j] = probe.values[j]
        probe.counters[FIRST_OFFSET * WIDTH] = offset
        _place(lanes, probe, i, SECOND)
    elif offset and _resizes(lanes, probe, i, slopes, offset):
        _place(lanes, probe, i, FIRST)
    else:
        for j in range(0, lanes.m * WIDTH, WIDTH):
            slopes[j] = _slope(
                probe.centre[j], slopes[j], probe.counters[FIRST_OFFSET * WIDTH], probe.values[j], offset
            )
        probe.point[i * WIDTH] = origin
        _begin_variable(lanes, probe, i + 1)


@kernel
def collect_differences(lanes: Lanes) -> bool:
    """Take the values that were asked for. Returns whether all lanes now have their slopes."""
    for lane in range(lanes.width):
        if lanes.wanted.floats[lane]:
            _take(lanes, _probe(lanes, lane))
    return not any_of(lanes.wanted[0] != 0.0)

"""Derivatives by central differences, for a function that gives only values. Each lane asks for one point at a time.

The step is in proportion to abs(x). That may be far from the variable's true scale, so the step is resized until it
changes the values by neither too little nor too much. This is repeated at later points, since a decay rate, say, has no
effect while its amplitude is 0. Near a bound the stencil is one-sided. A point outside the function's domain is
dropped.

Where calls are dear, a forward difference is tried first. It is kept if the values respond to it well above rounding.
"""

import math
from typing import NamedTuple

from ....smooth import tolerances
from ...native import WIDTH, Floats, Mask, Vector, any_of, inline, kernel, select
from .lanes import Lanes

VARIABLE, SIDE, RESIZES, FIRST_OFFSET, ORIGIN, LEVEL, START_LEVEL, IS_FORWARD, CEILING, COUNTERS = range(10)
NEVER, AT_FIRST, ALWAYS = range(3)  # values of IS_FORWARD
CENTRE, FIRST, SECOND, FORWARD = range(4)
SETTLED = tolerances.MAX_RESIZES + 1  # replaces the count of resizes once a step has grown in vain


def differences_words(d: int, m: int) -> int:
    return COUNTERS + d + m


class Stencil(NamedTuple):
    """One lane's view of the group's vectors. Its numbers lie WIDTH apart."""

    lane: int
    counters: Floats
    sizes: Floats
    centre: Floats  # the function's values at the centre
    point: Floats
    values: Floats


@inline
def _stencil(lanes: Lanes, lane: int) -> Stencil:
    counters = lanes.differences.floats + lane
    sizes = counters + COUNTERS * WIDTH
    return Stencil(
        lane, counters, sizes, sizes + lanes.d * WIDTH, lanes.points.floats + lane, lanes.values.floats + lane
    )


@inline
def begin_differences(lanes: Lanes) -> None:
    lanes.differences[SIDE] = CENTRE


@inline
def set_ceiling(lanes: Lanes, squares: Vector) -> None:
    """The method has no use for the derivatives at the next point if its sum of squares exceeds this. 0 is no limit."""
    if lanes.differences_words:
        lanes.differences[CEILING] = squares


@inline
def keep_forward(lanes: Lanes, mask: Mask) -> None:
    """For lanes near a kink, which the shorter step crosses less often."""
    if lanes.differences_words:
        lanes.differences[IS_FORWARD] = select(mask, float(ALWAYS), lanes.differences[IS_FORWARD])


@inline
def is_at_centre(lanes: Lanes) -> Mask:
    """Whether the values are those of the method's own point."""
    return lanes.differences[SIDE] == CENTRE if lanes.differences_words else lanes.wanted[0] != 0.0


@inline
def _place(lanes: Lanes, stencil: Stencil, i: int, side: int) -> None:
    """Move variable i to its first or its second point."""
    origin = stencil.counters[ORIGIN * WIDTH]
    at = i * WIDTH + stencil.lane
    lowest, highest = lanes.lowest.floats[at], lanes.highest.floats[at]
    step = tolerances.DIFFERENCE * max(abs(origin), stencil.sizes[i * WIDTH])
    above, below = highest - origin, origin - lowest
    if side == FORWARD:
        offset = tolerances.FORWARD_SHARE * (step if above >= min(step, below) else -step)
    elif min(above, below) >= step:
        offset = step if side == FIRST else -step
    else:
        offset = side * math.copysign(min(step, max(above, below) / 2), above - below)
    stencil.point[i * WIDTH] = min(max(origin + offset, lowest), highest)
    stencil.counters[SIDE * WIDTH] = side


@inline
def _begin_variable(lanes: Lanes, stencil: Stencil, i: int) -> None:
    if i == lanes.d:
        lanes.wanted.floats[stencil.lane] = 0.0
        for j in range(lanes.m):
            stencil.values[j * WIDTH] = stencil.centre[j * WIDTH]
        return
    origin = stencil.point[i * WIDTH]
    if lanes.fresh.floats[stencil.lane]:
        stencil.sizes[i * WIDTH] = abs(origin) * tolerances.MIN_SIZE if origin else 1.0
    stencil.counters[VARIABLE * WIDTH] = i
    stencil.counters[RESIZES * WIDTH] = 0.0
    stencil.counters[ORIGIN * WIDTH] = origin
    _place(lanes, stencil, i, FORWARD if stencil.counters[IS_FORWARD * WIDTH] else FIRST)


@inline
def _response(lanes: Lanes, stencil: Stencil, first_values: Floats, offset: float) -> tuple[float, float]:
    """The 1-norm of the change in the values, over the points inside the domain, and that of its nonlinear part."""
    ratio = stencil.counters[FIRST_OFFSET * WIDTH] / offset
    near = far = bend = 0.0
    for j in range(0, lanes.m * WIDTH, WIDTH):
        first, second = first_values[j] - stencil.centre[j], stencil.values[j] - stencil.centre[j]
        near += abs(first)
        far += abs(second)
        bend += abs(first - ratio * second)
    return (far if math.isnan(near) else near if math.isnan(far) else near + far), bend


@inline
def _resizes(lanes: Lanes, stencil: Stencil, i: int, first_values: Floats, offset: float) -> bool:
    """Resize the step if it needs it. At one point it only grows or only shrinks, and never below its share of x."""
    level, start_level = stencil.counters[LEVEL * WIDTH], stencil.counters[START_LEVEL * WIDTH]
    origin, resizes = stencil.counters[ORIGIN * WIDTH], stencil.counters[RESIZES * WIDTH]
    if not level <= start_level or resizes == SETTLED:  # a trial where f is above its start says nothing about scales
        return False
    change, bend = _response(lanes, stencil, first_values, offset)
    least = (tolerances.MIN_RESPONSE if lanes.fresh.floats[stencil.lane] else tolerances.MIN_LATER_RESPONSE) * abs(
        level
    )
    height = max(abs(level), abs(start_level))
    size = stencil.sizes[i * WIDTH]
    is_coarse = not change <= tolerances.MAX_RESPONSE * height or bend > tolerances.MAX_NONLINEARITY * height
    if change < least and 0 <= resizes < tolerances.MAX_RESIZES:
        size, resizes = 100.0 * max(size, abs(origin)), resizes + 1.0
    # F does not depend on it nearby.
    elif resizes > 0 and not least <= change <= tolerances.MAX_RESPONSE_GROWTH * least:
        size, resizes = size / 100.0**resizes, SETTLED
    elif is_coarse and height > 0.0 and size > abs(origin) and 0 <= -resizes < tolerances.MAX_RESIZES:
        size, resizes = size / 100.0, resizes - 1.0
    else:
        return False
    stencil.sizes[i * WIDTH] = size
    stencil.counters[RESIZES * WIDTH] = resizes
    return True


@inline
def _slope(centre: float, first: float, first_offset: float, second: float, second_offset: float) -> float:
    """The derivative of the parabola through three points, or of the line through the two that are finite."""
    near, far = (first - centre) / first_offset, (second - centre) / second_offset
    if first_offset == second_offset == 0.0:
        return 0.0
    if not abs(far) < math.inf or first_offset == second_offset:
        return near
    if not abs(near) < math.inf:
        return far
    return (second_offset * near - first_offset * far) / (second_offset - first_offset)


@inline
def _take_centre(lanes: Lanes, stencil: Stencil) -> bool:
    """Store the values, and their level: f itself, or the 1-norm of the residuals. Returns whether to differentiate."""
    counters = stencil.counters
    total = squares = 0.0
    for j in range(0, lanes.m * WIDTH, WIDTH):
        stencil.centre[j] = stencil.values[j]
        total += abs(stencil.values[j])
        squares += stencil.values[j] * stencil.values[j]
    level = stencil.values[0] if lanes.m == 1 else total
    if lanes.fresh.floats[stencil.lane]:
        counters[START_LEVEL * WIDTH] = level
        counters[IS_FORWARD * WIDTH] = AT_FIRST if lanes.prefers_forward else NEVER
        counters[CEILING * WIDTH] = 0.0
    elif counters[IS_FORWARD * WIDTH] == AT_FIRST:
        has_stalled = abs(level - counters[LEVEL * WIDTH]) < tolerances.FORWARD_STALL * abs(level)
        counters[IS_FORWARD * WIDTH] = NEVER if has_stalled else AT_FIRST
    counters[LEVEL * WIDTH] = level
    return not 0.0 < counters[CEILING * WIDTH] < squares


@inline
def _take_forward(lanes: Lanes, stencil: Stencil, derivatives: Floats, offset: float) -> bool:
    """Returns False if the step is too short or too long for this."""
    level, start_level = stencil.counters[LEVEL * WIDTH], stencil.counters[START_LEVEL * WIDTH]
    change = 0.0
    for j in range(0, lanes.m * WIDTH, WIDTH):
        change += abs(stencil.values[j] - stencil.centre[j])
        derivatives[j] = (stencil.values[j] - stencil.centre[j]) / offset
    least = tolerances.MIN_RESPONSE if lanes.fresh.floats[stencil.lane] else tolerances.MIN_LATER_RESPONSE
    most = tolerances.FORWARD_SHARE * tolerances.MAX_RESPONSE * max(abs(level), abs(start_level))
    return least * abs(level) < change <= most


@inline
def _take(lanes: Lanes, stencil: Stencil) -> None:
    side = stencil.counters[SIDE * WIDTH]
    i = int(stencil.counters[VARIABLE * WIDTH])
    if side == CENTRE:
        _begin_variable(lanes, stencil, 0 if _take_centre(lanes, stencil) else lanes.d)
        return
    derivatives = lanes.derivatives.floats + (i * lanes.m * WIDTH + stencil.lane)
    origin = stencil.counters[ORIGIN * WIDTH]
    offset = stencil.point[i * WIDTH] - origin
    if side == FORWARD:
        if _take_forward(lanes, stencil, derivatives, offset):
            stencil.point[i * WIDTH] = origin
            _begin_variable(lanes, stencil, i + 1)
        else:
            _place(lanes, stencil, i, FIRST)
    elif side == FIRST:
        for j in range(0, lanes.m * WIDTH, WIDTH):
            derivatives[j] = stencil.values[j]
        stencil.counters[FIRST_OFFSET * WIDTH] = offset
        _place(lanes, stencil, i, SECOND)
    elif offset and _resizes(lanes, stencil, i, derivatives, offset):
        _place(lanes, stencil, i, FIRST)
    else:
        for j in range(0, lanes.m * WIDTH, WIDTH):
            derivatives[j] = _slope(
                stencil.centre[j], derivatives[j], stencil.counters[FIRST_OFFSET * WIDTH], stencil.values[j], offset
            )
        stencil.point[i * WIDTH] = origin
        _begin_variable(lanes, stencil, i + 1)


@kernel
def collect_differences(lanes: Lanes) -> bool:
    """Take the values that were asked for. Returns whether all lanes now have their derivatives."""
    for lane in range(lanes.width):
        if lanes.wanted.floats[lane]:
            _take(lanes, _stencil(lanes, lane))
    return not any_of(lanes.wanted[0] != 0.0)

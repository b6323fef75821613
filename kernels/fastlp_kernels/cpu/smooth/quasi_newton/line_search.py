"""A line search for the strong Wolfe conditions, by bracketing and cubic interpolation, one trial at a time.

A trial where f or its gradient is not finite is outside the function's domain, and counts as too long. A trial that
bounds have bent needs only to fall, and the search does not shrink past the first bound without trying it.
"""

import math

from ....codes import BFGS, FRCG
from ....smooth import tolerances
from ...native import Mask, Vector, any_of, inline, maximum, minimum, select
from .bounds import room_to_move
from .state import Descent, Progress, dot


@inline
def begin_search(w: Descent, slope: Vector, mask: Mask) -> None:
    """Conjugate directions have no natural length, so there the first trial expects the same fall as last time."""
    at = w.at
    repeats = (at.age > 0.0) & (at.suspect == 0.0) & (w.lanes.method == FRCG)
    at.step = select(mask, select(repeats, at.step * at.slope / slope, 1.0), at.step)
    at.slope = select(mask, slope, at.slope)
    at.room = select(mask, room_to_move(w), at.room)
    at.trials = select(mask, 0.0, at.trials)
    at.high = select(mask, math.inf, at.high)
    _set_low(at, 0.0 * slope, at.f, slope, mask)


@inline
def _set_low(at: Progress, step: Vector, f: Vector, slope: Vector, mask: Mask) -> None:
    at.low = select(mask, step, at.low)
    at.low_f = select(mask, f, at.low_f)
    at.low_slope = select(mask, slope, at.low_slope)


@inline
def _set_high(at: Progress, step: Vector, f: Vector, slope: Vector, mask: Mask) -> None:
    at.high = select(mask, step, at.high)
    at.high_f = select(mask, f, at.high_f)
    at.high_slope = select(mask, slope, at.high_slope)


@inline
def _interpolate(at: Progress) -> Vector:
    """Where the cubic through both ends is least, kept inside the bracket."""
    width = at.high - at.low
    near, far = at.low_slope * width, at.high_slope * width
    bend = near + far - 3.0 * (at.high_f - at.low_f)
    root = math.sqrt(bend * bend - near * far)
    share = (root + bend - near) / (2.0 * root + far - near)
    return at.low + width * select((share > 0.0) & (share < 1.0), minimum(maximum(share, 0.02), 0.9), 0.25)


@inline
def _choose_next(at: Progress, f: Vector, slope: Vector, is_better: Mask, mask: Mask) -> Mask:
    """Narrow or extend the bracket, and set the next step. Returns where there is none worth trying."""
    step = at.step
    secant = step + (step - at.low) * slope / (at.low_slope - slope)
    is_rising = (slope >= 0.0) & (at.high > step) | (slope < 0.0) & (at.high <= step)
    _set_high(at, at.low, at.low_f, at.low_slope, mask & is_better & is_rising)
    _set_high(at, step, f, slope, mask & ~is_better)
    _set_low(at, step, f, slope, mask & is_better)
    is_open = at.high == math.inf
    longer = select(secant > step, minimum(maximum(secant, 1.5 * step), 10.0 * step), 10.0 * step)
    shorter = maximum(select(step > at.room, at.room, 0.0), _interpolate(at))
    trials = at.trials + select(is_open, 0.0, 1.0)
    can_extend = is_open & (longer > 0.0) & (longer < math.inf)
    can_narrow = ~is_open & (trials < tolerances.MOST_TRIALS) & (abs(at.high - at.low) > 1e-12 * at.low)
    # Where no step meets both conditions, settle for the best one, if that fell at all.
    settles = ~(can_extend | can_narrow)
    at.step = select(mask, select(settles, at.low, select(is_open, longer, shorter)), step)
    at.trials = select(mask, select(settles, math.inf, trials), at.trials)
    return mask & settles & ~(at.low_f < at.f)


@inline
def judge_trial(w: Descent, f: Vector, mask: Mask) -> tuple[Mask, Mask]:
    """Where the trial is accepted, and where the search gives up. Elsewhere at.step is the next to try."""
    at = w.at
    slope = dot(w, w.trial_gradient, w.direction)
    noise = tolerances.FLAT * abs(at.f)
    is_bent = at.step >= at.room
    is_last = at.trials == math.inf
    expected = (
        select(is_bent, dot(w, w.gradient, w.shift), at.step * at.slope) if any_of(is_bent) else at.step * at.slope
    )
    has_fallen = (f <= at.f + tolerances.DECREASE * expected) | (f <= at.f + noise) & (slope < -0.9 * at.slope)
    has_fallen &= (abs(f) + abs(slope) < math.inf) & (expected <= 0.0)
    is_better = has_fallen & (f <= at.low_f + noise)
    curvature = tolerances.LOOSE_CURVATURE if w.lanes.method == BFGS else tolerances.TIGHT_CURVATURE
    is_level = abs(slope) <= -curvature * at.slope
    accepts = mask & (has_fallen & (is_last | is_level) | is_better & is_bent)
    gives_up, goes_on = mask & ~accepts & is_last, mask & ~accepts & ~is_last
    if any_of(goes_on):
        gives_up |= _choose_next(at, f, slope, is_better, goes_on)
    return accepts, gives_up

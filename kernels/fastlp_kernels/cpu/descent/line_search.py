"""A line search for the strong Wolfe conditions, by bracketing and cubic interpolation, one trial at a time.

A trial where f or its gradient is not finite is outside the function's domain, and counts as too long.
"""

import math

from ... import tolerances
from ...codes import BFGS, FRCG
from ..native import inline
from .state import Descent, Progress, dot

TRY_AGAIN, ACCEPT, GIVE_UP = range(3)


@inline
def begin_search(w: Descent) -> None:
    """Conjugate directions have no natural length, so there the first trial expects the same fall as last time."""
    at, slope = w.at, dot(w, w.gradient, w.direction)
    at.step = at.step * at.slope / slope if w.method == FRCG and at.age > 0 else 1.0
    at.slope, at.trials = slope, 0
    at.low, at.low_f, at.low_slope, at.high = 0.0, at.f, slope, math.inf


@inline
def _interpolate(at: Progress) -> float:
    """Where the cubic through both ends is least, kept inside the bracket."""
    width = at.high - at.low
    near, far = at.low_slope * width, at.high_slope * width
    bend = near + far - 3.0 * (at.high_f - at.low_f)
    root = math.sqrt(bend * bend - near * far)
    share = (root + bend - near) / (2.0 * root + far - near)
    return at.low + width * (min(max(share, 0.02), 0.9) if 0.0 < share < 1.0 else 0.25)


@inline
def judge_trial(w: Descent, f: float) -> int:
    """On TRY_AGAIN, at.step is the next to try."""
    at, step, slope = w.at, w.at.step, dot(w, w.trial_gradient, w.direction)
    noise = tolerances.FLAT * abs(at.f)
    has_fallen = f <= at.f + tolerances.DECREASE * step * at.slope or (f <= at.f + noise and slope < -0.9 * at.slope)
    has_fallen = has_fallen and abs(f) + abs(slope) < math.inf
    curvature = tolerances.LOOSE_CURVATURE if w.method == BFGS else tolerances.TIGHT_CURVATURE
    if at.trials > tolerances.MOST_TRIALS:
        return ACCEPT if has_fallen else GIVE_UP
    if has_fallen and abs(slope) <= -curvature * at.slope:
        return ACCEPT

    last, last_slope = at.low, at.low_slope
    if not has_fallen or f > at.low_f + noise:
        at.high, at.high_f, at.high_slope = step, f, slope
    else:
        if (slope >= 0.0) == (at.high > step):
            at.high, at.high_f, at.high_slope = at.low, at.low_f, at.low_slope
        at.low, at.low_f, at.low_slope = step, f, slope
    if at.high == math.inf:
        secant = step + (step - last) * slope / (last_slope - slope)
        at.step = min(max(secant, 1.5 * step), 10.0 * step) if secant > step else 10.0 * step
        if 0.0 < at.step < math.inf:
            return TRY_AGAIN
    else:
        at.step, at.trials = _interpolate(at), at.trials + 1
        if at.trials < tolerances.MOST_TRIALS and abs(at.high - at.low) > 1e-12 * at.low:
            return TRY_AGAIN
    # No step meets both conditions. Settle for the best one, if that fell at all.
    at.step, at.trials = at.low, tolerances.MOST_TRIALS + 1
    return TRY_AGAIN if at.low_f < at.f else GIVE_UP

"""A line search for the strong Wolfe conditions, by bracketing and cubic interpolation, one trial at a time.

A trial where f or its gradient is not finite is outside the function's domain, and counts as too long. A trial that was
projected onto the bounds needs only sufficient decrease, and the search tries the first bound before any shorter step.
"""

import math

from ....codes import BFGS, FRCG, TRIAL_STEP
from ....smooth import tolerances
from ...native import Mask, Vector, any_of, inline, maximum, minimum, select
from .bounds import max_feasible_step
from .state import Descent, Scalars, dot
from .stopping import has_stalled


@inline
def begin_search(w: Descent, slope: Vector, mask: Mask) -> None:
    """The first trial step is 1. Conjugate gradients take the one with the same first-order decrease as the last."""
    state = w.state
    repeats = (state.age > 0.0) & (state.phase == TRIAL_STEP) & (w.lanes.method == FRCG)
    state.step = select(mask, select(repeats, state.step * state.slope / slope, 1.0), state.step)
    state.slope = select(mask, slope, state.slope)
    state.max_step = select(mask, max_feasible_step(w), state.max_step)
    state.trials = select(mask, 0.0, state.trials)
    state.high = select(mask, math.inf, state.high)
    _set_low(state, 0.0 * slope, state.f, slope, mask)


@inline
def _set_low(state: Scalars, step: Vector, f: Vector, slope: Vector, mask: Mask) -> None:
    state.low = select(mask, step, state.low)
    state.low_f = select(mask, f, state.low_f)
    state.low_slope = select(mask, slope, state.low_slope)


@inline
def _set_high(state: Scalars, step: Vector, f: Vector, slope: Vector, mask: Mask) -> None:
    state.high = select(mask, step, state.high)
    state.high_f = select(mask, f, state.high_f)
    state.high_slope = select(mask, slope, state.high_slope)


@inline
def _interpolate(state: Scalars) -> Vector:
    """The minimiser of the cubic Hermite interpolant, safeguarded to lie inside the bracket."""
    width = state.high - state.low
    near, far = state.low_slope * width, state.high_slope * width
    bend = near + far - 3.0 * (state.high_f - state.low_f)
    root = math.sqrt(bend * bend - near * far)
    share = (root + bend - near) / (2.0 * root + far - near)
    return state.low + width * select((share > 0.0) & (share < 1.0), minimum(maximum(share, 0.02), 0.9), 0.25)


@inline
def _choose_next(w: Descent, f: Vector, slope: Vector, is_better: Mask, mask: Mask) -> Mask:
    """Narrow or extend the bracket, and set the next step. Returns where there is none worth trying."""
    state = w.state
    step = state.step
    secant = step + (step - state.low) * slope / (state.low_slope - slope)
    is_rising = (slope >= 0.0) & (state.high > step) | (slope < 0.0) & (state.high <= step)
    _set_high(state, state.low, state.low_f, state.low_slope, mask & is_better & is_rising)
    _set_high(state, step, f, slope, mask & ~is_better)
    _set_low(state, step, f, slope, mask & is_better)
    is_open = state.high == math.inf
    longer = select(secant > step, minimum(maximum(secant, 1.5 * step), 10.0 * step), 10.0 * step)
    shorter = maximum(select(step > state.max_step, state.max_step, 0.0), _interpolate(state))
    trials = state.trials + select(is_open, 0.0, 1.0)
    can_extend = is_open & (longer > 0.0) & (longer < math.inf)
    is_in_noise = has_stalled(w) & (abs(state.high_f - state.low_f) <= tolerances.F_NOISE * abs(state.f))
    has_width = abs(state.high - state.low) > 1e-12 * state.low
    can_narrow = ~is_open & (trials < tolerances.MAX_TRIALS) & has_width & ~is_in_noise
    # Where no step meets both conditions, settle for the best one so far, if it decreased f at all.
    settles = ~(can_extend | can_narrow)
    state.step = select(mask, select(settles, state.low, select(is_open, longer, shorter)), step)
    state.trials = select(mask, select(settles, tolerances.MAX_TRIALS + 1.0, trials), state.trials)
    return mask & settles & ~(state.low_f < state.f)


@inline
def test_trial(w: Descent, f: Vector, mask: Mask) -> tuple[Mask, Mask]:
    """The lanes that accept the trial, and those whose search fails. In the others state.step is the next to try."""
    state = w.state
    slope = dot(w, w.trial_gradient, w.direction)
    noise = tolerances.F_NOISE * abs(state.f)
    is_projected = state.step >= state.max_step
    is_last = state.trials > tolerances.MAX_TRIALS
    expected = (
        select(is_projected, dot(w, w.gradient, w.s), state.step * state.slope)
        if any_of(is_projected)
        else state.step * state.slope
    )
    has_decreased = (f <= state.f + tolerances.ARMIJO * expected) | (f <= state.f + noise) & (
        slope < -0.9 * state.slope
    )
    has_decreased &= (abs(f) + abs(slope) < math.inf) & (expected <= 0.0)
    is_better = has_decreased & (f <= state.low_f + noise)
    curvature = tolerances.LOOSE_CURVATURE if w.lanes.method == BFGS else tolerances.TIGHT_CURVATURE
    is_flat_enough = abs(slope) <= -curvature * state.slope
    accepts = mask & (has_decreased & (is_last | is_flat_enough) | is_better & is_projected)
    gives_up, goes_on = mask & ~accepts & is_last, mask & ~accepts & ~is_last
    if any_of(goes_on):
        gives_up |= _choose_next(w, f, slope, is_better, goes_on)
    return accepts, gives_up

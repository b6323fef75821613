"""The descent loop. It is turned inside out: it is called once for each new point, with all lanes in step."""

import math

from ....codes import INVALID, LIMIT, NUMERICAL, OPTIMAL, RUNNING, UNBOUNDED
from ....smooth import tolerances
from ...native import Mask, Vector, any_of, inline, kernel, select, splat
from ..evaluation.lanes import clip
from .bounds import follow_active_set, keep_inside, project_gradient, tame_slopes
from .coordinate_probe import aim_at_suspect, judge_suspect
from .directions import next_direction
from .line_search import begin_search, judge_trial
from .scaling_probe import aim_at_faint, end_tests, judge_faint
from .start import begin_again, choose_scales, nudge, restart
from .state import Descent, dot, holds_numbers, scaled_norm
from .stopping import has_converged, observe_curvature, observe_progress


@inline
def measure_trial(w: Descent) -> None:
    for b in range(w.blocks):
        w.shift[b] = w.trial[b] - w.x[b]
        w.change[b] = w.free[b] * (w.trial_gradient[b] - w.gradient[b])


@inline
def move_to_trial(w: Descent, f: Vector, mask: Mask) -> None:
    for b in range(w.blocks):
        w.x[b] = select(mask, w.trial[b], w.x[b])
        w.jac[b] = select(mask, w.trial_gradient[b], w.jac[b])
        w.gradient[b] = select(mask, w.trial_gradient[b], w.gradient[b])
    w.at.f = select(mask, f, w.at.f)
    if w.lanes.is_bounded:
        project_gradient(w, mask)


@inline
def is_finite(w: Descent) -> Mask:
    return (abs(w.at.f) < math.inf) & holds_numbers(w, w.gradient) & holds_numbers(w, w.x)


@inline
def is_at_limit(w: Descent) -> Mask:
    return (w.at.nit >= w.lanes.maxiter) | (w.lanes.stop[0] != 0)


@inline
def _place_trial(w: Descent, mask: Mask) -> None:
    for b in range(w.blocks):
        w.trial[b] = select(mask, clip(w.x[b] + w.at.step * w.direction[b], w.lowest[b], w.highest[b]), w.trial[b])


@inline
def _begin_searches(w: Descent, mask: Mask) -> None:
    if w.lanes.is_bounded:
        keep_inside(w, mask)
    slope = dot(w, w.gradient, w.direction)
    is_uphill = mask & ~((slope < 0.0) & (slope > -math.inf))
    if any_of(is_uphill):
        restart(w, is_uphill)
        slope = dot(w, w.gradient, w.direction)
    begin_search(w, slope, mask)


@kernel
def _take_start(w: Descent, f: Vector, mask: Mask) -> tuple[Mask, Mask]:
    """Returns where the descent can begin, and where a variable is to be tested first."""
    at = w.at
    mask &= ~nudge(w, mask & (at.nfev == 1.0) & (abs(f) < math.inf))
    is_new = mask & (at.suspect == 0.0)
    judge_faint(w, mask & ~is_new)
    move_to_trial(w, f, is_new)
    choose_scales(w, True, is_new)
    has_faint = aim_at_faint(w, mask & is_finite(w))
    end_tests(w, mask & ~has_faint)
    at.begun = select(mask, at.nfev, at.begun)
    return mask & ~has_faint, has_faint


@kernel
def advance(w: Descent, f: Vector, is_busy: Mask) -> Vector:
    """Take f and w.trial_gradient at w.trial. Returns RUNNING, with the next point in w.trial, or the final status."""
    at = w.at
    at.nfev += 1.0
    if w.lanes.is_bounded:
        tame_slopes(w)
    is_first, is_trial = is_busy & (at.age < 0.0), is_busy & (at.age >= 0.0)
    has_faint = is_first
    if any_of(is_first):
        is_first, has_faint = _take_start(w, f, is_first)
    is_cleared = is_trial & (at.suspect > 0.0)
    if any_of(is_cleared):
        is_cleared = judge_suspect(w, f, is_cleared)
        is_trial &= ~is_cleared
    is_bottom = is_trial & (f < tolerances.BOTTOM) & (at.f > tolerances.BOTTOM)
    measure_trial(w)
    accepts, gives_up = judge_trial(w, f, is_trial & ~is_bottom)
    observe_curvature(w, accepts, is_trial)

    old_f, old_norm = at.f, at.norm
    moves = is_first | accepts | is_bottom
    move_to_trial(w, f, accepts | is_bottom)
    at.norm = select(moves, scaled_norm(w, w.gradient, moves), at.norm)
    observe_progress(w, old_f, is_trial)
    if any_of(accepts):
        next_direction(w, old_norm, False, accepts)
        if w.lanes.is_bounded:
            follow_active_set(w, accepts)
    is_stuck = gives_up & (at.age == 0.0)
    if any_of(is_first | gives_up & ~is_stuck):
        restart(w, is_first | gives_up & ~is_stuck)

    is_done, is_belied = has_converged(w, accepts, is_stuck, is_first | is_trial)
    is_done |= is_cleared
    has_suspect = aim_at_suspect(w, is_done) if any_of(is_done) else is_done
    status = select(is_at_limit(w) & (is_first | is_trial), LIMIT, splat(RUNNING))
    status = select(is_done, OPTIMAL, select(is_stuck & ~is_belied, NUMERICAL, status))
    status = select(has_suspect, RUNNING, status)
    status = select(at.doubts > tolerances.MOST_DOUBTS, NUMERICAL, status)
    status = select(is_bottom, UNBOUNDED, status)
    if any_of(is_first | is_done):
        status = select((is_first | is_done) & ~is_finite(w), select(is_first, INVALID, splat(NUMERICAL)), status)
    _begin_searches(w, (status == RUNNING) & (moves | gives_up | is_belied | has_suspect))
    is_second = accepts & (at.nit == 1.0) & ~is_done
    if any_of(is_second):
        at.step = select(begin_again(w, is_second), 0.0, at.step)
    _place_trial(w, is_first | is_trial | has_suspect | has_faint)
    return status

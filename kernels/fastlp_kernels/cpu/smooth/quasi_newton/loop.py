"""The descent loop, by reverse communication: `advance` is called once for each evaluation, for all lanes at once.

Each lane is in one of four phases, which says what the point that has just been evaluated was for.

    INITIAL_POINT       x0, from which the variables' scales are chosen
    SCALING_PROBE       a move of one insensitive variable (scaling_probe.py)
    TRIAL_STEP          a trial of a line search. When one is accepted, the direction is updated.
    COORDINATE_PROBE    a move of one variable, to confirm convergence (coordinate_probe.py)

A problem goes through them in that order. It goes back to TRIAL_STEP if a coordinate probe finds that f still
decreases, and to INITIAL_POINT if its first step shows that the scales have to be chosen again.
"""

import math
from typing import NamedTuple

from ....codes import (
    COORDINATE_PROBE,
    INITIAL_POINT,
    INVALID,
    LIMIT,
    NUMERICAL,
    OPTIMAL,
    RUNNING,
    SCALING_PROBE,
    TRIAL_STEP,
    UNBOUNDED,
)
from ....smooth import tolerances
from ...native import Mask, Vector, any_of, inline, kernel, no_lanes, select, splat
from ..evaluation.lanes import clip
from .bounds import follow_active_set, keep_inside, project_gradient, zero_infinite_derivatives
from .coordinate_probe import finish_coordinate_probe, start_coordinate_probe
from .directions import next_direction
from .line_search import begin_search, test_trial
from .scaling_probe import end_scaling_probes, finish_scaling_probe, start_scaling_probe
from .start import choose_scales, move_off_singularity, needs_new_scales, restart
from .state import Descent, all_finite, dot, scaled_norm
from .stopping import has_converged, observe_curvature, observe_progress


@inline
def measure_trial(w: Descent) -> None:
    for b in range(w.blocks):
        w.s[b] = w.trial[b] - w.x[b]
        w.y[b] = w.free[b] * (w.trial_gradient[b] - w.gradient[b])


@inline
def move_to_trial(w: Descent, f: Vector, mask: Mask) -> None:
    for b in range(w.blocks):
        w.x[b] = select(mask, w.trial[b], w.x[b])
        w.jac[b] = select(mask, w.trial_gradient[b], w.jac[b])
        w.gradient[b] = select(mask, w.trial_gradient[b], w.gradient[b])
    w.state.f = select(mask, f, w.state.f)
    if w.lanes.is_bounded:
        project_gradient(w, mask)


@inline
def is_finite(w: Descent) -> Mask:
    return (abs(w.state.f) < math.inf) & all_finite(w, w.gradient) & all_finite(w, w.x)


@inline
def is_at_limit(w: Descent) -> Mask:
    return (w.state.nit >= w.lanes.maxiter) | (w.lanes.stop[0] != 0)


@inline
def _place_trial(w: Descent, mask: Mask) -> None:
    for b in range(w.blocks):
        w.trial[b] = select(mask, clip(w.x[b] + w.state.step * w.direction[b], w.lowest[b], w.highest[b]), w.trial[b])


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
def _initialise(w: Descent, f: Vector, mask: Mask) -> tuple[Mask, Mask]:
    """The first two phases. Returns the lanes that are ready for a first step, and those that need a scaling probe."""
    state = w.state
    mask &= ~move_off_singularity(w, mask & (state.nfev == 1.0) & (abs(f) < math.inf))
    is_initial = mask & (state.phase == INITIAL_POINT)
    if any_of(mask & ~is_initial):
        finish_scaling_probe(w, mask & ~is_initial)
    move_to_trial(w, f, is_initial)
    choose_scales(w, True, is_initial)
    needs_probe = start_scaling_probe(w, mask & is_finite(w))
    is_ready = mask & ~needs_probe
    end_scaling_probes(w, is_ready)
    state.phase = select(is_ready, TRIAL_STEP, state.phase)
    state.start_nfev = select(is_ready, state.nfev, state.start_nfev)
    return is_ready, needs_probe


class Step(NamedTuple):
    """What became of a trial."""

    is_accepted: Mask
    has_failed: Mask  # the line search found no decrease
    is_stuck: Mask  # and its direction was that of steepest descent
    is_unbounded: Mask


@inline
def _take_step(w: Descent, f: Vector, is_first: Mask, is_trial: Mask) -> Step:
    """Test the trial point. If it is accepted, move there and update the direction; if the search failed, restart."""
    state = w.state
    is_unbounded = is_trial & (f < tolerances.UNBOUNDED_BELOW) & (state.f > tolerances.UNBOUNDED_BELOW)
    measure_trial(w)
    is_accepted, has_failed = test_trial(w, f, is_trial & ~is_unbounded)
    observe_curvature(w, is_accepted, is_trial)

    old_f = state.f
    old_norm = state.norm
    has_moved = is_first | is_accepted | is_unbounded
    move_to_trial(w, f, is_accepted | is_unbounded)
    state.norm = select(has_moved, scaled_norm(w, w.gradient, has_moved), state.norm)
    observe_progress(w, old_f, is_trial)

    if any_of(is_accepted):
        next_direction(w, old_norm, False, is_accepted)
        if w.lanes.is_bounded:
            follow_active_set(w, is_accepted)
    is_stuck = has_failed & (state.age == 0.0)
    if any_of(is_first | has_failed & ~is_stuck):
        restart(w, is_first | has_failed & ~is_stuck)
    return Step(is_accepted, has_failed, is_stuck, is_unbounded)


@inline
def _status(w: Descent, step: Step, is_first: Mask, is_converged: Mask, is_rescaled: Mask, needs_probe: Mask) -> Vector:
    """Each line overrides those before it."""
    status = select(is_at_limit(w) & (w.state.phase == TRIAL_STEP), LIMIT, splat(RUNNING))
    status = select(step.is_stuck & ~is_rescaled, NUMERICAL, status)
    status = select(is_converged, OPTIMAL, status)
    status = select(needs_probe, RUNNING, status)
    status = select(w.state.false_convergences > tolerances.MAX_FALSE_CONVERGENCES, NUMERICAL, status)
    status = select(step.is_unbounded, UNBOUNDED, status)
    if any_of(is_first | is_converged):
        status = select((is_first | is_converged) & ~is_finite(w), select(is_first, INVALID, splat(NUMERICAL)), status)
    return status


@kernel
def advance(w: Descent, f: Vector, is_busy: Mask) -> Vector:
    """Take f and w.trial_gradient at w.trial. Returns RUNNING, with the next point in w.trial, or the final status."""
    state = w.state
    state.nfev += 1.0
    if w.lanes.is_bounded:
        zero_infinite_derivatives(w)

    is_starting = is_busy & (state.phase <= SCALING_PROBE)
    is_probed = is_busy & (state.phase == COORDINATE_PROBE)
    is_first, needs_scaling_probe = _initialise(w, f, is_starting) if any_of(is_starting) else (no_lanes(), no_lanes())
    is_confirmed = finish_coordinate_probe(w, f, is_probed) if any_of(is_probed) else no_lanes()
    is_trial = is_busy & ~is_starting & ~is_confirmed
    is_active = is_first | is_trial
    step = _take_step(w, f, is_first, is_trial)

    is_converged, is_rescaled = has_converged(w, step.is_accepted, step.is_stuck, is_active)
    is_converged |= is_confirmed
    needs_probe = start_coordinate_probe(w, is_converged) if any_of(is_converged) else no_lanes()
    status = _status(w, step, is_first, is_converged, is_rescaled, needs_probe)

    has_new_direction = is_first | step.is_accepted | step.has_failed | is_rescaled | needs_probe
    _begin_searches(w, has_new_direction & (status == RUNNING))
    is_first_step = step.is_accepted & (state.nit == 1.0) & ~is_converged
    if any_of(is_first_step):
        state.step = select(needs_new_scales(w, is_first_step), 0.0, state.step)
    _place_trial(w, is_active | needs_probe | needs_scaling_probe)
    return status

"""Coordinate probes, which guard the stopping rule against false convergence.

The rule estimates a variable's curvature from steps that moved other variables too. Near a saddle point, or from noise,
the estimate can be far too large. So before success is reported, each variable whose partial derivative has hardly
shrunk since the start is moved on its own, just far enough to reduce f measurably. If f is still decreasing there, the
probe becomes the first trial of a line search along that coordinate.
"""

from ....codes import COORDINATE_PROBE, TRIAL_STEP
from ....smooth import tolerances
from ...native import Mask, Vector, kernel, maximum, no_lanes, select
from .scaling_probe import take_next
from .state import Descent, dot, entry_of, set_entry
from .stopping import noise_thresholds


@kernel
def start_coordinate_probe(w: Descent, mask: Mask) -> Mask:
    """Set the direction along the next such variable. Returns the lanes that have one."""
    state = w.state
    thresholds = noise_thresholds(w, abs(state.f) + tolerances.NOISY_F * state.decrease)  # f itself may be 0
    reduction = tolerances.COORDINATE_FACTOR * thresholds.of_f
    may_probe = mask & (state.probes < tolerances.MAX_PROBES) & (w.lanes.gtol < 0.0)
    is_found = no_lanes()
    for i in range(w.d):
        partial = entry_of(w, w.gradient, i)
        is_steep = abs(partial) > tolerances.PROBED_GRADIENT * w.lanes.tol * abs(entry_of(w, w.start_gradient, i))
        is_chosen = take_next(state, i, may_probe & ~is_found & is_steep)
        size = maximum(abs(entry_of(w, w.x, i)), abs(entry_of(w, w.start, i)))
        length = maximum(reduction / abs(partial), thresholds.of_path * size)
        step = select(is_chosen, select(partial < 0.0, length, -length), 0.0)
        set_entry(w, w.direction, i, select(mask, step, entry_of(w, w.direction, i)))
        is_found |= is_chosen
    state.phase = select(is_found, COORDINATE_PROBE, state.phase)
    state.probes += select(is_found, 1.0, 0.0)
    return is_found


@kernel
def finish_coordinate_probe(w: Descent, f: Vector, mask: Mask) -> Mask:
    """Returns the lanes where it confirms convergence. In the others x will move, so the probes start over."""
    state = w.state
    is_descending = mask & (dot(w, w.trial_gradient, w.direction) < 0.0) & (f < state.f)
    state.phase = select(is_descending, TRIAL_STEP, state.phase)
    state.false_convergences += select(is_descending, 1.0, 0.0)
    state.stalls = select(is_descending, 0.0, state.stalls)
    state.next_probe = select(is_descending, 0.0, state.next_probe)
    state.probes = select(is_descending, 0.0, state.probes)
    return mask & ~is_descending

"""Scaling probes: before the first step, each insensitive variable is moved on its own to find its scale.

A variable is insensitive if abs(scale * partial derivative) is small beside that of the others. Then the derivative is
rounding noise, or else the variable is far larger than its start suggests, like an amplitude that starts at 0. The
probe moves it by PROBE_SHARE of the distance over which that derivative would change f as much as the others do.

    the derivative at the probe     the variable's scale
    is within 50% of the first      that distance
    has changed sign                the distance that the measured curvature gives
    anything else                   unchanged, as for a decay rate, in which f flattens out
"""

import math

from ....codes import SCALING_PROBE
from ....smooth import tolerances
from ...native import Mask, inline, kernel, no_lanes, select, splat
from .start import choose_scales, has_zeros_with_gradient, insensitivity_threshold, largest_effect
from .state import Descent, Scalars, entry_of, set_entry, summed


@inline
def take_next(state: Scalars, i: int, is_candidate: Mask) -> Mask:
    """Choose variable i for a probe in the lanes that have not passed it yet. Returns those lanes."""
    is_chosen = is_candidate & (state.next_probe <= i)
    state.next_probe = select(is_chosen, i + 1.0, state.next_probe)
    return is_chosen


@kernel
def start_scaling_probe(w: Descent, mask: Mask) -> Mask:
    """Set the direction along the next insensitive variable. Returns the lanes that have one."""
    state = w.state
    effect = largest_effect(w)
    may_probe = mask & (state.nfev <= tolerances.MAX_PROBES)
    is_found = no_lanes()
    for i in range(w.d):
        partial = entry_of(w, w.gradient, i)
        step = -tolerances.PROBE_SHARE * effect / partial
        is_insensitive = abs(partial * entry_of(w, w.scale, i)) < insensitivity_threshold(w, effect)
        is_chosen = take_next(state, i, may_probe & ~is_found & is_insensitive & (abs(step) < math.inf))
        set_entry(w, w.direction, i, select(mask, select(is_chosen, step, 0.0), entry_of(w, w.direction, i)))
        is_found |= is_chosen
    state.phase = select(is_found, SCALING_PROBE, state.phase)
    state.step = select(is_found, 1.0, state.step)
    return is_found


@kernel
def finish_scaling_probe(w: Descent, mask: Mask) -> None:
    """Set the probed variable's scale, and count it in state.probes if f was linear in it."""
    effect = largest_effect(w)
    count = splat(0.0)
    for b in range(w.blocks):
        move = abs(w.trial[b] - w.x[b])
        ratio = w.trial_gradient[b] / w.gradient[b]
        by_curvature = math.sqrt(effect * move / abs(w.trial_gradient[b] - w.gradient[b]))
        is_linear = mask & (move > 0.0) & (abs(ratio - 1.0) < 0.5)
        size = select(ratio < 0.0, by_curvature, select(is_linear, move / tolerances.PROBE_SHARE, 0.0))
        w.scale[b] = select(mask & (size > w.scale[b]), size, w.scale[b])
        count += select(is_linear, 1.0, 0.0)
    w.state.probes += summed(w, count)


@kernel
def end_scaling_probes(w: Descent, mask: Mask) -> None:
    """If no variable was far larger than its start, the insensitive ones are just near their minimum."""
    state = w.state
    choose_scales(w, False, mask & (state.probes == 0.0) & ~has_zeros_with_gradient(w))
    state.probes = select(mask, 0.0, state.probes)
    state.next_probe = select(mask, 0.0, state.next_probe)

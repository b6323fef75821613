"""The start of a descent: the variables' scales, and the length of the first step."""

import math

from ....codes import INITIAL_POINT
from ....smooth import tolerances
from ...native import Mask, Vector, inline, kernel, maximum, select, splat
from ..evaluation.lanes import clip
from .directions import reset_direction
from .state import Descent, peak_of, summed


@inline
def _forget_curvature(w: Descent, mask: Mask) -> None:
    state = w.state
    state.phase = select(mask, INITIAL_POINT, state.phase)
    state.age = select(mask, 0.0, state.age)
    state.min_norm = select(mask, math.inf, state.min_norm)
    state.sy = select(mask, math.inf, state.sy)
    for b in range(w.blocks):
        w.curvature[b] = select(mask, 0.0, w.curvature[b])
        w.recent_curvature[b] = select(mask, 0.0, w.recent_curvature[b])


@kernel
def begin(w: Descent, mask: Mask) -> None:
    state = w.state
    state.nit = select(mask, 0.0, state.nit)
    state.nfev = select(mask, 0.0, state.nfev)
    state.decrease = select(mask, 0.0, state.decrease)
    state.false_convergences = select(mask, 0.0, state.false_convergences)
    state.next_probe = select(mask, 0.0, state.next_probe)
    state.probes = select(mask, 0.0, state.probes)
    state.max_norm = select(mask, 0.0, state.max_norm)
    for b in range(w.blocks):
        w.free[b] = select(mask, 1.0, w.free[b])
    _forget_curvature(w, mask)


@kernel
def move_off_singularity(w: Descent, mask: Mask) -> Mask:
    """Move x0 slightly downhill where a derivative is infinite, as for a square root at 0. Returns those lanes."""
    count = splat(0.0)
    for b in range(w.blocks):
        x, partial = w.trial[b], w.trial_gradient[b]
        is_steep = mask & (abs(partial) == math.inf)
        step = tolerances.SINGULARITY_STEP * select(x == 0.0, 1.0, abs(x))
        w.trial[b] = select(is_steep, clip(x + select(partial < 0.0, step, -step), w.lowest[b], w.highest[b]), x)
        count += select(is_steep, 1.0, 0.0)
    return summed(w, count) > 0.0


@inline
def has_zeros_with_gradient(w: Descent) -> Mask:
    zeros = splat(0.0)
    for b in range(w.blocks):
        zeros += select((w.x[b] == 0.0) & (w.gradient[b] != 0.0), 1.0, 0.0)
    return summed(w, zeros) > 0.0


@inline
def largest_effect(w: Descent) -> Vector:
    """max(abs(x * g)): the first-order change in f if one variable moves by its own size.

    That says nothing about variables at 0. If they are all that matter, it is abs(f) instead.
    """
    effect = w.state.decrease
    for b in range(w.blocks):
        effect = maximum(abs(w.x[b] * w.gradient[b]), effect)
    effect = peak_of(w, effect)
    least = select(has_zeros_with_gradient(w), tolerances.INSENSITIVE**2 * abs(w.state.f), 0.0)
    return select(effect > least, effect, abs(w.state.f))


@inline
def insensitivity_threshold(w: Descent, effect: Vector) -> Vector:
    """A variable that changes f by less is insensitive. It is 0 if none changes f much, as near a minimum."""
    return select(effect > tolerances.INSENSITIVE**2 * abs(w.state.f), tolerances.INSENSITIVE * effect, 0.0)


@kernel
def choose_scales(w: Descent, limits_insensitive: bool, mask: Mask) -> None:
    """Every scale is max(abs(x)), except where effect / abs(g) shows a variable's scale to be far smaller.

    With `limits_insensitive`, an insensitive variable's scale is its own abs(x), until a probe shows more.
    """
    size = splat(0.0)
    for b in range(w.blocks):
        size = maximum(abs(w.x[b]) * w.free[b], size)
    size = peak_of(w, size)
    size = select(size > 0.0, size, 1.0)
    effect = largest_effect(w)
    for b in range(w.blocks):
        x = w.x[b]
        own = maximum(effect / abs(w.jac[b]), abs(x))
        own = select(
            (x != 0.0) & (abs(x * w.jac[b]) < insensitivity_threshold(w, effect)) & limits_insensitive, abs(x), own
        )
        is_other = (own > 0.0) & (own * tolerances.SCALE_RATIO < size)
        w.scale[b] = select(mask, select(is_other, own, size), w.scale[b])
        w.start[b] = select(mask, x, w.start[b])
        w.start_gradient[b] = select(mask, w.jac[b], w.start_gradient[b])


@kernel
def needs_new_scales(w: Descent, mask: Mask) -> Mask:
    """Send back to INITIAL_POINT the lanes where a variable that began at 0 with no derivative now has one."""
    count = splat(0.0)
    for b in range(w.blocks):
        count += select((w.start[b] == 0.0) & (w.start_gradient[b] == 0.0) & (w.gradient[b] != 0.0), 1.0, 0.0)
    mask &= summed(w, count) > 0.0
    _forget_curvature(w, mask)
    return mask


@inline
def restart(w: Descent, mask: Mask) -> None:
    """Restart with steepest descent. The step is at most the scales, and at most that to f = 0 on a parabola."""
    state = w.state
    to_zero = select(state.f == 0.0, math.inf, 2.0 * abs(state.f) / state.norm)
    least = select(state.nfev == state.start_nfev, tolerances.MIN_FIRST_STEP, 0.0)
    gamma = clip(to_zero, least, splat(tolerances.FIRST_STEP)) / state.norm
    reset_direction(w, select(gamma < math.inf, gamma, 1.0), mask)

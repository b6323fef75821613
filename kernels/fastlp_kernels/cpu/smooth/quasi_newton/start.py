"""The first steps, which take their scale from the start."""

import math

from ....smooth import tolerances
from ...native import Mask, Vector, inline, kernel, maximum, select, splat
from ..evaluation.lanes import clip
from .directions import reset_direction
from .state import Descent, peak_of, summed


@inline
def _forget_steps(w: Descent, mask: Mask) -> None:
    at = w.at
    at.age = select(mask, -1.0, at.age)
    at.least_norm = select(mask, math.inf, at.least_norm)
    at.gain = select(mask, math.inf, at.gain)
    for b in range(w.blocks):
        w.curvature[b] = select(mask, 0.0, w.curvature[b])
        w.recent_curvature[b] = select(mask, 0.0, w.recent_curvature[b])


@kernel
def begin(w: Descent, mask: Mask) -> None:
    at = w.at
    at.nit = select(mask, 0.0, at.nit)
    at.nfev = select(mask, 0.0, at.nfev)
    at.fall = select(mask, 0.0, at.fall)
    at.doubts = select(mask, 0.0, at.doubts)
    at.suspect = select(mask, 0.0, at.suspect)
    at.tests = select(mask, 0.0, at.tests)
    at.peak_norm = select(mask, 0.0, at.peak_norm)
    for b in range(w.blocks):
        w.free[b] = select(mask, 1.0, w.free[b])
    _forget_steps(w, mask)


@kernel
def nudge(w: Descent, mask: Mask) -> Mask:
    """Move a start downhill where its slope is infinite, as that of a square root is at 0. Returns where it was."""
    count = splat(0.0)
    for b in range(w.blocks):
        x, slope = w.trial[b], w.trial_gradient[b]
        is_steep = mask & (abs(slope) == math.inf)
        step = tolerances.NUDGE * select(x == 0.0, 1.0, abs(x))
        w.trial[b] = select(is_steep, clip(x + select(slope < 0.0, step, -step), w.lowest[b], w.highest[b]), x)
        count += select(is_steep, 1.0, 0.0)
    return summed(w, count) > 0.0


@inline
def has_moving_zeros(w: Descent) -> Mask:
    zeros = splat(0.0)
    for b in range(w.blocks):
        zeros += select((w.x[b] == 0.0) & (w.gradient[b] != 0.0), 1.0, 0.0)
    return summed(w, zeros) > 0.0


@inline
def largest_effect(w: Descent) -> Vector:
    """By about how much f changes if a variable moves by its own size. If that is left to zeros, by all of f."""
    effect = w.at.fall
    for b in range(w.blocks):
        effect = maximum(abs(w.x[b] * w.gradient[b]), effect)
    effect = peak_of(w, effect)
    least = select(has_moving_zeros(w), tolerances.FAINT**2 * abs(w.at.f), 0.0)
    return select(effect > least, effect, abs(w.at.f))


@inline
def faint_effect(w: Descent, effect: Vector) -> Vector:
    """Where no variable changes f much, the start is near a minimum, and none counts as faint."""
    return select(effect > tolerances.FAINT**2 * abs(w.at.f), tolerances.FAINT * effect, 0.0)


@kernel
def choose_scales(w: Descent, is_wary: bool, mask: Mask) -> None:
    """All variables have the size of the largest, except those whose slopes are too steep for that.

    One that hardly changes f may not have shown its slope yet. To be wary, it keeps to its own size.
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
        own = select((x != 0.0) & (abs(x * w.jac[b]) < faint_effect(w, effect)) & is_wary, abs(x), own)
        is_other = (own > 0.0) & (own * tolerances.OTHER_UNIT < size)
        w.scale[b] = select(mask, select(is_other, own, size), w.scale[b])
        w.start[b] = select(mask, x, w.start[b])
        w.start_gradient[b] = select(mask, w.jac[b], w.start_gradient[b])


@kernel
def begin_again(w: Descent, mask: Mask) -> Mask:
    """Where the first step has given a slope to a variable that had neither size nor slope. Returns where it has."""
    count = splat(0.0)
    for b in range(w.blocks):
        count += select((w.start[b] == 0.0) & (w.start_gradient[b] == 0.0) & (w.gradient[b] != 0.0), 1.0, 0.0)
    mask &= summed(w, count) > 0.0
    _forget_steps(w, mask)
    return mask


@inline
def restart(w: Descent, mask: Mask) -> None:
    """Steepest descent. The first step is no longer than the scales, nor than a parabola would need to reach f = 0."""
    at = w.at
    to_zero = select(at.f == 0.0, math.inf, 2.0 * abs(at.f) / at.norm)
    least = select(at.nfev == at.begun, tolerances.LEAST_FIRST_STEP, 0.0)
    reach = clip(to_zero, least, splat(tolerances.FIRST_STEP)) / at.norm
    reset_direction(w, select(reach < math.inf, reach, 1.0), mask)

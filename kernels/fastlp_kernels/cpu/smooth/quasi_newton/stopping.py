"""The stopping rule, which has no units. It weighs what f can still gain against what is negligible.

Negligible is a tiny share of f, or of its fall if that is less, plus what moving each variable by its resolution would
cost. H alone cannot be trusted with the gain, as it is far too small for a variable in other units that has hardly
moved. So each variable's own gain is tested too, with the curvature that the last trials showed along it:
for a convex function, (change of its slope)**2 / (step times change of the gradient) is at most that curvature.
"""

import math
from typing import NamedTuple

from ....codes import FRCG
from ....smooth import tolerances
from ...native import Mask, Vector, any_of, inline, kernel, maximum, minimum, select, splat
from .directions import add_to_diagonal, aim, inverse_curvature, reset_direction
from .state import Descent, dot, entry_of, norm, peak_of, row_of, scaled_norm, summed


class Margins(NamedTuple):
    of_f: Vector
    of_travel: float
    of_x: float


@inline
def observe_curvature(w: Descent, accepts: Mask, mask: Mask) -> None:
    gain = dot(w, w.shift, w.change)
    w.at.fall += select(accepts, -0.5 * dot(w, w.gradient, w.shift), 0.0)
    shows = mask & (gain > 0.0) & (gain < math.inf)
    kept = minimum(tolerances.NEARBY * gain / w.at.gain, 0.5)  # what far longer steps showed is soon forgotten
    w.at.gain = select(shows, gain, w.at.gain)
    inverse = 1.0 / gain
    for b in range(w.blocks):
        curvature = w.change[b] * (w.change[b] * inverse)
        w.curvature[b] = select(shows, curvature, w.curvature[b])
        w.recent_curvature[b] = select(shows, maximum(kept * w.recent_curvature[b], curvature), w.recent_curvature[b])


@inline
def observe_progress(w: Descent, old_f: Vector, mask: Mask) -> None:
    at = w.at
    is_steeper = ~(at.norm < 0.5 * at.least_norm)
    is_idle = is_steeper & ~(at.f < old_f - tolerances.RESOLUTION * abs(old_f))
    is_extending = (at.high == math.inf) & (at.low > 0.0)
    at.idle = select(mask & is_idle, at.idle + select(is_extending, 0.0, 1.0), 0.0)
    at.least_norm = select(is_steeper, at.least_norm, at.norm)
    at.peak_norm = maximum(at.norm, at.peak_norm)
    # From a start at the minimum, only the first trial shows how steep the function gets.
    is_early = mask & (at.nfev == at.begun + 1.0)
    if any_of(is_early):
        steepness = scaled_norm(w, w.trial_gradient, is_early)
        at.peak_norm = select(is_early, maximum(steepness, at.peak_norm), at.peak_norm)


@inline
def _strict_margins(w: Descent) -> Margins:
    """Where one narrow valley has been found a narrower one may hide, and shows only once all else has settled."""
    at, tol = w.at, w.lanes.tol
    return Margins(
        tol * tol * minimum(abs(at.f), at.fall) / _narrowness(w),
        tol * tolerances.TRAVEL,
        tolerances.RESOLUTION,
    )


@inline
def noisy_margins(w: Descent, size_of_f: Vector) -> Margins:
    share = max(tolerances.NOISY_X, w.lanes.tol * tolerances.TRAVEL)
    return Margins(max(tolerances.NOISY_F, w.lanes.tol**2) * size_of_f, share, tolerances.NOISY_X)


@inline
def _negligible_gain(w: Descent, margins: Margins) -> Vector:
    """A variable's way was not all at the present curvature, so the cost of a share of it is capped by the fall."""
    of_way = of_x = splat(0.0)
    for b in range(w.blocks):
        way = w.x[b] - w.start[b]
        of_way += w.curvature[b] * way * way
        of_x += w.curvature[b] * w.x[b] * w.x[b]
    of_way = minimum(summed(w, of_way), w.at.fall)
    return margins.of_f + margins.of_travel**2 * of_way + margins.of_x**2 * summed(w, of_x)


@inline
def _narrowness(w: Descent) -> Vector:
    """Of the valley, as far as H has found: about the condition number once each variable is in its best unit."""
    worst = splat(1.0)
    if w.lanes.method != FRCG:
        for i in range(w.d):
            worst = maximum(entry_of(w, row_of(w, w.H, i), i) * entry_of(w, w.recent_curvature, i), worst)
    return worst


@inline
def _is_well_known(w: Descent, negligible: Vector) -> Mask:
    """Whether the curvature was measured nearby, and not across a kink."""
    at = w.at
    return (at.gain <= tolerances.LOCAL * negligible) & (at.norm <= tolerances.SMOOTH * at.peak_norm)


@kernel
def _find_laggards(w: Descent, margins: Margins) -> Mask:
    """Where some variable has more to gain on its own. `image` gets their inverse curvatures, and 0 for others."""
    rounding = _negligible_gain(w, Margins(margins.of_f, 0.0, margins.of_x))
    most = maximum(abs(w.at.f), w.at.fall)  # what a step may expect to gain, if no curvature shows
    count = splat(0.0)
    for b in range(w.blocks):
        slope = w.gradient[b]
        lag = max(tolerances.LAG, margins.of_travel) * (w.x[b] - w.start[b])
        curvature = w.recent_curvature[b]
        allowed = tolerances.LENIENCE * rounding + curvature * lag * lag
        lags = (slope != 0.0) & ~(slope * (slope / curvature) <= allowed)
        w.image[b] = select(lags, minimum(1.0 / curvature, most / slope / slope), 0.0)
        count += select(lags, 1.0, 0.0)
    return summed(w, count) > 0.0


@kernel
def _hasten_laggards(w: Descent, mask: Mask) -> None:
    """Give those that `_find_laggards` found longer steps."""
    reach = inverse_curvature(w)
    at = w.at
    most = splat(1.0)
    for b in range(w.blocks):
        growth = math.sqrt(w.image[b] / reach) / w.scale[b]
        growth = select(mask & (growth > 1.0), minimum(growth, tolerances.MOST_HASTE), 1.0)
        w.scale[b] *= growth
        most = maximum(growth, most)
    at.peak_norm *= peak_of(w, most)
    at.norm = select(mask, scaled_norm(w, w.gradient, mask), at.norm)
    at.least_norm = select(mask, at.norm, at.least_norm)
    if w.lanes.method == FRCG:
        reset_direction(w, reach, mask)
    else:
        add_to_diagonal(w, w.image, mask)
        aim(w, mask)


@inline
def _patience(w: Descent) -> int:
    return tolerances.CONJUGATE_PATIENCE if w.lanes.method == FRCG else 1


@inline
def _expected_gain(w: Descent) -> Vector:
    """Conjugate gradients know no Newton step, and go by their last and by one of steepest descent."""
    if w.lanes.method == FRCG:
        return _patience(w) * math.sqrt(w.at.gain * inverse_curvature(w)) * w.at.norm
    return -dot(w, w.gradient, w.direction)


@inline
def _test(w: Descent, margins: Margins, is_stuck: Mask, mask: Mask) -> tuple[Mask, Mask]:
    negligible = _negligible_gain(w, margins)
    gain = _expected_gain(w)
    is_small = (gain >= 0.0) & (gain <= negligible) | is_stuck
    seems_done = mask & is_small & _is_well_known(w, negligible)
    if not any_of(seems_done):
        return seems_done, seems_done
    lags = _find_laggards(w, margins)
    is_belied = seems_done & lags & (w.at.doubts < tolerances.MOST_DOUBTS)
    if any_of(is_belied):
        w.at.doubts += select(is_belied, 1.0, 0.0)
        _hasten_laggards(w, is_belied)
    return seems_done & ~lags, is_belied


@inline
def has_converged(w: Descent, has_stepped: Mask, is_stuck: Mask, mask: Mask) -> tuple[Mask, Mask]:
    """Also where a stop was belied, and the direction changed. `is_stuck` is where not even steepest descent falls."""
    if w.lanes.gtol >= 0.0:
        return mask & (norm(w, w.gradient, mask) <= w.lanes.gtol), mask & ~mask
    is_level = mask & (w.at.norm == 0.0)
    is_done, is_belied = _test(w, _strict_margins(w), mask & ~mask, has_stepped & ~is_level)
    is_stalled = (
        mask & ~(is_level | is_done | is_belied) & (is_stuck | (w.at.idle >= _patience(w) * tolerances.MOST_IDLE))
    )
    if not any_of(is_stalled):
        return is_level | is_done, is_belied
    is_done_in_noise, is_belied_in_noise = _test(w, noisy_margins(w, abs(w.at.f)), is_stuck, is_stalled)
    return is_level | is_done | is_done_in_noise, is_belied | is_belied_in_noise

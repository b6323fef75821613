"""The stopping rule, which is invariant under scaling of x and f.

With D[i] = y[i]**2 / s'y, which for a convex f is a lower bound on the Hessian's diagonal, it stops when

     g'H g <= of_f + of_path**2 * sum(D * (x - x0)**2) + of_x**2 * sum(D * x**2)

for the Thresholds below. H is far too small for a variable of another scale that has hardly moved, which would give
false convergence. So each coordinate's own predicted reduction, g[i]**2 / D[i], is tested too. A coordinate that fails
is rescaled, and the descent goes on.
"""

import math
from typing import NamedTuple

from ....codes import FRCG
from ....smooth import tolerances
from ...native import Mask, Vector, any_of, inline, kernel, maximum, minimum, no_lanes, select, splat
from .directions import add_to_diagonal, inverse_curvature, recompute_direction, reset_direction
from .state import Descent, dot, entry_of, norm, peak_of, row_of, scaled_norm, summed


class Thresholds(NamedTuple):
    of_f: Vector
    of_path: float
    of_x: float


@inline
def observe_curvature(w: Descent, accepts: Mask, mask: Mask) -> None:
    reduction = dot(w, w.s, w.y)
    w.state.decrease += select(accepts, -0.5 * dot(w, w.gradient, w.s), 0.0)
    shows = mask & (reduction > 0.0) & (reduction < math.inf)
    # Curvature from far longer steps decays fast.
    kept = minimum(tolerances.CURVATURE_MEMORY * reduction / w.state.sy, 0.5)
    w.state.sy = select(shows, reduction, w.state.sy)
    inverse = 1.0 / reduction
    for b in range(w.blocks):
        curvature = w.y[b] * (w.y[b] * inverse)
        w.curvature[b] = select(shows, curvature, w.curvature[b])
        w.recent_curvature[b] = select(shows, maximum(kept * w.recent_curvature[b], curvature), w.recent_curvature[b])


@inline
def observe_progress(w: Descent, old_f: Vector, mask: Mask) -> None:
    state = w.state
    is_steeper = ~(state.norm < 0.5 * state.min_norm)
    is_stall = is_steeper & ~(state.f < old_f - tolerances.RESOLUTION * abs(old_f))
    is_extending = (state.high == math.inf) & (state.low > 0.0)
    state.stalls = select(mask & is_stall, state.stalls + select(is_extending, 0.0, 1.0), 0.0)
    state.min_norm = select(is_steeper, state.min_norm, state.norm)
    state.max_norm = maximum(state.norm, state.max_norm)
    # If x0 is already the minimum, only the first trial shows how large the gradient gets.
    is_early = mask & (state.nfev == state.start_nfev + 1.0)
    if any_of(is_early):
        steepness = scaled_norm(w, w.trial_gradient, is_early)
        state.max_norm = select(is_early, maximum(steepness, state.max_norm), state.max_norm)


@inline
def _strict_thresholds(w: Descent) -> Thresholds:
    """The tolerance on f is divided by the estimated condition number, as H may not have seen the worst direction."""
    state, tol = w.state, w.lanes.tol
    return Thresholds(
        tol * tol * minimum(abs(state.f), state.decrease) / _condition_estimate(w),
        tol * tolerances.PATH_SHARE,
        tolerances.RESOLUTION,
    )


@inline
def noise_thresholds(w: Descent, size_of_f: Vector) -> Thresholds:
    share = max(tolerances.NOISY_X, w.lanes.tol * tolerances.PATH_SHARE)
    return Thresholds(max(tolerances.NOISY_F, w.lanes.tol**2) * size_of_f, share, tolerances.NOISY_X)


@inline
def _negligible_reduction(w: Descent, thresholds: Thresholds) -> Vector:
    """The right-hand side of the test. D is only local, so the term in x - x0 is capped by the actual decrease."""
    of_displacement = of_x = splat(0.0)
    for b in range(w.blocks):
        displacement = w.x[b] - w.start[b]
        of_displacement += w.curvature[b] * displacement * displacement
        of_x += w.curvature[b] * w.x[b] * w.x[b]
    of_displacement = minimum(summed(w, of_displacement), w.state.decrease)
    return thresholds.of_f + thresholds.of_path**2 * of_displacement + thresholds.of_x**2 * summed(w, of_x)


@inline
def _condition_estimate(w: Descent) -> Vector:
    """max(diag(H) * D): about the condition number of the Hessian after the best diagonal scaling."""
    worst = splat(1.0)
    if w.lanes.method != FRCG:
        for i in range(w.d):
            worst = maximum(entry_of(w, row_of(w, w.H, i), i) * entry_of(w, w.recent_curvature, i), worst)
    return worst


@inline
def _is_curvature_reliable(w: Descent, negligible: Vector) -> Mask:
    """Whether D was measured over a short step, and the gradient has shrunk, which it does not at a kink."""
    state = w.state
    return (state.sy <= tolerances.MAX_CURVATURE_DISTANCE * negligible) & (
        state.norm <= tolerances.MAX_GRADIENT_SHARE * state.max_norm
    )


@kernel
def _find_unconverged(w: Descent, thresholds: Thresholds) -> Mask:
    """The lanes with a coordinate whose g**2 / D is too large. w.Hy gets 1 / D for those coordinates, else 0."""
    rounding = _negligible_reduction(w, Thresholds(thresholds.of_f, 0.0, thresholds.of_x))
    most = maximum(abs(w.state.f), w.state.decrease)  # caps the predicted reduction where D is 0
    count = splat(0.0)
    for b in range(w.blocks):
        partial = w.gradient[b]
        allowed_step = max(tolerances.COORDINATE_STEP, thresholds.of_path) * (w.x[b] - w.start[b])
        curvature = w.recent_curvature[b]
        allowed = tolerances.COORDINATE_FACTOR * rounding + curvature * allowed_step * allowed_step
        is_unconverged = (partial != 0.0) & ~(partial * (partial / curvature) <= allowed)
        w.Hy[b] = select(is_unconverged, minimum(1.0 / curvature, most / partial / partial), 0.0)
        count += select(is_unconverged, 1.0, 0.0)
    return summed(w, count) > 0.0


@kernel
def _rescale_unconverged(w: Descent, mask: Mask) -> None:
    """Enlarge the scales, and the diagonal of H, of the coordinates that `_find_unconverged` marked."""
    gamma = inverse_curvature(w)
    state = w.state
    most = splat(1.0)
    for b in range(w.blocks):
        growth = math.sqrt(w.Hy[b] / gamma) / w.scale[b]
        growth = select(mask & (growth > 1.0), minimum(growth, tolerances.MAX_SCALE_GROWTH), 1.0)
        w.scale[b] *= growth
        most = maximum(growth, most)
    state.max_norm *= peak_of(w, most)
    state.norm = select(mask, scaled_norm(w, w.gradient, mask), state.norm)
    state.min_norm = select(mask, state.norm, state.min_norm)
    if w.lanes.method == FRCG:
        reset_direction(w, gamma, mask)
    else:
        add_to_diagonal(w, w.Hy, mask)
        recompute_direction(w, mask)


@inline
def _method_factor(w: Descent) -> int:
    return tolerances.CG_FACTOR if w.lanes.method == FRCG else 1


@inline
def has_stalled(w: Descent) -> Mask:
    return w.state.stalls >= _method_factor(w) * tolerances.MAX_STALLS


@inline
def _predicted_reduction(w: Descent) -> Vector:
    """g'H g. Conjugate gradients have no H, and use the geometric mean of s'y and a steepest-descent estimate."""
    if w.lanes.method == FRCG:
        return _method_factor(w) * math.sqrt(w.state.sy * inverse_curvature(w)) * w.state.norm
    return -dot(w, w.gradient, w.direction)


@inline
def _test(w: Descent, thresholds: Thresholds, is_stuck: Mask, mask: Mask) -> tuple[Mask, Mask]:
    negligible = _negligible_reduction(w, thresholds)
    reduction = _predicted_reduction(w)
    is_small = (reduction >= 0.0) & (reduction <= negligible) | is_stuck
    seems_done = mask & is_small & _is_curvature_reliable(w, negligible)
    if not any_of(seems_done):
        return seems_done, seems_done
    is_unconverged = _find_unconverged(w, thresholds)
    is_false_convergence = (
        seems_done & is_unconverged & (w.state.false_convergences < tolerances.MAX_FALSE_CONVERGENCES)
    )
    if any_of(is_false_convergence):
        w.state.false_convergences += select(is_false_convergence, 1.0, 0.0)
        _rescale_unconverged(w, is_false_convergence)
    return seems_done & ~is_unconverged, is_false_convergence


@inline
def has_converged(w: Descent, has_stepped: Mask, is_stuck: Mask, mask: Mask) -> tuple[Mask, Mask]:
    """The lanes that have converged, and those that were rescaled after false convergence.

    `is_stuck` is where even steepest descent found no decrease. There, and after stalls, the noise thresholds apply.
    """
    if w.lanes.gtol >= 0.0:
        return mask & (norm(w, w.gradient, mask) <= w.lanes.gtol), no_lanes()
    is_stationary = mask & (w.state.norm == 0.0)
    is_done, is_false_convergence = _test(w, _strict_thresholds(w), no_lanes(), has_stepped & ~is_stationary)
    is_stalled = mask & ~(is_stationary | is_done | is_false_convergence) & (is_stuck | has_stalled(w))
    if not any_of(is_stalled):
        return is_stationary | is_done, is_false_convergence
    is_done_in_noise, is_false_in_noise = _test(w, noise_thresholds(w, abs(w.state.f)), is_stuck, is_stalled)
    return is_stationary | is_done | is_done_in_noise, is_false_convergence | is_false_in_noise

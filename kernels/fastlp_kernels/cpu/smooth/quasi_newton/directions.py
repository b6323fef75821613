"""The BFGS, DFP and Fletcher-Reeves directions, from the last step s and the change y of the gradient over it."""

import math

from ....codes import DFP, FRCG
from ....smooth import tolerances
from ...native import Mask, Vector, Vectors, any_of, inline, kernel, minimum, select, splat
from .state import Descent, assign, dot, entry_of, multiply, row_of, set_entry, summed


@kernel
def add_to_diagonal(w: Descent, amounts: Vectors, mask: Mask) -> None:
    for i in range(w.d):
        row = row_of(w, w.H, i)
        set_entry(w, row, i, entry_of(w, row, i) + select(mask, entry_of(w, amounts, i), 0.0))


@kernel
def _set_diagonal(w: Descent, gamma: Vector, mask: Mask) -> None:
    for b in range(w.d * w.blocks):
        w.H[b] = select(mask, 0.0, w.H[b])
    for b in range(w.blocks):
        w.spare[b] = gamma * w.scale[b] * w.scale[b] * w.free[b]
    add_to_diagonal(w, w.spare, mask)


@kernel
def reset_direction(w: Descent, gamma: Vector, mask: Mask) -> None:
    """Restart with H = gamma * diag(scale**2), which is steepest descent in the scaled variables."""
    w.state.age = select(mask, 0.0, w.state.age)
    w.state.gamma = select(mask, gamma, w.state.gamma)
    if w.lanes.method != FRCG:
        _set_diagonal(w, gamma, mask)
    for b in range(w.blocks):
        w.direction[b] = select(mask, -gamma * w.scale[b] * (w.scale[b] * w.gradient[b]), w.direction[b])


@kernel
def recompute_direction(w: Descent, mask: Mask) -> None:
    """direction = -H g, after H or the gradient has changed. Conjugate gradients restart."""
    if w.lanes.method == FRCG:
        reset_direction(w, w.state.gamma, mask)
        return
    multiply(w, w.spare, w.H, w.gradient)
    for b in range(w.blocks):
        w.direction[b] = select(mask, -w.spare[b], w.direction[b])


@inline
def inverse_curvature(w: Descent) -> Vector:
    """The Barzilai-Borwein step s'y / y'y in the scaled variables, or the last gamma if that is not positive."""
    total = splat(0.0)
    for b in range(w.blocks):
        total += w.scale[b] * w.scale[b] * w.curvature[b]
    gamma = 1.0 / summed(w, total)
    return select((gamma > 0.0) & (gamma < math.inf), gamma, w.state.gamma)


@inline
def _multiples(curvature: Vector, weight: Vector, is_dfp: Mask) -> tuple[Vector, Vector, Vector]:
    """With u = H y, the coefficients of s s', of s u' + u s' and of u u' in the BFGS or the DFP update of H."""
    inverse = 1.0 / curvature
    ss = select(is_dfp, inverse, (1.0 + weight * inverse) * inverse)
    return ss, select(is_dfp, 0.0, -inverse), select(is_dfp, -1.0 / weight, 0.0)


@inline
def _fletcher_reeves(w: Descent, old_norm: Vector, may_restart: bool, mask: Mask) -> None:
    state = w.state
    changed = splat(0.0)
    for b in range(w.blocks):
        changed += (w.scale[b] * w.gradient[b]) * (w.scale[b] * w.y[b])
    overlap = 1.0 - summed(w, changed) / state.norm / state.norm  # g'g_old / g'g, for Powell's restart test
    growth = state.norm / old_norm
    beta = select((abs(overlap) < tolerances.POWELL_RESTART) | (not may_restart), growth * growth, 0.0)
    for b in range(w.blocks):
        downhill = -state.gamma * w.scale[b] * (w.scale[b] * w.gradient[b])
        w.direction[b] = select(mask, beta * w.direction[b] + downhill, w.direction[b])


@inline
def _update_matrix(w: Descent, growth: Vector, of_s: Vectors, of_Hy: Vectors) -> None:
    """In the same pass, `spare` becomes the new direction. Two columns at a time keep the processor busy."""
    for b in range(0, w.blocks, 2):
        other = min(b + 1, w.blocks - 1)
        s_pair, Hy_pair = (w.s[b], w.s[other]), (w.Hy[b], w.Hy[other])
        first = second = splat(0.0)
        for i in range(w.d):
            row = row_of(w, w.H, i)
            partial = entry_of(w, w.gradient, i)
            s, u = entry_of(w, of_s, i), entry_of(w, of_Hy, i)
            left = growth * row[b] + s * s_pair[0] + u * Hy_pair[0]
            right = growth * row[other] + s * s_pair[1] + u * Hy_pair[1]
            row[b] = left
            row[other] = right
            first -= left * partial
            second -= right * partial
        w.spare[b] = first
        w.spare[other] = second


@kernel
def _symmetrise(w: Descent, mask: Mask) -> None:
    """Updates never correct what rounding leaves of asymmetry, and scaling H up magnifies it."""
    for i in range(w.d):
        row = row_of(w, w.H, i)
        for j in range(i):
            set_entry(w, row, j, select(mask, entry_of(w, row_of(w, w.H, j), i), entry_of(w, row, j)))


@inline
def _quasi_newton(w: Descent, may_rescale: bool, mask: Mask) -> None:
    """The BFGS or DFP update, skipped unless s'y > 0, with Oren-Luenberger self-scaling where H is too small.

    The updates shrink an H that is too large quickly, but enlarge one that is too small only slowly.
    """
    curvature = dot(w, w.s, w.y)
    is_first = mask & (w.state.age == 0.0) & (curvature > 0.0) & may_rescale
    if any_of(is_first):
        _set_diagonal(w, inverse_curvature(w), is_first)
    is_due = (
        mask
        & (w.state.age == tolerances.SYMMETRISE_PERIOD * math.floor(w.state.age / tolerances.SYMMETRISE_PERIOD))
        & (w.state.age > 0.0)
    )
    if any_of(is_due):
        _symmetrise(w, is_due)
    multiply(w, w.Hy, w.H, w.y)
    weight = dot(w, w.Hy, w.y)
    growth = select(
        (curvature > weight) & (weight > 0.0) & may_rescale, minimum(curvature / weight, tolerances.MAX_GROWTH), 1.0
    )
    weight *= growth
    is_dfp = ((w.state.step <= tolerances.MAX_DFP_STEP) | (not may_rescale)) & (w.lanes.method == DFP)
    ss, su, uu = _multiples(curvature, weight, is_dfp)
    updates = mask & (curvature > 0.0) & (weight > 0.0) & (abs(ss) + abs(su) + abs(uu) < math.inf)
    of_s, of_Hy = w.trial_gradient, w.y  # each row's coefficients, in two vectors that are no longer needed
    for b in range(w.blocks):
        w.s[b] = s = select(updates, w.s[b], 0.0)
        w.Hy[b] = u = select(updates, growth * w.Hy[b], 0.0)
        of_s[b] = select(updates, ss * s + su * u, 0.0)
        of_Hy[b] = select(updates, su * s + uu * u, 0.0)
    _update_matrix(w, select(updates, growth, 1.0), of_s, of_Hy)
    assign(w, w.direction, w.spare, mask)


@kernel
def next_direction(w: Descent, old_norm: Vector, is_quadratic: bool, mask: Mask) -> None:
    """A quadratic gets the textbook method. Other functions need restarts, and scaling of H."""
    if w.lanes.method == FRCG:
        _fletcher_reeves(w, old_norm, not is_quadratic, mask)
    else:
        _quasi_newton(w, not is_quadratic, mask)
    w.state.age += select(mask, 1.0, 0.0)
    w.state.nit += select(mask, 1.0, 0.0)

"""The three rules for the next direction. Each sees the last step, and the change in the gradient over it."""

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
def _set_diagonal(w: Descent, reach: Vector, mask: Mask) -> None:
    for b in range(w.d * w.blocks):
        w.H[b] = select(mask, 0.0, w.H[b])
    for b in range(w.blocks):
        w.spare[b] = reach * w.scale[b] * w.scale[b] * w.free[b]
    add_to_diagonal(w, w.spare, mask)


@kernel
def reset_direction(w: Descent, reach: Vector, mask: Mask) -> None:
    """Forget what was learnt, and go down `reach` times the gradient, in the variables' scales."""
    w.at.age = select(mask, 0.0, w.at.age)
    w.at.reach = select(mask, reach, w.at.reach)
    if w.lanes.method != FRCG:
        _set_diagonal(w, reach, mask)
    for b in range(w.blocks):
        w.direction[b] = select(mask, -reach * w.scale[b] * (w.scale[b] * w.gradient[b]), w.direction[b])


@kernel
def aim(w: Descent, mask: Mask) -> None:
    """Anew, after H or the gradient has been changed."""
    if w.lanes.method == FRCG:
        reset_direction(w, w.at.reach, mask)
        return
    multiply(w, w.spare, w.H, w.gradient)
    for b in range(w.blocks):
        w.direction[b] = select(mask, -w.spare[b], w.direction[b])


@inline
def inverse_curvature(w: Descent) -> Vector:
    """In the variables' scales, by the last trial: Barzilai and Borwein's step. If there is none, the last reach."""
    total = splat(0.0)
    for b in range(w.blocks):
        total += w.scale[b] * w.scale[b] * w.curvature[b]
    reach = 1.0 / summed(w, total)
    return select((reach > 0.0) & (reach < math.inf), reach, w.at.reach)


@inline
def _multiples(curvature: Vector, weight: Vector, is_dfp: Mask) -> tuple[Vector, Vector, Vector]:
    """With s the step and u = H y, those of s s', of s u' + u s' and of u u' to add to H, by BFGS or by DFP."""
    inverse = 1.0 / curvature
    ss = select(is_dfp, inverse, (1.0 + weight * inverse) * inverse)
    return ss, select(is_dfp, 0.0, -inverse), select(is_dfp, -1.0 / weight, 0.0)


@inline
def _fletcher_reeves(w: Descent, old_norm: Vector, may_restart: bool, mask: Mask) -> None:
    at = w.at
    changed = splat(0.0)
    for b in range(w.blocks):
        changed += (w.scale[b] * w.gradient[b]) * (w.scale[b] * w.change[b])
    overlap = 1.0 - summed(w, changed) / at.norm / at.norm  # with the old gradient, as a share of the new
    growth = at.norm / old_norm
    beta = select((abs(overlap) < tolerances.RESTART) | (not may_restart), growth * growth, 0.0)
    for b in range(w.blocks):
        downhill = -at.reach * w.scale[b] * (w.scale[b] * w.gradient[b])
        w.direction[b] = select(mask, beta * w.direction[b] + downhill, w.direction[b])


@inline
def _update_matrix(w: Descent, growth: Vector, of_shift: Vectors, of_image: Vectors) -> None:
    """In the same pass, `spare` becomes the new direction. Two columns at a time keep the processor busy."""
    for b in range(0, w.blocks, 2):
        other = min(b + 1, w.blocks - 1)
        shifts, images = (w.shift[b], w.shift[other]), (w.image[b], w.image[other])
        first = second = splat(0.0)
        for i in range(w.d):
            row = row_of(w, w.H, i)
            slope = entry_of(w, w.gradient, i)
            s, u = entry_of(w, of_shift, i), entry_of(w, of_image, i)
            left = growth * row[b] + s * shifts[0] + u * images[0]
            right = growth * row[other] + s * shifts[1] + u * images[1]
            row[b] = left
            row[other] = right
            first -= left * slope
            second -= right * slope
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
    """The update is skipped where the curvature would not keep H positive definite.

    Updates correct an H that is too large quickly, but one that is too small only slowly; so that one is scaled up.
    """
    curvature = dot(w, w.shift, w.change)
    is_first = mask & (w.at.age == 0.0) & (curvature > 0.0) & may_rescale
    if any_of(is_first):
        _set_diagonal(w, inverse_curvature(w), is_first)
    is_due = mask & (w.at.age == tolerances.SYMMETRY * math.floor(w.at.age / tolerances.SYMMETRY)) & (w.at.age > 0.0)
    if any_of(is_due):
        _symmetrise(w, is_due)
    multiply(w, w.image, w.H, w.change)
    weight = dot(w, w.image, w.change)
    growth = select(
        (curvature > weight) & (weight > 0.0) & may_rescale, minimum(curvature / weight, tolerances.MOST_GROWTH), 1.0
    )
    weight *= growth
    is_dfp = ((w.at.step <= tolerances.LONGEST_STEP) | (not may_rescale)) & (w.lanes.method == DFP)
    ss, su, uu = _multiples(curvature, weight, is_dfp)
    updates = mask & (curvature > 0.0) & (weight > 0.0) & (abs(ss) + abs(su) + abs(uu) < math.inf)
    of_shift, of_image = w.trial_gradient, w.change  # each row's multiples, in two vectors that are free by now
    for b in range(w.blocks):
        w.shift[b] = s = select(updates, w.shift[b], 0.0)
        w.image[b] = u = select(updates, growth * w.image[b], 0.0)
        of_shift[b] = select(updates, ss * s + su * u, 0.0)
        of_image[b] = select(updates, su * s + uu * u, 0.0)
    _update_matrix(w, select(updates, growth, 1.0), of_shift, of_image)
    assign(w, w.direction, w.spare, mask)


@kernel
def next_direction(w: Descent, old_norm: Vector, is_quadratic: bool, mask: Mask) -> None:
    """A quadratic gets the textbook method; other functions need restarts, and a first guess of their scale."""
    if w.lanes.method == FRCG:
        _fletcher_reeves(w, old_norm, not is_quadratic, mask)
    else:
        _quasi_newton(w, not is_quadratic, mask)
    w.at.age += select(mask, 1.0, 0.0)
    w.at.nit += select(mask, 1.0, 0.0)

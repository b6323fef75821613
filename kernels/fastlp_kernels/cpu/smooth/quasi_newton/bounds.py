"""Bounds, by an active set. A variable at a bound with its gradient pointing outward is held there, and leaves H."""

import math

from ....codes import FRCG
from ....smooth import tolerances
from ...native import Mask, Vector, any_of, inline, kernel, maximum, select, splat
from .directions import add_to_diagonal, inverse_curvature, recompute_direction, reset_direction
from .state import Descent, entry_of, peak_of, row_of, summed


@inline
def points_outward(x: Vector, move: Vector, lowest: Vector, highest: Vector) -> Mask:
    return (x <= lowest) & (move <= 0.0) | (x >= highest) & (move >= 0.0)


@inline
def zero_infinite_derivatives(w: Descent) -> None:
    """A derivative may be infinite at a bound, as for a square root. If the bound is active, replace it by 0."""
    for b in range(w.blocks):
        partial = w.trial_gradient[b]
        lowest = w.lowest[b]
        highest = w.highest[b]
        is_held = points_outward(w.trial[b], -partial, lowest, highest) | (lowest == highest)
        w.trial_gradient[b] = select(is_held & ~(abs(partial) < math.inf), 0.0, partial)


@inline
def project_gradient(w: Descent, mask: Mask) -> None:
    for b in range(w.blocks):
        is_held = points_outward(w.x[b], -w.jac[b], w.lowest[b], w.highest[b])
        w.was_free[b] = w.free[b]
        w.free[b] = select(mask, select(is_held, 0.0, 1.0), w.free[b])
        w.gradient[b] = select(mask & is_held, 0.0, w.gradient[b])


@inline
def _eliminate(w: Descent, i: int, mask: Mask) -> None:
    """Replace H by its Schur complement, the inverse of the Hessian without variable i."""
    pivot = entry_of(w, row_of(w, w.H, i), i)
    mask &= pivot > 0.0
    for b in range(w.blocks):
        w.spare[b] = select(mask, row_of(w, w.H, i)[b], 0.0)
    for j in range(w.d):
        row = row_of(w, w.H, j)
        share = select(mask, entry_of(w, w.spare, j) / pivot, 0.0)
        for b in range(w.blocks):
            row[b] -= share * w.spare[b]


@inline
def _change_matrix(w: Descent, mask: Mask) -> None:
    for i in range(w.d):
        is_newly_held = mask & (entry_of(w, w.free, i) < entry_of(w, w.was_free, i))
        if any_of(is_newly_held):
            _eliminate(w, i, is_newly_held)
    for i in range(w.d):
        row = row_of(w, w.H, i)
        is_held = entry_of(w, w.free, i) == 0.0
        for b in range(w.blocks):
            row[b] = select(mask & (is_held | (w.free[b] == 0.0)), 0.0, row[b])
    gamma = inverse_curvature(w)
    for b in range(w.blocks):
        w.spare[b] = select(w.free[b] > w.was_free[b], gamma * w.scale[b] * w.scale[b], 0.0)
    add_to_diagonal(w, w.spare, mask)


@kernel
def follow_active_set(w: Descent, mask: Mask) -> None:
    """Update H and the direction where a step has changed the active set."""
    changes = splat(0.0)
    for b in range(w.blocks):
        changes += abs(w.free[b] - w.was_free[b])
    mask &= summed(w, changes) > 0.0
    if not any_of(mask):
        return
    if w.lanes.method == FRCG:
        reset_direction(w, inverse_curvature(w), mask)
    else:
        _change_matrix(w, mask)
        recompute_direction(w, mask)


@inline
def keep_inside(w: Descent, mask: Mask) -> None:
    """Zero the parts of the direction that would take a variable past a bound that it is at. They are uphill anyway."""
    for b in range(w.blocks):
        is_blocked = points_outward(w.x[b], w.direction[b], w.lowest[b], w.highest[b])
        w.direction[b] = select(mask & is_blocked, 0.0, w.direction[b])


@inline
def max_feasible_step(w: Descent) -> Vector:
    """The step that reaches the first bound, rounded up."""
    if not w.lanes.is_bounded:
        return splat(math.inf)
    nearness = splat(0.0)
    for b in range(w.blocks):
        move = w.direction[b]
        nearness = maximum(move / (select(move < 0.0, w.lowest[b], w.highest[b]) - w.x[b]), nearness)
    return (1.0 + tolerances.RESOLUTION) / peak_of(w, nearness)

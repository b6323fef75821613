"""The damped Gauss-Newton step, within the bounds.

A step that is simply projected can leap to a distant bound, where many models are flat. So a bound is approached from
the interior, by Coleman and Li's affine scaling and a fraction-to-the-boundary rule. Once it is near, steps are
projected onto it, and an active set holds the variable exactly there.
"""

import math

from ....smooth import tolerances
from ...native import Mask, Vector, Vectors, any_of, inline, kernel, no_lanes, select, splat
from ..evaluation.lanes import clip
from ..quasi_newton.bounds import points_outward
from .kinks import add_penalties
from .qr import clear, column, damp, dot, qr_update, solve
from .state import Fit


@inline
def hold_at_bounds(w: Fit) -> None:
    """Mark the active set: the variables at a bound with their gradient pointing outward."""
    lanes = w.lanes
    for j in range(w.d):
        w.is_held[j] = select(points_outward(w.x[j], -w.gradient[j], lanes.lowest[j], lanes.highest[j]), 1.0, 0.0)
        w.step[j] = 0.0


@inline
def _factor_free_columns(w: Fit) -> None:
    """Factor the free columns of R. The steps of the held variables move to the right-hand side."""
    d = w.d
    side = column(w.block, w.d, w.d)
    for i in range(d):
        side[i] = column(w.R, d, d)[i]
    for j in range(d):
        is_held = w.is_held[j] != 0.0
        for i in range(d):
            entry = column(w.R, j, d)[i]
            side[i] += select(is_held, entry * w.step[j], 0.0)
            column(w.block, j, d)[i] = select(is_held, 0.0, entry)
    clear(w.factor, d * (d + 1))
    qr_update(w.factor, d, w.block, d, True)


@kernel
def factor_damped(w: Fit, column_norms: Vectors, factor: Vector) -> Vector:
    """Factor the free variables' problem with damping factor * norms. Returns a lower bound on its reduction."""
    d = w.d
    if w.lanes.is_bounded:
        _factor_free_columns(w)
    else:
        for i in range(d * (d + 1)):
            w.factor[i] = w.R[i]
    if any_of(w.state.kinks > 0.0):
        add_penalties(w)
    damp(w.factor, d, w.block, column_norms, factor)
    return dot(column(w.factor, d, d), column(w.factor, d, d), d)


@inline
def _is_distant(w: Fit, j: int, distance: Vector) -> Mask:
    return distance > tolerances.NEAR_BOUND * w.travel[j]


@inline
def _set_weights(w: Fit) -> None:
    """Marquardt's damping, and Coleman and Li's term: the gradient over the distance to the bound downhill."""
    lanes, root = w.lanes, math.sqrt(w.state.damping)
    for j in range(w.d):
        w.weights[j] = weight = root * w.scale[j]
        if lanes.is_bounded:
            distance = select(w.gradient[j] > 0.0, w.x[j] - lanes.lowest[j], lanes.highest[j] - w.x[j])
            barrier = select(_is_distant(w, j, distance), abs(w.gradient[j]) / distance, 0.0)
            w.weights[j] = select(barrier > 0.0, math.sqrt(weight * weight + barrier), weight)


@inline
def _step_limit(w: Fit, j: int, bound: Vector) -> Vector:
    """The furthest that x[j] may go towards a bound."""
    offset = bound - w.x[j]
    return select(_is_distant(w, j, abs(offset)), w.x[j] + tolerances.MAX_BOUND_SHARE * offset, bound)


@inline
def _solve_for_free(w: Fit, mask: Mask) -> Mask:
    """Solve for the free variables, and hold any that passes its limit there. Returns the lanes where any did."""
    d, lanes = w.d, w.lanes
    crosses = no_lanes()
    for j in range(d):
        w.solution[j] = -column(w.factor, d, d)[j]
    solve(w.factor, d, w.solution, d)
    for j in range(d):
        wanted, moves = w.x[j] + w.solution[j], mask & (w.is_held[j] == 0.0)
        allowed = clip(wanted, _step_limit(w, j, lanes.lowest[j]), _step_limit(w, j, lanes.highest[j]))
        is_cut = moves & ((allowed < wanted) | (allowed > wanted))
        lanes.points[j] = select(moves, allowed, lanes.points[j])
        w.step[j] = select(moves, allowed - w.x[j], w.step[j])
        w.is_held[j] = select(is_cut, 1.0, w.is_held[j])
        crosses |= is_cut
    return crosses


@kernel
def place_trial(w: Fit, mask: Mask) -> Vector:
    """Set the trial point. Returns the reduction that the linear model predicts."""
    d = w.d
    for j in range(d):
        w.lanes.points[j] = w.x[j]
    _set_weights(w)
    crosses = mask
    while any_of(crosses):
        factor_damped(w, w.weights, splat(1.0))
        crosses = _solve_for_free(w, crosses)
    decrease = splat(0.0)
    for i in range(d):
        change = splat(0.0)
        for j in range(i, d):
            change += column(w.R, j, d)[i] * w.step[j]
        decrease -= change * (2.0 * column(w.R, d, d)[i] + change)
    return decrease

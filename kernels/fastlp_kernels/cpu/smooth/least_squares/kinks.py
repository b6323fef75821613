"""Minima at kinks, as of models with `abs`, `where` or linear interpolation.

At a kink the gradient does not vanish, and the steps shrink until they stall. A short rejected step over which the
directional derivative jumps shows the kink, and the jump in the gradient is its normal. The steps are then kept along
the kink by a heavy penalty, and along any further one that stops them. If that gains nothing, the point is a minimum.
Otherwise the penalties are dropped, as the kink may bend or end.
"""

import math

from ....smooth import tolerances
from ...native import Mask, any_of, inline, kernel, maximum, select, splat
from ..evaluation.differences import keep_forward
from .qr import clear, column, dot, qr_update
from .state import Fit


@kernel
def look_for_kink(w: Fit, is_rejected: Mask) -> None:
    """From the Jacobian at a trial that was near x."""
    lanes, trial_gradient = w.lanes, w.solution
    slope = jump = splat(0.0)
    for j in range(w.d):
        trial_gradient[j] = dot(column(lanes.derivatives, j, lanes.m), w.working, lanes.m)
        slope += w.gradient[j] * (lanes.points[j] - w.x[j])
        jump += (trial_gradient[j] - w.gradient[j]) * (lanes.points[j] - w.x[j])
    by_model = abs(2.0 * slope + w.state.predicted)
    least = maximum(tolerances.KINK_JUMP * abs(slope), tolerances.KINK_CURVATURE * by_model)
    has_jumped = is_rejected & (jump > least) & (jump < math.inf)
    keep_forward(lanes, has_jumped)
    w.state.patience -= select(has_jumped, 1.0, 0.0)
    w.state.has_normal = select(has_jumped, 1.0, w.state.has_normal)
    for j in range(w.d):
        w.normal[j] = select(has_jumped, trial_gradient[j] - w.gradient[j], w.normal[j])


@inline
def _resume(w: Fit, mask: Mask) -> None:
    state = w.state
    state.damping = select(mask, tolerances.FIRST_DAMPING, state.damping)
    state.growth = select(mask, 2.0, state.growth)
    state.stalls = select(mask, 0.0, state.stalls)
    state.has_normal = select(mask, 0.0, state.has_normal)


@inline
def _follow(w: Fit, mask: Mask) -> None:
    """Add the penalty row for the last normal."""
    d, state = w.d, w.state
    is_first = mask & (state.kinks == 0.0)
    for i in range(d * (d + 1)):
        w.penalties[i] = select(is_first, 0.0, w.penalties[i])
    length = splat(0.0)
    for j in range(d):
        entry = select(w.scale[j] > 0.0, w.normal[j] / w.scale[j], 0.0)
        length += entry * entry
    clear(w.block, d + 1)
    for j in range(d):
        w.block[j] = select(mask & (length > 0.0), tolerances.KINK_PENALTY / math.sqrt(length) * w.normal[j], 0.0)
    qr_update(w.penalties, d, w.block, 1, False)
    state.kink_squares = select(is_first, state.squares, state.kink_squares)
    state.kinks += select(mask, 1.0, 0.0)


@kernel
def settle_kinks(w: Fit, is_done: Mask, is_stalled: Mask, is_zigzagging: Mask) -> tuple[Mask, Mask]:
    """Returns the lanes that are done after all, and those that are stalled after all."""
    state = w.state
    follows = (is_stalled | is_zigzagging) & ~is_done & (state.has_normal != 0.0) & (state.kinks < w.d)
    has_gained = state.squares < (1.0 - w.min_kink_gain) * state.kink_squares
    is_released = (is_done | is_stalled & ~follows) & (state.kinks > 0.0) & has_gained
    if any_of(follows):
        _follow(w, follows)
    # Only a stall shows that x is on the kink, so otherwise the penalties are dropped whatever they gain.
    state.kink_squares = select(follows & ~is_stalled, math.inf, state.kink_squares)
    state.patience = select(is_zigzagging, state.nfev, state.patience)
    state.kinks = select(is_released, 0.0, state.kinks)
    _resume(w, follows | is_released)
    is_stalled &= ~(follows | is_released)
    if not w.has_derivatives:  # differences across a kink blur its normal, so steps along it need not converge
        is_done |= is_stalled & (state.kinks > 0.0)
    return is_done & ~is_released, is_stalled


@kernel
def add_penalties(w: Fit) -> None:
    """To w.factor, for the variables that no bound holds."""
    d = w.d
    clear(w.block, d * (d + 1))
    for j in range(d):
        is_penalised = (w.state.kinks > 0.0) & (w.is_held[j] == 0.0)
        for i in range(j + 1):
            column(w.block, j, d)[i] = select(is_penalised, column(w.penalties, j, d)[i], 0.0)
    qr_update(w.factor, d, w.block, d, True)

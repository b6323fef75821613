"""The damped Gauss-Newton step, within the bounds."""

from ...native import Mask, Vector, Vectors, any_of, inline, kernel, select, splat
from ..evaluation.lanes import clip
from ..quasi_newton.bounds import points_outward
from .qr import absorb, clear, column, damp, dot, solve
from .state import Fit


@inline
def hold_at_bounds(w: Fit) -> None:
    """The variables that the gradient presses against their bounds."""
    lanes = w.lanes
    for j in range(w.d):
        w.is_held[j] = select(points_outward(w.x[j], -w.gradient[j], lanes.lowest[j], lanes.highest[j]), 1.0, 0.0)
        w.step[j] = 0.0


@inline
def _factor_free_columns(w: Fit) -> None:
    """A held variable's own step moves to the right-hand side."""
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
    absorb(w.factor, d, w.block, d, True)


@kernel
def damped_gain(w: Fit, lengths: Vectors, factor: Vector) -> Vector:
    """Factor the damped problem of the free variables. Returns the least that its step gains."""
    d = w.d
    if w.lanes.is_bounded:
        _factor_free_columns(w)
    else:
        for i in range(d * (d + 1)):
            w.factor[i] = w.R[i]
    damp(w.factor, d, w.block, lengths, factor)
    return dot(column(w.factor, d, d), column(w.factor, d, d), d)


@inline
def _solve_for_free(w: Fit, mask: Mask) -> Mask:
    """Holds those that cross a bound there, and returns where any did."""
    d, lanes = w.d, w.lanes
    crosses = mask & ~mask
    for j in range(d):
        w.solution[j] = -column(w.factor, d, d)[j]
    solve(w.factor, d, w.solution, d)
    for j in range(d):
        wanted, moves = w.x[j] + w.solution[j], mask & (w.is_held[j] == 0.0)
        allowed = clip(wanted, lanes.lowest[j], lanes.highest[j])
        is_cut = moves & ((allowed < wanted) | (allowed > wanted))
        lanes.points[j] = select(moves, allowed, lanes.points[j])
        w.step[j] = select(moves, allowed - w.x[j], w.step[j])
        w.is_held[j] = select(is_cut, 1.0, w.is_held[j])
        crosses |= is_cut
    return crosses


@kernel
def place_trial(w: Fit, factor: Vector, mask: Mask) -> Vector:
    """After `damped_gain`. Returns the fall of the squares that the linear model predicts."""
    d = w.d
    for j in range(d):
        w.lanes.points[j] = w.x[j]
    crosses = _solve_for_free(w, mask)
    while any_of(crosses):
        damped_gain(w, w.scale, factor)
        crosses = _solve_for_free(w, crosses)
    fall = splat(0.0)
    for i in range(d):
        change = splat(0.0)
        for j in range(i, d):
            change += column(w.R, j, d)[i] * w.step[j]
        fall -= change * (2.0 * column(w.R, d, d)[i] + change)
    return fall

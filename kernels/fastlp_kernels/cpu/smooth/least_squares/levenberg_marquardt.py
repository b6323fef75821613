"""Levenberg and Marquardt's method, as one that takes turns with the function (see descent/lanes.py).

It stops when the undamped step would gain a negligible share of the squares, or would be lost in the rounding of x.
Neither test, nor the damping, depends on the units of x or of the residuals.
"""

import math

from ....codes import INVALID, LIMIT, NUMERICAL, OPTIMAL, RUNNING
from ....smooth import tolerances
from ...native import WIDTH, Mask, Vector, any_of, entry, inline, kernel, maximum, minimum, select, splat
from ..evaluation.lanes import IDLE, Lanes, clip, finish, is_busy
from ..quasi_newton.bounds import points_outward
from .qr import absorb, clear, column, dot
from .scaling_probe import aim_at_faint, judge_faint
from .state import BLOCK_ROWS, Fit, pick_up
from .steps import damped_gain, hold_at_bounds, place_trial


@inline
def _begin(w: Fit, mask: Mask) -> None:
    at = w.at
    at.squares = select(mask, math.inf, at.squares)
    at.damping = select(mask, tolerances.FIRST_DAMPING, at.damping)
    at.nit = select(mask, -1.0, at.nit)
    at.nfev = select(mask, 0.0, at.nfev)
    at.suspect = select(mask, 0.0, at.suspect)
    for j in range(w.d):
        w.scale[j] = select(mask, 0.0, w.scale[j])
        w.start[j] = select(mask, w.lanes.points[j], w.start[j])


@kernel
def _factor_jacobian(w: Fit) -> Mask:
    """Into w.factor, with the residuals beside it. Returns where all is finite."""
    d, m, lanes = w.d, w.lanes.m, w.lanes
    clear(w.factor, d * (d + 1))
    for first in range(0, m, BLOCK_ROWS):
        rows = min(BLOCK_ROWS, m - first)
        for j in range(d + 1):
            source = column(lanes.slopes, j, m) if j < d else lanes.values
            target = column(w.block, j, rows)
            for i in range(rows):
                target[i] = source[first + i]
        absorb(w.factor, d, w.block, rows, False)
    zero = splat(0.0)
    for i in range(d * (d + 1)):
        zero += 0.0 * w.factor[i]
    return zero == 0.0


@kernel
def _tame_slopes(w: Fit, mask: Mask) -> None:
    """An infinite slope, as that of a square root at 0, is taken as 0 for a variable that is fixed or held by it."""
    lanes, m = w.lanes, w.lanes.m
    for j in range(w.d):
        slopes = column(lanes.slopes, j, m)
        lowest = lanes.lowest[j]
        highest = lanes.highest[j]
        pull = splat(0.0)
        for i in range(m):
            pull -= minimum(maximum(slopes[i], -1e100), 1e100) * lanes.values[i]
        is_held = points_outward(lanes.points[j], pull, lowest, highest) | (lowest == highest)
        is_dropped = mask & is_held & ~(dot(slopes, slopes, m) < math.inf)
        for i in range(m):
            slopes[i] = select(is_dropped, 0.0, slopes[i])


@kernel
def _nudge(w: Fit, mask: Mask) -> None:
    """Move a start off an infinite slope: upward, unless that is out of bounds."""
    lanes = w.lanes
    for j in range(w.d):
        slopes = column(lanes.slopes, j, lanes.m)
        x = w.start[j]
        step = tolerances.NUDGE * select(x == 0.0, 1.0, abs(x))
        moved = clip(x + select(x < lanes.highest[j], step, -step), lanes.lowest[j], lanes.highest[j])
        lanes.points[j] = select(mask, select(dot(slopes, slopes, lanes.m) < math.inf, x, moved), lanes.points[j])


@inline
def _move_to_trial(w: Fit, squares: Vector, mask: Mask) -> None:
    d, at, lanes = w.d, w.at, w.lanes
    at.squares = select(mask, squares, at.squares)
    at.first_squares = select(mask & (at.nit < 0.0), squares, at.first_squares)
    at.nit += select(mask, 1.0, 0.0)
    for i in range(lanes.m):
        w.residuals[i] = select(mask, lanes.values[i], w.residuals[i])
    for i in range(d * (d + 1)):
        w.R[i] = select(mask, w.factor[i], w.R[i])
    for j in range(d):
        entries = column(w.R, j, d)
        w.x[j] = select(mask, lanes.points[j], w.x[j])
        w.gradient[j] = dot(entries, column(w.R, d, d), j + 1)
        w.lengths[j] = math.sqrt(dot(entries, entries, j + 1))
        w.scale[j] = select(mask, maximum(w.lengths[j], w.scale[j]), w.scale[j])


@inline
def _terms(w: Fit, of_travel: float, of_x: float) -> Vector:
    """By how much the residuals move, at most, if each variable does by these shares."""
    length = splat(0.0)
    for j in range(w.d):
        length += w.lengths[j] * (of_travel * abs(w.x[j] - w.start[j]) + of_x * abs(w.x[j]))
    return length


@inline
def _rounding(w: Fit) -> Vector:
    """Of the sum of squares."""
    return tolerances.RESOLUTION * w.at.squares + _terms(w, 0.0, tolerances.RESOLUTION) * math.sqrt(w.at.squares)


@inline
def _judge_trial(w: Fit, is_first: Mask, mask: Mask) -> Mask:
    """Where it is accepted. The damping follows how well the fall was predicted, much as in Nielsen's rule."""
    at, lanes = w.at, w.lanes
    squares = dot(lanes.values, lanes.values, lanes.m)
    noise = _rounding(w)
    is_lost = at.predicted <= noise
    ratio = select(is_lost, 1.0, (at.squares - squares) / at.predicted)
    has_fallen = (ratio > tolerances.DECREASE) & (at.predicted > 0.0) & (squares <= at.squares + noise)
    accepts = mask & (squares < math.inf) & (is_first | has_fallen)
    if any_of(accepts):
        is_finite = _factor_jacobian(w)
        if any_of(accepts & ~is_finite):
            _tame_slopes(w, accepts & ~is_finite)
            is_finite = _factor_jacobian(w)
        accepts &= is_finite
        _move_to_trial(w, squares, accepts)
    miss = 2.0 * ratio - 1.0
    change = select(accepts, maximum(1.0 - miss * miss * miss, tolerances.LEAST_CHANGE), at.growth)
    at.damping = select(mask & ~is_first, maximum(at.damping * change, 1e-32), at.damping)
    at.growth = select(accepts, 2.0, select(mask, 2.0, 1.0) * at.growth)
    at.idle = select(is_first | accepts & ~is_lost, 0.0, at.idle + select(mask & is_lost, 1.0, 0.0))
    return accepts


@inline
def _free_gradient(w: Fit) -> tuple[Vector, Vector]:
    """Its norm, and the most that any one variable can gain."""
    squares = gain = splat(0.0)
    for j in range(w.d):
        slope = select(w.is_held[j] == 0.0, w.gradient[j], 0.0)
        squares += slope * slope
        gain = maximum((slope / w.lengths[j]) * (slope / w.lengths[j]), gain)
    return math.sqrt(squares), gain


@inline
def _status(w: Fit, mask: Mask) -> Vector:
    at, lanes = w.at, w.lanes
    hold_at_bounds(w)
    gradient_norm, single_gain = _free_gradient(w)
    is_stalled = (at.idle >= tolerances.MOST_IDLE) | ~(at.damping < 1e32)
    if lanes.gtol >= 0.0:
        is_done = gradient_norm <= lanes.gtol
    else:
        way = minimum(_terms(w, 1.0, 0.0), math.sqrt(at.first_squares))
        resolution = lanes.tol * tolerances.TRAVEL**2 * way + _terms(w, 0.0, tolerances.RESOLUTION)
        negligible = lanes.tol**2 * at.squares + resolution * resolution
        is_done = mask & (single_gain <= negligible)
        if any_of(is_done):
            is_done &= damped_gain(w, w.lengths, splat(math.sqrt(w.no_rank * 1e-3))) <= negligible
        noise = tolerances.NOISY_X * tolerances.TRAVEL * (way + _terms(w, 0.0, 1.0))
        is_done |= is_stalled & (single_gain <= tolerances.NOISY_F * at.squares + noise * noise + _rounding(w))
    is_at_limit = (at.nit >= lanes.maxiter) | (lanes.stop[0] != 0)
    return select(is_done, OPTIMAL, select(is_stalled, NUMERICAL, select(is_at_limit, LIMIT, splat(RUNNING))))


@kernel
def _write_fit(w: Fit, lane: int, k: int, status: float) -> None:
    """R stands in for the covariance, until covariance.py makes it so."""
    d, m, at, lanes, results = w.d, w.lanes.m, w.at, w.lanes, w.lanes.results
    for j in range(d):
        results.x[k * d + j] = w.x.floats[j * WIDTH + lane]
        results.jac[k * d + j] = w.gradient.floats[j * WIDTH + lane]
    for i in range(d * d):
        results.hess_inv[k * d * d + i] = w.R.floats[i * WIDTH + lane]
    for i in range(m):
        results.residuals[k * m + i] = w.residuals.floats[i * WIDTH + lane]
    finish(lanes, k, status, max(at.nit[lane], 0.0), at.nfev[lane], 0.5 * at.squares[lane])


@entry
def fit(w: Fit, lanes: Lanes) -> None:
    pick_up(w, lanes.memory)
    at = w.at
    is_running = is_busy(lanes)
    _begin(w, lanes.fresh[0] != 0.0)
    at.nfev += 1.0
    is_first = is_running & (at.nit < 0.0)
    is_tested = is_running & (at.suspect > 0.0)
    if any_of(is_tested):
        judge_faint(w, is_tested)
    fails = is_first & ~_judge_trial(w, is_first, is_running & ~is_tested)
    retries = (
        fails & (at.nfev == 1.0) & (dot(lanes.values, lanes.values, lanes.m) < math.inf) if any_of(fails) else fails
    )
    status = select(fails, select(retries, RUNNING, splat(INVALID)), _status(w, is_running & ~fails))
    steps = is_running & ~fails & (status == RUNNING)
    if any_of(steps):
        damped_gain(w, w.scale, math.sqrt(at.damping))
        at.predicted = place_trial(w, math.sqrt(at.damping), steps)
    if any_of(steps & (is_first | is_tested)):
        aim_at_faint(w, steps & (is_first | is_tested))
    if any_of(retries):
        _nudge(w, retries)
    for lane in range(WIDTH):
        if is_running[lane] and status[lane] != RUNNING:
            _write_fit(w, lane, int(lanes.problems.floats[lane]), status[lane])
            lanes.problems.floats[lane] = IDLE

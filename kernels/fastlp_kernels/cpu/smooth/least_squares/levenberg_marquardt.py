"""The Levenberg-Marquardt method, by reverse communication (see evaluation/lanes.py).

It stops when the Gauss-Newton step's predicted reduction is a negligible share of the sum of squares, or is below the
effect of rounding x. Both tests, and the damping, are invariant under scaling of x and of the residuals.
"""

import math

from ....codes import (
    INITIAL_POINT,
    INVALID,
    LIMIT,
    NUMERICAL,
    OPTIMAL,
    RESTART_POINT,
    RUNNING,
    SCALING_PROBE,
    TRIAL_STEP,
)
from ....smooth import tolerances
from ....smooth.problems import LINEAR, POISSON
from ...native import WIDTH, Mask, Vector, any_of, entry, inline, kernel, maximum, minimum, select, splat
from ..evaluation.differences import set_ceiling
from ..evaluation.lanes import IDLE, Lanes, clip, finish, is_busy
from ..quasi_newton.bounds import points_outward
from .kinks import look_for_kink, settle_kinks
from .losses import apply_loss
from .qr import clear, column, dot, qr_update
from .restarts import restart_from_plateau
from .scaling_probe import finish_scaling_probe, start_scaling_probe
from .state import BLOCK_ROWS, Fit, attach
from .steps import factor_damped, hold_at_bounds, place_trial


@inline
def _begin(w: Fit, mask: Mask) -> None:
    state = w.state
    state.squares = select(mask, math.inf, state.squares)
    state.damping = select(mask, tolerances.FIRST_DAMPING, state.damping)
    state.phase = select(mask, INITIAL_POINT, state.phase)
    state.restarts = select(mask, 0.0, state.restarts)
    state.nit = select(mask, 0.0, state.nit)
    state.nfev = select(mask, 0.0, state.nfev)
    state.probed = select(mask, -1.0, state.probed)
    state.kinks = select(mask, 0.0, state.kinks)
    state.has_normal = select(mask, 0.0, state.has_normal)
    state.patience = select(mask, tolerances.KINK_PATIENCE, state.patience)
    if not w.is_weighed:
        state.points = splat(w.lanes.m)
    for j in range(w.d):
        w.scale[j] = select(mask, 0.0, w.scale[j])
        w.travel[j] = select(mask, 0.0, w.travel[j])
        w.start[j] = select(mask, w.lanes.points[j], w.start[j])


@kernel
def _factor_jacobian(w: Fit) -> Mask:
    """The QR factorisation of [J, r], into w.factor. Returns the lanes where it is finite."""
    d, m, lanes = w.d, w.lanes.m, w.lanes
    clear(w.factor, d * (d + 1))
    for first in range(0, m, BLOCK_ROWS):
        rows = min(BLOCK_ROWS, m - first)
        for j in range(d + 1):
            source = column(lanes.derivatives, j, m) if j < d else w.working
            target = column(w.block, j, rows)
            for i in range(rows):
                target[i] = source[first + i]
        qr_update(w.factor, d, w.block, rows, False)
    zero = splat(0.0)
    for i in range(d * (d + 1)):
        zero += 0.0 * w.factor[i]
    return zero == 0.0


@kernel
def _zero_infinite_derivatives(w: Fit, mask: Mask) -> None:
    """Zero an infinite column of J, as for a square root at 0, if its parameter is fixed or its bound is active."""
    lanes, m = w.lanes, w.lanes.m
    for j in range(w.d):
        derivatives = column(lanes.derivatives, j, m)
        lowest = lanes.lowest[j]
        highest = lanes.highest[j]
        pull = splat(0.0)
        for i in range(m):
            pull -= minimum(maximum(derivatives[i], -1e100), 1e100) * w.working[i]
        is_held = points_outward(lanes.points[j], pull, lowest, highest) | (lowest == highest)
        is_dropped = mask & is_held & ~(dot(derivatives, derivatives, m) < math.inf)
        for i in range(m):
            derivatives[i] = select(is_dropped, 0.0, derivatives[i])


@kernel
def _move_off_singularity(w: Fit, mask: Mask) -> None:
    """Move x0 slightly off a point where J is infinite: upward, unless that is out of bounds."""
    lanes = w.lanes
    for j in range(w.d):
        derivatives = column(lanes.derivatives, j, lanes.m)
        x = w.start[j]
        step = tolerances.SINGULARITY_STEP * select(x == 0.0, 1.0, abs(x))
        moved = clip(x + select(x < lanes.highest[j], step, -step), lanes.lowest[j], lanes.highest[j])
        lanes.points[j] = select(
            mask, select(dot(derivatives, derivatives, lanes.m) < math.inf, x, moved), lanes.points[j]
        )


@inline
def _move_to_trial(w: Fit, squares: Vector, mask: Mask) -> None:
    d, state, lanes = w.d, w.state, w.lanes
    state.squares = select(mask, squares, state.squares)
    state.initial_squares = select(mask & (state.phase == INITIAL_POINT), squares, state.initial_squares)
    state.nit += select(mask & (state.phase == TRIAL_STEP), 1.0, 0.0)
    for i in range(lanes.m if len(lanes.results.residuals) else 0):
        w.residuals[i] = select(mask, lanes.values[i], w.residuals[i])
    for i in range(d * (d + 1)):
        w.R[i] = select(mask, w.factor[i], w.R[i])
    for j in range(d):
        entries = column(w.R, j, d)
        w.x[j] = select(mask, lanes.points[j], w.x[j])
        w.travel[j] = select(mask, maximum(abs(w.x[j] - w.start[j]), w.travel[j]), w.travel[j])
        w.gradient[j] = dot(entries, column(w.R, d, d), j + 1)
        w.column_norms[j] = math.sqrt(dot(entries, entries, j + 1))
        w.scale[j] = select(mask, maximum(w.column_norms[j], w.scale[j]), w.scale[j])


@inline
def _residual_change(w: Fit, of_path: float, of_x: float) -> Vector:
    """A bound on the change in the residuals if each x[j] moves by of_path * abs(x - x0) + of_x * abs(x)."""
    length = splat(0.0)
    for j in range(w.d):
        length += w.column_norms[j] * (of_path * abs(w.x[j] - w.start[j]) + of_x * abs(w.x[j]))
    return length


@inline
def _rounding(w: Fit) -> Vector:
    """The rounding error of the sum of squares."""
    return tolerances.RESOLUTION * w.state.squares + _residual_change(w, 0.0, tolerances.RESOLUTION) * math.sqrt(
        w.state.squares
    )


@inline
def _is_near(w: Fit) -> Mask:
    """Whether the trial is so near that it could show a kink."""
    return abs(w.state.predicted) <= tolerances.KINK_DISTANCE * w.state.squares


@inline
def _test_trial(w: Fit, squares: Vector, is_first: Mask, mask: Mask) -> Mask:
    """Returns the lanes that accept the trial. The damping follows the gain ratio, much as in Nielsen's rule."""
    state = w.state
    noise = _rounding(w)
    is_in_rounding = abs(state.predicted) <= noise  # bounds can make it negative, which more damping mends
    ratio = select(is_in_rounding, 1.0, (state.squares - squares) / state.predicted)
    has_decreased = (ratio > tolerances.ARMIJO) & (state.predicted > 0.0) & (squares <= state.squares + noise)
    accepts = mask & (squares < math.inf) & (is_first | has_decreased)
    may_have_crossed = mask & ~accepts & ~is_first & (squares < math.inf) & _is_near(w)
    if any_of(may_have_crossed):
        look_for_kink(w, may_have_crossed)
    state.has_normal = select(accepts & (is_first | ~_is_near(w)), 0.0, state.has_normal)
    if any_of(accepts):
        is_finite = _factor_jacobian(w)
        if any_of(accepts & ~is_finite):
            _zero_infinite_derivatives(w, accepts & ~is_finite)
            is_finite = _factor_jacobian(w)
        accepts &= is_finite
        _move_to_trial(w, squares, accepts)
    miss = 2.0 * ratio - 1.0
    change = select(accepts, maximum(1.0 - miss * miss * miss, tolerances.MIN_CHANGE), state.growth)
    state.damping = select(mask & ~is_first, maximum(state.damping * change, 1e-32), state.damping)
    state.growth = select(accepts, 2.0, select(mask, 2.0, 1.0) * state.growth)
    is_creeping = (state.has_normal + state.kinks > 0.0) & (abs(state.predicted) <= tolerances.NOISY_F * state.squares)
    is_stall = is_in_rounding | is_creeping
    state.stalls = select(is_first | accepts & ~is_stall, 0.0, state.stalls + select(mask & is_stall, 1.0, 0.0))
    return accepts


@inline
def _free_gradient(w: Fit) -> tuple[Vector, Vector]:
    """The norm of the projected gradient, and the largest predicted reduction along any one coordinate."""
    squares = reduction = splat(0.0)
    for j in range(w.d):
        partial = select(w.is_held[j] == 0.0, w.gradient[j], 0.0)
        squares += partial * partial
        reduction = maximum((partial / w.column_norms[j]) * (partial / w.column_norms[j]), reduction)
    return math.sqrt(squares), reduction


@inline
def _has_converged(w: Fit, is_stalled: Mask, mask: Mask) -> Mask:
    """The default stopping rule. Along a kink only the whole step counts, as the gradient does not vanish."""
    state, tol = w.state, w.lanes.tol
    coordinate_reduction = _free_gradient(w)[1]
    displacement = minimum(_residual_change(w, 1.0, 0.0), math.sqrt(state.initial_squares))
    resolution = tol * tolerances.PATH_SHARE**2 * displacement + _residual_change(w, 0.0, tolerances.RESOLUTION)
    negligible = tol**2 * state.squares + resolution * resolution
    noise = tolerances.NOISY_X * tolerances.PATH_SHARE * (displacement + _residual_change(w, 0.0, 1.0))
    is_on_kink = state.kinks > 0.0
    negligible += select(is_on_kink, w.min_kink_gain * state.squares, 0.0)
    is_done = mask & ((coordinate_reduction <= negligible) | is_on_kink)
    if any_of(is_done):
        is_done &= factor_damped(w, w.column_norms, splat(math.sqrt(w.rank_tolerance * 1e-3))) <= negligible
    if w.loss not in (LINEAR, POISSON):  # the covariance needs Newton's curvature, which only a step brings
        is_done &= (state.phase == TRIAL_STEP) | (state.squares == 0.0)
    in_noise = tolerances.NOISY_F * state.squares + noise * noise + _rounding(w)
    return is_done | is_stalled & (coordinate_reduction <= in_noise)


@inline
def _status(w: Fit, mask: Mask) -> Vector:
    state, lanes = w.state, w.lanes
    hold_at_bounds(w)
    is_stalled = mask & ((state.stalls >= tolerances.MAX_STALLS) | ~(state.damping < 1e32))
    if lanes.gtol >= 0.0:
        is_done = _free_gradient(w)[0] <= lanes.gtol
    else:
        is_done = _has_converged(w, is_stalled, mask)
        is_zigzagging = mask & (state.patience <= 0.0)
        if any_of(is_stalled | is_zigzagging | is_done & (state.kinks > 0.0)):
            is_done, is_stalled = settle_kinks(w, is_done, is_stalled, is_zigzagging)
    is_at_limit = (state.nit >= lanes.maxiter) | (state.nfev >= w.max_nfev) | (lanes.stop[0] != 0)
    return select(is_done, OPTIMAL, select(is_stalled, NUMERICAL, select(is_at_limit, LIMIT, splat(RUNNING))))


@kernel
def _write_fit(w: Fit, lane: int, k: int, status: float) -> None:
    """hess_inv gets R, which covariance.py then turns into the covariance."""
    d, m, state, lanes, results = w.d, w.lanes.m, w.state, w.lanes, w.lanes.results
    for j in range(d):
        results.x[k * d + j] = w.x.floats[j * WIDTH + lane]
        results.jac[k * d + j] = w.gradient.floats[j * WIDTH + lane]
    for i in range(d * d):
        results.hess_inv[k * d * d + i] = w.R.floats[i * WIDTH + lane]
    for i in range(m if len(results.residuals) else 0):
        is_omitted = w.is_weighed != 0 and w.inverse_sigma.floats[i * WIDTH + lane] == 0.0
        results.residuals[k * m + i] = math.nan if is_omitted else w.residuals.floats[i * WIDTH + lane]
    results.points[k] = int(state.points[lane])
    finish(lanes, k, status, state.nit[lane], state.nfev[lane], 0.5 * state.squares[lane])


@inline
def _may_retry_start(w: Fit, squares: Vector, is_bad_start: Mask) -> Mask:
    """Once, if only the Jacobian is not finite."""
    return is_bad_start & (w.state.nfev == 1.0) & (squares < math.inf)


@inline
def _choose_next_point(w: Fit, mask: Mask) -> None:
    state = w.state
    may_probe = mask & ((state.phase == INITIAL_POINT) | (state.phase == SCALING_PROBE))
    state.phase = select(mask, TRIAL_STEP, state.phase)
    state.predicted = place_trial(w, mask)
    if any_of(may_probe):
        start_scaling_probe(w, may_probe)


@inline
def _ceiling(w: Fit, goes_on: Mask) -> Vector:
    """The sum of squares above which the next point is rejected without a look at its Jacobian, or 0."""
    state = w.state
    is_plain = goes_on & (state.phase == TRIAL_STEP) & ~_is_near(w)
    return select(is_plain, 1.01 * (state.squares + _rounding(w)), 0.0) if w.loss == LINEAR else splat(0.0)


@kernel
def _conclude(w: Fit, status: Vector, mask: Mask) -> None:
    """Record the fits that have stopped, and free their lanes, unless they restart."""
    state, lanes = w.state, w.lanes
    has_improved = state.squares < (1.0 - tolerances.MIN_RESTART_GAIN) * state.recorded_squares
    is_best = mask & ((state.restarts == 0.0) | has_improved & (status != INVALID))
    state.recorded_squares = select(is_best, state.squares, state.recorded_squares)
    restarts = restart_from_plateau(w, is_best & ((status == OPTIMAL) | (status == NUMERICAL)))
    for lane in range(WIDTH):
        k = int(lanes.problems.floats[lane])
        if is_best[lane]:
            _write_fit(w, lane, k, status[lane])
        elif mask[lane]:
            kept = float(LIMIT if status[lane] == LIMIT else lanes.results.status[k])
            finish(lanes, k, kept, state.nit[lane], state.nfev[lane], lanes.results.fun[k])
        if mask[lane] and not restarts[lane]:
            lanes.problems.floats[lane] = IDLE


@entry
def fit(w: Fit, lanes: Lanes) -> None:
    """Take the residuals and the Jacobian at lanes.points, and leave the next points there."""
    attach(w, lanes.memory)
    state = w.state
    is_running = is_busy(lanes)
    _begin(w, lanes.fresh[0] != 0.0)
    state.nfev += 1.0
    squares = apply_loss(w)

    is_initial = is_running & ((state.phase == INITIAL_POINT) | (state.phase == RESTART_POINT))
    is_probed = is_running & (state.phase == SCALING_PROBE)
    if any_of(is_probed):
        finish_scaling_probe(w, is_probed)
    is_bad_start = is_initial & ~_test_trial(w, squares, is_initial, is_running & ~is_probed)
    retries = _may_retry_start(w, squares, is_bad_start) & (state.points > 0.0)
    is_bad_start |= is_running & (state.points < 0.0)
    status = select(is_bad_start, select(retries, RUNNING, splat(INVALID)), _status(w, is_running & ~is_bad_start))

    goes_on = is_running & ~is_bad_start & (status == RUNNING)
    if any_of(goes_on):
        _choose_next_point(w, goes_on)
    set_ceiling(lanes, _ceiling(w, goes_on))
    if any_of(retries):
        _move_off_singularity(w, retries)
    has_stopped = is_running & (status != RUNNING)
    if any_of(has_stopped):
        _conclude(w, status, has_stopped)

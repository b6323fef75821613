"""Quadratics x'Ax + b.x + c, whose Hessian is S = A + A'. The line minimum is a formula, and needs no search.

All take about as many steps as they have variables, so those that lie side by side begin and end together.
"""

import math

from ....codes import INVALID, LIMIT, NUMERICAL, OPTIMAL, RUNNING, UNBOUNDED
from ....smooth import tolerances
from ...native import (
    WIDTH,
    Mask,
    Record,
    Vector,
    Vectors,
    aligned,
    all_lanes,
    any_of,
    entry,
    inline,
    kernel,
    maximum,
    select,
    splat,
)
from ...runtime.sources import OperandView, numbers
from .directions import next_direction, recompute_direction, reset_direction
from .driver import write_minimum
from .loop import is_at_limit, is_finite, move_to_trial
from .start import begin
from .state import (
    Descent,
    all_finite,
    assign,
    attach,
    block_of,
    dot,
    entry_of,
    multiply,
    norm,
    peak_of,
    place_of,
    row_of,
    scaled_norm,
    set_entry,
    summed,
)


class Quadratic(Record):
    A: OperandView
    b: OperandView
    c: OperandView
    x0: OperandView
    inverse: OperandView

    state: Vectors
    S: Vectors
    diagonal: Vectors  # abs(diag(S))
    linear: Vectors
    constant: Vectors
    factor: Vectors


def new_quadratic(w: Descent, sources: dict[str, OperandView]) -> Quadratic:
    sizes = {"state": w.words, "S": w.d * w.blocks, "factor": w.d * w.blocks, "diagonal": w.blocks, "linear": w.blocks}
    scratch = {name: aligned(size * WIDTH) for name, size in sizes.items()}
    return Quadratic(**{"inverse": OperandView()} | sources, **scratch, constant=aligned(WIDTH))


@kernel
def _load(w: Descent, target: Vectors, source: OperandView, first_row: int, k: int, last: int) -> None:
    """A row of problem k, and of those beside it. Spare lanes repeat the last problem."""
    target[w.blocks - 1] = 0.0
    for lane in range(WIDTH if w.is_side_by_side else 1):
        row = numbers(source, min(k + lane, last)) + first_row * w.d
        for i in range(w.d):
            target.floats[place_of(w, i, lane)] = row[i]


@inline
def _load_matrix(w: Descent, q: Quadratic, k: int, last: int) -> None:
    for i in range(w.d):
        _load(w, row_of(w, q.S, i), q.A, i, k, last)
    for i in range(w.d):
        row = row_of(w, q.S, i)
        for j in range(i + 1):
            both = entry_of(w, row, j) + entry_of(w, row_of(w, q.S, j), i)
            set_entry(w, row, j, both)
            set_entry(w, row_of(w, q.S, j), i, both)
        set_entry(w, q.diagonal, i, abs(entry_of(w, row, i)))


@kernel
def _evaluate(w: Descent, q: Quadratic, mask: Mask) -> None:
    """f and the gradient at x, from the data."""
    multiply(w, w.trial_gradient, q.S, w.x)
    f = splat(0.0)
    for b in range(w.blocks):
        f += w.x[b] * (0.5 * w.trial_gradient[b] + q.linear[b])
        w.trial_gradient[b] += q.linear[b]
        w.trial[b] = w.x[b]
    move_to_trial(w, summed(w, f) + q.constant[0], mask)
    w.state.norm = select(mask, scaled_norm(w, w.gradient, mask), w.state.norm)
    w.state.nfev += select(mask, 1.0, 0.0)


@kernel
def _is_convex(w: Descent, q: Quadratic) -> Mask:
    """Whether S has a Cholesky factor, after a shift of its diagonal by the size of its rounding error."""
    peak = splat(1e-290)
    is_convex = all_lanes()
    for b in range(w.d * w.blocks):
        q.factor[b] = q.S[b]
    for b in range(w.blocks):
        peak = maximum(q.diagonal[b], peak)
    for k in range(w.d):
        row = row_of(w, q.factor, k)
        own = entry_of(w, row_of(w, q.S, k), k)
        pivot = entry_of(w, row, k) + w.d * tolerances.NO_CURVATURE * select(own > 0.0, own, 0.01 * peak_of(w, peak))
        is_convex &= pivot > 0.0
        inverse = 1.0 / pivot
        for i in range(k + 1, w.d):
            share = entry_of(w, row, i) * inverse
            below = row_of(w, q.factor, i)
            for b in range(block_of(w, i), w.blocks):
                below[b] -= share * row[b]
    return is_convex


@inline
def _status(w: Descent, q: Quadratic, mask: Mask) -> Vector:
    """Without gtol, the test is norm(g / sqrt(D)) <= tol * norm(sqrt(D) * x), with D = abs(diag(S))."""
    if w.lanes.gtol >= 0.0:
        is_small = norm(w, w.gradient, mask) <= w.lanes.gtol
    else:
        left = terms = splat(0.0)
        for b in range(w.blocks):
            slope = w.gradient[b]
            size = abs(w.x[b]) + tolerances.MIN_SIZE * abs(w.start[b])
            left += slope * slope * w.curvature[b]
            terms += q.diagonal[b] * size * size
        is_small = (summed(w, left) <= w.lanes.tol**2 * summed(w, terms)) & (summed(w, left) < math.inf)
    return select(is_small, OPTIMAL, select(is_at_limit(w), LIMIT, splat(RUNNING)))


@kernel
def _verdict_on_flat(w: Descent, q: Quadratic, is_convex: Mask, mask: Mask) -> Vector:
    """The status where the direction has no positive curvature."""
    terms = splat(0.0)
    for b in range(w.blocks):
        terms += abs(q.linear[b] * w.direction[b])
    is_downhill = abs(dot(w, q.linear, w.direction)) > tolerances.DOWNHILL * summed(w, terms)
    return select(mask & (is_downhill | ~is_convex), UNBOUNDED, splat(NUMERICAL))


@inline
def _step(w: Descent, q: Quadratic, is_convex: Mask, mask: Mask) -> Vector:
    state = w.state
    multiply(w, w.y, q.S, w.direction)
    curvature = dot(w, w.direction, w.y)
    size = splat(0.0)
    for b in range(w.blocks):
        size += w.direction[b] * w.direction[b] * q.diagonal[b]
    is_flat = mask & ~(curvature > tolerances.NO_CURVATURE * summed(w, size))
    steps = mask & ~is_flat
    step = splat(w.lanes.step_size) if w.lanes.step_size else -dot(w, w.gradient, w.direction) / curvature
    for b in range(w.blocks):
        w.s[b] = step * w.direction[b]
        w.y[b] *= step
        w.trial[b] = w.x[b] + w.s[b]
        w.trial_gradient[b] = w.gradient[b] + w.y[b]
    old_norm = state.norm
    move_to_trial(w, state.f, steps)
    state.norm = select(steps, scaled_norm(w, w.gradient, steps), state.norm)
    state.nfev += select(steps, 1.0, 0.0)
    next_direction(w, old_norm, True, steps)
    status = _status(w, q, steps)
    if any_of(is_flat):
        return select(is_flat, _verdict_on_flat(w, q, is_convex, curvature + summed(w, size) < math.inf), status)
    return status


@inline
def _choose_scales(w: Descent, q: Quadratic) -> None:
    """Jacobi scaling, unless the diagonal is near 1 or the step is fixed. w.curvature gets the diagonal's inverse."""
    peak = odd = splat(0.0)
    for b in range(w.blocks):
        size = q.diagonal[b]
        peak = maximum(size, peak)
        odd += select(
            (size > tolerances.WELL_SCALED_DIAGONAL) | (size > 0.0) & (size * tolerances.WELL_SCALED_DIAGONAL < 1.0),
            1.0,
            0.0,
        )
    peak = select(peak_of(w, peak) > 0.0, peak_of(w, peak), 1.0)
    is_plain = (summed(w, odd) == 0.0) | (w.lanes.step_size > 0.0)
    for b in range(w.blocks):
        w.curvature[b] = 1.0 / select(q.diagonal[b] > 0.0, q.diagonal[b], peak)
        w.scale[b] = select(is_plain, 1.0, math.sqrt(w.curvature[b]))


@inline
def _begin(w: Descent, q: Quadratic, k: int, last: int) -> None:
    every = all_lanes()
    begin(w, every)
    for lane in range(WIDTH):
        q.constant.floats[lane] = numbers(q.c, min(k + lane * w.is_side_by_side, last))[0]
    _load(w, q.linear, q.b, 0, k, last)
    _load(w, w.x, q.x0, 0, k, last)
    assign(w, w.start, w.x, every)
    _choose_scales(w, q)
    _evaluate(w, q, every)
    reset_direction(w, splat(1.0), every)
    if len(q.inverse.data):
        for i in range(w.d):
            _load(w, row_of(w, w.H, i), q.inverse, i, k, last)
        recompute_direction(w, every)


@inline
def _minimise(w: Descent, q: Quadratic, is_convex: Mask) -> Vector:
    """The gradient is updated by a recurrence, which accumulates error. Only a recomputed one can give success."""
    is_valid = is_finite(w) & all_finite(w, w.direction)
    status = select(is_valid, _status(w, q, is_valid), INVALID)
    false_convergences = 0
    while any_of(status == RUNNING):
        ran = status == RUNNING
        while any_of(status == RUNNING):
            status = select(status == RUNNING, _step(w, q, is_convex, status == RUNNING), status)
        _evaluate(w, q, ran)
        anew = _status(w, q, ran)
        false_convergences = false_convergences + 1
        is_false_convergence = ran & (status == OPTIMAL) & (anew != OPTIMAL)
        if any_of(is_false_convergence):
            status = select(
                is_false_convergence,
                anew if false_convergences < tolerances.MAX_FALSE_CONVERGENCES else splat(NUMERICAL),
                status,
            )
            recompute_direction(w, is_false_convergence)
    return select((status == OPTIMAL) & ~is_convex, UNBOUNDED, status)


@entry
def minimise_quadratics(w: Descent, q: Quadratic, start: int, stop: int) -> None:
    attach(w, q.state)
    sharing = WIDTH if w.is_side_by_side else 1
    is_convex = all_lanes()
    for k in range(start, stop, sharing):
        if q.A.stride or k == start:
            _load_matrix(w, q, k, stop - 1)
            is_convex = _is_convex(w, q)
        _begin(w, q, k, stop - 1)
        status = _minimise(w, q, is_convex)
        for lane in range(min(sharing, stop - k)):
            write_minimum(w, lane, k + lane, status[lane])

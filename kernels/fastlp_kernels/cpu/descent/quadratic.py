"""Quadratics x'Ax + b.x + c, whose Hessian is S = A + A'. The line minimum is a formula, and needs no search."""

import math

from ... import tolerances
from ...codes import FRCG, INVALID, NUMERICAL, OPTIMAL, RUNNING, UNBOUNDED
from ..batch import Source, numbers
from ..native import WIDTH, Floats, Record, aligned, copy, entry, inline, kernel, splat, total
from .directions import reset_direction
from .loop import is_finite, place_trial, stopping_status, take_step
from .state import Descent, dot, holds_numbers, multiply, norm, pick_up, write_minimum

UNKNOWN = -1


class Quadratic(Record):
    A: Source
    b: Source
    c: Source
    x0: Source
    inverse: Source

    S: Floats
    diagonal: Floats  # its magnitudes
    linear: Floats
    constant: float
    factor: Floats
    is_convex: int


def new_quadratic(d: int, sources: dict[str, Source]) -> Quadratic:
    length = len(aligned(d))
    scratch = {"S": aligned(d * length), "factor": aligned(d * length), "diagonal": aligned(d), "linear": aligned(d)}
    return Quadratic(**{"inverse": Source()} | sources, **scratch)


@inline
def _load_matrix(w: Descent, q: Quadratic, A: Floats) -> None:
    for i in range(w.d):
        row = q.S + i * w.blocks * WIDTH
        for j in range(w.d):
            row[j] = A[i * w.d + j] + A[j * w.d + i]
        q.diagonal[i] = abs(row[i])
    q.is_convex = UNKNOWN


@kernel
def _evaluate(w: Descent, q: Quadratic) -> None:
    """f and the gradient at x, from the data."""
    multiply(w, w.gradient, q.S, w.x, 1.0)
    f = splat(0.0)
    for b in range(w.blocks):
        f += w.x.vectors[b] * (0.5 * w.gradient.vectors[b] + q.linear.vectors[b])
        w.gradient.vectors[b] += q.linear.vectors[b]
    w.at.f, w.at.norm, w.at.nfev = total(f) + q.constant, norm(w, w.gradient), w.at.nfev + 1


@kernel
def _aim(w: Descent) -> None:
    if w.method == FRCG:
        reset_direction(w, 1.0)
    else:
        multiply(w, w.direction, w.H, w.gradient, -1.0)


@kernel
def _is_convex(w: Descent, q: Quadratic) -> bool:
    """Whether S has a Cholesky factor, once its diagonal is raised by what rounding may have cost it."""
    length, peak = w.blocks * WIDTH, 1e-290
    copy(q.factor, q.S, w.d * length)
    for i in range(w.d):
        peak = max(peak, q.diagonal[i])
    for k in range(w.d):
        row = q.factor + k * length
        pivot = row[k] + w.d * tolerances.NO_CURVATURE * (q.diagonal[k] + 0.01 * peak)
        if not pivot > 0.0:
            return False
        inverse = 1.0 / pivot
        for i in range(k + 1, w.d):
            share, below = row[i] * inverse, (q.factor + i * length).vectors
            for b in range(i // WIDTH, w.blocks):
                below[b] -= share * row.vectors[b]
    return True


@inline
def _step(w: Descent, q: Quadratic) -> int:
    multiply(w, w.change, q.S, w.direction, 1.0)
    curvature, size = dot(w, w.direction, w.change), splat(0.0)
    for b in range(w.blocks):
        size += w.direction.vectors[b] * w.direction.vectors[b] * q.diagonal.vectors[b]
    if not curvature > tolerances.NO_CURVATURE * total(size):
        is_downhill = abs(dot(w, q.linear, w.direction)) > tolerances.DOWNHILL * norm(w, q.linear) * norm(
            w, w.direction
        )
        falls = curvature + total(size) < math.inf and (is_downhill or not _is_convex(w, q))
        return UNBOUNDED if falls else NUMERICAL
    w.at.step = w.step_size if w.step_size else -dot(w, w.gradient, w.direction) / curvature
    place_trial(w)
    for b in range(w.blocks):
        w.trial_gradient.vectors[b] = w.gradient.vectors[b] + w.at.step * w.change.vectors[b]
    w.at.nfev += 1
    take_step(w, 0.0, True)
    return stopping_status(w)


@inline
def _begin(w: Descent, q: Quadratic, k: int) -> None:
    w.at.nit = w.at.nfev = 0
    q.constant = numbers(q.c, k)[0]
    copy(q.linear, numbers(q.b, k), w.d)
    copy(w.x, numbers(q.x0, k), w.d)
    _evaluate(w, q)
    reset_direction(w, 1.0)
    if len(q.inverse.data):
        for i in range(w.d):
            copy(w.H + i * w.blocks * WIDTH, numbers(q.inverse, k) + i * w.d, w.d)
        _aim(w)


@inline
def _minimise(w: Descent, q: Quadratic) -> int:
    """The gradient is carried along by updates, which drift. Only a recomputed one can give success."""
    if not (is_finite(w) and holds_numbers(w, w.direction)):
        return INVALID
    status, doubts = stopping_status(w), 0
    while status == RUNNING:
        while status == RUNNING:
            status = _step(w, q)
        _evaluate(w, q)
        if status == OPTIMAL and not w.at.norm <= w.gtol:
            doubts += 1
            status = stopping_status(w) if doubts < tolerances.MOST_DOUBTS else NUMERICAL
            _aim(w)
    if status == OPTIMAL and q.is_convex == UNKNOWN:
        q.is_convex = _is_convex(w, q)
    return UNBOUNDED if status == OPTIMAL and not q.is_convex else status


@entry
def minimise_quadratics(w: Descent, q: Quadratic, start: int, stop: int) -> None:
    pick_up(w, 0)
    for k in range(start, stop):
        if q.A.stride or k == start:
            _load_matrix(w, q, numbers(q.A, k))
        _begin(w, q, k)
        write_minimum(w, k, _minimise(w, q))

"""The descent loop. It is turned inside out: whoever can evaluate the function calls it, once for each new point."""

import math

from ... import tolerances
from ...codes import INVALID, LIMIT, NUMERICAL, OPTIMAL, RUNNING, UNBOUNDED
from ..native import inline, kernel
from .directions import next_direction, reset_direction
from .line_search import ACCEPT, TRY_AGAIN, begin_search, judge_trial
from .state import Descent, dot, holds_numbers, norm


@inline
def move_to_trial(w: Descent, f: float) -> None:
    for b in range(w.blocks):
        w.change.vectors[b] = w.trial_gradient.vectors[b] - w.gradient.vectors[b]
        w.x.vectors[b], w.gradient.vectors[b] = w.trial.vectors[b], w.trial_gradient.vectors[b]
    w.at.f, w.at.norm = f, norm(w, w.gradient)


@inline
def take_step(w: Descent, f: float, is_quadratic: bool) -> None:
    old_norm = w.at.norm
    move_to_trial(w, f)
    next_direction(w, old_norm, is_quadratic)
    w.at.nit += 1


@inline
def is_finite(w: Descent) -> bool:
    return abs(w.at.f) + w.at.norm < math.inf and holds_numbers(w, w.x)


@inline
def stopping_status(w: Descent) -> int:
    if w.at.norm <= w.gtol:
        return OPTIMAL
    return LIMIT if w.at.nit >= w.maxiter or w.stop[0] else RUNNING


@inline
def place_trial(w: Descent) -> None:
    for b in range(w.blocks):
        w.trial.vectors[b] = w.x.vectors[b] + w.at.step * w.direction.vectors[b]


@inline
def _restart(w: Descent) -> None:
    """Steepest descent, with a first step of length 1 at most."""
    reset_direction(w, min(1.0, 1.0 / w.at.norm))


@kernel
def advance(w: Descent, f: float) -> int:
    """Take f and w.trial_gradient at w.trial. Returns RUNNING, with the next point in w.trial, or the final status."""
    at = w.at
    at.nfev += 1
    if at.nfev == 1:
        at.nit = 0
        move_to_trial(w, f)
        if not is_finite(w):
            return INVALID
        _restart(w)
    elif f < tolerances.BOTTOM < at.f:
        move_to_trial(w, f)
        return UNBOUNDED
    else:
        verdict = judge_trial(w, f)
        if verdict == TRY_AGAIN:
            place_trial(w)
            return LIMIT if w.stop[0] else RUNNING
        if verdict == ACCEPT:
            take_step(w, f, False)
        elif at.age == 0:
            return NUMERICAL
        else:
            _restart(w)
    status = stopping_status(w)
    if status == RUNNING:
        if not -math.inf < dot(w, w.gradient, w.direction) < 0.0:
            _restart(w)
        begin_search(w)
        place_trial(w)
    return status if status == RUNNING or is_finite(w) else NUMERICAL

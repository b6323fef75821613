"""The three rules for the next direction. Each sees the last step, and the change in the gradient over it."""

import math

from ... import tolerances
from ...codes import BFGS, FRCG
from ..native import WIDTH, Floats, Vector, inline, kernel
from .state import Descent, dot, multiply, norm


@kernel
def set_diagonal(w: Descent, value: float) -> None:
    for b in range(w.d * w.blocks):
        w.H.vectors[b] = 0.0
    for i in range(w.d):
        w.H[i * w.blocks * WIDTH + i] = value


@kernel
def reset_direction(w: Descent, reach: float) -> None:
    """Forget what was learnt, and go down `reach` times the gradient."""
    w.at.age, w.at.reach = 0, reach
    if w.method != FRCG:
        set_diagonal(w, reach)
    for b in range(w.blocks):
        w.direction.vectors[b] = -reach * w.gradient.vectors[b]


@inline
def _bfgs(curvature: float, weight: float) -> tuple[float, float, float]:
    """With s the step and u = H y, the multiples of s s', of s u' + u s' and of u u' to add to H."""
    return (1.0 + weight / curvature) / curvature, -1.0 / curvature, 0.0


@inline
def _dfp(curvature: float, weight: float) -> tuple[float, float, float]:
    return 1.0 / curvature, 0.0, -1.0 / weight


@inline
def _fletcher_reeves(w: Descent, old_norm: float, may_restart: bool) -> None:
    at = w.at
    beta = (at.norm / old_norm) * (at.norm / old_norm)
    overlap = 1.0 - dot(w, w.gradient, w.change) / at.norm / at.norm  # with the old gradient, as a share of the new
    if may_restart and not abs(overlap) < tolerances.RESTART:
        beta = 0.0
    for b in range(w.blocks):
        w.direction.vectors[b] = beta * w.direction.vectors[b] - at.reach * w.gradient.vectors[b]


@inline
def _update_strip(w: Descent, rows: Floats, direction: Floats, image: Vector, growth: float) -> None:
    """Update a strip of H, and in the same pass turn the old direction into -H times the gradient."""
    old, new = direction[0], 0.0 * image
    for i in range(w.d):
        row = rows + i * w.blocks * WIDTH
        row[0] = entries = growth * row[0] + w.trial[i] * old + w.change[i] * image
        new -= entries * w.gradient[i]
    direction[0] = new


@inline
def _quasi_newton(w: Descent, may_rescale: bool) -> None:
    """The update is skipped where the curvature would not keep H positive definite.

    Updates correct an H that is too large quickly, but one that is too small only slowly; so that one is scaled up.
    """
    step, direction, image = w.at.step, w.direction, w.image
    curvature = step * dot(w, direction, w.change)
    if may_rescale and w.at.age == 0 and curvature > 0.0:
        set_diagonal(w, curvature / norm(w, w.change) / norm(w, w.change))
    multiply(w, image, w.H, w.change, 1.0)
    weight = dot(w, image, w.change)
    growth = min(curvature / weight, tolerances.MOST_GROWTH) if may_rescale and curvature > weight > 0.0 else 1.0
    weight *= growth
    ss, su, uu = _bfgs(curvature, weight) if w.method == BFGS else _dfp(curvature, weight)
    if not (curvature > 0.0 and weight > 0.0 and abs(ss) + abs(su) + abs(uu) < math.inf):
        multiply(w, direction, w.H, w.gradient, -1.0)
        return
    for b in range(w.blocks):  # each row's multiples of the direction and of u, in two vectors that are free by now
        s, u = step * direction.vectors[b], growth * image.vectors[b]
        image.vectors[b] = u
        w.trial.vectors[b], w.change.vectors[b] = step * (ss * s + su * u), su * s + uu * u
    quads, pairs = w.blocks // 4 * 4 * WIDTH, w.blocks // 2 * 2 * WIDTH
    for j in range(0, quads, 4 * WIDTH):
        _update_strip(w, w.H.quads + j, direction.quads + j, (image.quads + j)[0], growth)
    if quads < pairs:
        _update_strip(w, w.H.pairs + quads, direction.pairs + quads, (image.pairs + quads)[0], growth)
    if w.blocks % 2:
        _update_strip(w, w.H.vectors + pairs, direction.vectors + pairs, (image.vectors + pairs)[0], growth)


@inline
def next_direction(w: Descent, old_norm: float, is_quadratic: bool) -> None:
    """A quadratic gets the textbook method; other functions need restarts, and a first guess of their scale."""
    if w.method == FRCG:
        _fletcher_reeves(w, old_norm, not is_quadratic)
    else:
        _quasi_newton(w, not is_quadratic)
    w.at.age += 1

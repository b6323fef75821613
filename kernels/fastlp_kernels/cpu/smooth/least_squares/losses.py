"""Robust losses and the Poisson deviance, as least squares with the same gradient.

For a term with first derivative g in its residual, and a curvature h > 0, the row of the Jacobian is multiplied by
sqrt(h), and the working residual is g / sqrt(h).

A robust loss rho(z), with z = (r / f_scale)**2, has h = rho' + 2 rho'' z, which is 0 or less for outliers. Far from the
minimum h = rho' is safer (iteratively reweighted least squares), so h is kept above a share of that, which shrinks with
the gain of a step. The deviance has h = 1 / mean (Fisher scoring).
"""

import math
from typing import NamedTuple

from ....codes import TRIAL_STEP
from ....smooth import tolerances
from ....smooth.problems import CAUCHY, HUBER, LINEAR, POISSON, SOFT_L1
from ...native import Vector, inline, kernel, maximum, minimum, no_lanes, select, splat
from ..evaluation import elementary
from .qr import column, dot
from .state import Fit


class Term(NamedTuple):
    squares: Vector  # twice its cost
    gradient: Vector
    curvature: Vector


@inline
def _rho(loss: int, z: Vector) -> tuple[Vector, Vector, Vector]:
    """rho, rho', and rho' + 2 rho'' z."""
    if loss == SOFT_L1:
        root = math.sqrt(1.0 + z)
        return 2.0 * z / (root + 1.0), 1.0 / root, 1.0 / (root * (1.0 + z))
    if loss == HUBER:
        root, is_inlier = math.sqrt(z), z <= 1.0
        return select(is_inlier, z, 2.0 * root - 1.0), select(is_inlier, 1.0, 1.0 / root), select(is_inlier, 1.0, 0.0)
    if loss == CAUCHY:
        weight = 1.0 / (1.0 + z)
        return elementary.log1p(z), weight, (1.0 - z) * weight * weight
    weight = 1.0 / (1.0 + z * z)
    return elementary.by_library(math.atan, z, no_lanes(), z), weight, (1.0 - 3.0 * z * z) * weight * weight


@inline
def _robust_term(w: Fit, residual: Vector, floor: Vector) -> Term:
    scale = w.f_scale * w.f_scale
    rho, weight, curvature = _rho(w.loss, residual * residual / scale)
    return Term(scale * rho, weight * residual, maximum(maximum(curvature, floor * weight), 1e-300))


@inline
def _poisson_term(residual: Vector, count: Vector) -> Term:
    """It is NaN for a negative mean or count."""
    mean, is_zero = count + residual, count == 0.0
    deviance = 2.0 * (residual - count * elementary.log1p(select(is_zero, 0.0, residual / count)))
    variance = select(is_zero, maximum(mean, tolerances.MIN_EXPECTED_COUNT), mean)
    is_valid = (mean >= 0.0) & (count >= 0.0)
    return Term(select(is_valid, deviance, math.nan), select(is_zero, 1.0, residual / mean), 1.0 / variance)


@kernel
def apply_loss(w: Fit) -> Vector:
    """Scale the Jacobian, and set the working residuals. Returns twice the cost."""
    lanes, state, m = w.lanes, w.state, w.lanes.m
    if w.loss == LINEAR:
        w.working = lanes.values
        return dot(lanes.values, lanes.values, m)
    gain = abs(state.predicted) / (tolerances.NEWTON_ONSET * state.squares)
    floor = select(state.phase == TRIAL_STEP, minimum(maximum(gain, 1e-10), 1.0), 1.0)
    squares = splat(0.0)
    for i in range(m):
        residual = lanes.values[i]
        term = _poisson_term(residual, w.observed[i]) if w.loss == POISSON else _robust_term(w, residual, floor)
        root = math.sqrt(term.curvature)
        squares += term.squares
        w.working[i] = term.gradient / root
        for j in range(w.d):
            column(lanes.derivatives, j, m)[i] *= root
    return squares

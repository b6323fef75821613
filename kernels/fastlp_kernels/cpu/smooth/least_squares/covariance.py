"""The covariance of the fitted parameters, as `scipy.optimize.curve_fit` defines it, from the Jacobian's factor R.

R gets a tiny Tikhonov regularisation, so that it has an inverse. A parameter whose variance depends on that
regularisation is not determined by the data, and gets an infinite one. A fixed parameter gets 0, and takes no degree of
freedom.
"""

import math

from ...native import WIDTH, Vector, Vectors, any_of, entry, inline, kernel, no_lanes, select, splat
from ...runtime.sources import numbers
from ..evaluation.lanes import Lanes
from .qr import clear, column, damp, dot, solve
from .state import Fit, attach

MIN_DAMPED_SHARE = 1e-16  # a variance above this share of 1 / regularisation**2 is tested for depending on it


@inline
def _load(w: Fit, first: int, last: int) -> Vector:
    """Returns the variance of the residuals, or 1 if their errors are absolute. Spare lanes repeat the last problem."""
    d, lanes, variance = w.d, w.lanes, w.residuals.floats
    for lane in range(WIDTH):
        k = min(first + lane, last)
        freedom = lanes.results.points[k]
        for j in range(d):
            is_fixed = lanes.is_bounded != 0 and numbers(lanes.lower, k)[j] == numbers(lanes.upper, k)[j]
            w.is_held.floats[j * WIDTH + lane] = is_fixed
            freedom -= not is_fixed
            for i in range(j * d, (j + 1) * d):
                w.R.floats[i * WIDTH + lane] = 0.0 if is_fixed else lanes.results.hess_inv[k * d * d + i]
        cost = lanes.results.fun[k]
        scale = 1.0 if w.is_absolute else 2.0 * cost / freedom if freedom > 0 else math.inf
        variance[lane] = math.nan if math.isnan(cost) else scale
    return w.residuals[0]


@kernel
def _invert(w: Fit, trace: float, variances: Vectors) -> None:
    """The rows of the damped factor's inverse become the columns of w.block."""
    d = w.d
    for i in range(d * d):
        w.factor[i] = w.R[i]
    damp(w.factor, d, w.block, w.column_norms, splat(trace))
    for j in range(d):
        clear(w.solution, d)
        w.solution[j] = 1.0
        solve(w.factor, d, w.solution, j + 1)
        for i in range(d):
            column(w.block, i, d)[j] = w.solution[i]
    for j in range(d):
        variances[j] = dot(column(w.block, j, d), column(w.block, j, d), d)


@inline
def _find_undetermined(w: Fit) -> None:
    """Mark the undetermined parameters in w.step. Leaves the inverse of R in w.block."""
    d, variances = w.d, w.gradient
    may_be_singular = no_lanes()
    _invert(w, w.rank_tolerance, variances)
    for j in range(d):
        w.step[j] = select(w.column_norms[j] == 0.0, 1.0, 0.0)
        may_be_singular |= (
            variances[j] * (w.rank_tolerance * w.column_norms[j]) * (w.rank_tolerance * w.column_norms[j])
            > MIN_DAMPED_SHARE
        )
    if any_of(may_be_singular):
        _invert(w, 2.0 * w.rank_tolerance, w.scale)
        for j in range(d):
            w.step[j] = select(may_be_singular & (variances[j] > 1.1 * w.scale[j]), 1.0, w.step[j])
        _invert(w, w.rank_tolerance, variances)


@entry
def find_covariances(w: Fit, lanes: Lanes, start: int, stop: int) -> None:
    d = w.d
    attach(w, lanes.memory)
    for first in range(start, stop, WIDTH):
        variance = _load(w, first, stop - 1)
        for j in range(d):
            w.column_norms[j] = math.sqrt(dot(column(w.R, j, d), column(w.R, j, d), d))
        _find_undetermined(w)
        for i in range(d):
            for j in range(d):
                value = variance * dot(column(w.block, i, d), column(w.block, j, d), d)
                value = select((w.step[i] + w.step[j] > 0.0) | (variance == math.inf), math.inf, value)
                value = select(variance != variance, math.nan, select(w.is_held[i] + w.is_held[j] > 0.0, 0.0, value))
                for lane in range(min(WIDTH, stop - first)):
                    lanes.results.hess_inv[((first + lane) * d + i) * d + j] = value[lane]

"""SciPy's `curve_fit`, batched."""

from __future__ import annotations

import dataclasses
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastlp_kernels.operand import Operand, to_host
from fastlp_kernels.smooth.problems import POISSON, Functions

from .._backends.devices import on_inputs_device
from .._support.arguments import flag
from .._support.arrays import batch_shape_of
from .._support.errors import InputError
from .._support.types import Backend, BoundsLike, ProgressChoice
from . import wrappers
from .curves import Curves, any_of_a_point, batch_shape_with, curves_from, sigma_operand, whitening
from .evaluation import minimise
from .objective import Objective, objective_of
from .options import FITTING_METHODS, Request, fitting_from, request_from, strictest
from .problems import Limits, problems_from, refuse_nan, sides_as_limits
from .result import CurveFitResult
from .samples import Direct, agree, direct_for, samples_at, samples_of, with_neighbours


@on_inputs_device
def curve_fit(
    f: Callable[..., Any],
    xdata: object,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: BoundsLike | None = None,
    method: str | None = None,
    jac: Callable[..., Any] | str | None = None,
    *,
    nan_policy: str | None = None,
    loss: str = "linear",
    f_scale: float = 1.0,
    batch_xdata: bool = False,
    tol: float | None = None,
    maxiter: int | None = None,
    threads: int | None = None,
    progress: ProgressChoice = "auto",
    time_limit: float | None = None,
    backend: Backend = "auto",
    **options: float | str | ArrayLike | None,
) -> CurveFitResult:
    """Fit ``f(xdata, *p)`` to each of many curves, as `scipy.optimize.curve_fit` does to one.

    Parameters
    ----------
    f : callable
        The model. It is traced and differentiated exactly; failing that, numba compiles it, or it is called as it is.
    xdata : array_like or object
        What `f` gets first. All curves share it, unless `batch_xdata`.
    ydata : array_like, (..., m)
        A curve for each problem, or a list of curves of different lengths. Masked points are left out.
    p0 : array_like, (..., d)
        The starts. By default they are 1, or inside the bounds.
    sigma : array_like, (..., m) or (..., m, m)
        The points' standard deviations, of which an infinite one leaves its point out; or their covariance matrix.
    absolute_sigma : bool
        Whether the covariance of the parameters follows from `sigma` alone, and is not scaled by the residuals.
    check_finite : bool
        Whether NaN or infinity in the data is an error. By default it is for one curve; in a batch, it makes its own
        curve INVALID.
    bounds : (array_like, array_like) or scipy.optimize.Bounds
        The lower and the upper bounds, each a number or ``(..., d)``. Equal bounds fix a parameter.
    method : {None, "lm", "trf", "dogbox"}
        All mean the method of `least_squares`.
    jac : callable
        ``jac(xdata, *p)`` gives the ``(m, d)`` Jacobian.
    nan_policy : {None, "omit", "raise"}
        With "omit", a point whose x, y or sigma is NaN is left out.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan", "poisson"}
        The first five are as in `least_squares`. "poisson" maximises the likelihood of counts.
    f_scale : float
        As in `least_squares`.
    batch_xdata : bool
        Whether `xdata` has the batch axes of `ydata` before its own.
    tol, maxiter, threads, progress, time_limit, backend
        As in `minimize`.
    **options
        SciPy's: `ftol`, `xtol` and `gtol` mean `tol`; `maxfev` or `max_nfev`; `x_scale`.

    Returns
    -------
    CurveFitResult
        It unpacks as ``popt, pcov``.

    Examples
    --------
    >>> def line(x, slope, offset):
    ...     return slope * x + offset
    >>> popt, pcov = fastlp.curve_fit(line, [0, 1, 2, 3], [[1, 3, 5, 7], [1, np.nan, 2, 3]], nan_policy="omit")
    >>> popt.round(3)
    array([[2.   , 1.   ],
           [0.643, 0.929]])
    """
    limits = {"maxiter": maxiter, "threads": threads, "time_limit": time_limit}
    limits["tol"] = strictest(tol=tol, **{name: options.pop(name, None) or None for name in ("ftol", "xtol", "gtol")})
    max_nfev = [options.pop(name, None) for name in ("max_nfev", "maxfev")]
    fitting = fitting_from(loss, f_scale, nan_policy, max_nfev[0] or max_nfev[1] or None, options.pop("x_scale", None))
    if fitting.loss == POISSON and sigma is not None:
        raise InputError(
            "loss='poisson' takes no sigma, as a count's variance is its mean; mask the points to leave out"
        )
    is_absolute = flag("absolute_sigma", absolute_sigma) or fitting.loss == POISSON
    fitting = fitting._replace(is_absolute=is_absolute, keeps_residuals=False)
    request = request_from(FITTING_METHODS, method, options, limits, progress, backend)._replace(fitting=fitting)
    curves = curves_from(xdata, ydata, sigma, flag("batch_xdata", batch_xdata))
    _check_numbers(curves, check_finite, nan_policy)
    sides = sides_as_limits(bounds, p0)
    problems = _problems(curves, _default_start(f, sides) if p0 is None else p0, sides)
    return CurveFitResult(*minimise(*_posed(_objective(f, jac, curves), problems, curves, request), request))


def _default_start(f: Any, sides: Limits) -> np.ndarray:
    """As SciPy's: 1, or 1 inside a single bound, or halfway between two."""
    parameters = inspect.signature(f).parameters.values() if callable(f) else ()
    d = sum(it.kind in (it.POSITIONAL_ONLY, it.POSITIONAL_OR_KEYWORD) for it in parameters) - 1
    if d < 1:
        raise InputError("the number of parameters cannot be told from f; give p0")
    lower, upper = map(to_host, sides or (-math.inf, math.inf))
    if {*np.shape(lower)[-1:], *np.shape(upper)[-1:]} - {1, d}:
        raise InputError(f"the bounds have shapes {np.shape(lower)} and {np.shape(upper)}, but f has {d} parameters")
    with np.errstate(invalid="ignore"):
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        starts = np.select(
            [has_lower & has_upper, has_lower, has_upper], [(lower + upper) / 2, lower + 1, upper - 1], 1.0
        )
    return starts + np.zeros(d)


def _check_numbers(curves: Curves, check_finite: bool | None, nan_policy: str | None) -> None:
    """What all curves share is checked by default. What is masked is not looked at."""
    is_strict = check_finite is not None and flag("check_finite", check_finite)
    by_default = check_finite is None and nan_policy is None
    arrays = {"ydata": (curves.y, 1)}
    if isinstance(curves.x, np.ndarray) and not curves.masks:
        arrays["xdata"] = curves.x, curves.x_rank
    for name, (array, rank) in arrays.items():
        is_finite = is_strict or (by_default and array.ndim == rank)
        if array.dtype.kind == "f" and (is_finite or (nan_policy or "").lower() == "raise"):
            for mask in curves.masks:
                array = np.where(mask, 0.0, array)
            refuse_nan(name, Operand([array], rank), is_finite)


def _problems(curves: Curves, p0: Any, sides: Limits) -> Functions:
    problems = problems_from(p0, sides, (), None, "p0").on_host()
    others, data = problems.batch_shape, []
    if curves.is_x_batched:
        data = [Operand([curves.x], curves.x_rank)]
        others = batch_shape_of({"xdata": (curves.x.shape, curves.x_rank), "p0 and bounds": (others, 0)})
    operands = problems.operands | {"observed": Operand([curves.y], 1)}
    return Functions(batch_shape_with(curves, others), operands, data)


def _objective(f: Any, jac: Any, curves: Curves) -> Objective:
    if not callable(f):
        raise InputError(f"f must be a function, not {type(f).__name__}")
    jac = wrappers.of_parameters(jac) if callable(jac) else None if jac is False else jac
    return objective_of(wrappers.of_parameters(f), jac, () if curves.is_x_batched else (curves.x,), False, fits=True)


def _wrapped(objective: Objective, wrap: Callable[[Any], Any]) -> Objective:
    return objective._replace(fun=wrap(objective.fun), jac=objective.jac and wrap(objective.jac))


def _posed(objective: Objective, problems: Functions, curves: Curves, request: Request) -> tuple[Objective, Functions]:
    """With the points that are missing, and the errors."""
    omits_x = curves.has_x_for_each_point and bool(request.fitting.omits_nan or curves.masks)
    gaps = _with_gaps(problems, curves) if omits_x else None
    if gaps is not None:
        objective = _without_missing_x(objective, problems, gaps)
    objective = _of_right_length(objective, problems, curves.y.shape[-1])
    sigma = sigma_operand(curves, problems.batch_shape, gaps is not None and request.fitting.omits_nan)
    if curves.covariance is not None:
        return _decorrelated(objective, problems, curves, sigma, request.fitting.omits_nan)
    return objective, dataclasses.replace(problems, operands=problems.operands | ({"sigma": sigma} if sigma else {}))


def _with_gaps(problems: Functions, curves: Curves) -> int | None:
    """A problem that has NaN in its x, if any has."""
    has_nan = np.isnan(np.min(curves.x, axis=tuple(range(-curves.x_rank, 0))))
    flags = np.broadcast_to(has_nan, problems.batch_shape)
    return int(flags.argmax()) if flags.any() else None


def _without_missing_x(objective: Objective, problems: Functions, example: int) -> Objective:
    """If the model's points do not depend on each other, it can be evaluated at all of them."""
    filled, shortened = (_wrapped(objective, wrap) for wrap in (wrappers.on_filled_x, wrappers.on_known_x))
    for sample in with_neighbours(samples_at(problems, np.array([example]))):
        x = (*sample.data, *objective.args)[0]
        is_kept = ~any_of_a_point(np.isnan(x), x.ndim)
        found, expected = (Direct(it).values(sample) for it in (filled, shortened))
        if found is None or expected is None or (found.size > 1 and not agree(found[is_kept], expected[is_kept])):
            return shortened
    return filled


def _of_right_length(objective: Objective, problems: Functions, m: int) -> Objective:
    samples = samples_of(problems)[:1]
    found = [len(it) for it in map(direct_for(objective, samples).values, samples) if it is not None]
    if found and found[0] not in (1, m):
        raise InputError(f"f returns {found[0]:,} values, but each curve of ydata has {m:,} points, on its last axis")
    return objective if found == [m] else objective._replace(fun=wrappers.broadcast(objective.fun, np.zeros(m)))


def _decorrelated(
    objective: Objective, problems: Functions, curves: Curves, sigma: Operand | None, omits_nan: bool
) -> tuple[Objective, Functions]:
    """Both the model and the data are multiplied by the inverse of the covariance's Cholesky factor."""
    assert curves.covariance is not None
    is_missing = (np.isnan(curves.y) & omits_nan) | (sigma is not None and np.isinf(sigma.whole()))
    matrices = whitening(curves.covariance, is_missing)
    observed = (matrices @ np.where(is_missing, 0.0, curves.y)[..., None])[..., 0]
    operands = {"observed": Operand([observed], 1), "sigma": Operand([np.where(is_missing, math.inf, 1.0)], 1)}
    is_shared = matrices.ndim == 2
    objective = _wrapped(objective, lambda curve: wrappers.whitened(curve, is_shared or curves.is_x_batched))
    data = problems.data if is_shared else [*problems.data, Operand([matrices], 2)]
    objective = objective._replace(args=(*objective.args, matrices) if is_shared else objective.args)
    return objective, dataclasses.replace(problems, operands=problems.operands | operands, data=data)

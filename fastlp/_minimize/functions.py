"""Minimising the user's own function, or the squares of its residuals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastlp_kernels.smooth.problems import POISSON

from .._backends.devices import on_inputs_device
from .._support.arrays import as_array
from .._support.errors import InputError
from .._support.types import Backend, BoundsLike, ProgressChoice
from .evaluation import minimise
from .objective import Objective, objective_of
from .options import FITTING_METHODS, MINIMISING_METHODS, fitting_from, request_from, strictest
from .problems import pairs_as_limits, problems_from, refuse_nan, sides_as_limits
from .result import LeastSquaresResult, MinimizeResult
from .wrappers import Function, with_keywords


@on_inputs_device
def minimize(
    fun: Function,
    x0: ArrayLike,
    args: object = (),
    method: str | None = "bfgs",
    jac: Function | bool | str | None = None,
    *,
    bounds: BoundsLike | None = None,
    tol: float | None = None,
    options: Mapping[str, object] | None = None,
    gtol: float | None = None,
    batch_args: object = (),
    batch_ndim: int | None = None,
    vectorized: bool = False,
    maxiter: int | None = None,
    threads: int | None = None,
    progress: ProgressChoice = "auto",
    time_limit: float | None = None,
    backend: Backend = "auto",
) -> MinimizeResult:
    """Minimise a smooth function from each of many starts, or for each of many data sets.

    Parameters
    ----------
    fun : callable
        ``fun(x, *batch_args, *args)`` gives one number. It is traced, and differentiated exactly; if it cannot be
        traced, numba compiles it, or else it is called as it is.
    x0 : array_like, (..., d)
        The starts. One outside the bounds is moved inside.
    args : tuple
        What all problems share.
    method : {"bfgs", "dfp", "frcg"}
        None and "L-BFGS-B" mean "bfgs", and "CG" means "frcg".
    jac : callable, True or None
        The gradient's function, or True if `fun` returns the value and the gradient. SciPy's "2-point", "3-point" and
        "cs" mean None. One that plainly disagrees with `fun` at the start is set aside, with a warning.
    bounds : array_like (..., d, 2) or scipy.optimize.Bounds
        ``(min, max)`` for each variable, with None for no bound. `fun` is never called outside them.
    tol : float
        The relative precision of the stopping rule, which has no units; by default 1e-7.
    options : dict
        As in SciPy: `maxiter`, `gtol`, `disp`, and `ftol` or `xrtol` for `tol`.
    gtol : float
        If given, a problem stops when the Euclidean norm of its gradient is at most this, and not before.
    batch_args : tuple of array_like
        Arrays of which each problem gets its own part.
    batch_ndim : int
        How many leading axes of each of `batch_args` are the batch; by default as many as in `x0`, and at least one.
    vectorized : bool
        Call `fun` as it is, with all unfinished points as one ``(k, d)`` array, and their parts of `batch_args`.
    maxiter : int
        Steps for each problem; by default 1000 + 200 d.
    threads : int
        By default all cores. The results' bits do not depend on it.
    progress : bool or "auto"
        "auto" shows a bar on a terminal, after a second.
    time_limit : float
        Seconds for the whole call, not counting compilation. Unfinished problems have status LIMIT.
    backend : {"auto", "cpu", "gpu"}
        As in `solve`.

    Returns
    -------
    MinimizeResult

    Examples
    --------
    >>> def distance(x, centre):
    ...     return np.sum((x - centre) ** 2)
    >>> fastlp.minimize(distance, [0, 0], batch_args=([[1, 2], [3, 4]],), bounds=[(0, 2), (None, None)]).x.round(6)
    array([[1., 2.],
           [2., 4.]])
    """
    limits = {"tol": tol, "gtol": gtol, "maxiter": maxiter, "threads": threads, "time_limit": time_limit}
    request = request_from(MINIMISING_METHODS, method, options, limits, progress, backend)
    problems = problems_from(x0, pairs_as_limits(bounds), batch_args, batch_ndim)
    return MinimizeResult(*minimise(objective_of(fun, jac, args, vectorized, fits=False), problems, request))


@on_inputs_device
def least_squares(
    fun: Function,
    x0: ArrayLike,
    jac: Function | bool | str | None = None,
    bounds: BoundsLike | None = None,
    *,
    args: object = (),
    kwargs: Mapping[str, object] | None = None,
    method: str | None = "lm",
    loss: str = "linear",
    f_scale: float = 1.0,
    nan_policy: str | None = None,
    tol: float | None = None,
    ftol: float | None = None,
    xtol: float | None = None,
    max_nfev: int | None = None,
    x_scale: ArrayLike | str | None = None,
    options: Mapping[str, object] | None = None,
    gtol: float | None = None,
    batch_args: object = (),
    batch_ndim: int | None = None,
    vectorized: bool = False,
    maxiter: int | None = None,
    threads: int | None = None,
    progress: ProgressChoice = "auto",
    time_limit: float | None = None,
    backend: Backend = "auto",
) -> LeastSquaresResult:
    """Fit a model to each of many data sets, by Levenberg and Marquardt's method, on the CPU.

    Parameters
    ----------
    fun : callable
        ``fun(x, *batch_args, *args)`` gives the m residuals, as a vector. Half the sum of their squares is minimised.
    x0 : array_like, (..., d)
        The starts. One outside the bounds is moved inside.
    jac : callable, True or None
        The function of the ``(m, d)`` Jacobian; otherwise as in `minimize`.
    bounds : (array_like, array_like) or scipy.optimize.Bounds
        The lower and the upper bounds, each a number or ``(..., d)``. Equal bounds fix a parameter.
    method : {"lm"}
        None, "trf" and "dogbox" mean the same.
    kwargs : dict
        Keyword arguments of `fun` and `jac`, which all problems share.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"}
        As in SciPy, the cost is half the sum of ``f_scale**2 * rho((residual / f_scale)**2)``.
    f_scale : float
        The size of residual from which a robust loss grows more slowly.
    nan_policy : {None, "omit", "raise"}
        With "omit", a residual that is NaN from the start is missing data, and no degree of freedom. With "raise", NaN
        in `batch_args` is an error. By default it makes its problem INVALID.
    ftol, xtol : float
        They mean `tol`. The strictest holds.
    max_nfev : int
        The most points at which a problem is evaluated.
    x_scale : array_like or "jac"
        It has no effect, as the parameters are always scaled by the Jacobian.
    gtol : float
        If given, a problem stops when the Euclidean norm of the cost's gradient is at most this, and not before.
    args, tol, options, batch_args, batch_ndim, vectorized, maxiter, threads, progress, time_limit, backend
        As in `minimize`.

    Returns
    -------
    LeastSquaresResult

    Examples
    --------
    >>> def misfit(p, y, t):
    ...     return p[0] + p[1] * t - y
    >>> fits = fastlp.least_squares(misfit, [0, 0], args=(np.arange(3),), batch_args=([[1, 3, 5], [0, 2, 1]],))
    >>> fits.x.round(3), fits.stderr.round(3)
    (array([[1. , 2. ],
           [0.5, 0.5]]), array([[0.   , 0.   ],
           [1.118, 0.866]]))
    """
    tol = strictest(tol=tol, ftol=ftol, xtol=xtol)
    limits = {"tol": tol, "gtol": gtol, "maxiter": maxiter, "threads": threads, "time_limit": time_limit}
    fitting = fitting_from(loss, f_scale, nan_policy, max_nfev, x_scale)
    if fitting.loss == POISSON:
        raise InputError("loss='poisson' needs the counts apart from the model; use curve_fit")
    request = request_from(FITTING_METHODS, method, options, limits, progress, backend)._replace(fitting=fitting)
    problems = problems_from(x0, sides_as_limits(bounds, x0), batch_args, batch_ndim)
    for i, operand in enumerate(problems.data if nan_policy and not fitting.omits_nan else ()):
        refuse_nan(f"batch_args[{i}]", operand)
    objective = objective_of(fun, jac, args, vectorized, fits=True)
    if fitting.omits_nan:
        objective = objective._replace(args=tuple(map(_masked_as_nan, objective.args)))
    return LeastSquaresResult(*minimise(_with_kwargs(objective, kwargs), problems, request))


def _masked_as_nan(arg: Any) -> Any:
    return as_array("args", arg) if np.ma.is_masked(arg) else arg


def _with_kwargs(objective: Objective, kwargs: Any) -> Objective:
    if kwargs is not None and not isinstance(kwargs, Mapping):
        raise InputError(f"kwargs must be a dict, not {type(kwargs).__name__}")
    if not kwargs:
        return objective
    jac = objective.jac and with_keywords(objective.jac, dict(kwargs))
    return objective._replace(fun=with_keywords(objective.fun, dict(kwargs)), jac=jac)

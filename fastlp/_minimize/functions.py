"""Minimising the user's own function, or the squares of its residuals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._backends.devices import on_inputs_device
from .._support.types import Backend, BoundsLike, ProgressChoice
from .evaluation import minimise
from .objective import objective_of
from .options import FITTING_METHODS, MINIMISING_METHODS, request_from
from .problems import pairs_as_limits, problems_from, sides_as_limits
from .result import LeastSquaresResult, MinimizeResult

Function = Callable[..., Any]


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
        traced, numba compiles it.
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
    method: str | None = "lm",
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
    limits = {"tol": tol, "gtol": gtol, "maxiter": maxiter, "threads": threads, "time_limit": time_limit}
    request = request_from(FITTING_METHODS, method, options, limits, progress, backend)
    problems = problems_from(x0, sides_as_limits(bounds), batch_args, batch_ndim)
    return LeastSquaresResult(*minimise(objective_of(fun, jac, args, vectorized, fits=True), problems, request))

"""Workloads of fitting and minimising, and their peers.

A peer gets the loosest tolerance at which its minima agree with ours. We use our default rule, and no gradient.
"""

import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .._minimize.functions import least_squares, minimize
from .timing import Loop, agree

TOLERANCES = 10.0 ** np.arange(-2, -13, -1)
BLOCK = 250  # problems under one vmap, so that a slow one holds up few others


class FitWorkload(NamedTuple):
    function: Callable[..., Any]  # of x, the problem's data, and NumPy or a namespace like it
    gradient: Callable[..., Any] | None  # for SciPy's BFGS. None: the function gives residuals.
    starts: np.ndarray
    data: tuple[np.ndarray, ...]


def _peak(p: Any, counts: Any, xp: Any = np) -> Any:
    return p[0] * xp.exp(-0.5 * ((np.arange(25.0) - p[1]) / p[2]) ** 2) + p[3] - counts


def peaks(count: int) -> FitWorkload:
    """A Gaussian on a background, in 25 Poisson counts."""
    rng = np.random.default_rng(0)
    truth = rng.uniform([300, 10, 2, 5], [700, 14, 3.5, 20], (count, 4))
    counts = rng.poisson(_peak(truth.T[..., None], 0)).astype(float)
    return FitWorkload(_peak, None, truth * rng.uniform(0.85, 1.15, truth.shape), (counts,))


def _log_loss(w: Any, X: Any, y: Any, xp: Any = np) -> Any:
    scores = X @ w
    return xp.sum(xp.log1p(xp.exp(scores)) - y * scores)


def logistic(count: int) -> FitWorkload:
    """Four weights, from 100 observations."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((count, 100, 4))
    y = 1.0 * (rng.logistic(size=(count, 100)) < X @ [0.5, -0.5, 1, 0])
    return FitWorkload(_log_loss, lambda w, X, y: (1 / (1 + np.exp(-X @ w)) - y) @ X, np.zeros((count, 4)), (X, y))


def _rosenbrock(x: Any, xp: Any = np) -> Any:
    return xp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def rosenbrock(count: int) -> FitWorkload:
    """In two variables, where it has one minimum."""
    from scipy.optimize import rosen_der

    return FitWorkload(_rosenbrock, rosen_der, np.random.default_rng(0).uniform(-2, 2, (count, 2)), ())


FITS: dict[str, tuple[Callable[[int], FitWorkload], int]] = {
    "peak in 25 points": (peaks, 20_000),
    "logistic 100x4": (logistic, 4_000),
    "rosenbrock 2": (rosenbrock, 20_000),
}


def minima(fit: FitWorkload, threads: int) -> Any:
    given: dict[str, Any] = {"batch_args": fit.data, "threads": threads, "progress": False, "backend": "cpu"}
    if fit.gradient is None:
        return least_squares(fit.function, fit.starts, **given).cost
    return minimize(fit.function, fit.starts, **given).fun


def _loosest(loops: Iterable[Loop], ours: np.ndarray) -> Loop:
    """The first that agrees with us, or else the last."""
    for loop in loops:
        if agree(ours, loop()):
            break
    return loop


def scipy_loop(fit: FitWorkload, sample: np.ndarray, ours: np.ndarray) -> Loop:
    """MINPACK's Levenberg-Marquardt, or BFGS with the gradient written out."""
    import scipy.optimize

    def one(tolerance: float, start: np.ndarray, *data: np.ndarray) -> float:
        if fit.gradient:
            return scipy.optimize.minimize(fit.function, start, data, "BFGS", fit.gradient, tol=tolerance).fun
        x, _ = scipy.optimize.leastsq(fit.function, start, data, ftol=tolerance, xtol=tolerance)
        return 0.5 * np.sum(fit.function(x, *data) ** 2)

    problems = list(zip(fit.starts[sample], *(array[sample] for array in fit.data)))
    return _loosest((lambda tol=tol: [one(tol, *it) for it in problems] for tol in TOLERANCES), ours)


@functools.cache
def _compiled_optimistix(function: Callable[..., Any], is_residual: bool) -> Any:
    import jax
    import optimistix

    def at(x: Any, data: tuple[Any, ...]) -> Any:
        return function(x, *data, jax.numpy)

    def one(tolerance: Any, start: Any, data: tuple[Any, ...]) -> Any:
        if is_residual:
            solver = optimistix.LevenbergMarquardt(tolerance, tolerance)
            x = optimistix.least_squares(at, solver, start, data, max_steps=200, throw=False).value
            return 0.5 * (at(x, data) ** 2).sum()
        solver = optimistix.BFGS(tolerance, tolerance)
        return at(optimistix.minimise(at, solver, start, data, max_steps=2000, throw=False).value, data)

    return jax.jit(jax.vmap(one, (None, 0, 0)))


def optimistix_loop(fit: FitWorkload, sample: np.ndarray, ours: np.ndarray) -> Loop:
    """Under jit and vmap, in double precision."""
    import jax

    solve = _compiled_optimistix(fit.function, fit.gradient is None)
    picks = np.array_split(sample, -(-len(sample) // BLOCK))
    blocks = [(fit.starts[pick], tuple(array[pick] for array in fit.data)) for pick in picks]

    def loop(tolerance: float) -> np.ndarray:
        with jax.enable_x64():
            return np.concatenate([solve(tolerance, *block) for block in blocks])

    return _loosest((functools.partial(loop, tolerance) for tolerance in TOLERANCES), ours)


PEERS = {"scipy": scipy_loop, "optimistix": optimistix_loop}

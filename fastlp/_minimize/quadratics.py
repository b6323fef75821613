"""Quadratics f(x) = x'Ax + b.x + c, with no factor 1/2."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastlp_kernels.operand import Operand, namespace, to_host
from fastlp_kernels.smooth import tolerances
from fastlp_kernels.smooth.problems import Quadratics

from .._backends import selector
from .._backends.devices import on_inputs_device
from .._support.arguments import number
from .._support.arrays import admit, as_array, batch_shape_of, check_shape, position
from .._support.errors import InputError
from .._support.limits import check_dense_size
from .._support.types import Backend
from .options import Request, checked
from .result import MinimizeResult

RANKS = {"A": 2, "b": 1, "c": 0, "x0": 1, "H0": 2, "B0": 2}


@on_inputs_device
def bfgs(
    A: ArrayLike,
    b: ArrayLike,
    c: ArrayLike = 0,
    x0: ArrayLike | None = None,
    H0: ArrayLike | None = None,
    *,
    step_size: float | None = None,
    maxiter: int | None = None,
    gtol: float | None = None,
    threads: int | None = None,
    backend: Backend = "auto",
) -> MinimizeResult:
    """Minimise ``x'Ax + b.x + c`` by BFGS.

    It is for studying the method: `numpy.linalg.solve` finds the minimum of a quadratic directly.

    Parameters
    ----------
    A : array_like, (..., d, d)
        It need not be symmetric. There is no factor 1/2.
    b : array_like, (..., d)
        The linear term.
    c : array_like, (...)
        The constant.
    x0 : array_like, (..., d)
        The start; by default 0.
    H0 : array_like, (..., d, d)
        A first guess of the Hessian, symmetric and positive definite.
    step_size : float
        A fixed step. By default, and with -1, each step is the exact line minimum.
    maxiter : int
        Steps for each problem.
    gtol : float
        The norm of the gradient at which to stop. By default the gradient must fall to 1e-10 of its terms.
    threads, backend
        As in `solve`.

    Returns
    -------
    MinimizeResult

    Examples
    --------
    >>> result = fastlp.bfgs([[1, 0.5], [0.5, 1.5]], [-3, -4])
    >>> result.x.round(6), result.nit
    (array([1., 1.]), 2)
    """
    given = {"A": A, "b": b, "c": c, "x0": x0, "H0": H0}
    return _minimise("bfgs", given, step_size, backend, maxiter=maxiter, gtol=gtol, threads=threads)


@on_inputs_device
def dfp(
    A: ArrayLike,
    b: ArrayLike,
    c: ArrayLike = 0,
    x0: ArrayLike | None = None,
    B0: ArrayLike | None = None,
    *,
    step_size: float | None = None,
    maxiter: int | None = None,
    gtol: float | None = None,
    threads: int | None = None,
    backend: Backend = "auto",
) -> MinimizeResult:
    """Minimise ``x'Ax + b.x + c`` by Davidon, Fletcher and Powell's update.

    Parameters
    ----------
    A, b, c, x0, step_size, maxiter, gtol, threads, backend
        As in `bfgs`.
    B0 : array_like, (..., d, d)
        A first guess of the inverse Hessian, symmetric and positive definite.

    Returns
    -------
    MinimizeResult

    Examples
    --------
    >>> result = fastlp.dfp([[1, 0.5], [0.5, 1.5]], [-3, -4])
    >>> result.x.round(6), result.nit
    (array([1., 1.]), 2)
    """
    given = {"A": A, "b": b, "c": c, "x0": x0, "B0": B0}
    return _minimise("dfp", given, step_size, backend, maxiter=maxiter, gtol=gtol, threads=threads)


@on_inputs_device
def frcg(
    A: ArrayLike,
    b: ArrayLike,
    c: ArrayLike = 0,
    x0: ArrayLike | None = None,
    *,
    step_size: float | None = None,
    maxiter: int | None = None,
    gtol: float | None = None,
    threads: int | None = None,
    backend: Backend = "auto",
) -> MinimizeResult:
    """Minimise ``x'Ax + b.x + c`` by Fletcher and Reeves's conjugate gradients.

    Parameters
    ----------
    A, b, c, x0, step_size, maxiter, gtol, threads, backend
        As in `bfgs`.

    Returns
    -------
    MinimizeResult

    Examples
    --------
    >>> result = fastlp.frcg([[1, 0.5], [0.5, 1.5]], [-3, -4])
    >>> result.x.round(6), result.nit
    (array([1., 1.]), 2)
    """
    given = {"A": A, "b": b, "c": c, "x0": x0}
    return _minimise("frcg", given, step_size, backend, maxiter=maxiter, gtol=gtol, threads=threads)


def _minimise(method: str, given: dict[str, Any], step: Any, backend: Any, **limits: Any) -> MinimizeResult:
    arrays = _shaped(
        {name: as_array(name, it) for name, it in given.items() if it is not None or name in ("A", "b", "c")}
    )
    batch_shape = batch_shape_of({name: (array.shape, RANKS[name]) for name, array in arrays.items()})
    request = Request(method, tol=tolerances.QUADRATIC_PRECISION, **checked(limits))
    settings = request.settings(math.prod(batch_shape), arrays["b"].shape[-1])
    if step is not None:
        step = number("step_size", step, lambda v: v == -1 or 0 < v < math.inf, "positive, or None or -1 for exact")
        settings = settings._replace(step_size=max(float(step), 0.0))
    operands: dict[str, Operand] = {}
    for name, array in arrays.items():
        operand = Operand([admit(name, array, RANKS[name], batch_shape)], RANKS[name])
        operands |= {"inverse": _first_inverse(name, operand)} if name in ("H0", "B0") else {name: operand}
    minima, backend = selector.solve_quadratics(Quadratics(batch_shape, operands), settings, backend, request.threads)
    return MinimizeResult(minima, batch_shape, backend, "quadratic")


def _shaped(arrays: dict[str, Any]) -> dict[str, Any]:
    check_shape("A", arrays["A"].shape, ("d", "d"))
    rows, d = arrays["A"].shape[-2:]
    if rows != d or d == 0:
        raise InputError(f"A must be square and not empty, but has shape {arrays['A'].shape}")
    check_dense_size(d, d, "A", "")
    arrays.setdefault("x0", np.zeros(d))
    for name, array in arrays.items():
        check_shape(name, array.shape, (d,) * RANKS[name], "to match A")
    return arrays


def _first_inverse(name: str, operand: Operand) -> Operand:
    """A matrix that is not finite stays so, and makes its own problem INVALID."""
    arrays = namespace(operand)
    d, _ = operand.shape
    batch_shape = () if operand.shared else operand.batch_shape
    count = math.prod(batch_shape)
    size = max((1 << 20) // (d * d), 1)
    inverses = arrays.empty((count, d, d)) if name == "H0" else None
    for start in range(0, count, size):
        chunk = slice(start, min(start + size, count))
        given = operand.flat(())[None] if operand.shared else operand.take(batch_shape, chunk)
        is_finite = arrays.isfinite(given).all(axis=(1, 2))[:, None, None]
        matrices = arrays.where(is_finite, given, arrays.eye(d))
        if (faulty := _not_positive_definite(matrices)) is not None:
            where = position(name, np.unravel_index(start + faulty, batch_shape))
            raise InputError(f"{where} is not symmetric positive definite")
        if inverses is not None:
            inverses[chunk] = arrays.where(is_finite, arrays.linalg.inv(matrices), math.nan)
    return operand if inverses is None else Operand([inverses.reshape((*batch_shape, d, d))], 2)


def _not_positive_definite(matrices: Any) -> int | None:
    """The first that is not. Each is scaled to a unit diagonal, so that the units of x do not matter."""
    arrays = namespace(matrices)
    roots = arrays.sqrt(arrays.maximum(matrices.diagonal(0, 1, 2), 1e-150))
    scaled = (matrices / roots[:, None] / roots[:, :, None]).clip(-2, 2)
    is_symmetric = (abs(scaled - scaled.swapaxes(1, 2)) <= 1e-6).all(axis=(1, 2))
    is_good = to_host(is_symmetric & (arrays.linalg.eigvalsh(scaled)[:, 0] > 1e-15))
    return None if is_good.all() else int(is_good.argmin())

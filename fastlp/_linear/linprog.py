"""SciPy's `linprog`, batched."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastlp_kernels.operand import Operand, namespace

from .._backends.devices import on_inputs_device
from .._model.labels import in_order, labels_of
from .._model.matrix import admit_matrix, as_matrix, roundings_of, shape_of, stack_matrices
from .._model.model import Model
from .._support.arrays import admit, as_array, batch_shape_of, check_shape
from .._support.errors import InputError
from .._support.limits import check_size
from .._support.types import Backend, BoundsLike, MatrixLike
from .scipy_options import translate
from .scipy_result import LinprogResult
from .solve import run, warn_of_invalid

NO_OFFSET = Operand([np.zeros(())], 0)


@on_inputs_device
def linprog(
    c: ArrayLike,
    A_ub: MatrixLike | None = None,
    b_ub: ArrayLike | None = None,
    A_eq: MatrixLike | None = None,
    b_eq: ArrayLike | None = None,
    bounds: BoundsLike | None = (0, None),
    method: str = "auto",
    callback: object = None,
    options: Mapping[str, object] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    *,
    maximize: bool = False,
    basis: ArrayLike | None = None,
    backend: Backend = "auto",
    **more_options: object,
) -> LinprogResult:
    """Minimise ``c.x`` with ``A_ub x <= b_ub``, ``A_eq x == b_eq`` and bounds, as `scipy.optimize.linprog` does.

    The arrays may have leading batch axes, which broadcast.

    Parameters
    ----------
    c : array_like, (..., n)
        The costs.
    A_ub, A_eq : array_like or SciPy sparse array, (..., m, n)
        The inequalities and the equalities.
    b_ub, b_eq : array_like, (..., m)
        Their right-hand sides.
    bounds : array_like (..., n, 2) or scipy.optimize.Bounds
        ``(min, max)`` for each variable, or one pair for all. None or NaN is no bound.
    method : str
        That of `solve`, or one of SciPy's names. Its interior-point methods warn, and mean "auto".
    callback, x0
        They warn and are ignored.
    options : dict
        Those of `solve`, or SciPy's.
    integrality : array_like, (n,)
        1 for each integer variable, 2 for a semi-continuous one and 3 for a semi-integer one.
    maximize : bool
        The sense of the objective.
    basis, backend
        As in `solve`.
    **more_options
        Options may be given as keywords too.

    Returns
    -------
    LinprogResult

    Examples
    --------
    >>> result = fastlp.linprog([-3, -5], A_ub=[[1, 0], [3, 2]], b_ub=[[4, 18], [4, 12]])
    >>> result.fun, result.success
    (array([-45., -30.]), array([ True,  True]))
    """
    ours = translate(method, options, more_options, callback, x0)
    model, inequalities = _as_model(c, A_ub, b_ub, A_eq, b_eq, bounds, integrality, maximize)
    answers, used = run(model, True, basis=basis, backend=backend, **ours)
    warn_of_invalid(answers.status)
    return LinprogResult(model, answers, used, inequalities)


def _as_model(
    c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any, integrality: Any, maximize: bool
) -> tuple[Model, int]:
    """The model, and how many of its rows are those of A_ub."""
    if any(hasattr(it, "iloc") for it in (c, A_ub, A_eq)):
        c, A_ub, b_ub, A_eq, b_eq, bounds, integrality = _aligned(c, A_ub, b_ub, A_eq, b_eq, bounds, integrality)
    c = _costs(as_array("c", c))
    n = c.shape[-1]
    check_size(0, n)
    A_ub, b_ub = _rows("A_ub", A_ub, "b_ub", b_ub, n)
    A_eq, b_eq = _rows("A_eq", A_eq, "b_eq", b_eq, n)
    inequalities = b_ub.shape[-1]
    lower, upper = _bounds(bounds, n)
    shapes = {"c": (c.shape, 1), "A_ub": (shape_of(A_ub), 2), "b_ub": (b_ub.shape, 1)}
    shapes |= {"A_eq": (shape_of(A_eq), 2), "b_eq": (b_eq.shape, 1)}
    shapes |= {"bounds (lower)": (lower.batch_shape, 0), "bounds (upper)": (upper.batch_shape, 0)}
    batch_shape = batch_shape_of(shapes)
    roundings = roundings_of({"c": c, "A": A_ub, "row_upper": b_ub, "col_lower": lower.parts[0]})
    roundings |= roundings_of({"A": A_eq, "row_lower": b_eq, "col_upper": upper.parts[0]})
    c = admit("c", c, 1, batch_shape)
    matrices = [admit_matrix(name, A, batch_shape) for name, A in (("A_ub", A_ub), ("A_eq", A_eq)) if A.shape[-2]]
    b_ub = admit("b_ub", b_ub, 1, batch_shape, math.inf) if b_ub.size else b_ub
    b_eq = admit("b_eq", b_eq, 1, batch_shape) if b_eq.size else b_eq
    operands = {
        "c": Operand([c], 1),
        "A": functools.reduce(stack_matrices, matrices or [Operand([np.empty((0, n))], 2)]),
        "row_lower": _stack(_filled(inequalities, -math.inf), b_eq),
        "row_upper": _stack(b_ub, b_eq),
        "col_lower": lower,
        "col_upper": upper,
        "offset": NO_OFFSET,
    }
    return Model.__new__(Model)._assemble(operands, roundings, batch_shape, maximize, integrality), inequalities


def _aligned(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any, integrality: Any) -> tuple[Any, ...]:
    """Columns go in the order of c's labels, and each right-hand side in that of its matrix's."""
    columns = labels_of(c) or labels_of(A_ub) or labels_of(A_eq)
    b_ub, b_eq = in_order(b_ub, labels_of(A_ub, -2)), in_order(b_eq, labels_of(A_eq, -2))
    A_ub, A_eq, integrality = (in_order(it, columns) for it in (A_ub, A_eq, integrality))
    return c, A_ub, b_ub, A_eq, b_eq, in_order(bounds, columns, -2), integrality


@functools.lru_cache(maxsize=32)
def _filled(size: int, value: float) -> np.ndarray:
    return np.full(size, value)


def _stack(first: Any, second: Any) -> Operand:
    return Operand([first] if not second.shape[-1] else [first, second] if first.shape[-1] else [second], 1)


def _costs(c: Any) -> Any:
    if c.ndim == 0:
        return c.reshape(1)
    if c.shape[-1] == 0:
        raise InputError("c is empty; a problem needs at least one variable")
    return c


def _rows(matrix_name: str, A: Any, vector_name: str, b: Any, n: int) -> tuple[Any, Any]:
    if A is None and b is None:
        return np.empty((0, n)), np.empty(0)
    A = np.empty((0, n)) if A is None else as_matrix(matrix_name, A)
    if A.shape == (0,):
        A = np.empty((0, n))
    check_shape(matrix_name, shape_of(A), ("m", n), "a column for each entry of c")
    m = A.shape[-2]
    if b is None and m:
        raise InputError(f"{vector_name} is missing, though {matrix_name} is given")
    b = np.empty(0) if b is None else as_array(vector_name, b)
    if m == 0 and b.size and len(shape_of(A)) == 2:
        raise InputError(f"{matrix_name} is missing or has no rows, though {vector_name} is given")
    if b.ndim == 0 or (m > 1 and b.shape == (m, 1)):  # SciPy takes a number, or a column, for a vector
        b = b.reshape(-1)
    check_shape(vector_name, b.shape, (m,), f"one for each row of {matrix_name}")
    return A, b


def _bounds(bounds: Any, n: int) -> tuple[Operand, Operand]:
    if type(bounds) in (list, tuple) and n <= 1000 and len(bounds) <= 1000:
        kinds = {type(side) for pair in bounds for side in (pair if type(pair) is tuple else [pair])}
        if kinds <= {int, float, type(None)}:
            return _remembered_bounds(tuple(bounds), n)
    return _bound_operands(bounds, n)


def _bound_operands(bounds: Any, n: int) -> tuple[Operand, Operand]:
    lower, upper = _sides(bounds, n)
    return _bound_operand("bounds (lower)", lower, -math.inf), _bound_operand("bounds (upper)", upper, math.inf)


_remembered_bounds = functools.lru_cache(maxsize=32)(_bound_operands)


def _sides(bounds: Any, n: int) -> tuple[Any, Any]:
    """Lower and upper, each (..., n), with NaN for no bound."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        sides = [math.nan if side is None else side for side in (bounds.lb, bounds.ub)]
        lower, upper = (as_array(f"bounds.{name}", side, none_is_nan=True) for name, side in zip(("lb", "ub"), sides))
        return _spread("bounds.lb", lower, n), _spread("bounds.ub", upper, n)
    pairs = as_array("bounds", () if bounds is None else bounds, none_is_nan=True)
    if pairs.shape in ((0,), (1, 0)):
        pairs = np.array([0, math.inf])
    if pairs.shape in ((2,), (2, 1)):
        pairs = pairs.reshape(1, 2)
    if pairs.shape[-2:] not in ((1, 2), (n, 2)):
        raise InputError(f"bounds has shape {pairs.shape}; expected one (lower, upper) pair or (..., {n}, 2)")
    return _spread("bounds", pairs[..., 0], n), _spread("bounds", pairs[..., 1], n)


def _spread(name: str, side: Any, n: int) -> Any:
    if side.shape in ((), (1,)):
        return side.repeat(n)
    if side.shape[-1] == 1:
        return namespace(side).broadcast_to(side, (*side.shape[:-1], n))
    check_shape(name, side.shape, (n,), "one for each entry of c")
    return side


def _bound_operand(name: str, side: Any, none: float) -> Operand:
    operand = Operand([side], 1, nan_means=none)
    if not operand.shared:
        return operand
    own = admit(name, operand.flat(()), 1, (), none)
    own = own.astype(side.dtype) if side.dtype.kind == "f" else own  # which says how precise the numbers are
    return Operand([own if side.ndim == 1 else namespace(own).broadcast_to(own, side.shape)], 1)

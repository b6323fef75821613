"""SciPy's `linprog`, batched."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.linear import Answers
from fastlp_kernels.operand import Operand, namespace

from ._arrays import admit, as_array, batch_shape_of, check_shape
from ._errors import InputError
from ._limits import check_size
from ._model import Model
from ._result import Result
from ._scipy_options import translate
from ._solve import run, warn_of_invalid

NO_OFFSET = Operand([np.zeros(())], 0)


class Sensitivity(NamedTuple):
    residual: Any
    marginals: Any


class LinprogResult(Result):
    """A Result that also has SciPy's fields, with SciPy's signs. Its rows are those of A_ub, then those of A_eq."""

    def __init__(self, model: Model, answers: Answers, backend: str, inequalities: int) -> None:
        super().__init__(model, answers, backend)
        self._inequalities, self._sense = inequalities, -1 if model.maximize else 1
        # Residuals are computed when asked for, by which time the caller may have reused a batch of bounds.
        bounds = (model._operands["col_lower"], model._operands["col_upper"])
        self._bounds = [namespace(self.x).array(bound.flat(()) if bound.shared else bound.whole()) for bound in bounds]

    @property
    def slack(self) -> Any:
        return self._answers.slack[..., : self._inequalities]

    @property
    def con(self) -> Any:
        return self._answers.slack[..., self._inequalities :]

    @property
    def ineqlin(self) -> Sensitivity:
        return Sensitivity(self.slack, self.row_duals[..., : self._inequalities])

    @property
    def eqlin(self) -> Sensitivity:
        return Sensitivity(self.con, self.row_duals[..., self._inequalities :])

    @cached_property
    def lower(self) -> Sensitivity:
        costs = self.reduced_costs
        return Sensitivity(self.x - self._bounds[0], namespace(costs).where(self._sense * costs < 0, 0.0, costs))

    @cached_property
    def upper(self) -> Sensitivity:
        costs = self.reduced_costs
        return Sensitivity(self._bounds[1] - self.x, namespace(costs).where(self._sense * costs > 0, 0.0, costs))

    def __getitem__(self, index: Any) -> Any:
        """The problems at a NumPy index into the batch; or, as in SciPy, a field by name."""
        if isinstance(index, str):
            if index.startswith("_") or not hasattr(self, index):
                raise KeyError(index)
            return getattr(self, index)
        picked = self._pick(index)
        picked._bounds = [Operand([bound], 1).pick(self.batch_shape, index).whole() for bound in self._bounds]
        return picked


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "auto",
    callback: Any = None,
    options: dict[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
    *,
    maximize: bool = False,
    basis: Any = None,
    backend: str = "auto",
) -> LinprogResult:
    """Minimise `c.x` with `A_ub x <= b_ub`, `A_eq x == b_eq` and bounds on x, as `scipy.optimize.linprog` does.

    Any argument may have leading batch axes, which broadcast. `bounds` is one (lower, upper) pair, an array
    `(..., n, 2)`, or an object with `.lb` and `.ub`; None or NaN is no bound. `options` are those of `solve`.
    """
    options = translate(method, options, callback, x0)
    c = _costs(as_array("c", c))
    n = c.shape[-1]
    A_ub, b_ub = _rows("A_ub", A_ub, "b_ub", b_ub, n)
    A_eq, b_eq = _rows("A_eq", A_eq, "b_eq", b_eq, n)
    inequalities = b_ub.shape[-1]
    check_size(inequalities + b_eq.shape[-1], n)
    lower, upper = _bounds(bounds, n)
    named = {"c": (c, 1), "A_ub": (A_ub, 2), "b_ub": (b_ub, 1), "A_eq": (A_eq, 2), "b_eq": (b_eq, 1)}
    batch_shape = batch_shape_of(named | {"bounds (lower)": (lower, 1), "bounds (upper)": (upper, 1)})
    c, A_ub, b_ub, A_eq, b_eq = (
        admit(name, array, rank, batch_shape, math.inf if name == "b_ub" else None) if array.size else array
        for name, (array, rank) in named.items()
    )
    operands = {
        "c": Operand([c], 1),
        "A": _stack([A_ub, A_eq], 2),
        "row_lower": _stack([np.full(inequalities, -math.inf), b_eq], 1),
        "row_upper": _stack([b_ub, b_eq], 1),
        "col_lower": _bound_operand("bounds (lower)", lower, batch_shape, -math.inf),
        "col_upper": _bound_operand("bounds (upper)", upper, batch_shape, math.inf),
        "offset": NO_OFFSET,
    }
    model = Model.__new__(Model)._assemble(operands, batch_shape, maximize, integrality)
    answers, backend = run(model, True, basis=basis, backend=backend, **options)
    warn_of_invalid(answers.status)
    return LinprogResult(model, answers, backend, inequalities)


def _stack(parts: list[Any], rank: int) -> Operand:
    return Operand([part for part in parts if part.shape[-rank]] or parts[:1], rank)


def _costs(c: Any) -> Any:
    if c.ndim == 0:
        return c.reshape(1)
    if c.shape[-1] == 0:
        raise InputError("c is empty; a problem needs at least one variable")
    return c


def _rows(matrix_name: str, A: Any, vector_name: str, b: Any, n: int) -> tuple[Any, Any]:
    A = np.empty((0, n)) if A is None else as_array(matrix_name, A)
    if A.shape == (0,):
        A = np.empty((0, n))
    check_shape(matrix_name, A, ("m", n), "a column for each entry of c")
    m = A.shape[-2]
    if b is None and m:
        raise InputError(f"{vector_name} is missing, though {matrix_name} is given")
    b = np.empty(0) if b is None else as_array(vector_name, b)
    if m == 0 and b.size and A.ndim == 2:
        raise InputError(f"{matrix_name} is missing or has no rows, though {vector_name} is given")
    if b.ndim == 0 or (m > 1 and b.shape == (m, 1)):  # SciPy takes a number, or a column, for a vector
        b = b.reshape(-1)
    check_shape(vector_name, b, (m,), f"one for each row of {matrix_name}")
    return A, b


def _bounds(bounds: Any, n: int) -> tuple[Any, Any]:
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
    check_shape(name, side, (n,), "one for each entry of c")
    return side


def _bound_operand(name: str, side: Any, batch_shape: tuple[int, ...], none: float) -> Operand:
    operand = Operand([side], 1, nan_means=none)
    if not operand.shared or math.prod(batch_shape) == 1 < side.ndim:
        return operand
    return Operand([admit(name, operand.flat(()), 1, batch_shape, none)], 1)

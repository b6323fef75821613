"""What a back end is given to minimise smooth functions, and what it returns."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..codes import FRCG, LEVENBERG
from ..operand import Operand

METHODS = ("bfgs", "dfp", "frcg", "lm")
LOSSES = ("linear", "soft_l1", "huber", "cauchy", "arctan", "poisson")
LINEAR, SOFT_L1, HUBER, CAUCHY, ARCTAN, POISSON = range(6)
TYPICAL_EVALUATIONS = 30
QUADRATIC_OPERANDS = ("A", "b", "c", "x0", "inverse")


class LengthError(ValueError):
    """The function returned the wrong number of values or derivatives."""


class Fitting(NamedTuple):
    """How a fit treats its residuals."""

    loss: int = LINEAR  # an index into LOSSES
    f_scale: float = 1.0
    omits_nan: bool = False
    is_absolute: bool = False  # the covariance is not scaled by the variance of the residuals
    keeps_residuals: bool = True
    max_nfev: float = math.inf


class Settings(NamedTuple):
    method: int  # an index into METHODS
    maxiter: int
    gtol: float  # negative for the default, scale-invariant stopping rule
    tol: float
    step_size: float = 0.0  # for quadratics; 0 for the exact line minimum
    prefers_forward: bool = False  # differences, as calls of the function are dear
    fitting: Fitting = Fitting()

    def for_kernels(self) -> dict[str, Any]:
        """What every method on either back end is told."""
        return {name: getattr(self, name) for name in ("method", "maxiter", "gtol", "tol", "step_size")}

    @property
    def keeps_matrix(self) -> bool:
        return self.method != FRCG

    @property
    def fits(self) -> bool:
        """Whether the function's values are residuals."""
        return self.method == LEVENBERG


@dataclass
class Quadratics:
    batch_shape: tuple[int, ...]
    operands: dict[str, Operand]  # by the names in QUADRATIC_OPERANDS; the first inverse Hessian is optional

    @property
    def count(self) -> int:
        return math.prod(self.batch_shape)

    @property
    def size(self) -> int:
        return self.operands["b"].shape[0]


@dataclass
class Functions:
    """One function, to be minimised from many starts."""

    batch_shape: tuple[int, ...]
    # "x0"; "lower" and "upper" if there are bounds. A fit may have "observed" and "sigma", and its residuals are then
    # (values - observed) / sigma.
    operands: dict[str, Operand]
    data: list[Operand]  # each problem's own arguments
    m: int = 1  # how many values the function has

    @property
    def count(self) -> int:
        return math.prod(self.batch_shape)

    @property
    def size(self) -> int:
        return self.operands["x0"].shape[0]

    @property
    def is_bounded(self) -> bool:
        return "lower" in self.operands

    def with_flat_data(self) -> dict[str, Operand]:
        """The operands, and as "data" all of a problem's own numbers in a row, as a program takes them."""
        parts = [it.parts[0].reshape((*it.batch_shape, math.prod(it.shape))) for it in self.data]
        return self.operands | {"data": Operand(parts or [np.empty(0)], 1)}

    def on_host(self) -> "Functions":
        operands = {name: operand.on_host() for name, operand in self.operands.items()}
        return Functions(self.batch_shape, operands, [operand.on_host() for operand in self.data], self.m)


def flop_estimate(d: int) -> int:
    """A rough count for one problem, comparable with that for a linear program."""
    return 2 * (d + 4) ** 3


class Minima(NamedTuple):
    """One row for each problem of the flattened batch."""

    status: Any
    nit: Any
    nfev: Any
    fun: Any
    x: Any
    jac: Any
    hess_inv: Any  # empty for conjugate gradients; for a fit, the covariance matrix
    residuals: Any  # of a fit
    points: Any  # of a fit: how many residuals were not omitted

    @classmethod
    def allocate(cls, count: int, d: int, settings: Settings, arrays: Any = np, m: int = 0) -> "Minima":
        counters = (arrays.empty(count, dtype) for dtype in (np.int8, np.int64, np.int64))
        residuals = m * (settings.fits and settings.fitting.keeps_residuals)
        shapes = ((), (d,), (d,), (d * settings.keeps_matrix,) * 2, (residuals,))
        points = arrays.zeros((count, int(settings.fits)), np.int64)
        return cls(*counters, *(arrays.empty((count, *shape)) for shape in shapes), points)  # type: ignore[call-arg]

"""What a back end is given to minimise smooth functions, and what it returns."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .operand import Operand

METHODS = ("bfgs", "dfp", "frcg")
QUADRATIC_OPERANDS = ("A", "b", "c", "x0", "inverse")


class Settings(NamedTuple):
    method: int  # an index into METHODS
    maxiter: int
    gtol: float
    step_size: float = 0.0  # for quadratics; 0 for the exact line minimum

    @property
    def keeps_matrix(self) -> bool:
        return METHODS[self.method] != "frcg"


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


def effort(d: int) -> int:
    """Roughly the work of one problem, in the units of `linear.effort`."""
    return 2 * (d + 4) ** 3


class Minima(NamedTuple):
    """One row for each problem of the flattened batch."""

    status: Any
    nit: Any
    nfev: Any
    fun: Any
    x: Any
    jac: Any
    hess_inv: Any  # empty for conjugate gradients

    @classmethod
    def allocate(cls, count: int, d: int, settings: Settings, arrays: Any = np) -> "Minima":
        counters = (arrays.empty(count, dtype) for dtype in (np.int8, np.int64, np.int64))
        shapes = ((), (d,), (d,), (d * settings.keeps_matrix,) * 2)
        return cls(*counters, *(arrays.empty((count, *shape)) for shape in shapes))

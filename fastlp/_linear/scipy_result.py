"""The result of `linprog`."""

from __future__ import annotations

import functools
from typing import Any

from fastlp_kernels.lp.problems import Answers
from fastlp_kernels.operand import Operand, namespace

from .._model.model import Model
from .._support.types import FloatArray
from .result import Result

FIELDS = ["x", "fun", "status", "success", "message", "nit", "slack", "con", "ineqlin", "eqlin", "lower", "upper"]
FIELDS += ["mip_gap", "mip_dual_bound", "mip_node_count"]


class Sensitivity(dict[str, FloatArray]):
    """One kind of constraint at the optimum. As in SciPy, its two fields are both items and attributes.

    Attributes
    ----------
    residual : ndarray
        How far each is from its bound.
    marginals : ndarray
        The rate at which the optimum changes with each bound.
    """

    def __init__(self, residual: FloatArray, marginals: FloatArray) -> None:
        super().__init__(residual=residual, marginals=marginals)
        self.residual, self.marginals = residual, marginals


class LinprogResult(Result):
    """What `linprog` and `milp` return: a `Result` with SciPy's fields too. The rows of A_ub come before A_eq's."""

    def __init__(self, model: Model, answers: Answers, backend: str, inequalities: int) -> None:
        super().__init__(model, answers, backend)
        self._inequalities = inequalities
        self._sense = -1 if model.maximize else 1
        # Residuals are computed when asked for, by which time the caller may have reused a batch of bounds.
        bounds = (model._operands["col_lower"], model._operands["col_upper"])
        self._bounds = [bound if bound.shared else Operand([bound.whole().copy()], 1) for bound in bounds]

    @property
    def slack(self) -> FloatArray:
        """``b_ub - A_ub x``."""
        return self._answers.slack[..., : self._inequalities]

    @property
    def con(self) -> FloatArray:
        """``b_eq - A_eq x``."""
        return self._answers.slack[..., self._inequalities :]

    @property
    def ineqlin(self) -> Sensitivity:
        """Of the rows of `A_ub`."""
        return Sensitivity(self.slack, self.row_duals[..., : self._inequalities])

    @property
    def eqlin(self) -> Sensitivity:
        """Of the rows of `A_eq`."""
        return Sensitivity(self.con, self.row_duals[..., self._inequalities :])

    def _bound(self, side: int) -> Any:
        return namespace(self.x).asarray(self._bounds[side].whole())

    @functools.cached_property
    def lower(self) -> Sensitivity:
        """Of the variables' lower bounds."""
        costs = self.reduced_costs
        return Sensitivity(self.x - self._bound(0), namespace(costs).where(self._sense * costs < 0, 0.0, costs))

    @functools.cached_property
    def upper(self) -> Sensitivity:
        """Of the variables' upper bounds."""
        costs = self.reduced_costs
        return Sensitivity(self._bound(1) - self.x, namespace(costs).where(self._sense * costs > 0, 0.0, costs))

    def keys(self) -> list[str]:
        """The names of SciPy's fields."""
        return FIELDS.copy()

    def get(self, name: str, default: object = None) -> object:
        """The field of SciPy's that is called `name`, or else `default`."""
        return getattr(self, name) if name in FIELDS else default

    def __contains__(self, name: object) -> bool:
        return name in FIELDS

    def __getitem__(self, index: Any) -> Any:
        """The problems at a NumPy index into the batch; or, as in SciPy, a field by name."""
        if isinstance(index, str):
            if index.startswith("_") or not hasattr(self, index):
                raise KeyError(index)
            return getattr(self, index)
        picked = self._pick(index)
        picked._bounds = [bound.pick(self.batch_shape, index) for bound in self._bounds]
        return picked

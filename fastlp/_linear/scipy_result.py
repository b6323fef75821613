"""The result of `linprog`."""

import functools
from typing import Any

from fastlp_kernels.linear import Answers
from fastlp_kernels.operand import Operand, namespace

from .._model.model import Model
from .result import Result

FIELDS = ["x", "fun", "status", "success", "message", "nit", "slack", "con", "ineqlin", "eqlin", "lower", "upper"]
FIELDS += ["mip_gap", "mip_dual_bound", "mip_node_count"]


class Sensitivity(dict[str, Any]):
    """As in SciPy, its two fields are both items and attributes."""

    def __init__(self, residual: Any, marginals: Any) -> None:
        super().__init__(residual=residual, marginals=marginals)
        self.residual, self.marginals = residual, marginals


class LinprogResult(Result):
    """A Result that also has SciPy's fields, with SciPy's signs. Its rows are those of A_ub, then those of A_eq."""

    def __init__(self, model: Model, answers: Answers, backend: str, inequalities: int) -> None:
        super().__init__(model, answers, backend)
        self._inequalities, self._sense = inequalities, -1 if model.maximize else 1
        # Residuals are computed when asked for, by which time the caller may have reused a batch of bounds.
        bounds = (model._operands["col_lower"], model._operands["col_upper"])
        self._bounds = [bound if bound.shared else Operand([bound.whole().copy()], 1) for bound in bounds]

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

    def _bound(self, side: int) -> Any:
        return namespace(self.x).asarray(self._bounds[side].whole())

    @functools.cached_property
    def lower(self) -> Sensitivity:
        costs = self.reduced_costs
        return Sensitivity(self.x - self._bound(0), namespace(costs).where(self._sense * costs < 0, 0.0, costs))

    @functools.cached_property
    def upper(self) -> Sensitivity:
        costs = self.reduced_costs
        return Sensitivity(self._bound(1) - self.x, namespace(costs).where(self._sense * costs > 0, 0.0, costs))

    def keys(self) -> list[str]:
        """The names of SciPy's fields."""
        return FIELDS.copy()

    def get(self, name: str, default: Any = None) -> Any:
        return getattr(self, name) if name in FIELDS else default

    def __contains__(self, name: Any) -> bool:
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

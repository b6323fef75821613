"""The answers to a linear program, or to a batch of them."""

from __future__ import annotations

import contextlib
from functools import cached_property
from typing import Any, Literal, Self, overload

import numpy as np

from fastlp_kernels.lp.problems import AT_ITERATIONS, AT_MEMORY, AT_NODES, AT_TIME, Answers
from fastlp_kernels.operand import namespace, pick, to_host

from .._backends.devices import on_inputs_device
from .._model.algebra import Expression
from .._model.describing import describe_result
from .._model.model import Model, labels
from .._support.arguments import choice
from .._support.errors import InputError, suggestion
from .._support.status import Status, describe
from .._support.types import Backend, CodeArray, Counts, Flags, FloatArray, Index, Reals

LIMITS = {
    AT_TIME: "time_limit",
    AT_NODES: "node_limit",
    AT_ITERATIONS: "maxiter",
    AT_MEMORY: "the memory for open nodes",
}
BY_COLUMN = ("x", "reduced_costs", "ray")
BY_ROW = ("row_activity", "row_duals", "farkas")
Field = Literal["x", "reduced_costs", "ray", "row_activity", "row_duals", "farkas"]


class Outcome:
    """What the results of all solvers have in common. `_answers` is a named tuple of arrays with batch axes."""

    _answers: Any
    backend: Backend

    def _arrays(self) -> list[Any]:
        return [self._answers.status]

    def _scalar(self, name: str, kind: type) -> Any:
        array = getattr(self._answers, name)
        return array if array.ndim else kind(array.item())

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The batch's axes; empty for one problem."""
        return self._answers.status.shape

    @property
    def x(self) -> FloatArray:
        """The point found, (..., n)."""
        return self._answers.x

    @property
    def fun(self) -> Reals:
        """The objective at x."""
        return self._scalar("fun", float)

    @property
    def status(self) -> Status | CodeArray:
        """A `Status`, or for a batch an array of their codes."""
        return self._scalar("status", Status)

    @property
    def success(self) -> Flags:
        """Whether the status is OPTIMAL."""
        status: Any = self.status
        with status.device if namespace(status) is not np else contextlib.nullcontext():
            return status == Status.OPTIMAL.value

    @property
    def nit(self) -> Counts:
        """How many pivots, or steps of descent, were taken."""
        return self._scalar("nit", int)

    @property
    def message(self) -> str:
        """The status in words, or a tally of a batch's."""
        return describe(self._answers.status)

    @on_inputs_device
    def _pick(self, index: Any) -> Self:
        if not self.batch_shape:
            raise IndexError("this result is of one problem, not of a batch")
        picked = object.__new__(type(self))
        vars(picked).update({name: value for name, value in vars(self).items() if not hasattr(type(self), name)})
        picked._answers = self._answers._make(pick(array, len(self.batch_shape), index) for array in self._answers)
        return picked

    def __getitem__(self, index: Index) -> Self:
        """The problems at a NumPy index into the batch."""
        return self._pick(index)

    def __repr__(self) -> str:
        if self.batch_shape:
            return f"<Result of {describe(self._answers.status)[:-1]}>"
        return f"<Result: {Status(int(self.status)).name.lower()}, fun={self.fun}, x={self.x}>"


class Result(Outcome):
    """What `solve` returns.

    Each field has the model's batch axes; without any, one number is a Python number. Numbers are NaN for a problem
    whose status they do not apply to. ``result[index]`` picks problems, and ``result["x"]`` or ``result[x + y]`` gives
    the value of a variable or an expression. A pickle of a result is not a storage format.

    Attributes
    ----------
    backend : {"cpu", "gpu"}
        Where it was solved.
    """

    def __init__(self, model: Model, answers: Answers, backend: Any) -> None:
        self._answers, self.backend = answers, backend
        self._names: Any = model.row_names, model.col_names

    @property
    def row_activity(self) -> FloatArray:
        """A x, (..., m)."""
        return self._answers.row_activity

    @property
    def row_duals(self) -> FloatArray:
        """The rate at which `fun` changes with each row's bound."""
        return self._answers.row_duals

    @property
    def reduced_costs(self) -> FloatArray:
        """c - A' row_duals."""
        return self._answers.reduced_costs

    @property
    def basis(self) -> CodeArray:
        """For each column and then each row: 0 basic, 1 at lower, 2 at upper, 3 fixed, 4 free."""
        return self._answers.basis

    @on_inputs_device
    def _of_search(self, column: int, otherwise: Any, kind: type) -> Any:
        search = self._answers.search
        array = (search[..., column] if search.shape[-1] else otherwise).astype(kind)
        return array if self.batch_shape else kind(array)

    @property
    def mip_dual_bound(self) -> Reals:
        """No integer point is better than this. Without integers it is `fun`."""
        return self._of_search(0, self._answers.fun, float)

    @property
    def mip_node_count(self) -> Counts:
        """How many nodes the integer search solved."""
        return self._of_search(1, 0 * self._answers.nit, int)

    @property
    @on_inputs_device
    def mip_gap(self) -> Reals:
        """``abs(fun - mip_dual_bound) / abs(fun)``."""
        fun = self._answers.fun
        with np.errstate(all="ignore"):
            distance = abs(fun - self.mip_dual_bound)
            rounding = 1e-12 * (abs(fun) + (self._answers.status == Status.OPTIMAL.value))  # also at an optimum of 0
            gap = namespace(fun).where(distance <= rounding, 0.0, distance / abs(fun))
        return gap if self.batch_shape else float(gap)

    @property
    def message(self) -> str:
        """The status in words, or a batch's tally. It names a search's limit, and by how much a conflict is missed."""
        text = describe(self._answers.status)
        text += f" The search stopped at {limits}." if (limits := self._limits_met()) else ""
        violations = to_host(self._answers.min_violation)[to_host(self._answers.status) == Status.INFEASIBLE.value]
        if not len(violations := violations[violations > 0]):
            return text
        least, greatest = f"{violations.min():.2g}", f"{violations.max():.2g}"
        amount = least if least == greatest else f"{least} to {greatest}"
        subject = "Where infeasible, every point" if self.batch_shape else "Every point"
        return f"{text} {subject} misses a row or a bound by at least {amount}."

    def _limits_met(self) -> str:
        search, status = to_host(self._answers.search), to_host(self._answers.status)
        met = np.unique(search[status == Status.LIMIT.value][:, 2]) if search.shape[-1] else ()
        return " or ".join(LIMITS[int(code)] for code in met if code in LIMITS)

    @cached_property
    def farkas(self) -> FloatArray:
        """Where infeasible, y with the most of (A'y).x in the column box below the least of y.r in the row box."""
        return self._only_where(Status.INFEASIBLE, self._answers.farkas)

    @cached_property
    def ray(self) -> FloatArray:
        """Where unbounded, a direction that stays feasible and improves the objective."""
        return self._only_where(Status.UNBOUNDED, self._answers.ray)

    @on_inputs_device
    def _only_where(self, status: Status, certificates: Any) -> Any:
        certificates[self._answers.status != status.value] = np.nan
        return certificates

    def by_name(self, field: Field = "x") -> dict[str, Reals]:
        """A field as a dict by the names of its columns or rows.

        Parameters
        ----------
        field : {"x", "reduced_costs", "ray", "row_activity", "row_duals", "farkas"}
            Which one.

        Examples
        --------
        >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
        >>> fastlp.solve(model).by_name("row_duals")
        {'r0': 4.0, 'r1': 8.0}
        """
        is_by_row = choice("field", field, BY_COLUMN + BY_ROW) in BY_ROW
        array = getattr(self, field.lower())
        row_names, col_names = self._names
        names = labels(*((row_names, "r") if is_by_row else (col_names, "x")), array.shape[-1])
        return {name: array[..., i] if self.batch_shape else float(array[i]) for i, name in enumerate(names)}

    @overload
    def __getitem__(self, index: str | Expression) -> Reals: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, index: Index) -> Self: ...
    def __getitem__(self, index: Index | str | Expression) -> Self | Reals:
        """The problems at a NumPy index into the batch; or the value of a column's name or of an expression."""
        if isinstance(index, Expression):
            return index.evaluate(self)
        if not isinstance(index, str):
            return self._pick(index)
        if index not in (values := self.by_name()):
            raise KeyError(f"there is no column named {index!r}{suggestion(index, values)}")
        return values[index]

    def __str__(self) -> str:
        return self.message if self.batch_shape else describe_result(self)


def check_result(model: Model, result: Any) -> None:
    if not isinstance(result, Result):
        raise InputError(f"result must be a fastlp.Result, not {type(result).__name__}")
    found = (result.row_duals.shape, result.x.shape)
    wanted = tuple((*model.batch_shape, size) for size in model._shape)
    if found != wanted:
        raise InputError(f"result is not of this model: its duals and x have shapes {found}, not {wanted}")

"""The answers to a linear program, or to a batch of them."""

import contextlib
from functools import cached_property
from typing import Any, Self

import numpy as np

from fastlp_kernels.linear import Answers
from fastlp_kernels.operand import namespace, pick, to_host

from .._model.algebra import Expression
from .._model.describing import describe_result
from .._model.model import Model, labels
from .._support.arguments import choice
from .._support.devices import on_inputs_device
from .._support.errors import InputError, suggestion
from .._support.status import Status, describe

BY_COLUMN, BY_ROW = ("x", "reduced_costs", "ray"), ("row_activity", "row_duals", "farkas")


class Outcome:
    """What the results of all solvers have in common. `_answers` is a named tuple of arrays with batch axes."""

    _answers: Any
    backend: str

    def _arrays(self) -> list[Any]:
        return [self._answers.status]

    def _scalar(self, name: str, kind: type) -> Any:
        array = getattr(self._answers, name)
        return array if array.ndim else kind(array.item())

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return self._answers.status.shape

    @property
    def x(self) -> Any:
        return self._answers.x

    @property
    def fun(self) -> Any:
        return self._scalar("fun", float)

    @property
    def status(self) -> Any:
        """A `Status`, or for a batch an array of their codes."""
        return self._scalar("status", Status)

    @property
    def success(self) -> Any:
        status = self.status
        with status.device if namespace(status) is not np else contextlib.nullcontext():
            return status == Status.OPTIMAL.value

    @property
    def nit(self) -> Any:
        return self._scalar("nit", int)

    @property
    def message(self) -> str:
        return describe(self._answers.status)

    @on_inputs_device
    def _pick(self, index: Any) -> Self:
        if not self.batch_shape:
            raise IndexError("this result is of one problem, not of a batch")
        picked = object.__new__(type(self))
        vars(picked).update({name: value for name, value in vars(self).items() if not hasattr(type(self), name)})
        picked._answers = self._answers._make(pick(array, len(self.batch_shape), index) for array in self._answers)
        return picked

    def __getitem__(self, index: Any) -> Any:
        """The problems at a NumPy index into the batch."""
        return self._pick(index)

    def __repr__(self) -> str:
        if self.batch_shape:
            return f"<Result of {describe(self._answers.status)[:-1]}>"
        return f"<Result: {self.status.name.lower()}, fun={self.fun}, x={self.x}>"


class Result(Outcome):
    """Each field has the model's batch axes. Numbers are NaN for a problem whose status they do not apply to."""

    __module__ = "fastlp"

    def __init__(self, model: Model, answers: Answers, backend: str) -> None:
        self._answers, self.backend = answers, backend
        self._names: Any = model.row_names, model.col_names

    @property
    def row_activity(self) -> Any:
        """A x."""
        return self._answers.row_activity

    @property
    def row_duals(self) -> Any:
        """The rate at which `fun` changes with each row's bound."""
        return self._answers.row_duals

    @property
    def reduced_costs(self) -> Any:
        """c - A' row_duals."""
        return self._answers.reduced_costs

    @property
    def basis(self) -> Any:
        """For each column and then each row: 0 basic, 1 at lower, 2 at upper, 3 fixed, 4 free."""
        return self._answers.basis

    @on_inputs_device
    def _of_search(self, column: int, otherwise: Any, kind: type) -> Any:
        search = self._answers.search
        array = (search[..., column] if search.shape[-1] else otherwise).astype(kind)
        return array if self.batch_shape else kind(array)

    @property
    def mip_dual_bound(self) -> Any:
        """No integer point is better than this. Without integers it is `fun`."""
        return self._of_search(0, self._answers.fun, float)

    @property
    def mip_node_count(self) -> Any:
        return self._of_search(1, 0 * self._answers.nit, int)

    @property
    @on_inputs_device
    def mip_gap(self) -> Any:
        """|fun - mip_dual_bound| / |fun|."""
        fun = self._answers.fun
        with np.errstate(all="ignore"):
            distance = abs(fun - self.mip_dual_bound)
            gap = namespace(fun).where(distance <= 1e-12 * abs(fun), 0.0, distance / abs(fun))
        return gap if self.batch_shape else float(gap)

    @property
    def message(self) -> str:
        """The status in words, or a tally of a batch's. It says by how much a conflict is missed."""
        text = describe(self._answers.status)
        shortfalls = to_host(self._answers.shortfall)[to_host(self._answers.status) == Status.INFEASIBLE.value]
        if not len(shortfalls := shortfalls[shortfalls > 0]):
            return text
        least, greatest = f"{shortfalls.min():.2g}", f"{shortfalls.max():.2g}"
        amount = least if least == greatest else f"{least} to {greatest}"
        subject = "Where infeasible, every point" if self.batch_shape else "Every point"
        return f"{text} {subject} misses a row or a bound by at least {amount}."

    @cached_property
    def farkas(self) -> Any:
        """Where infeasible, y with the most of (A'y).x in the column box below the least of y.r in the row box."""
        return self._only_where(Status.INFEASIBLE, self._answers.farkas)

    @cached_property
    def ray(self) -> Any:
        """Where unbounded, a direction that stays feasible and improves the objective."""
        return self._only_where(Status.UNBOUNDED, self._answers.ray)

    @on_inputs_device
    def _only_where(self, status: Status, certificates: Any) -> Any:
        certificates[self._answers.status != status.value] = np.nan
        return certificates

    def by_name(self, field: str = "x") -> dict[str, Any]:
        """A field as a dict by the names of its columns or rows."""
        is_by_row = choice("field", field, BY_COLUMN + BY_ROW) in BY_ROW
        array = getattr(self, field.lower())
        row_names, col_names = self._names
        names = labels(*((row_names, "r") if is_by_row else (col_names, "x")), array.shape[-1])
        return {name: array[..., i] if self.batch_shape else float(array[i]) for i, name in enumerate(names)}

    def __getitem__(self, index: Any) -> Any:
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
    found, wanted = (result.row_duals.shape, result.x.shape), tuple((*model.batch_shape, size) for size in model._shape)
    if found != wanted:
        raise InputError(f"result is not of this model: its duals and x have shapes {found}, not {wanted}")

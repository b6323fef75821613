"""A Solver's results. Their fields lie in one block of memory, of which views are made on demand."""

from functools import cached_property
from typing import Any

from fastlp_kernels.lp.problems import Answers

from .._model.model import Model
from .._support.status import Status
from .._support.types import Backend
from .result import Result

STATUSES = tuple(Status)


class PackedResult(Result):
    backend: Backend = "cpu"
    __init__ = object.__init__  # the Solver sets the fields, in half the time of a constructor in Python
    _block: Any
    _packing: Any
    _model: Model
    _worst: int  # of the statuses

    @cached_property
    def _answers(self) -> Answers:
        return self._packing.unpack(self._block, self._packing.batch_shape)

    @cached_property
    def _names(self) -> Any:
        return self._model.row_names, self._model.col_names

    @property
    def x(self) -> Any:
        return self._packing.cut(self._block, "x")

    @property
    def row_duals(self) -> Any:
        return self._packing.cut(self._block, "row_duals")

    @property
    def fun(self) -> Any:
        return self._packing.cut(self._block, "fun")

    @property
    def status(self) -> Any:
        return self._packing.cut(self._block, "status")

    def _pick(self, index: Any) -> Any:
        return Result(self._model, self._answers, "cpu")._pick(index)

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Result,), vars(Result(self._model, self._answers, "cpu"))


class OnePackedResult(PackedResult):
    """Without batch axes, a plain slice is quicker still."""

    @property
    def x(self) -> Any:
        return self._block[self._packing.x]

    @property
    def row_duals(self) -> Any:
        return self._block[self._packing.row_duals]

    @property
    def fun(self) -> Any:
        return self._block.item(self._packing.fun)

    @property
    def status(self) -> Any:
        return STATUSES[self._worst]

"""A Solver's results, and the compiled calls that make them. Importing this loads numba."""

from functools import cached_property
from typing import Any

import numpy as np

from fastlp_kernels.cpu.lp.session import StagedSession, run_request
from fastlp_kernels.cpu.lp.solver_call import ATTRIBUTES, PythonCall, staged_objects
from fastlp_kernels.cpu.lp.staging import Packing, Staging
from fastlp_kernels.cpu.native import NO_CALLBACK, bind, new_callback
from fastlp_kernels.cpu.runtime.deadline import Deadline
from fastlp_kernels.lp.problems import Answers, Settings

from .._model.model import Model
from .._support.status import Status
from .._support.types import Backend
from .last_resort import finish_staged
from .result import Result
from .solve import warn_of_invalid


class PackedResult(Result):
    """Its fields lie in one block of memory. The kernel sets those that are read most; the rest are made on demand."""

    __slots__ = ATTRIBUTES
    backend: Backend = "cpu"
    _block: np.ndarray
    _source: tuple[Model, Packing]

    @cached_property
    def _answers(self) -> Answers:
        _, packing = self._source
        return packing.unpack(self._block, packing.batch_shape)

    @cached_property
    def _names(self) -> Any:
        model, _ = self._source
        return model.row_names, model.col_names

    def _unpacked(self) -> Result:
        return Result(self._source[0], self._answers, "cpu")

    def _pick(self, index: Any) -> Any:
        return self._unpacked()._pick(index)

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Result,), vars(self._unpacked())


def staged_call_fields(
    session: StagedSession, staging: Staging, model: Model, settings: Settings, warns: bool
) -> dict[str, Any]:
    """Those of a StagedCall."""
    given = np.zeros(1, np.int64)
    clock, limit = session.clock, settings.time_limit

    def finish() -> None:
        finish_staged(model, staging, given.item(), settings, clock.deadline)
        if warns:
            warn_of_invalid(staging.answers.status.reshape(staging.packing.batch_shape))

    return {
        "run": bind(run_request, session.state),
        "request": staging.request,
        "given": given,
        "start_clock": NO_CALLBACK if limit is None else new_callback(lambda: clock.start(Deadline(limit))),
        "finish": new_callback(finish),
    }


def new_call(session: StagedSession, model: Model, settings: Settings, batch_shape: tuple[int, ...]) -> PythonCall:
    staging = session.new_staging(batch_shape)
    return PythonCall(
        result_class=PackedResult,
        source=(model, staging.packing),
        statuses=tuple(Status),
        **staged_objects(staging),
        **staged_call_fields(session, staging, model, settings, warns=True),
    )

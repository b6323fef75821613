"""A Solver as an argument of a function that numba compiles. Importing this loads numba."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload, overload_method, register_jitable

from fastlp_kernels.codes import NUMERICAL
from fastlp_kernels.cpu.lp.session import BusyError, StagedSession, State
from fastlp_kernels.cpu.lp.solver_call import StagedCall
from fastlp_kernels.cpu.native import (
    WIDTH,
    Callback,
    call,
    call_python,
    new_callback,
    raise_pending,
    swap_flag,
    throw,
)
from fastlp_kernels.cpu.native.cache import source_digest
from fastlp_kernels.cpu.native.record import RecordType
from fastlp_kernels.cpu.runtime.polling import clear_interrupt
from fastlp_kernels.lp.problems import Settings

from .._model.model import Model
from .._support.errors import InputError
from .packed import staged_call_fields

# A user's function has this module's code, and some of the kernels', compiled into it.
_VERSION = f"{source_digest()} {WIDTH} " + hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


class Handle(StagedCall, version=_VERSION):
    """What a Solver is inside compiled code."""

    state: State
    grow: Callback


class Answer(NamedTuple):
    status: int
    fun: float
    x: np.ndarray
    row_duals: np.ndarray


def new_handle(session: StagedSession, model: Model, settings: Settings) -> Handle:
    fields = staged_call_fields(session, session.new_staging(()), model, settings, warns=False)
    return Handle(state=session.state, grow=new_callback(session.grow), **fields)


@register_jitable
def _fits_in_memory(handle: Handle) -> bool:
    try:
        call(handle.run, handle.request, handle.given[0], 1)
    except Exception:  # numba can catch no narrower class
        return False
    return True


@register_jitable
def _run(handle: Handle) -> bool:
    """As `solve_fields` does for Python. Returns False if an exception is pending."""
    if handle.start_clock.address and not call_python(handle.start_clock):
        return False
    while not _fits_in_memory(handle):
        if not call_python(handle.grow):
            return False
    if clear_interrupt(handle.state.stop):
        return False
    return handle.request.batch.status[0] != NUMERICAL or call_python(handle.finish)


def _fits(value: Any, size: int) -> bool:
    raise NotImplementedError


def _stage(target: Any, value: Any) -> int:
    """Returns 1 if the value is given."""
    raise NotImplementedError


def _is_absent(kind: Any) -> bool:
    return kind is None or isinstance(kind, types.NoneType | types.Omitted)


@overload(_fits, strict=False)
def _fits_for(value: Any, size: Any) -> Any:
    if isinstance(value, types.Array):
        return lambda value, size: len(value) == size
    return lambda value, size: True


@overload(_stage, strict=False)
def _stage_for(target: Any, value: Any) -> Any:
    def stage_array(target: Any, value: Any) -> int:
        for i in range(len(target)):
            target[i] = value[i]
        return 1

    def stage_number(target: Any, value: Any) -> int:
        for i in range(len(target)):
            target[i] = value
        return 1

    if _is_absent(value):
        return lambda target, value: 0
    return stage_array if isinstance(value, types.Array) else stage_number


def _check_type(name: str, kind: Any) -> None:
    is_vector = isinstance(kind, types.Array) and kind.ndim == 1 and name != "offset"
    is_real = isinstance(kind.dtype if is_vector else kind, types.Float | types.Integer | types.Boolean)
    if not _is_absent(kind) and not (is_real and (is_vector or name != "c")):
        raise TypingError(f"Solver.solve takes one problem in compiled code; {name} cannot be {kind}")


@overload_method(RecordType, "solve", strict=False)
def _solve_for(
    solver: Any,
    c: Any = None,
    row_lower: Any = None,
    row_upper: Any = None,
    col_lower: Any = None,
    col_upper: Any = None,
    offset: Any = None,
) -> Any:
    if solver != Handle._numba_type_:
        return None
    kinds = {"c": c, "row_lower": row_lower, "row_upper": row_upper, "col_lower": col_lower, "col_upper": col_upper}
    for name, kind in (kinds | {"offset": offset}).items():
        _check_type(name, kind)

    def solve(
        solver: Any,
        c: Any = None,
        row_lower: Any = None,
        row_upper: Any = None,
        col_lower: Any = None,
        col_upper: Any = None,
        offset: Any = None,
    ) -> Answer:
        request, batch = solver.request, solver.request.batch
        if not (_fits(c, batch.n) and _fits(col_lower, batch.n) and _fits(col_upper, batch.n)):
            raise InputError("c, col_lower and col_upper must have one entry for each column of the Solver's model")
        if not (_fits(row_lower, batch.m) and _fits(row_upper, batch.m)):
            raise InputError("row_lower and row_upper must have one entry for each row of the Solver's model")
        x, row_duals = np.empty(batch.n), np.empty(batch.m)
        if swap_flag(solver.state.is_busy, 1):
            throw(BusyError)
        given = _stage(request.c, c) | _stage(request.offset, offset) << 5
        given |= _stage(request.row_lower, row_lower) << 1 | _stage(request.row_upper, row_upper) << 2
        given |= _stage(request.col_lower, col_lower) << 3 | _stage(request.col_upper, col_upper) << 4
        solver.given[0] = given
        has_returned = _run(solver)
        for j in range(batch.n):
            x[j] = batch.x[j]
        for i in range(batch.m):
            row_duals[i] = batch.row_duals[i]
        answer = Answer(batch.status[0] + 0, batch.fun[0], x, row_duals)
        swap_flag(solver.state.is_busy, 0)
        if not has_returned:
            raise_pending()
        return answer

    return solve

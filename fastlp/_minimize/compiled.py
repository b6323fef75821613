"""Functions that numba compiles. Each is compiled once, and again only if what it reads has changed."""

import builtins
import collections
import hashlib
import types
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.core.registry import CPUDispatcher, cpu_target

from fastlp_kernels.cpu.runtime.threads import RunOptions
from fastlp_kernels.cpu.smooth.evaluation.compiled import LengthError, kernel_for
from fastlp_kernels.cpu.smooth.solve import solve_compiled
from fastlp_kernels.smooth.problems import Functions, Minima, Settings

from .._support.errors import InputError
from .objective import Objective
from .rebinding import empty_copy, is_users, names_in, rebind

KEPT = 64
_compiled: collections.OrderedDict[Any, Any] = collections.OrderedDict()


class CompileError(Exception):
    pass


def minimise_compiled(
    objective: Objective, problems: Functions, settings: Settings, minima: Minima, run_options: RunOptions
) -> None:
    rows = [np.zeros((1, *operand.shape), operand.dtype)[0] for operand in problems.data]
    example = (np.empty(problems.size), *rows, *objective.args)
    with run_options.deadline.paused():
        fun = _compile("fun", objective.fun, example)
        jac = objective.jac and _compile("jac", objective.jac, example)
    try:
        kernel = kernel_for(fun, jac, objective.returns_pair, objective.has_derivatives)
        solve_compiled(kernel, objective.has_derivatives, objective.args, problems, settings, minima, run_options)
    except LengthError:
        derivatives = (
            f"the Jacobian shape {(problems.m, problems.size)}"
            if objective.fits
            else f"the gradient must have {problems.size} entries"
        )
        raise InputError(
            f"at every point, fun must return {problems.m} value{'s' * (problems.m > 1)}, and {derivatives}"
        ) from None
    except NumbaError as error:
        raise CompileError(f"what fun or jac returns ({_cause(error)})") from error


def _cause(error: Exception) -> str:
    """Numba's messages run to pages. The innermost complaint names the trouble."""
    lines = [line.strip() for line in str(error).replace("\x1b[1m", "").replace("\x1b[0m", "").splitlines()]
    telling = [line for line in lines if line and not line.startswith("Failed in")] or [type(error).__name__]
    details = [line.removeprefix(">>> ") for line in telling[1:2] if line.startswith(">>>")]
    return (f"no implementation of {details[0]}" if details else telling[0])[:160]


def _compile(name: str, function: Any, example: tuple[Any, ...]) -> Any:
    """Compile the user's function by itself, so that an error is not buried in those of its callers."""
    if not isinstance(getattr(function, "py_func", function), types.FunctionType):
        raise CompileError(f"{name}, a {type(function).__name__}")
    key = _fingerprint(function, set())
    compiled = _compiled[key] = _compiled.pop(key, None) or _jitted(function, {})
    if len(_compiled) > KEPT:
        _compiled.popitem(last=False)
    try:
        compiled.compile(tuple(map(numba.typeof, example)))
    except (NumbaError, UnsupportedBytecodeError, ValueError, NotImplementedError) as error:
        raise CompileError(f"{name} ({_cause(error)})") from error
    return compiled


def _is_helper(value: Any) -> bool:
    """A function of the user's, unless numba has been taught another form of it."""
    if isinstance(value, types.FunctionType):
        cpu_target.typing_context.refresh()
        return is_users(value) and value not in cpu_target.typing_context._globals
    return isinstance(value, CPUDispatcher)


def _jitted(function: Any, known: dict[Any, Any]) -> Any:
    """Compile with its helpers. Indices are checked, and division by zero gives inf or NaN, not an exception."""
    if function not in known:
        plain = getattr(function, "py_func", function)
        copy = empty_copy(plain, vars(builtins))
        options = getattr(function, "targetoptions", {})
        known[function] = numba.jit(copy, **options | {"nopython": True, "error_model": "numpy", "boundscheck": True})
        rebind(copy, plain, lambda value: _jitted(value, known) if _is_helper(value) else value)
    return known[function]


def _frozen_values(function: types.FunctionType) -> Iterator[Any]:
    """The defaults, closure and globals, which numba copies into the compiled code."""
    yield function.__defaults__
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    names = list(names_in(function.__code__))
    for value in map(function.__globals__.get, names):
        yield value
        if isinstance(value, types.ModuleType):
            yield from map(vars(value).get, names)


def _fingerprint(value: Any, seen: set[Any]) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return tuple(_fingerprint(it, seen) for it in value)
    if not _is_helper(value):
        return (type(value), value) if isinstance(value, collections.abc.Hashable) else id(value)
    plain = getattr(value, "py_func", value)
    if plain in seen:
        return plain.__code__
    frozen = _fingerprint(tuple(_frozen_values(plain)), seen | {plain})
    return plain.__code__, repr(getattr(value, "targetoptions", None)), frozen

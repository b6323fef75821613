"""Functions that numba compiles into the kernel. Each is compiled once, and again only if what it reads has changed."""

import collections
import hashlib
import types
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from fastlp_kernels.cpu.smooth import GradientLengthError, solve_compiled
from fastlp_kernels.operand import Operand, to_host
from fastlp_kernels.smooth import Minima, Settings

from .._support.errors import InputError
from .vectorized import Objective

ADVICE = "write it with what numba supports, or for many points at once and pass vectorized=True"
KEPT = 64
_compiled: collections.OrderedDict[Any, Any] = collections.OrderedDict()


def minimise_compiled(
    objective: Objective, batch_shape: tuple[int, ...], operands: list[Operand], settings: Settings, minima: Minima
) -> None:
    jac = _compile("jac", objective.jac) if callable(objective.jac) else objective.jac
    args = tuple(map(_for_numba, objective.args))
    try:
        solve_compiled((_compile("fun", objective.fun), jac), batch_shape, operands, args, settings, minima)
    except GradientLengthError as error:
        raise InputError(f"jac: {error}") from None
    except (NumbaError, UnsupportedBytecodeError) as error:
        raise InputError(f"numba cannot compile fun or jac ({_cause(error)}); {ADVICE}") from None


def _cause(error: Exception) -> str:
    """Numba's messages run to pages. The first line that is not a heading names the trouble."""
    lines = [line.strip() for line in str(error).replace("\x1b[1m", "").replace("\x1b[0m", "").splitlines()]
    telling = (line for line in lines if line and not line.startswith("Failed in"))
    return next(telling, type(error).__name__)[:160]


def _for_numba(arg: Any) -> Any:
    """Arrays are shared by all threads, so they are read-only."""
    if isinstance(arg, list) or (hasattr(arg, "__array__") and np.ndim(arg)):
        arg = np.asarray(to_host(arg)).view()
        arg.flags.writeable = False
    return arg


def _compile(name: str, function: Any) -> Any:
    """With NumPy's error model, so that dividing by zero spoils one trial point and not the whole call."""
    options = getattr(function, "targetoptions", {})
    plain = getattr(function, "py_func", function)
    if not isinstance(plain, types.FunctionType):
        raise InputError(f"numba cannot compile {name}, a {type(function).__name__}; {ADVICE}")
    key = (plain.__code__, repr(options), *map(_fingerprint, _frozen_values(plain)))
    compiled = _compiled.pop(key, None) or numba.jit(plain, **options | {"nopython": True, "error_model": "numpy"})
    _compiled[key] = compiled
    if len(_compiled) > KEPT:
        _compiled.popitem(last=False)
    return compiled


def _frozen_values(function: types.FunctionType) -> Iterator[Any]:
    """The defaults, closure and globals, which numba copies into the compiled code."""
    yield function.__defaults__
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
        for value in map(function.__globals__.get, code.co_names):
            yield value
            if isinstance(value, types.ModuleType):
                yield from map(vars(value).get, code.co_names)


def _fingerprint(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return tuple(map(_fingerprint, value))
    return (type(value), value) if isinstance(value, collections.abc.Hashable) else id(value)

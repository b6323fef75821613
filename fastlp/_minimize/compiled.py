"""Functions that numba compiles. Each is compiled once, and again only if what it reads has changed."""

import builtins
import collections
import hashlib
import types
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher, cpu_target

from fastlp_kernels.cpu.runtime.threads import RunOptions
from fastlp_kernels.cpu.smooth.evaluation.compiled import kernel_for
from fastlp_kernels.cpu.smooth.solve import solve_compiled
from fastlp_kernels.smooth.problems import Functions, Minima, Settings

from .._support.errors import warn
from .objective import CompileError, Objective, as_arrays
from .obstacles import why_uncompilable
from .rebinding import empty_copy, is_users, names_in, rebind
from .samples import Direct, Sample, agree, with_neighbours
from .star_calls import compiler_for

KEPT = 64
_compiled: collections.OrderedDict[Any, tuple[Any, dict[Any, str]]] = collections.OrderedDict()  # with their failures


class _BeforeLowering(event.Listener):
    """Calls back once the function has passed numba's type inference, after which compiling seldom fails."""

    def __init__(self, function: Any, callback: Callable[[], None]) -> None:
        self.name, self.callback = function.__qualname__, callback

    def on_start(self, started: Any) -> None:
        if started.data["qualname"] == self.name and started.data["name"].startswith("native_lowering"):
            self.name = ""
            self.callback()

    def on_end(self, ended: Any) -> None:
        pass


def minimise_compiled(
    direct: Direct,
    samples: list[Sample],
    why_not_traced: str,
    problems: Functions,
    settings: Settings,
    minima: Minima,
    run_options: RunOptions,
) -> None:
    def announce() -> None:
        if not isinstance(objective.fun, CPUDispatcher):
            warn(f"the function cannot be traced, as {why_not_traced}; numba compiles it, which takes seconds")

    objective = direct.objective
    args = as_arrays(objective.args)
    rows = [np.zeros((1, *operand.shape), operand.dtype)[0] for operand in problems.data]
    example = (np.empty(problems.size), *rows, *args)
    with run_options.deadline.paused():
        fun = _compile(objective.fun, example, announce)
        jac = objective.jac and _compile(objective.jac, example, lambda: None)
        _compare(direct, objective._replace(fun=fun, args=args), samples)
    try:
        kernel = kernel_for(fun, jac, objective.returns_pair, objective.has_derivatives)
        solve_compiled(kernel, objective.has_derivatives, args, problems, settings, minima, run_options)
    except NumbaError as error:
        raise CompileError("it returns what numba cannot store") from error


def _compare(direct: Direct, compiled: Objective, samples: list[Sample]) -> None:
    """Numba's arithmetic is not always Python's, and it gets pandas objects as plain arrays."""
    other = Direct(compiled, lambda fun, at: fun(at.x.copy(), *(it.copy() for it in at.data), *compiled.args))
    for sample in with_neighbours(samples):
        expected = direct.values(sample)
        if expected is not None and not agree(other.values(sample), expected):
            raise CompileError("its compiled form disagrees with a direct call")


def _compile(function: Any, example: tuple[Any, ...], announce: Callable[[], None]) -> Any:
    """Compile the user's function by itself, so that an error is not buried in those of its callers."""
    if not isinstance(getattr(function, "py_func", function), types.FunctionType):
        raise CompileError(f"it is a {type(function).__name__}")
    d = len(example[0])
    key = _fingerprint(function, set()), d
    if key not in _compiled:
        _compiled[key] = _jitted(function, {}, compiler_for(d)), {}
    compiled, failures = _compiled[key] = _compiled.pop(key)
    if len(_compiled) > KEPT:
        _compiled.popitem(last=False)
    try:
        kinds = tuple(map(numba.typeof, example))
    except (NumbaError, ValueError) as error:
        raise CompileError(why_uncompilable(error)) from error
    if kinds not in failures:
        try:
            with event.install_listener("numba:run_pass", _BeforeLowering(compiled, announce)):
                compiled.get_call_template(kinds, {})
            return compiled
        except Warning:  # ours, which the user's filters have made an error
            raise
        except Exception as error:  # numba lets all kinds through
            failures[kinds] = why_uncompilable(error)
    raise CompileError(failures[kinds])


def _is_helper(value: Any) -> bool:
    """A function of the user's, unless numba has been taught another form of it."""
    if isinstance(value, types.FunctionType):
        cpu_target.typing_context.refresh()
        return is_users(value) and value not in cpu_target.typing_context._globals
    return isinstance(value, CPUDispatcher)


def _jitted(function: Any, known: dict[Any, Any], pipeline: type) -> Any:
    """Compile with its helpers. Indices are checked, and division by zero gives inf or NaN, not an exception."""
    if function not in known:
        plain = getattr(function, "py_func", function)
        copy = empty_copy(plain, vars(builtins))
        options = getattr(function, "targetoptions", {}) | {"nopython": True, "error_model": "numpy"}
        known[function] = numba.jit(copy, **options | {"boundscheck": True, "pipeline_class": pipeline})
        rebind(copy, plain, lambda value: _jitted(value, known, pipeline) if _is_helper(value) else value)
    return known[function]


def _frozen_values(function: types.FunctionType) -> Iterator[Any]:
    """The defaults, closure and globals, which numba copies into the compiled code."""
    yield function.__defaults__
    yield tuple((function.__kwdefaults__ or {}).values())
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

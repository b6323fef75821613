"""A copy of a function in which the globals and the closure that it reads are replaced. The original is left alone."""

import contextlib
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "pandas", "numba", "cupy", "fastlp"}


def is_users(thing: Any) -> bool:
    """Of a function or a class. Our wrappers around the user's functions count too."""
    module = thing.__module__ or ""
    return module.partition(".")[0] not in LIBRARIES or module == f"{__package__}.wrappers"


def names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def empty_copy(function: types.FunctionType, built_in: dict[str, Any]) -> types.FunctionType:
    """To be filled by `rebind`, once it is known to whatever calls it back."""
    cells = tuple(types.CellType() for _ in function.__closure__ or ())
    namespace = function.__globals__ | {"__builtins__": built_in}
    copy = types.FunctionType(function.__code__, namespace, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    copy.__qualname__ = function.__qualname__
    vars(copy).update(vars(function))
    return copy


def rebind(copy: types.FunctionType, function: types.FunctionType, replace: Callable[[Any], Any]) -> None:
    for name in function.__globals__.keys() & set(names_in(function.__code__)):
        copy.__globals__[name] = replace(function.__globals__[name])
    for name, new, old in zip(function.__code__.co_freevars, copy.__closure__ or (), function.__closure__ or ()):
        with contextlib.suppress(ValueError):  # a cell may be empty
            new.cell_contents = old.cell_contents if name == "__class__" else replace(old.cell_contents)  # for super()
    copy.__defaults__ = function.__defaults__ and tuple(map(replace, function.__defaults__))

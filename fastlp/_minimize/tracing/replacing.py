"""What is traced is a copy of the function, and of all it can reach of the user's code, that sees the stand-ins."""

import builtins
import functools
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from ..rebinding import empty_copy, is_users, rebind
from .distributions import distribution_for
from .stand_ins import BUILTINS, STAND_INS, for_scipy
from .symbols import as_symbol

MAX_ITEMS = 1000  # a longer container holds data
HARMLESS = frozenset(f"__{it}__" for it in ("init", "post_init", "call", "repr", "str", "eq", "hash", "replace"))


class _Proxy:
    """A module, or a class or an object of the user's, whose attributes have stand-ins."""

    def __init__(self, original: Any, replace: Callable[[Any], Any]) -> None:
        self._original, self._replace = original, replace

    def __getattr__(self, name: str) -> Any:
        return self._replace(getattr(self._original, name))

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(self._original, type):
            return self._replace(self._original(*arguments, **keywords))
        return self._replace(self._original.__call__)(*arguments, **keywords)

    def __instancecheck__(self, value: Any) -> bool:
        return isinstance(value, self._original)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._original)


def _is_plain(kind: type) -> bool:
    """A class of the user's with no operators, so that a proxy can do all that its objects do."""
    classes = [it for it in kind.__mro__[:-1] if it.__module__ != "abc"]
    special = {name for it in classes for name, value in vars(it).items() if name[:2] == "__" and callable(value)}
    return bool(classes) and all(map(is_users, classes)) and special <= HARMLESS


def _is_numbers(thing: Any) -> bool:
    is_array = type(thing) is np.ndarray or type(thing).__name__ == "Series"
    return is_array and thing.ndim > 0 and thing.dtype.kind in "fiub"


class Replacer:
    """Gives the stand-in of anything. Each is made once, and keeps its original alive.

    If it `lifts`, plain arrays become constant symbols, so that a symbol can index them or be stored in them.
    """

    def __init__(self, lifts: bool) -> None:
        self.lifts = lifts
        self.known: dict[int, tuple[Any, Any]] = {}
        self.built_in = BUILTINS | {"__import__": lambda *arguments: self(builtins.__import__(*arguments))}

    def __call__(self, thing: Any) -> Any:
        if id(thing) in STAND_INS or type(thing) is _Proxy:
            return STAND_INS.get(id(thing), thing)
        if id(thing) not in self.known:
            self.known[id(thing)] = thing, thing  # for a container that holds itself
            self.known[id(thing)] = thing, self._make(thing)
        return self.known[id(thing)][1]

    def _make(self, thing: Any) -> Any:
        if self.lifts and (_is_numbers(thing) or thing is np.linspace or thing is np.arange):
            return (lambda *it, **more: self(thing(*it, **more))) if callable(thing) else as_symbol(thing)
        if isinstance(thing, types.FunctionType):
            is_scipys = (thing.__module__ or "").startswith("scipy.")
            return self._copy(thing) if is_users(thing) else for_scipy(thing) if is_scipys else thing
        if type(thing).__module__.startswith("scipy.stats"):
            return distribution_for(thing) or thing
        if isinstance(thing, types.MethodType):
            owner = thing.__self__
            if type(owner).__module__.startswith("scipy.stats"):
                return getattr(self(owner), thing.__name__)
            return types.MethodType(self(thing.__func__), owner if isinstance(owner, type) else self(owner))
        if isinstance(thing, functools.partial):
            return functools.partial(self(thing.func), *self(thing.args), **self(thing.keywords))
        if type(thing) in (list, tuple, dict):
            return self._container(thing)
        if type(thing).__module__.startswith("numba") and hasattr(thing, "py_func"):
            return self(thing.py_func)
        is_reached = isinstance(thing, types.ModuleType) or _is_plain(thing if isinstance(thing, type) else type(thing))
        return _Proxy(thing, self) if is_reached else thing

    def _container(self, thing: Any) -> Any:
        items = list(thing.values() if isinstance(thing, dict) else thing) if len(thing) <= MAX_ITEMS else []
        replaced = [it if isinstance(it, int | float) else self(it) for it in items]
        if all(new is old for new, old in zip(replaced, items)):
            return thing
        return type(thing)(zip(thing, replaced) if isinstance(thing, dict) else replaced)

    def _copy(self, function: types.FunctionType) -> types.FunctionType:
        copy = empty_copy(function, self.built_in)
        self.known[id(function)] = function, copy
        rebind(copy, function, self)
        return copy

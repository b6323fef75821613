"""Functions that adapt the user's. They are traced and compiled with them, so they keep to what numba knows."""

import functools
import inspect
import types
from collections.abc import Callable
from typing import Any

import numpy as np

Function = Callable[..., Any]


def with_keywords(function: Function, keywords: dict[str, Any]) -> Function:
    """Where they are its last parameters they become defaults, as numba knows no `functools.partial`."""
    if not isinstance(function, types.FunctionType) or hasattr(function, "__wrapped__"):
        return functools.partial(function, **keywords)
    parameters = inspect.signature(function).parameters.values()
    defaults = [keywords.get(it.name, it.default) for it in parameters]
    first = next((k for k, it in enumerate(defaults) if it is not inspect.Parameter.empty), 0)
    is_plain = all(it.kind == it.POSITIONAL_OR_KEYWORD for it in parameters) and keywords.keys() <= {
        it.name for it in parameters
    }
    if not is_plain or any(it is inspect.Parameter.empty for it in defaults[first:]):
        return functools.partial(function, **keywords)
    code = function.__code__
    return types.FunctionType(code, function.__globals__, None, tuple(defaults[first:]), function.__closure__)


def of_parameters(f: Function) -> Function:
    def curve(p: Any, x: Any) -> Any:
        return f(x, *p)

    return curve


def broadcast(curve: Function, zeros: np.ndarray) -> Function:
    """For a model that is one number at all points."""

    def spread(p: Any, x: Any) -> Any:
        return curve(p, x) + zeros

    return spread


def on_filled_x(curve: Function) -> Function:
    """For a model of each point on its own. A number in place of NaN keeps the elementary functions in vector code."""

    def filled(p: Any, x: Any) -> Any:
        return curve(p, np.where(np.isnan(x), x[..., :1], x))

    return filled


def on_known_x(curve: Function) -> Function:
    """For a model whose points depend on each other. It is called without those whose x is NaN."""

    def shortened(p: Any, x: Any) -> Any:
        is_known = ~np.isnan(x).reshape(-1, x.shape[-1]).any(axis=0)
        found = np.asarray(curve(p, x[..., is_known]))
        whole = np.zeros((len(is_known), *found.shape[1:]))
        whole[is_known] = found
        return whole

    return shortened


def whitened(curve: Function, is_x_first: bool) -> Function:
    """A problem's own arguments come before the shared ones, so the order of x and the matrix varies."""

    def x_first(p: Any, x: Any, matrix: Any) -> Any:
        return matrix @ curve(p, x)

    def matrix_first(p: Any, matrix: Any, x: Any) -> Any:
        return matrix @ curve(p, x)

    return x_first if is_x_first else matrix_first

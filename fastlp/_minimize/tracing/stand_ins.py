"""Functions that never ask their arguments how to proceed, such as `np.array`, `math.exp` and `logsumexp`.

Symbols cannot catch those calls. So they have stand-ins, which replacing.py puts in their place.
"""

import builtins
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special

from .functions import filled
from .symbols import FUNCTIONS, Symbol, as_symbol, holds_symbols
from .ufuncs import UFUNCS


def _on_symbols(original: Any, traced: Callable[..., Any]) -> Callable[..., Any]:
    def stand_in(*arguments: Any, **keywords: Any) -> Any:
        return (traced if holds_symbols(arguments) else original)(*arguments, **keywords)

    return stand_in


def _array(value: Any, dtype: Any = None, copy: Any = True) -> Symbol:
    symbol = as_symbol(value)
    symbol = symbol if dtype in (None, symbol.dtype) else symbol.astype(dtype)
    return symbol.copy() if copy else symbol


def _making(original: Any, value: float) -> Callable[..., Any]:
    """An array of floats may be filled with symbols later."""

    def stand_in(shape: Any, dtype: Any = float) -> Any:
        return filled(shape, value) if np.dtype(dtype) == float else original(shape, dtype)

    return stand_in


def _full(shape: Any, value: Any, **keywords: Any) -> Any:
    return filled(shape, value) if isinstance(value, float | Symbol) else np.full(shape, value, **keywords)


def _like(original: Any) -> Callable[..., Any]:
    def stand_in(a: Any, *arguments: Any, **keywords: Any) -> Any:
        return original(
            as_symbol(a) if isinstance(a, np.ndarray) and a.dtype.char == "d" else a, *arguments, **keywords
        )

    return stand_in


def _extreme(ufunc: Any) -> Callable[..., Symbol]:
    return lambda *values: functools.reduce(UFUNCS[ufunc], values if len(values) > 1 else values[0])


class _Joining:
    def __init__(self, original: Any, join: Any) -> None:
        self.original, self.join = original, join

    def __getitem__(self, key: Any) -> Any:
        return self.join(key if isinstance(key, tuple) else (key,)) if holds_symbols(key) else self.original[key]


class _Number(type):
    """`float` stays a type, and a dtype."""

    dtype = np.dtype(float)

    def __call__(cls, value: Any = 0.0) -> Any:
        return value.astype(float).item() if isinstance(value, Symbol) else float(value)

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, float)


MATH = {name: vars(np)[name] for name in "exp expm1 log1p log2 log10 sqrt fabs sin cos tan sinh cosh tanh".split()}  # noqa: SIM905
MATH |= {name: vars(np)[name] for name in "asin acos atan atan2 asinh acosh atanh hypot pow log isnan isfinite".split()}  # noqa: SIM905
MATH |= {"erf": scipy.special.erf, "erfc": scipy.special.erfc, "lgamma": scipy.special.gammaln}
TRACED: dict[Any, Callable[..., Any]] = {
    np.array: _array,
    **dict.fromkeys((np.asarray, np.asanyarray, np.ascontiguousarray), functools.partial(_array, copy=False)),
    **{it: FUNCTIONS[it] for it in (scipy.special.logsumexp, scipy.special.softmax, scipy.special.log_softmax)},
    **{
        it: lambda a, *rest, _it=it, **keys: _it(as_symbol(a), *rest, **keys)
        for it in (np.sum, np.mean, np.max, np.min, np.linalg.norm)
    },
    **{vars(math)[name]: UFUNCS[ufunc] for name, ufunc in MATH.items()},
}
FLOAT = _Number("float", (), {})
STAND_INS: dict[int, Any] = {
    **{id(original): _on_symbols(original, traced) for original, traced in TRACED.items()},
    **{id(it): _making(it, value) for it, value in ((np.zeros, 0), (np.empty, 0), (np.ones, 1))},
    **{id(it): _like(it) for it in (np.zeros_like, np.empty_like, np.ones_like)},
    id(np.full): _full,
    id(np.r_): _Joining(np.r_, FUNCTIONS[np.hstack]),
    id(np.c_): _Joining(np.c_, FUNCTIONS[np.column_stack]),
}
BUILTINS = vars(builtins) | {
    "float": FLOAT,
    "max": _on_symbols(max, _extreme(np.maximum)),
    "min": _on_symbols(min, _extreme(np.minimum)),
}

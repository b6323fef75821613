"""Functions that never ask their arguments how to proceed, such as `np.array`, `math.exp` and `logsumexp`.

Symbols cannot catch those calls. So they have stand-ins, which replacing.py puts in their place.
"""

import builtins
import cmath
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special

from . import signals
from .complex_numbers import ComplexSymbol, as_complex
from .functions import filled
from .selections import Selection
from .symbols import FUNCTIONS, Symbol, as_symbol, holds, holds_symbols, is_complex
from .ufuncs import UFUNCS


def on_symbols(original: Any, traced: Callable[..., Any]) -> Callable[..., Any]:
    def stand_in(*arguments: Any, **keywords: Any) -> Any:
        return (traced if holds_symbols((arguments, list(keywords.values()))) else original)(*arguments, **keywords)

    return stand_in


def _array(value: Any, dtype: Any = None, copy: Any = True) -> Any:
    if isinstance(value, Selection):
        return value
    symbol: Any = as_complex(value) if holds(is_complex, value) else as_symbol(value)
    symbol = symbol if dtype in (None, symbol.dtype) else symbol.astype(dtype)
    return symbol.copy() if copy else symbol


def _making(original: Any, value: float) -> Callable[..., Any]:
    """An array of floats may be filled with symbols later."""

    def stand_in(shape: Any, dtype: Any = float) -> Any:
        return filled(shape, value).astype(dtype) if np.dtype(dtype) in (float, complex) else original(shape, dtype)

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
        return (
            self.join([_array(it) for it in (key if isinstance(key, tuple) else (key,))])
            if holds_symbols(key)
            else self.original[key]
        )


class _Number(type):
    """`float` stays a type, and a dtype."""

    dtype = np.dtype(float)

    def __call__(cls, value: Any = 0.0) -> Any:
        return value.astype(float).item() if isinstance(value, Symbol) else float(value)

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, float)


class _ComplexNumber(type):
    dtype = np.dtype(complex)

    def __call__(cls, *parts: Any) -> Any:
        if not holds_symbols(parts):
            return complex(*parts)
        return ComplexSymbol(*parts) if len(parts) == 2 else as_complex(*parts)

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, complex)


def _on_lists(function: Any) -> Callable[..., Any]:
    """NumPy does not look for symbols inside a list."""
    return lambda *arguments, **keywords: function(
        *(_array(it) if isinstance(it, list | tuple) and holds_symbols(it) else it for it in arguments), **keywords
    )


def _on_complex(ufunc: Any, z: Any) -> Any:
    return ufunc(as_complex(z))


def _polynomial(x: Any, c: Any) -> Any:
    return FUNCTIONS[np.polyval](list(c)[::-1], x)


MATH = {name: vars(np)[name] for name in "exp expm1 log1p log2 log10 sqrt fabs sin cos tan sinh cosh tanh".split()}  # noqa: SIM905
MATH |= {name: vars(np)[name] for name in "asin acos atan atan2 asinh acosh atanh hypot pow log isnan isfinite".split()}  # noqa: SIM905
MATH |= {"erf": scipy.special.erf, "erfc": scipy.special.erfc, "lgamma": scipy.special.gammaln}
MATH |= {"gamma": scipy.special.gamma, "copysign": np.copysign, "floor": np.floor, "ceil": np.ceil, "cbrt": np.cbrt}
MATH |= {"radians": np.radians, "degrees": np.degrees}
TAKING_LISTS = "sum mean max min prod cumsum dot outer diag diff interp convolve trapezoid polyval where ravel reshape"
COMPLEX_MATH = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
TRACED: dict[Any, Callable[..., Any]] = {
    np.array: _array,
    **dict.fromkeys((np.asarray, np.asanyarray, np.ascontiguousarray), functools.partial(_array, copy=False)),
    **{it: FUNCTIONS[it] for it in (scipy.special.logsumexp, scipy.special.softmax, scipy.special.log_softmax)},
    **{it: _on_lists(it) for it in (np.linalg.norm, *map(vars(np).get, TAKING_LISTS.split()))},
    **{vars(math)[name]: ufunc for name, ufunc in MATH.items()},
    **{vars(cmath)[name]: functools.partial(_on_complex, vars(np)[name]) for name in COMPLEX_MATH},
    cmath.phase: np.angle,
    scipy.special.factorial: lambda n: np.where(n < 0, 0.0, scipy.special.gamma(n + 1)),
    np.polynomial.polynomial.polyval: _polynomial,
}
FLOAT = _Number("float", (), {})
STAND_INS: dict[int, Any] = {
    **{id(original): on_symbols(original, traced) for original, traced in TRACED.items()},
    **{id(it): _making(it, value) for it, value in ((np.zeros, 0), (np.empty, 0), (np.ones, 1))},
    **{id(it): _like(it) for it in (np.zeros_like, np.empty_like, np.ones_like)},
    id(np.full): _full,
    id(np.piecewise): FUNCTIONS[np.piecewise],  # the symbols may be only in its functions
    id(np.r_): _Joining(np.r_, np.hstack),
    id(np.c_): _Joining(np.c_, np.column_stack),
}
BUILTINS = vars(builtins) | {
    "float": FLOAT,
    "complex": _ComplexNumber("complex", (), {}),
    "len": lambda thing: thing.size if isinstance(thing, Selection) else len(thing),
    "max": on_symbols(max, _extreme(np.maximum)),
    "min": on_symbols(min, _extreme(np.minimum)),
}
# By package and name, as those packages are slow to import. None stands for a function that is linear in a curve.
OF_SCIPY: dict[tuple[str, str], Callable[..., Any] | None] = {
    ("integrate", "trapezoid"): signals.trapezoid,
    ("integrate", "cumulative_trapezoid"): signals.cumulative_trapezoid,
    ("signal", "lfilter"): signals.lfilter,
    **{("signal", name): signals.scipy_convolve for name in ("convolve", "fftconvolve", "oaconvolve")},
    **dict.fromkeys([("integrate", "simpson"), ("ndimage", "gaussian_filter1d"), ("ndimage", "uniform_filter1d")]),
}


def for_scipy(function: Any) -> Any:
    """The stand-in of one of SciPy's functions, or the function itself."""
    key = (*function.__module__.split(".")[1:2], function.__name__)
    return on_symbols(function, OF_SCIPY[key] or signals.as_matrix_product(function)) if key in OF_SCIPY else function

"""Complex symbols, as pairs of real ones. Their moduli are squared on the way, so they must lie within about 1e150."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .record import UntraceableError
from .symbols import CONVERSIONS, FUNCTIONS, Symbol, Symbolic, as_symbol, holds, holds_symbols, is_complex

MAX_WHOLE_POWER = 8  # that is taken by multiplying
# Functions that are linear in their first argument, and those that are so in each of their first two.
LINEAR = (
    "atleast_1d atleast_2d broadcast_to column_stack concatenate copy cumsum diagonal diff expand_dims flip hstack "
    "mean moveaxis ravel repeat reshape roll squeeze stack sum swapaxes take tile trace transpose trapezoid vstack "
    "zeros_like"
)
BILINEAR = (np.matmul, np.dot, np.outer, np.convolve)


class ComplexSymbol(Symbolic):
    DESCRIPTION = "complex numbers"
    dtype = np.dtype(complex)

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = as_symbol(real), as_symbol(imag)
        if self.real.shape != self.imag.shape:
            self.real, self.imag = np.broadcast_arrays(self.real, self.imag)
        self.shape, self.ndim, self.size = self.real.shape, self.real.ndim, self.real.size

    def _each(self, function: Callable[[Symbol], Any]) -> "ComplexSymbol":
        return ComplexSymbol(function(self.real), function(self.imag))

    @property
    def T(self) -> "ComplexSymbol":
        return self._each(lambda part: part.T)

    def copy(self) -> "ComplexSymbol":
        return self._each(Symbol.copy)

    def reshape(self, *shape: Any) -> "ComplexSymbol":
        return self._each(lambda part: part.reshape(*shape))

    def view(self, dtype: Any) -> Symbol:
        if np.dtype(dtype) != float:
            raise UntraceableError(f"it views complex numbers as {np.dtype(dtype)}")
        return np.stack([self.real, self.imag], -1).reshape(*self.shape[:-1], -1)

    def __len__(self) -> int:
        return len(self.real)

    def __iter__(self) -> Iterator["ComplexSymbol"]:
        return map(ComplexSymbol, self.real, self.imag)

    def __getitem__(self, key: Any) -> "ComplexSymbol":
        return self._each(lambda part: part[key])

    def __setitem__(self, key: Any, new: Any) -> None:
        new = as_complex(new)
        self.real[key], self.imag[key] = new.real, new.imag

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, out: Any = None, **keywords: Any) -> Any:
        if method != "__call__" or ufunc not in UFUNCS or keywords:
            raise UntraceableError(f"it calls {ufunc.__name__} on complex numbers")
        result = UFUNCS[ufunc](*(as_complex(it) if holds(is_complex, it) else as_symbol(it) for it in inputs))
        if out and isinstance(out[0], ComplexSymbol) and out[0].shape:
            out[0][...] = result
            return out[0]
        return result

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function in ARRAY_FUNCTIONS:
            return ARRAY_FUNCTIONS[function](*arguments, **keywords)
        if function.__name__ not in LINEAR.split() or holds(is_complex, arguments[1:]):
            raise UntraceableError(f"it calls {function.__name__} on complex numbers")
        first, rest = arguments[0], arguments[1:]
        pieces = [as_complex(it) for it in first] if isinstance(first, list | tuple) else None
        parts = ([getattr(it, name) for it in pieces] if pieces else getattr(as_complex(first), name) for name in PARTS)
        return ComplexSymbol(*(function(part, *rest, **keywords) for part in parts))


PARTS = ("real", "imag")


def as_complex(value: Any) -> ComplexSymbol:
    if isinstance(value, ComplexSymbol):
        return value
    if isinstance(value, list | tuple) and holds_symbols(value):
        return np.stack([as_complex(it) for it in value])
    value = value if isinstance(value, Symbolic) else np.asarray(value)
    return ComplexSymbol(value.real, value.imag)


def _bilinear(product: Callable[..., Any], a: Any, b: Any, *more: Any, **keywords: Any) -> ComplexSymbol:
    def times(first: Any, second: Any) -> Any:
        return product(as_symbol(first), as_symbol(second), *more, **keywords)

    if not holds(is_complex, a):
        return as_complex(b)._each(lambda part: times(a, part))
    if not holds(is_complex, b):
        return as_complex(a)._each(lambda part: times(part, b))
    a, b = as_complex(a), as_complex(b)
    return ComplexSymbol(times(a.real, b.real) - times(a.imag, b.imag), times(a.real, b.imag) + times(a.imag, b.real))


def _add(a: Any, b: Any) -> ComplexSymbol:
    return ComplexSymbol(a.real + b.real, a.imag + b.imag)


def _squared_modulus(z: Any) -> Symbol:
    return z.real * z.real + z.imag * z.imag


def _divide(a: Any, b: Any) -> ComplexSymbol:
    if not is_complex(b):
        return ComplexSymbol(a.real / b, a.imag / b)
    scale = 1.0 / _squared_modulus(b)
    return a * ComplexSymbol(b.real * scale, b.imag * -scale)


def _exp(z: ComplexSymbol) -> ComplexSymbol:
    size = np.exp(z.real)
    return ComplexSymbol(size * np.cos(z.imag), size * np.sin(z.imag))


def _log(z: Any) -> ComplexSymbol:
    return ComplexSymbol(0.5 * np.log(_squared_modulus(z)), np.arctan2(z.imag, z.real))


def _sqrt(z: ComplexSymbol) -> ComplexSymbol:
    """The larger part comes from a sum, and the other from a division, so that nothing cancels."""
    is_right, sign = z.real >= 0, np.where(z.imag < 0, -1.0, 1.0)
    large = np.sqrt(0.5 * (abs(z) + np.where(is_right, z.real, -z.real)))
    small = np.where(large == 0, 0.0, 0.5 * z.imag / large)
    return ComplexSymbol(np.where(is_right, large, sign * small), np.where(is_right, small, sign * large))


def _power(base: Any, exponent: Any) -> ComplexSymbol:
    is_known = not is_complex(exponent) and exponent.value.is_constant and not exponent.shape
    number = float(exponent) if is_known else 0.0
    if abs(number) == 0.5 or (number.is_integer() and 0 < abs(number) <= MAX_WHOLE_POWER):
        raised = _sqrt(base) if number % 1 else functools.reduce(np.multiply, [base] * int(abs(number)))
        return raised if number > 0 else 1.0 / raised
    return _exp(exponent * _log(base))


def _tanh(z: ComplexSymbol) -> ComplexSymbol:
    """By the addition theorem, which cannot overflow."""
    along, across = np.tanh(z.real), np.tan(z.imag)
    return ComplexSymbol(along, across) / ComplexSymbol(1.0, along * across)


def _turned(z: ComplexSymbol, turns: int) -> ComplexSymbol:
    """Times i, or times -i."""
    return ComplexSymbol(-turns * z.imag, turns * z.real)


def _where(condition: Any, a: Any, b: Any) -> ComplexSymbol:
    a, b = as_complex(a), as_complex(b)
    return ComplexSymbol(np.where(condition, a.real, b.real), np.where(condition, a.imag, b.imag))


def _angle(z: Any, deg: bool = False) -> Symbol:
    return np.arctan2(z.imag, z.real) * (180 / np.pi if deg else 1.0)


UFUNCS: dict[Any, Callable[..., Any]] = {
    np.add: _add,
    np.subtract: lambda a, b: _add(a, -b),
    np.multiply: functools.partial(_bilinear, np.multiply),
    np.matmul: functools.partial(_bilinear, np.matmul),
    np.divide: _divide,
    np.reciprocal: lambda z: 1.0 / z,
    np.positive: ComplexSymbol.copy,
    np.negative: lambda z: z * -1.0,
    np.conjugate: lambda z: ComplexSymbol(z.real.copy(), -z.imag),
    np.absolute: lambda z: np.sqrt(_squared_modulus(z)),
    np.square: lambda z: z * z,
    np.power: _power,
    np.sqrt: _sqrt,
    np.exp: _exp,
    np.log: _log,
    np.log10: lambda z: _log(z) / np.log(10),
    np.sinh: lambda z: ComplexSymbol(np.sinh(z.real) * np.cos(z.imag), np.cosh(z.real) * np.sin(z.imag)),
    np.cosh: lambda z: ComplexSymbol(np.cosh(z.real) * np.cos(z.imag), np.sinh(z.real) * np.sin(z.imag)),
    np.tanh: _tanh,
    np.sin: lambda z: _turned(np.sinh(_turned(z, 1)), -1),
    np.cos: lambda z: np.cosh(_turned(z, 1)),
    np.tan: lambda z: _turned(_tanh(_turned(z, 1)), -1),
}
ARRAY_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{it: functools.partial(_bilinear, it) for it in BILINEAR},
    np.real: lambda z: z.real,
    np.imag: lambda z: z.imag,
    np.angle: _angle,
    np.where: _where,
    np.append: lambda a, b: np.concatenate([np.ravel(as_complex(a)), np.ravel(as_complex(b))]),
    np.polyval: lambda p, x: functools.reduce(lambda total, term: total * as_complex(x) + term, p, 0.0),
    np.shape: lambda z: z.shape,
    np.ndim: lambda z: z.ndim,
    np.size: lambda z: z.size,
}
FUNCTIONS.update({np.angle: _angle, np.imag: lambda a: a.imag})
CONVERSIONS["complex"] = as_complex

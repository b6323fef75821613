"""The ufuncs of NumPy and scipy.special that can be traced, in terms of the record's operations."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special

from . import operations
from .operations import (
    OPERATIONS,
    absolute,
    add,
    divide,
    equal,
    floor,
    less,
    less_equal,
    log,
    log1p,
    multiply,
    subtract,
    where,
)
from .record import View
from .symbols import FUNCTIONS, Symbol, as_symbol


def _negative(a: View) -> View:
    return multiply(a, -1.0)


def _not(a: View) -> View:
    return equal(a, 0.0)


def _is_nan(a: View) -> View:
    return _not(equal(a, a))


def _times_log(factor: View, logarithm: View, of: View) -> View:
    return where(multiply(equal(factor, 0.0), equal(of, of)), 0.0, multiply(factor, logarithm))


NUMERIC: dict[Any, Callable[..., View]] = {
    **{it.function: it for it in OPERATIONS.values() if isinstance(it.function, np.ufunc)},
    np.positive: lambda a: a,
    np.conjugate: lambda a: a,
    np.negative: _negative,
    np.power: operations.raised,
    np.float_power: operations.raised,
    np.square: lambda a: multiply(a, a),
    np.reciprocal: lambda a: divide(1.0, a),
    np.fabs: absolute,
    np.ceil: lambda a: _negative(floor(_negative(a))),
    np.floor_divide: lambda a, b: floor(divide(a, b)),
    np.remainder: lambda a, b: subtract(a, multiply(b, floor(divide(a, b)))),
    np.fmax: lambda a, b: where(_is_nan(a), b, where(_is_nan(b), a, operations.maximum(a, b))),
    np.fmin: lambda a, b: where(_is_nan(a), b, where(_is_nan(b), a, operations.minimum(a, b))),
    np.heaviside: lambda a, b: where(equal(a, 0.0), b, operations.maximum(operations.sign(a), 0.0)),
    np.copysign: lambda a, b: multiply(absolute(a), where(less(add(b, divide(1.0, b)), 0.0), -1.0, 1.0)),
    np.trunc: lambda a: multiply(operations.sign(a), floor(absolute(a))),
    np.exp2: lambda a: operations.power(2.0, a),
    np.log2: lambda a: divide(log(a), math.log(2)),
    np.log10: lambda a: divide(log(a), math.log(10)),
    np.arctan: lambda a: operations.arctan2(a, 1.0),
    **dict.fromkeys((np.deg2rad, np.radians), lambda a: multiply(a, math.pi / 180)),
    **dict.fromkeys((np.rad2deg, np.degrees), lambda a: multiply(a, 180 / math.pi)),
    scipy.special.log1p: log1p,
    scipy.special.expm1: operations.expm1,
    scipy.special.logit: lambda a: log(divide(a, subtract(1.0, a))),
    scipy.special.log_expit: lambda a: _negative(operations.logaddexp(0.0, _negative(a))),
    scipy.special.ndtr: lambda a: multiply(operations.erfc(multiply(a, -math.sqrt(0.5))), 0.5),
    scipy.special.xlogy: lambda a, b: _times_log(a, log(b), b),
    scipy.special.xlog1py: lambda a, b: _times_log(a, log1p(b), b),
}
BOOLEAN: dict[Any, Callable[..., View]] = {
    np.less: less,
    np.less_equal: less_equal,
    np.equal: equal,
    np.greater: lambda a, b: less(b, a),
    np.greater_equal: lambda a, b: less_equal(b, a),
    np.not_equal: lambda a, b: _not(equal(a, b)),
    np.isnan: _is_nan,
    np.isinf: lambda a: equal(absolute(a), math.inf),
    np.isfinite: lambda a: less(absolute(a), math.inf),
    np.logical_not: _not,
    np.logical_and: lambda a, b: _not(add(_not(a), _not(b))),
    np.logical_or: lambda a, b: _not(multiply(_not(a), _not(b))),
    np.logical_xor: lambda a, b: _not(equal(_not(a), _not(b))),
}
# What these mean where all their operands are truth values.
LOGICAL: dict[Any, Any] = {
    **dict.fromkeys((np.bitwise_and, np.multiply, np.minimum), np.logical_and),
    **dict.fromkeys((np.bitwise_or, np.add, np.maximum), np.logical_or),
    np.bitwise_xor: np.logical_xor,
    np.invert: np.logical_not,
}


def _on_symbols(ufunc: np.ufunc) -> Callable[..., Symbol]:
    def traced(*inputs: Any) -> Symbol:
        symbols = [as_symbol(it) for it in inputs]
        meant = LOGICAL[ufunc] if ufunc in LOGICAL and all(it.is_boolean for it in symbols) else ufunc
        is_boolean = meant in BOOLEAN
        return Symbol((BOOLEAN if is_boolean else NUMERIC)[meant](*[it.value for it in symbols]), is_boolean)

    return traced


UFUNCS = {ufunc: _on_symbols(ufunc) for ufunc in (*NUMERIC, *BOOLEAN, *LOGICAL)}
FUNCTIONS.update(UFUNCS)

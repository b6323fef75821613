"""The steps that work entry by entry: what NumPy calls each, and its partial derivatives.

A partial derivative is a tuple of factors, so that the small ones can be multiplied first.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special

from fastlp_kernels.smooth import program as op
from fastlp_kernels.smooth import tolerances

from .record import HOLD, View, apply, constant, number_in

Operand = View | float
Partial = Callable[..., tuple[Operand, ...]]  # of the result, and then the operands


@dataclass(frozen=True)
class Operation:
    code: int
    function: Any
    partials: tuple[Partial | None, ...]

    def __call__(self, *operands: Operand) -> View:
        return apply(self.code, self.function, *[it if isinstance(it, View) else constant(it) for it in operands])


OPERATIONS: dict[int, Operation] = {}


def define(code: int, function: Any, *partials: Partial | None) -> Operation:
    OPERATIONS[code] = Operation(code, function, partials)
    return OPERATIONS[code]


def _chain(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _share(larger: View, smaller: View) -> tuple[View]:
    """The derivative of a maximum in one operand. Equal operands get half each."""
    return (add(less(smaller, larger), multiply(equal(smaller, larger), 0.5)),)


def _inverse(a: Operand) -> View:
    return divide(1.0, a)


def _one_less_square(a: View) -> View:
    return multiply(subtract(1.0, a), add(1.0, a))


def _bell(a: View) -> View:
    return exp(multiply(multiply(a, a), -1.0))


def difference(function: Callable[..., View], which: int, *operands: View) -> View:
    """The central difference in one operand, for a special function with no formula for that derivative."""
    x = operands[which]
    step = multiply(where(equal(x, 0.0), 1.0, absolute(x)), tolerances.DIFFERENCE)
    points = add(x, step), subtract(x, step)
    above, below = (function(*operands[:which], it, *operands[which + 1 :]) for it in points)
    return divide(subtract(above, below), subtract(*points))


def raised(base: View, exponent: View) -> View:
    """Small whole and half powers are products."""
    number = number_in(exponent)
    if number is None or exponent.shape or base.is_constant or not (abs(number) <= 8 and (2 * number).is_integer()):
        return power(base, exponent)
    if number == 0:
        return add(less(base, base), 1.0)
    if number < 0:
        return _inverse(raised(base, constant(-number)))
    if number % 1:
        return sqrt(base) if number == 0.5 else power(base, exponent)
    if number == 1:
        return base
    half = raised(base, constant(number // 2))
    return multiply(multiply(half, half), base) if number % 2 else multiply(half, half)


def product(factors: tuple[Operand, ...]) -> View:
    """The small factors are multiplied first, also those that an earlier product holds."""
    views = [it if isinstance(it, View) else constant(it) for it in factors]
    least = min((_cost(it) for it in views if number_in(it) != 1), default=(0, False))
    views = [part for it in views for part in (_split(it) if _cost(it) > least else (it,))]
    return functools.reduce(_times, sorted(views, key=_cost))


def _split(view: View) -> tuple[View, ...]:
    """Its two factors, if it is a smaller one times the rest."""
    node = view.node
    is_product = node.operation in (op.MULTIPLY, op.CHAIN) and view == node.whole
    return node.operands if is_product and min(map(_cost, node.operands)) < _cost(view) else (view,)


def _times(a: View, b: View) -> View:
    """A plain product is quicker than a chain, and the same if one factor is a finite number other than 0."""
    return multiply(a, b) if 0 < abs(number_in(a) or 0) < math.inf else chain(a, b)


def _cost(view: View) -> tuple[int, bool]:
    return math.prod(size for size, stride in zip(view.shape, view.layout.strides) if stride), not view.is_constant


copy = define(op.COPY, np.positive, lambda r, a: ())
hold = define(HOLD, np.positive, None)  # a copy that counts as a constant in derivatives
where = define(op.WHERE, np.where, None, lambda r, c, a, b: (c,), lambda r, c, a, b: (subtract(1.0, c),))
add = define(op.ADD, np.add, lambda r, a, b: (), lambda r, a, b: ())
subtract: Operation = define(op.SUBTRACT, np.subtract, lambda r, a, b: (), lambda r, a, b: (-1.0,))
multiply = define(op.MULTIPLY, np.multiply, lambda r, a, b: (b,), lambda r, a, b: (a,))
chain = define(op.CHAIN, _chain, lambda r, a, b: (b,), lambda r, a, b: (a,))
divide = define(op.DIVIDE, np.divide, lambda r, a, b: (_inverse(b),), lambda r, a, b: (-1.0, _inverse(b), r))
power = define(op.POWER, np.power, lambda r, a, b: (b, raised(a, subtract(b, 1.0))), lambda r, a, b: (r, log(a)))
maximum = define(op.MAXIMUM, np.maximum, lambda r, a, b: _share(a, b), lambda r, a, b: _share(b, a))
minimum = define(op.MINIMUM, np.minimum, lambda r, a, b: _share(b, a), lambda r, a, b: _share(a, b))
less = define(op.LESS, np.less, None, None)
less_equal = define(op.LESS_EQUAL, np.less_equal, None, None)
equal = define(op.EQUAL, np.equal, None, None)
logaddexp = define(
    op.LOGADDEXP, np.logaddexp, lambda r, a, b: (expit(subtract(a, b)),), lambda r, a, b: (expit(subtract(b, a)),)
)
arctan2 = define(
    op.ARCTAN2,
    np.arctan2,
    lambda r, a, b: (b, _inverse(add(multiply(a, a), multiply(b, b)))),
    lambda r, a, b: (-1.0, a, _inverse(add(multiply(a, a), multiply(b, b)))),
)
hypot = define(op.HYPOT, np.hypot, lambda r, a, b: (a, _inverse(r)), lambda r, a, b: (b, _inverse(r)))
absolute = define(op.ABS, np.absolute, lambda r, a: (sign(a),))
sign: Operation = define(op.SIGN, np.sign, None)
floor = define(op.FLOOR_OF, np.floor, None)
sqrt = define(op.SQRT, np.sqrt, lambda r, a: (divide(0.5, r),))
exp = define(op.EXP, np.exp, lambda r, a: (r,))
expm1 = define(op.EXPM1, np.expm1, lambda r, a: (exp(a),))
log: Operation = define(op.LOG, np.log, lambda r, a: (_inverse(a),))
log1p = define(op.LOG1P, np.log1p, lambda r, a: (_inverse(add(1.0, a)),))
expit: Operation = define(op.EXPIT, scipy.special.expit, lambda r, a: (r, expit(multiply(a, -1.0))))
sin = define(op.SIN, np.sin, lambda r, a: (cos(a),))
cos: Operation = define(op.COS, np.cos, lambda r, a: (-1.0, sin(a)))
tan = define(op.TAN, np.tan, lambda r, a: (add(1.0, multiply(r, r)),))
sinh = define(op.SINH, np.sinh, lambda r, a: (cosh(a),))
cosh: Operation = define(op.COSH, np.cosh, lambda r, a: (sinh(a),))
tanh = define(op.TANH, np.tanh, lambda r, a: (_inverse(cosh(a)), _inverse(cosh(a))))
arcsin = define(op.ARCSIN, np.arcsin, lambda r, a: (_inverse(sqrt(_one_less_square(a))),))
arccos = define(op.ARCCOS, np.arccos, lambda r, a: (divide(-1.0, sqrt(_one_less_square(a))),))
arcsinh = define(op.ARCSINH, np.arcsinh, lambda r, a: (_inverse(cosh(r)),))
arccosh = define(op.ARCCOSH, np.arccosh, lambda r, a: (_inverse(sinh(r)),))
arctanh = define(op.ARCTANH, np.arctanh, lambda r, a: (_inverse(_one_less_square(a)),))
cbrt = define(op.CBRT, np.cbrt, lambda r, a: (divide(1 / 3, multiply(r, r)),))
erf = define(op.ERF, scipy.special.erf, lambda r, a: (2 / math.sqrt(math.pi), _bell(a)))
erfc = define(op.ERFC, scipy.special.erfc, lambda r, a: (-2 / math.sqrt(math.pi), _bell(a)))
gammaln = define(op.GAMMALN, scipy.special.gammaln, lambda r, a: (digamma(a),))
digamma: Operation = define(op.DIGAMMA, scipy.special.digamma, lambda r, a: (difference(digamma, 0, a),))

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


def _define(code: int, function: Any, *partials: Partial | None) -> Operation:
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


copy = _define(op.COPY, np.positive, lambda r, a: ())
hold = _define(HOLD, np.positive, None)  # a copy that counts as a constant in derivatives
where = _define(op.WHERE, np.where, None, lambda r, c, a, b: (c,), lambda r, c, a, b: (subtract(1.0, c),))
add = _define(op.ADD, np.add, lambda r, a, b: (), lambda r, a, b: ())
subtract: Operation = _define(op.SUBTRACT, np.subtract, lambda r, a, b: (), lambda r, a, b: (-1.0,))
multiply = _define(op.MULTIPLY, np.multiply, lambda r, a, b: (b,), lambda r, a, b: (a,))
chain = _define(op.CHAIN, _chain, lambda r, a, b: (b,), lambda r, a, b: (a,))
divide = _define(op.DIVIDE, np.divide, lambda r, a, b: (_inverse(b),), lambda r, a, b: (-1.0, _inverse(b), r))
power = _define(op.POWER, np.power, lambda r, a, b: (b, raised(a, subtract(b, 1.0))), lambda r, a, b: (r, log(a)))
maximum = _define(op.MAXIMUM, np.maximum, lambda r, a, b: _share(a, b), lambda r, a, b: _share(b, a))
minimum = _define(op.MINIMUM, np.minimum, lambda r, a, b: _share(b, a), lambda r, a, b: _share(a, b))
less = _define(op.LESS, np.less, None, None)
less_equal = _define(op.LESS_EQUAL, np.less_equal, None, None)
equal = _define(op.EQUAL, np.equal, None, None)
logaddexp = _define(
    op.LOGADDEXP, np.logaddexp, lambda r, a, b: (expit(subtract(a, b)),), lambda r, a, b: (expit(subtract(b, a)),)
)
arctan2 = _define(
    op.ARCTAN2,
    np.arctan2,
    lambda r, a, b: (b, _inverse(add(multiply(a, a), multiply(b, b)))),
    lambda r, a, b: (-1.0, a, _inverse(add(multiply(a, a), multiply(b, b)))),
)
hypot = _define(op.HYPOT, np.hypot, lambda r, a, b: (a, _inverse(r)), lambda r, a, b: (b, _inverse(r)))
absolute = _define(op.ABS, np.absolute, lambda r, a: (sign(a),))
sign: Operation = _define(op.SIGN, np.sign, None)
floor = _define(op.FLOOR_OF, np.floor, None)
sqrt = _define(op.SQRT, np.sqrt, lambda r, a: (divide(0.5, r),))
exp = _define(op.EXP, np.exp, lambda r, a: (r,))
expm1 = _define(op.EXPM1, np.expm1, lambda r, a: (exp(a),))
log: Operation = _define(op.LOG, np.log, lambda r, a: (_inverse(a),))
log1p = _define(op.LOG1P, np.log1p, lambda r, a: (_inverse(add(1.0, a)),))
expit: Operation = _define(op.EXPIT, scipy.special.expit, lambda r, a: (r, expit(multiply(a, -1.0))))
sin = _define(op.SIN, np.sin, lambda r, a: (cos(a),))
cos: Operation = _define(op.COS, np.cos, lambda r, a: (-1.0, sin(a)))
tan = _define(op.TAN, np.tan, lambda r, a: (add(1.0, multiply(r, r)),))
sinh = _define(op.SINH, np.sinh, lambda r, a: (cosh(a),))
cosh: Operation = _define(op.COSH, np.cosh, lambda r, a: (sinh(a),))
tanh = _define(op.TANH, np.tanh, lambda r, a: (_inverse(cosh(a)), _inverse(cosh(a))))
arcsin = _define(op.ARCSIN, np.arcsin, lambda r, a: (_inverse(sqrt(_one_less_square(a))),))
arccos = _define(op.ARCCOS, np.arccos, lambda r, a: (divide(-1.0, sqrt(_one_less_square(a))),))
arcsinh = _define(op.ARCSINH, np.arcsinh, lambda r, a: (_inverse(cosh(r)),))
arccosh = _define(op.ARCCOSH, np.arccosh, lambda r, a: (_inverse(sinh(r)),))
arctanh = _define(op.ARCTANH, np.arctanh, lambda r, a: (_inverse(_one_less_square(a)),))
cbrt = _define(op.CBRT, np.cbrt, lambda r, a: (divide(1 / 3, multiply(r, r)),))
erf = _define(op.ERF, scipy.special.erf, lambda r, a: (2 / math.sqrt(math.pi), _bell(a)))
erfc = _define(op.ERFC, scipy.special.erfc, lambda r, a: (-2 / math.sqrt(math.pi), _bell(a)))
gammaln = _define(op.GAMMALN, scipy.special.gammaln, lambda r, a: (digamma(a),))
digamma: Operation = _define(op.DIGAMMA, scipy.special.digamma)  # which has no derivative here

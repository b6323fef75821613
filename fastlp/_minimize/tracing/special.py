"""The other real ufuncs of scipy.special. The CPU calls SciPy's own compiled code for each entry.

A derivative that has no formula here is a central difference of that one function.
"""

import ctypes
import functools
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special as sp

from fastlp_kernels.smooth import program as op

from . import operations
from .record import View, number_in
from .symbols import CONVERSIONS, Symbol, as_symbol

ROOT_PI, ROOT_TWO_PI = math.sqrt(math.pi), math.sqrt(2 * math.pi)


def _over(value: Any, x: Any) -> Any:
    """For a Bessel function of order 1."""
    return np.where(x == 0, 0.5, value / x)


def _gamma_density(a: Any, x: Any) -> Any:
    return np.exp(sp.xlogy(a - 1, x) - x - sp.gammaln(a))


def _beta_slope(a: Any, b: Any) -> Any:
    return sp.digamma(a) - sp.digamma(a + b)


# For each argument, the partial derivative from the result and the arguments.
DERIVATIVES: dict[str, tuple[Callable[..., Any] | None, ...]] = {
    "gamma": (lambda r, x: r * sp.digamma(x),),
    "loggamma": (lambda r, x: sp.digamma(x),),
    "beta": (lambda r, a, b: r * _beta_slope(a, b), lambda r, a, b: r * _beta_slope(b, a)),
    "betaln": (lambda r, a, b: _beta_slope(a, b), lambda r, a, b: _beta_slope(b, a)),
    "gammainc": (None, lambda r, a, x: _gamma_density(a, x)),
    "gammaincc": (None, lambda r, a, x: -_gamma_density(a, x)),
    "betainc": (None, None, lambda r, a, b, x: np.exp(sp.xlogy(a - 1, x) + sp.xlog1py(b - 1, -x) - sp.betaln(a, b))),
    "erfcx": (lambda r, x: np.where(x > 3e3, -r / x * (1 - 1 / (x * x)), 2 * x * r - 2 / ROOT_PI),),
    "dawsn": (lambda r, x: 1 - 2 * x * r,),
    "erfinv": (lambda r, x: ROOT_PI / 2 * np.exp(r * r),),
    "erfcinv": (lambda r, x: -ROOT_PI / 2 * np.exp(r * r),),
    "ndtri": (lambda r, x: ROOT_TWO_PI * np.exp(0.5 * r * r),),
    "log_ndtr": (lambda r, x: np.exp(-0.5 * x * x - r) / ROOT_TWO_PI,),
    "exp1": (lambda r, x: -np.exp(-x) / x,),
    "expi": (lambda r, x: np.exp(x) / x,),
    "j0": (lambda r, x: -sp.j1(x),),
    "j1": (lambda r, x: sp.j0(x) - _over(r, x),),
    "y0": (lambda r, x: -sp.y1(x),),
    "y1": (lambda r, x: sp.y0(x) - r / x,),
    "i0": (lambda r, x: sp.i1(x),),
    "i1": (lambda r, x: sp.i0(x) - _over(r, x),),
    "k0": (lambda r, x: -sp.k1(x),),
    "k1": (lambda r, x: -sp.k0(x) - r / x,),
    "i0e": (lambda r, x: sp.i1e(x) - np.sign(x) * r,),
    "i1e": (lambda r, x: sp.i0e(x) - _over(r, x) - np.sign(x) * r,),
    "k0e": (lambda r, x: r - sp.k1e(x),),
    "k1e": (lambda r, x: r - sp.k0e(x) - r / x,),
    "jv": (None, lambda r, v, x: 0.5 * (sp.jv(v - 1, x) - sp.jv(v + 1, x))),
    "yv": (None, lambda r, v, x: v / x * r - sp.yv(v + 1, x)),
    "iv": (None, lambda r, v, x: 0.5 * (sp.iv(v - 1, x) + sp.iv(v + 1, x))),
    "kv": (None, lambda r, v, x: v / x * r - sp.kv(v + 1, x)),
    "ive": (None, lambda r, v, x: 0.5 * (sp.ive(v - 1, x) + sp.ive(v + 1, x)) - np.sign(x) * r),
    "kve": (None, lambda r, v, x: (1 + v / x) * r - sp.kve(v + 1, x)),
}
# Orders 0 and 1 have functions of their own, which are many times quicker.
BY_ORDER = {"jv": "j{}", "yv": "y{}", "iv": "i{}", "kv": "k{}", "ive": "i{}e", "kve": "k{}e"}
SAME_AS = {"kn": "kv", "yn": "yv"}


def _address(name: str, count: int) -> int | None:
    """Of the version for doubles in scipy.special.cython_special. A capsule is named for its C signature."""
    from scipy.special import cython_special

    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    open_ = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    signature = f"double ({'double, ' * count}int __pyx_skip_dispatch)".encode()
    for exported, capsule in cython_special.__pyx_capi__.items():
        if re.fullmatch(rf"(__pyx_fuse_[\d_]+)?{name}", exported) and name_of(capsule) == signature:
            return open_(capsule, signature)
    return None


def _partial(code: int, which: int, formula: Callable[..., Any] | None) -> operations.Partial:
    def factors(result: View, *operands: View) -> tuple[View]:
        if formula:
            return (as_symbol(formula(Symbol(result), *map(Symbol, operands))).value,)
        return (operations.difference(operations.OPERATIONS[code], which, *operands),)

    return factors


@functools.cache
def traced_special(ufunc: Any) -> Callable[..., Symbol] | None:
    name = SAME_AS.get(ufunc.__name__, ufunc.__name__)
    is_special = getattr(sp, ufunc.__name__, None) is ufunc
    if not is_special or ufunc.nin > 3 or not (address := _address(name, ufunc.nin)):
        return None
    formulas = DERIVATIVES.get(name, (None,) * ufunc.nin)
    code = op.CALL + address
    operation = operations.define(code, getattr(sp, name), *(_partial(code, *it) for it in enumerate(formulas)))

    def traced(*inputs: Any) -> Symbol:
        views = [as_symbol(it).value for it in inputs]
        if name in BY_ORDER and not views[0].shape and (order := number_in(views[0])) in (0, 1):
            return getattr(sp, BY_ORDER[name].format(int(order or 0)))(Symbol(views[1]))
        return Symbol(operation(*views))

    return traced


CONVERSIONS["special"] = traced_special

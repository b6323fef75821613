"""The Faddeeva function w(z) and the Voigt profile, in arithmetic steps.

Weideman's rational approximation (SIAM J. Numer. Anal. 31, 1994) gives w in the upper half plane to about 1e-14 of its
modulus. It is left out of the differentiation, as w' = 2i / sqrt(pi) - 2 z w.
"""

import functools
import math
from typing import Any

import numpy as np
import scipy.special

from . import operations
from .complex_numbers import UFUNCS, ComplexSymbol
from .symbols import FUNCTIONS, Symbol, as_symbol

TERMS = 36
SCALE = math.sqrt(TERMS / math.sqrt(2))
FAR = 400.0  # from so many sigmas on, the formula for w' cancels, and the profile is expanded about the Lorentzian


@functools.cache
def _coefficients() -> list[float]:
    """The highest first: the cosine coefficients of (SCALE**2 + t**2) exp(-t**2), for t = SCALE tan(angle / 2)."""
    angles = np.pi * np.arange(1 - 2 * TERMS, 2 * TERMS) / (2 * TERMS)
    t = SCALE * np.tan(angles / 2)
    return (
        np.cos(np.outer(np.arange(TERMS, 0, -1), angles)) @ ((SCALE**2 + t**2) * np.exp(-(t**2))) / (4 * TERMS)
    ).tolist()


def _polynomial(z: ComplexSymbol) -> ComplexSymbol:
    """Its coefficients are real, so it is divided by the real quadratic that vanishes at z."""
    trace, norm = (2.0 * z.real).value, (z.real * z.real + z.imag * z.imag).value
    linear: Any = _coefficients()[0]
    rest: Any = _coefficients()[1]
    for coefficient in _coefficients()[2:]:
        higher = operations.add(rest, operations.multiply(trace, linear))
        linear, rest = higher, operations.subtract(coefficient, operations.multiply(norm, linear))
    return z * Symbol(linear) + Symbol(rest)


def _in_upper_half(z: ComplexSymbol) -> ComplexSymbol:
    held = ComplexSymbol(*(Symbol(operations.hold(it.value)) for it in (z.real, z.imag)))
    inverse = 1.0 / ComplexSymbol(SCALE + held.imag, -held.real)
    w = (2.0 * _polynomial(2.0 * SCALE * inverse - 1.0) * inverse + 1 / math.sqrt(math.pi)) * inverse
    w = ComplexSymbol(np.where(held.imag == 0, np.exp(-held.real * held.real), w.real), w.imag)
    return w + (2j / math.sqrt(math.pi) - 2.0 * held * w) * (z - held)


def wofz(z: ComplexSymbol) -> ComplexSymbol:
    is_below = z.imag < 0
    mirrored = _in_upper_half(z * np.where(is_below, -1.0, 1.0))
    return np.where(is_below, 2.0 * np.exp(-(z * z)) - mirrored, mirrored)


def voigt_profile(x: Any, sigma: Any, gamma: Any) -> Symbol:
    x, sigma, gamma = map(as_symbol, (x, sigma, gamma))
    scale = math.sqrt(0.5) / sigma
    near = wofz(ComplexSymbol(x * scale, gamma * scale)).real * (scale / math.sqrt(math.pi))
    inverse = 1.0 / ComplexSymbol(x, gamma)
    ratio = inverse * inverse * (sigma * sigma)
    far = (inverse * (1.0 + ratio * (1.0 + 3.0 * ratio))).imag * (-1 / math.pi)
    is_far = (x * x + gamma * gamma > FAR**2 * sigma * sigma) & (sigma >= 0) & (gamma >= 0)
    return np.where(is_far | (sigma == 0), far, near)


UFUNCS[scipy.special.wofz] = wofz
FUNCTIONS[scipy.special.wofz] = lambda x: wofz(ComplexSymbol(x, 0.0))
FUNCTIONS[scipy.special.voigt_profile] = voigt_profile

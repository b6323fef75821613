"""Elementary functions of vectors, to a few units in the last place.

Each reduces its argument and sums a Taylor series. A lane outside the range where that is accurate goes to the C
library on its own, so NaN, infinity and overflow come out as they do there, and no lane's bits depend on another's.
"""

import math
from typing import Any

from ...native import (
    Mask,
    Vector,
    all_of,
    inline,
    kernel,
    maximum,
    minimum,
    polynomial,
    product_error,
    reinterpret,
    rounded,
    select,
    with_lane,
)

LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # whole multiples of the first are exact
HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)  # likewise, of the first two
ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the lowest bits
ROUNDER_BITS, ROOT_HALF_BITS = 0x4338000000000000, 0x3FE6A09E667F3BCD
MIN_NORMAL, MAX_EXPONENT = 2.2250738585072014e-308, 708.0

EXP_TERMS = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
LOG_TERMS = tuple(2 / k for k in range(21, 1, -2))
SIN_TERMS = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(17, 1, -2))
COS_TERMS = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(16, 0, -2))


@kernel
def by_library(function: Any, x: Vector, is_done: Mask, result: Vector) -> Vector:
    for lane in range(len(x)):
        if not is_done[lane]:
            result = with_lane(result, lane, function(x[lane]))
    return result


@kernel
def by_library_of_two(function: Any, x: Vector, y: Vector, is_done: Mask, result: Vector) -> Vector:
    for lane in range(len(x)):
        if not is_done[lane]:
            result = with_lane(result, lane, function(x[lane], y[lane]))
    return result


@inline
def _completed(function: Any, x: Vector, is_done: Mask, result: Vector) -> Vector:
    return result if all_of(is_done) else by_library(function, x, is_done, result)


@inline
def _split_exp(x: Vector, tail: Vector) -> tuple[Vector, Vector]:
    """exp(x + tail) as scale * (1 + excess), for |x| <= MAX_EXPONENT."""
    shifted = x * (1 / math.log(2)) + ROUNDER
    k = shifted - ROUNDER
    rest = (x - k * LN2_HIGH) + (tail - k * LN2_LOW)
    return reinterpret((reinterpret(shifted) + 1023) << 52), rest + rest * rest * polynomial(EXP_TERMS, rest)


@inline
def exp(x: Vector) -> Vector:
    vanishes, is_plain = x < -746.0, abs(x) <= MAX_EXPONENT
    scale, excess = _split_exp(select(is_plain, x, 0.0), -0.0)
    return _completed(math.exp, x, is_plain | vanishes, select(vanishes, 0.0, scale + scale * excess))


@inline
def expm1(x: Vector) -> Vector:
    scale, excess = _split_exp(maximum(x, -40.0), -0.0)
    return _completed(math.expm1, x, x <= MAX_EXPONENT, scale * excess + (scale - 1.0))


@inline
def _split_log(x: Vector) -> tuple[Vector, Vector]:
    """A positive normal x as 2**k * (1 + excess), with the second factor as near to 1 as can be."""
    k = (reinterpret(x) - ROOT_HALF_BITS) >> 52
    return reinterpret(k + ROUNDER_BITS) - ROUNDER, reinterpret(reinterpret(x) - (k << 52)) - 1.0


@inline
def _log_of_split(k: Vector, excess: Vector) -> Vector:
    s = excess / (2.0 + excess)
    return k * LN2_HIGH + (excess - (s * (excess - s * s * polynomial(LOG_TERMS, s * s)) - k * LN2_LOW))


@inline
def log(x: Vector) -> Vector:
    k, excess = _split_log(x)
    return _completed(math.log, x, (x >= MIN_NORMAL) & (x < math.inf), _log_of_split(k, excess))


@inline
def log1p(x: Vector) -> Vector:
    whole = 1.0 + x
    k, excess = _split_log(whole)
    inverse_scale = reinterpret((1023 + ROUNDER_BITS - reinterpret(k + ROUNDER)) << 52)
    excess += (x - (whole - 1.0)) * inverse_scale  # what the sum lost
    return _completed(math.log1p, x, (x > -1.0) & (x < 1e290), _log_of_split(k, excess))


@inline
def expit(x: Vector) -> Vector:
    small = exp(-abs(x))
    return select(x < 0.0, small, 1.0) / (1.0 + small)


@inline
def logaddexp(a: Vector, b: Vector) -> Vector:
    return maximum(a, b) + log1p(exp(select(a == b, 0.0, -abs(a - b))))


@inline
def _precise_log(x: Vector) -> tuple[Vector, Vector]:
    """As a sum of two."""
    k, excess = _split_log(x)
    divisor = 2.0 + excess
    s = excess / divisor
    s_error = (-product_error(s, divisor, excess) - s * (excess - (divisor - 2.0))) / divisor
    head = k * LN2_HIGH + 2.0 * s
    tail = (k * LN2_HIGH - head + 2.0 * s) + (k * LN2_LOW + 2.0 * s_error * (1.0 + s * s))
    tail += s * s * s * polynomial(LOG_TERMS, s * s)
    return head + tail, head - (head + tail) + tail


@inline
def power(x: Vector, y: Vector) -> Vector:
    head, tail = _precise_log(x)
    exponent = rounded(y * head)
    scale, excess = _split_exp(exponent, product_error(y, head, exponent) + y * tail)
    is_done = (x >= MIN_NORMAL) & (x < math.inf) & (abs(y) <= 100.0) & (abs(exponent) <= MAX_EXPONENT)
    result = scale + scale * excess
    return result if all_of(is_done) else by_library_of_two(math.pow, x, y, is_done, result)


@inline
def _sine_and_cosine(x: Vector) -> tuple[Vector, Vector, Mask]:
    """And a mask of where they are accurate: x is moderate, and the reduction modulo pi/2 has not cancelled."""
    shifted = x * (2 / math.pi) + ROUNDER
    k = shifted - ROUNDER
    quadrant = reinterpret(shifted)
    rest = x - k * HALF_PI[0] - k * HALF_PI[1] - k * HALF_PI[2]
    square = rest * rest
    odd = rest + rest * square * polynomial(SIN_TERMS, square)
    even = 1.0 + square * polynomial(COS_TERMS, square)
    sine, cosine = select(quadrant & 1 == 0, odd, even), select(quadrant & 1 == 0, even, odd)
    sine, cosine = select(quadrant & 2 == 0, sine, -sine), select((quadrant + 1) & 2 == 0, cosine, -cosine)
    return sine, cosine, (abs(x) < 1e6) & (abs(rest) >= 1e-19 * abs(k))


@inline
def sin(x: Vector) -> Vector:
    sine, _, is_done = _sine_and_cosine(x)
    return _completed(math.sin, x, is_done, sine)


@inline
def cos(x: Vector) -> Vector:
    _, cosine, is_done = _sine_and_cosine(x)
    return _completed(math.cos, x, is_done, cosine)


@inline
def tan(x: Vector) -> Vector:
    sine, cosine, is_done = _sine_and_cosine(x)
    return _completed(math.tan, x, is_done, sine / cosine)


@inline
def sinh(x: Vector) -> Vector:
    excess = expm1(abs(x))
    size = 0.5 * (excess + excess / (excess + 1.0))
    return _completed(math.sinh, x, abs(x) <= MAX_EXPONENT, select(x < 0.0, -size, size))


@inline
def cosh(x: Vector) -> Vector:
    large = exp(abs(x))
    return _completed(math.cosh, x, abs(x) <= MAX_EXPONENT, 0.5 * large + 0.5 / large)


@inline
def tanh(x: Vector) -> Vector:
    excess = expm1(minimum(40.0, 2.0 * abs(x)))
    size = excess / (excess + 2.0)
    return select(x < 0.0, -size, size)


@inline
def cube_root(x: float) -> float:
    """One step of Newton's method removes the error from rounding the exponent 1/3."""
    root = math.copysign(abs(x) ** (1 / 3), x)
    return root + (x / root / root - root) / 3.0 if 0.0 < abs(x) < math.inf else x


@kernel
def digamma(x: float) -> float:
    """Reflected to the right, shifted up to 10, and then by Stirling's series."""
    total = 0.0
    if x <= 0.0:
        total = -math.pi / math.tan(math.pi * (x % 1.0))
        x = 1.0 - x
    while x < 10.0:
        total -= 1.0 / x
        x += 1.0
    z = 1.0 / (x * x)
    series = 1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z * (1 / 132 - z * (691 / 32760 - z / 12)))))
    return total + math.log(x) - 0.5 / x - z * series

"""Decimal numbers, correctly rounded, as Python's `float` reads them."""

import math

from ..native import add_product, inline, kernel
from ..native.objects import as_float, decref, parse_float
from .scanner import Scanner, accept, checked, word

ZERO, NINE, POINT, PLUS, MINUS, SMALL_E = b"09.+-e"
LOWER_CASE = 0x20  # the bit that makes an ASCII letter small
FULL = 10**17  # an integer below this has room for one more digit
POWERS = tuple(float(10**k) for k in range(23))  # those that a float holds exactly
MARGIN = 2.0**-90  # far above the relative error of double-double arithmetic


@inline
def _is_digit(code: int) -> bool:
    return ZERO <= code <= NINE


@inline
def _digits(s: Scanner, value: int) -> tuple[int, int]:
    """Append the next digits to an integer, which stays at 10 * FULL if it overflows. Also returns how many."""
    start = at = s.at
    while _is_digit(s.codes[at]):
        value = 10 * value + s.codes[at] - ZERO if value < FULL else 10 * FULL
        at += 1
    s.at = at
    return value, at - start


@inline
def take_sign(s: Scanner) -> int:
    """1, -1, or 0 if there is none."""
    return 1 if accept(s, PLUS) else -1 if accept(s, MINUS) else 0


@inline
def _exponent(s: Scanner) -> int:
    """An e that no digits follow starts a name."""
    start = s.at
    if s.codes[start] | LOWER_CASE != SMALL_E:
        return 0
    s.at += 1
    sign = take_sign(s)
    value, count = _digits(s, 0)
    if count == 0:
        s.at = start
    return -value if sign < 0 else value


@inline
def _scaled(significand: int, exponent: int) -> float:
    """significand * 10**exponent, or NaN if that is too near the midpoint of two floats to round with certainty."""
    high = float(significand)
    power = POWERS[abs(exponent)]
    low = float(significand - int(high))
    if low == 0:  # both operands are exact, so there is one rounding
        return high / power if exponent < 0 else high * power
    if exponent < 0:
        value = high / power
        remainder, error = add_product(high, low, -value, power)
        correction = (remainder + error) / power
    else:
        value, correction = add_product(0.0, low * power, high, power)
    rounded = value + (correction + MARGIN * value)
    return rounded if rounded == value + (correction - MARGIN * value) else math.nan


@kernel
def _by_python(s: Scanner, start: int) -> float:
    text = word(s, start, s.at)
    number = checked(parse_float(text))
    value = as_float(number)
    decref(number)
    decref(text)
    return value


@kernel
def take_number(s: Scanner) -> float:
    """One with no sign. If there is none, the cursor stays and the result is NaN."""
    start = s.at
    significand, whole = _digits(s, 0)
    decimals = 0
    if accept(s, POINT):
        significand, decimals = _digits(s, significand)
    if whole + decimals == 0:
        s.at = start
        return math.nan
    exponent = _exponent(s) - decimals
    is_short = significand < 10 * FULL and abs(exponent) < len(POWERS)
    value = _scaled(significand, exponent) if is_short else math.nan
    return _by_python(s, start) if math.isnan(value) else value

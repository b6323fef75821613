"""Double-double arithmetic: a sum is held as its rounded value and its rounding error."""

import numpy as np

from .compiler import inline


@inline
def _split(number: float) -> tuple[float, float]:
    spread = 134217729.0 * number
    high = spread - (spread - number)
    return high, number - high


@inline
def add_product(total: float, error: float, first: float, second: float) -> tuple[float, float]:
    """total + error + first * second, as a rounded sum and its error, by Dekker's product and Knuth's sum."""
    if first == 0.0 or second == 0.0:
        return total, error
    product = first * second
    a, b = _split(first)
    c, d = _split(second)
    rounded, sum_error = two_sum(total, product)
    product_error = a * c - product + a * d + b * c + b * d
    return rounded, error + (product_error + sum_error)


@inline
def two_sum(first: float, second: float) -> tuple[float, float]:
    rounded = first + second
    absorbed = rounded - first
    return rounded, first - (rounded - absorbed) + (second - absorbed)


@inline
def is_whole(number: float) -> bool:
    """Whether it is an integer that a float holds exactly."""
    return number == np.floor(number) and abs(number) < 2.0**53

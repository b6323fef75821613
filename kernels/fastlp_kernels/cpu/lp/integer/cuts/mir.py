"""Complemented mixed-integer rounding, after Marchand and Wolsey.

With the knapsack divided by d, f0 the fraction of b and f that of each a, this is valid:

    sum((floor(a) + max(f - f0, 0) / (1 - f0)) z) - s / (1 - f0) <= floor(b)

On a row of the tableau, with d = 1, it is Gomory's mixed-integer cut.
"""

import math

import numpy as np

from .....lp import tolerances
from ....native import inline, kernel
from .knapsack import INTERIOR, Knapsack, complement

MIN_FRACTION = 0.005  # of f0 and of 1 - f0
MAX_SIDE = 1e9
MAX_DIVISORS = 8
MAX_COMPLEMENTS = 8
MIN_VIOLATION = 1e-4
OWN_ROUNDING = 4 * tolerances.EPSILON


@inline
def _scaled_side(z: Knapsack, inverse: float) -> tuple[float, float]:
    """floor(b) and f0, with b rounded up."""
    side = z.capacity * inverse
    side += OWN_ROUNDING * abs(side)
    return np.floor(side), side - np.floor(side)


@inline
def _rounded(weight: float, fraction: float, slope: float) -> float:
    whole = np.floor(weight)
    return whole + max(weight - whole - fraction, 0.0) * slope


@kernel
def _efficacy(z: Knapsack, divisor: float) -> float:
    """The distance by which the cut removes the LP's point, in the knapsack's variables."""
    inverse = 1.0 / divisor
    side, fraction = _scaled_side(z, inverse)
    if not (MIN_FRACTION < fraction < 1.0 - MIN_FRACTION and abs(side) < MAX_SIDE):
        return 0.0
    slope = 1.0 / (1.0 - fraction)
    violation = -side - z.continuous_point * inverse * slope
    norm = z.continuous_norm * (inverse * slope) ** 2
    for k in range(z.first_integer, z.count):
        coefficient = _rounded(z.weight[k] * inverse, fraction, slope)
        violation += coefficient * z.point[k]
        norm += coefficient * coefficient
    return violation / math.sqrt(norm) if violation > MIN_VIOLATION else 0.0


@inline
def _list_divisors(z: Knapsack, is_tableau_row: bool) -> int:
    """In z.sums: the distinct weights of the integers that lie between their bounds. Returns their number."""
    count, largest = int(is_tableau_row), 0.0
    z.sums[0] = 1.0
    for k in range(z.first_integer, z.count):
        size = abs(z.weight[k])
        largest = max(largest, size)
        is_new = z.point[k] > INTERIOR and count < MAX_DIVISORS and size > (1e-3 if is_tableau_row else 0.0)
        for known in range(count if is_new else 0):
            is_new &= abs(size - z.sums[known]) > 1e-6 * size
        if is_new:
            z.sums[count] = size
            count += 1
    return count


@inline
def _choose_divisor(z: Knapsack, is_tableau_row: bool) -> tuple[float, float]:
    best = chosen = 0.0
    for k in range(_list_divisors(z, is_tableau_row)):
        efficacy = _efficacy(z, z.sums[k])
        if efficacy > best:
            best, chosen = efficacy, z.sums[k]
    first = chosen
    for share in (0.5, 0.25, 0.125):
        efficacy = _efficacy(z, share * first) if first else 0.0
        if efficacy > best:
            best, chosen = efficacy, share * first
    return best, chosen


@inline
def _try_complements(z: Knapsack, divisor: float, best: float) -> float:
    tries = 0
    for k in range(z.first_integer, z.count):
        if z.point[k] > INTERIOR and z.width[k] < math.inf and tries < MAX_COMPLEMENTS:
            tries += 1
            capacity = z.capacity
            complement(z, k, OWN_ROUNDING)
            efficacy = _efficacy(z, divisor)
            if efficacy <= best * (1.0 + 1e-6):
                complement(z, k, OWN_ROUNDING)
                z.capacity = capacity
            best = max(best, efficacy)
    return best


@kernel
def round_knapsack(z: Knapsack, is_tableau_row: bool) -> bool:
    """Write the best cut that is found to z.cut. Returns whether there is one."""
    best, divisor = _choose_divisor(z, is_tableau_row)
    if best == 0.0:
        return False
    _try_complements(z, divisor, best)
    inverse = 1.0 / divisor
    z.cut_side, fraction = _scaled_side(z, inverse)
    z.cut_side_size = abs(z.cut_side)
    slope = 1.0 / (1.0 - fraction)
    z.continuous_factor = inverse * slope
    for k in range(z.first_integer, z.count):
        weight = z.weight[k] * inverse
        weight -= OWN_ROUNDING * abs(weight)  # the rounding function never falls
        z.cut[k] = _rounded(weight, fraction, slope)
        z.cut_size[k] = slope if weight - np.floor(weight) > fraction else 0.0
    return True

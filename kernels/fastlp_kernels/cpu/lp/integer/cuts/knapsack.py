"""Bound substitution: an equation becomes a mixed knapsack, sum(a z) - s <= b, in variables that are not negative.

Each z is an integer's distance from a bound. s sums the continuous variables' distances from their simple or variable
bounds, where those have negative coefficients; the others are relaxed away.
"""

import math

import numpy as np

from ....native import Bytes, Floats, Indices, Record, inline, kernel
from ...basis.sparse.storage import indices
from ..problem import Problem, is_finite
from .sums import (
    Inequality,
    add_entries,
    add_term,
    add_to_side,
    clear,
    coefficient_rounding,
    new_inequality,
    side_rounding,
)
from .variable_bounds import LOWER, UPPER, VariableBounds

TIE = 1e-7  # distances that differ by less count as equal
CANCELLED = 1e-9  # a coefficient below this share of its size is rounding noise
INTERIOR = 1e-4  # an integer this far from both its bounds, or from a whole number, can give a violated cut


class Knapsack(Record):
    """The continuous terms come first, and the integers from `first_integer` on."""

    count: int
    first_integer: int
    variable: Indices
    direction: Floats  # 1 if it is measured from a lower bound, and -1 from an upper
    is_variable_bound: Bytes
    weight: Floats  # a
    point: Floats  # z at the LP's point
    width: Floats  # the most that z can be
    capacity: float  # b
    continuous_point: float  # s
    continuous_norm: float  # the sum of squares of its coefficients

    # A cut for it: sum(cut * z) - continuous_factor * s <= cut_side. The sizes bound its errors, as in sums.py.
    cut: Floats
    cut_size: Floats
    continuous_factor: float
    cut_side: float
    cut_side_size: float

    integers: Inequality  # scratch
    order: Indices
    sums: Floats


def new_knapsack(variables: int) -> Knapsack:
    floats = ("direction", "weight", "point", "width", "cut", "cut_size", "sums")
    return Knapsack(
        variable=indices(variables),
        is_variable_bound=np.zeros(variables, np.int8),
        integers=new_inequality(variables),
        order=indices(variables),
        **{name: np.empty(variables + 1) for name in floats},
    )


@inline
def _append(z: Knapsack, v: int, direction: float, is_variable_bound: bool, weight: float, point: float) -> None:
    k = z.count
    z.variable[k], z.direction[k], z.is_variable_bound[k] = v, direction, is_variable_bound
    z.weight[k], z.point[k] = weight, point
    z.count += 1


@inline
def _simple_distances(p: Problem, point: Floats, v: int) -> tuple[float, float]:
    below = max(point[v] - p.lower[v], 0.0) if is_finite(p.lower[v]) else math.inf
    return below, max(p.upper[v] - point[v], 0.0) if is_finite(p.upper[v]) else math.inf


@kernel
def _substitute_continuous(
    z: Knapsack,
    p: Problem,
    point: Floats,
    bounds: VariableBounds,
    v: int,
    value: float,
    size: float,
    error: float,
    reach: float,
) -> bool:
    """By its nearest bound. A variable bound wins if it is less than `reach` further away. False if there is none."""
    below, above = _simple_distances(p, point, v)
    has_variable_bounds = v < p.n and abs(value) > CANCELLED * size
    uses_lower = has_variable_bounds and bounds.distance[2 * v + LOWER] < below + reach
    uses_upper = has_variable_bounds and bounds.distance[2 * v + UPPER] < above + reach
    below = bounds.distance[2 * v + LOWER] if uses_lower else below
    above = bounds.distance[2 * v + UPPER] if uses_upper else above
    if min(below, above) == math.inf:
        return False
    is_lower = value > 0.0 if abs(below - above) <= TIE else below < above
    is_variable_bound = uses_lower if is_lower else uses_upper
    place = 2 * v + (LOWER if is_lower else UPPER)
    constant = bounds.constant[place] if is_variable_bound else p.lower[v] if is_lower else p.upper[v]
    add_to_side(z.integers, -value * constant, 2.0 * size * abs(constant))
    if is_variable_bound:
        add_term(z.integers, bounds.integer[place], value * bounds.slope[place], 2.0 * size * abs(bounds.slope[place]))
    direction = 1.0 if is_lower else -1.0
    weight = direction * value - error
    if weight < 0.0 and (is_variable_bound or p.lower[v] < p.upper[v]):
        _append(z, v, direction, is_variable_bound, weight, min(below, above))
        z.continuous_point -= weight * min(below, above)
        z.continuous_norm += weight * weight
    return True


@inline
def _substitute_integer(z: Knapsack, p: Problem, point: Floats, v: int, rounding: float) -> bool:
    q = z.integers
    value, size = q.value[v], q.size[v]
    below, above = _simple_distances(p, point, v)
    if min(below, above) == math.inf:
        return False
    direction = 1.0 if below <= above else -1.0
    bound = p.lower[v] if below <= above else p.upper[v]
    add_to_side(q, -value * bound, size * abs(bound))
    width = p.upper[v] - p.lower[v] if max(below, above) < math.inf else math.inf
    if width > 0.0:
        z.width[z.count] = width
        _append(z, v, direction, False, direction * value - rounding * size, min(below, above))
    return True


@kernel
def substitute_bounds(
    z: Knapsack, p: Problem, point: Floats, bounds: VariableBounds, equation: Inequality, sign: float, reach: float
) -> bool:
    """For sign * equation <= 0. Returns False if that fails, or if no integer is fractional."""
    q = z.integers
    clear(q)
    q.rows = equation.rows + equation.count  # any continuous column may add to an integer's coefficient
    z.count = 0
    z.continuous_point = z.continuous_norm = 0.0
    rounding = coefficient_rounding(equation, p)
    for k in range(equation.count):
        v = equation.index[k] + 0
        value, size = sign * equation.value[v], equation.size[v]
        if p.is_integer[v]:
            add_term(q, v, value, size)
        elif not _substitute_continuous(z, p, point, bounds, v, value, size, rounding * size, reach):
            return False
    z.first_integer = z.count
    has_fraction = False
    for k in range(q.count):
        v = q.index[k] + 0
        has_fraction |= abs(point[v] - np.floor(point[v] + 0.5)) > INTERIOR and abs(q.value[v]) > CANCELLED * q.size[v]
        if not _substitute_integer(z, p, point, v, coefficient_rounding(q, p)):
            return False
    z.capacity = q.side + side_rounding(q, p) * q.side_size
    return has_fraction


@inline
def complement(z: Knapsack, k: int, rounding: float) -> None:
    """Measure a bounded integer from its other bound."""
    shift = z.weight[k] * z.width[k]
    z.capacity += rounding * (abs(z.capacity) + abs(shift)) - shift
    z.weight[k], z.direction[k], z.point[k] = -z.weight[k], -z.direction[k], z.width[k] - z.point[k]


@kernel
def restate_cut(z: Knapsack, p: Problem, bounds: VariableBounds, cut: Inequality) -> None:
    """In the problem's own columns."""
    clear(cut)
    add_to_side(cut, z.cut_side, z.cut_side_size)
    for k in range(z.count):
        is_integer = k >= z.first_integer
        coefficient = z.cut[k] if is_integer else z.continuous_factor * z.weight[k]
        size = abs(coefficient) + (z.cut_size[k] if is_integer else 0.0)
        if size == 0.0:
            continue
        v, value = z.variable[k] + 0, z.direction[k] * coefficient
        constant = p.lower[v] if z.direction[k] > 0.0 else p.upper[v]
        if z.is_variable_bound[k]:
            place = 2 * v + (LOWER if z.direction[k] > 0.0 else UPPER)
            constant = bounds.constant[place]
            add_term(cut, bounds.integer[place], -value * bounds.slope[place], size * abs(bounds.slope[place]))
            cut.rows += 1
        add_to_side(cut, value * constant, size * abs(constant))
        if v < p.n:
            add_term(cut, v, value, size)
        else:
            add_entries(cut, p, v - p.n, value, size)

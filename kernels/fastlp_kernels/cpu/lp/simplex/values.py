"""The values on both sides of the tableau: placing nonbasic variables, computing values, and shifting them."""

import math

from ....codes import AT_LOWER, AT_UPPER
from ...native import WIDTH, any_of, dispatched, inline, kernel, select
from ..basis.interface import compute_alpha, multiply
from ..basis.state import Side, Simplex, update_values, violation


@kernel
def place_nonbasic(lp: Simplex, reach: float) -> None:
    """Put each nonbasic variable at the bound in lp.state if that is within `reach`; else at a small one, or 0."""
    side = lp.nonbasic
    for b in range(side.blocks):
        variables = side.variable.vectors[b]
        lower = lp.lower[variables]
        upper = lp.upper[variables]
        state = lp.state[variables]
        point = select(lower > -lp.large_bound, lower, select(upper < lp.large_bound, upper, 0.0))
        point = select((state == AT_LOWER) & (lower > -reach), lower, point)
        point = select((state == AT_UPPER) & (upper < reach), upper, point)
        lp.point.vectors[b] = point
        side.lower.vectors[b] = select(point < upper, 0.0, -math.inf)
        side.upper.vectors[b] = select(point > lower, 0.0, math.inf)


@inline
def set_nonbasic(lp: Simplex, column: int, value: float) -> None:
    variable = lp.nonbasic.variable[column]
    lp.point[column] = value
    lp.nonbasic.lower[column] = 0.0 if value < lp.upper[variable] else -math.inf
    lp.nonbasic.upper[column] = 0.0 if value > lp.lower[variable] else math.inf


@kernel
def compute_basic_values(lp: Simplex) -> None:
    basic, nonbasic = lp.basic, lp.nonbasic
    for b in range(nonbasic.blocks):
        nonbasic.alpha.vectors[b] = lp.point.vectors[b]
    multiply(lp, basic, nonbasic)
    for b in range(basic.blocks):
        variables = basic.variable.vectors[b]
        basic.value.vectors[b] = basic.alpha.vectors[b]
        basic.lower.vectors[b] = lp.lower[variables]
        basic.upper.vectors[b] = lp.upper[variables]
    basic.is_shifted = False


@kernel
def compute_reduced_costs(lp: Simplex) -> None:
    basic, nonbasic = lp.basic, lp.nonbasic
    for b in range(basic.blocks):
        basic.alpha.vectors[b] = lp.cost[basic.variable.vectors[b]]
    multiply(lp, nonbasic, basic)
    for b in range(nonbasic.blocks):
        nonbasic.value.vectors[b] = lp.cost[nonbasic.variable.vectors[b]] + nonbasic.alpha.vectors[b]
    nonbasic.is_shifted = False


@inline
def bound_toward(lp: Simplex, column: int, direction: float) -> float:
    """The bound that a nonbasic variable meets if it moves that way."""
    variable = lp.nonbasic.variable[column]
    return lp.upper[variable] if direction > 0.0 else lp.lower[variable]


@dispatched
def flip(lp: Simplex, column: int, bound: float) -> None:
    """Move a nonbasic variable to a bound. The basic values may wait for `apply_flips`."""
    compute_alpha(lp, lp.basic, lp.nonbasic, column)
    update_values(lp.basic, bound - lp.point[column])
    set_nonbasic(lp, column, bound)


@dispatched
def apply_flips(lp: Simplex) -> None:
    """A sparse basis updates the basic values here, with one solve for many flips."""


@kernel
def flip_violated(lp: Simplex) -> None:
    """Flip the variables whose reduced costs have the sign for their other bound."""
    side = lp.nonbasic
    for b in range(side.blocks):
        counts = violation(side, b)[1]
        if any_of(counts):
            for column in range(b * WIDTH, (b + 1) * WIDTH):
                bound = bound_toward(lp, column, -side.value[column])
                if counts[column % WIDTH] and abs(bound) < lp.large_bound:
                    flip(lp, column, bound)
    apply_flips(lp)


@kernel
def shift_violated(side: Side) -> None:
    """Shift costs or bounds so that each violated value is reflected in its limit, which makes the side feasible."""
    for b in range(side.blocks):
        excess, counts = violation(side, b)
        if any_of(counts):
            value = side.value.vectors[b]
            lower = side.lower.vectors[b]
            upper = side.upper.vectors[b]
            inward = select(excess < upper - lower, excess, 0.5 * (upper - lower))
            side.value.vectors[b] = select(counts, select(value < lower, lower + inward, upper - inward), value)
            side.is_shifted = True


@kernel
def perturb(side: Side, size: float, seed: int) -> None:
    """Move values off their limits by small pseudo-random amounts, which breaks the ties of a degenerate vertex."""
    for i in range(side.size):
        amount = size * (1.0 + ((side.variable[i] + seed) * 2654435761 & 0xFFFF) / 0x10000)
        lower, upper = side.lower[i] + amount, side.upper[i] - amount
        if lower < upper:
            side.value[i] = min(max(side.value[i], lower), upper)
    side.is_shifted = True

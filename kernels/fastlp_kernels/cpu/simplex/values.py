"""The values on both sides of the tableau: placing nonbasic variables, computing values, and shifting them."""

import math

from ...codes import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE
from ..basis.dense.tableau import Side, Tableau, multiply, read_line
from ..native import WIDTH, any_of, inline, kernel, select
from .pricing import violation


@kernel
def place_nonbasic(t: Tableau, reach: float) -> None:
    """Put each nonbasic variable at the bound that t.state names if that is within reach, else at a near one or 0."""
    side = t.nonbasic
    for b in range(side.blocks):
        variables = side.variable.vectors[b]
        lower, upper, state = t.lower[variables], t.upper[variables], t.state[variables]
        point = select(lower > -t.far, lower, select(upper < t.far, upper, 0.0))
        point = select((state == AT_LOWER) & (lower > -reach), lower, point)
        point = select((state == AT_UPPER) & (upper < reach), upper, point)
        t.point.vectors[b] = point
        side.lower.vectors[b] = select(point < upper, 0.0, -math.inf)
        side.upper.vectors[b] = select(point > lower, 0.0, math.inf)


@inline
def set_nonbasic(t: Tableau, column: int, value: float) -> None:
    variable = t.nonbasic.variable[column]
    t.point[column] = value
    t.nonbasic.lower[column] = 0.0 if value < t.upper[variable] else -math.inf
    t.nonbasic.upper[column] = 0.0 if value > t.lower[variable] else math.inf


@kernel
def record_basis(t: Tableau) -> None:
    """Write the current basis to t.state."""
    side = t.nonbasic
    for b in range(side.blocks):
        can_rise, can_fall = side.lower.vectors[b] == 0.0, side.upper.vectors[b] == 0.0
        states = select(can_rise, select(can_fall, FREE, AT_LOWER), select(can_fall, AT_UPPER, FIXED))
        t.state[side.variable.vectors[b]] = states
    for i in range(t.basic.size):
        t.state[t.basic.variable[i]] = BASIC


@kernel
def compute_basic_values(t: Tableau) -> None:
    basic, nonbasic = t.basic, t.nonbasic
    for b in range(nonbasic.blocks):
        nonbasic.line.vectors[b] = t.point.vectors[b]
    multiply(t, basic, nonbasic)
    for b in range(basic.blocks):
        variables = basic.variable.vectors[b]
        basic.value.vectors[b] = basic.line.vectors[b]
        basic.lower.vectors[b], basic.upper.vectors[b] = t.lower[variables], t.upper[variables]
    basic.is_shifted = False


@kernel
def compute_reduced_costs(t: Tableau) -> None:
    basic, nonbasic = t.basic, t.nonbasic
    for b in range(basic.blocks):
        basic.line.vectors[b] = t.cost[basic.variable.vectors[b]]
    multiply(t, nonbasic, basic)
    for b in range(nonbasic.blocks):
        nonbasic.value.vectors[b] = t.cost[nonbasic.variable.vectors[b]] + nonbasic.line.vectors[b]
    nonbasic.is_shifted = False


@inline
def bound_toward(t: Tableau, column: int, direction: float) -> float:
    """The bound that a nonbasic variable meets if it moves that way."""
    variable = t.nonbasic.variable[column]
    return t.upper[variable] if direction > 0.0 else t.lower[variable]


@kernel
def flip(t: Tableau, column: int, bound: float) -> None:
    """Move a nonbasic variable to a bound."""
    read_line(t, t.basic, t.nonbasic, column)
    for b in range(t.basic.blocks):
        t.basic.value.vectors[b] += (bound - t.point[column]) * t.basic.line.vectors[b]
    set_nonbasic(t, column, bound)


@kernel
def flip_violated(t: Tableau) -> None:
    """Flip the variables whose reduced costs have the sign for their other bound."""
    side = t.nonbasic
    for b in range(side.blocks):
        counts = violation(side, b)[1]
        if any_of(counts):
            for column in range(b * WIDTH, (b + 1) * WIDTH):
                bound = bound_toward(t, column, -side.value[column])
                if counts[column % WIDTH] and abs(bound) < t.far:
                    flip(t, column, bound)


@kernel
def shift_violated(side: Side) -> None:
    """Mirror violated values in their limits. That solves a changed problem, whose optimum is a feasible start."""
    for b in range(side.blocks):
        excess, counts = violation(side, b)
        if any_of(counts):
            value, lower, upper = side.value.vectors[b], side.lower.vectors[b], side.upper.vectors[b]
            inward = select(excess < upper - lower, excess, 0.5 * (upper - lower))
            side.value.vectors[b] = select(counts, select(value < lower, lower + inward, upper - inward), value)
            side.is_shifted = True


@kernel
def perturb(side: Side, size: float, seed: int) -> None:
    """Move values off their limits by unequal small amounts, which breaks the ties that stall the method."""
    for i in range(side.size):
        amount = size * (1.0 + ((side.variable[i] + seed) * 2654435761 & 0xFFFF) / 0x10000)
        lower, upper = side.lower[i] + amount, side.upper[i] - amount
        if lower < upper:
            side.value[i] = min(max(side.value[i], lower), upper)
    side.is_shifted = True

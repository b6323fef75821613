"""The state of the simplex method, whichever way the basis is stored.

The condensed (Tucker) tableau T gives basic values = T @ nonbasic values. It starts as T = A: the rows' activities are
basic, and there are no slack or artificial columns. The method sees T only through interface.py.

The primal and the dual method are transposes of each other, so T has two sides of one form. The basic side holds the
basic values, whose limits are their bounds. The nonbasic side holds the reduced costs, whose limits are those of dual
feasibility: [0, inf) at a lower bound, (-inf, 0] at an upper one, [0, 0] if free, none if fixed. A basis is optimal
when no value violates its limits.

Each side is padded to whole vectors with a dummy variable that is fixed at zero.
"""

from typing import Any

import numpy as np

from ....codes import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE
from ....lp import tolerances
from ...native import (
    WIDTH,
    Floats,
    Indices,
    Ints,
    Mask,
    Record,
    Vector,
    aligned,
    dispatched,
    inline,
    kernel,
    lane_numbers,
    maximum,
    select,
    splat,
    total,
)
from ..batch import Refined, Tolerances


class Side(Record):
    is_basic: int
    size: int
    blocks: int  # its length in vectors
    tag_mask: int  # the low bits of a score that `tag` replaces by a position

    variable: Ints
    value: Floats
    lower: Floats
    upper: Floats
    weight: Floats  # for pricing
    tolerance: float
    margin: float  # Harris's tolerance: how far the ratio test may let a value pass its limit
    is_shifted: int  # its values have been shifted or perturbed, and have to be recomputed

    alpha: Floats  # the pivot column of T on the basic side, and the pivot row on the nonbasic side


class Iterate(Record):
    """An unscaled x and y with their residuals, by variable. simplex/residuals.py computes them."""

    tolerances: Tolerances
    refined: Refined
    lower: Floats
    upper: Floats
    cost: Floats
    value: Floats  # x for a column, and y for a row
    product: Floats  # of A'y for a column, and of A x for a row
    error: Floats  # the rounding error of that
    abs_sum: Floats  # the sum of the absolute values of its terms
    inexact: Floats  # the same over the terms whose data are not whole numbers, and so may have been rounded
    norm: Floats  # the 1-norm of the column or row
    target: Floats  # the violation that refinement aims to stay below
    budget: Floats  # how far a row may be widened, or a cost shifted, if the problem has no solution otherwise
    relaxation: Floats  # how much of the budget has been used


def new_iterate(m: int, n: int, tolerances: Tolerances, refined: Refined) -> Iterate:
    names = (
        "lower",
        "upper",
        "cost",
        "value",
        "product",
        "error",
        "abs_sum",
        "inexact",
        "norm",
        "target",
        "budget",
        "relaxation",
    )
    return Iterate(tolerances=tolerances, refined=refined, **dict(zip(names, np.empty((len(names), m + n)))))


class Simplex(Record):
    basic: Side
    nonbasic: Side
    point: Floats  # the nonbasic variables' values

    # The scaled problem, by variable. A variable's true value is `scale` times its scaled one.
    lower: Floats
    upper: Floats
    cost: Floats
    scale: Floats
    inverse_scale: Floats
    largest_cost: float  # or 1 if there is none
    is_crossed: int  # some lower bound exceeds its upper
    has_dropped_bounds: int  # huge ones have been loaded as infinite
    large_bound: float  # a cold start puts no variable at a bound larger than this

    # A solution, by variable.
    state: Floats  # basis codes
    primal: Floats
    dual: Floats

    cutoff: float  # the dual simplex stops, as INFEASIBLE, once the objective passes this
    is_cut_off: int
    pivots: int
    max_pivots: int  # if not 0, the attempt is given up at this many
    dual_budget: int  # the dual simplex has stalled if it is still going at this many pivots
    patience: int  # or if its steps diverge after this many
    is_stalled: int
    age: int  # pivots since the basis was built from the original data
    has_weights: int  # the pricing weights of both sides are valid for this basis
    unblocked: int  # where the ratio test found no pivot; that row or column of T is the certificate

    # With T, these describe a basis in full. The arrays above are views of them, so that one copy saves it.
    labels: Ints  # both sides' variables
    snapshot: Floats  # both sides' values, limits and weights; point; state

    iterate: Iterate  # for refinement

    # Scratch.
    ratios: Floats
    heap: Indices  # of nonbasic positions
    residual: Floats


def padded(size: int, multiple: int = WIDTH) -> int:
    return -(-size // multiple) * multiple


def side_fields(size: int, variable: np.ndarray, snapshot: np.ndarray) -> dict[str, Any]:
    """The fields of a side that is padded to the length of `variable`."""
    return {
        "size": size,
        "blocks": len(variable) // WIDTH,
        "tag_mask": (1 << len(variable).bit_length()) - 1,
        "variable": variable,
        "alpha": aligned(len(variable)),
        **dict(zip(("value", "lower", "upper", "weight"), np.split(snapshot, 4))),
    }


def simplex_fields(m: int, n: int, rows: int, columns: int) -> dict[str, Any]:
    """The fields of a Simplex whose sides are padded to these lengths. Each side is given as a dict of its fields."""
    variables = padded(m + n + WIDTH)
    labels = np.full(rows + columns, m + n, np.int64)
    snapshot = aligned(4 * rows + 5 * columns + variables)
    of_rows, of_columns, point, state = np.split(snapshot, np.cumsum([4 * rows, 4 * columns, columns]))
    by_variable = ("lower", "upper", "cost", "scale", "inverse_scale", "primal", "dual", "residual")
    return {
        "basic": side_fields(m, labels[:rows], of_rows) | {"is_basic": True},
        "nonbasic": side_fields(n, labels[rows:], of_columns),
        "cutoff": np.inf,
        "point": point,
        "state": state,
        "labels": labels,
        "snapshot": snapshot,
        "ratios": aligned(max(rows, columns) + WIDTH),
        "heap": np.zeros(columns + 1, np.int32),
        **{name: aligned(variables) for name in by_variable},
    }


@inline
def fill(side: Side, array: Floats, value: float) -> None:
    for b in range(side.blocks):
        array.vectors[b] = value


@inline
def pad_side(side: Side, dummy: int) -> None:
    """After a change of its size."""
    for array in (side.value, side.lower, side.upper, side.alpha):
        fill(side, array, 0.0)
    fill(side, side.weight, 1.0)
    for position in range(side.size, side.blocks * WIDTH):
        side.variable[position] = dummy


@inline
def clear_costs(lp: Simplex) -> None:
    """Likewise: `load_costs` expects those of the rows to be 0."""
    for b in range((lp.basic.size + lp.nonbasic.size) // WIDTH + 1):
        lp.cost.vectors[b] = 0.0


# The entries of alpha are all the positions of a dense side. A sparse side lists only its nonzeros.


@dispatched
def entry_blocks(side: Side) -> int:
    """The number of vectors that hold the entries of alpha."""
    return side.blocks


@dispatched
def entry_position(side: Side, entry: int) -> int:
    return entry


@dispatched
def entry_positions(side: Side, b: int) -> Vector:
    """Those of the b-th vector of the entries."""
    return lane_numbers() + b * WIDTH


@dispatched
def at_entries(side: Side, array: Floats, b: int) -> Vector:
    """One of the side's arrays, gathered at the b-th vector of the entries of alpha."""
    return array.vectors[b]


@dispatched
def update_values(side: Side, step: float) -> None:
    for b in range(side.blocks):
        side.value.vectors[b] += step * side.alpha.vectors[b]


@kernel
def record_basis(lp: Simplex) -> None:
    """Write the current basis to lp.state."""
    side = lp.nonbasic
    for b in range((lp.basic.size + side.size) // WIDTH + 1):
        lp.state.vectors[b] = BASIC
    for b in range(side.blocks):
        can_rise, can_fall = side.lower.vectors[b] == 0.0, side.upper.vectors[b] == 0.0
        states = select(can_rise, select(can_fall, FREE, AT_LOWER), select(can_fall, AT_UPPER, FIXED))
        lp.state[side.variable.vectors[b]] = states


@inline
def spread_values(lp: Simplex) -> None:
    """Copy both sides' values to lp.primal and lp.dual."""
    basic, nonbasic = lp.basic, lp.nonbasic
    for i in range(basic.size):
        lp.primal[basic.variable[i]] = basic.value[i]
        lp.dual[basic.variable[i]] = 0.0
    for j in range(nonbasic.size):
        lp.primal[nonbasic.variable[j]] = lp.point[j]
        lp.dual[nonbasic.variable[j]] = nonbasic.value[j]


@inline
def violation(side: Side, b: int) -> tuple[Vector, Mask]:
    """How far the values of vector b lie outside their limits, and where that exceeds the tolerance."""
    value = side.value.vectors[b]
    excess = maximum(side.lower.vectors[b] - value, value - side.upper.vectors[b])
    return excess, excess > side.tolerance + tolerances.ROUNDING * abs(value)


@kernel
def count_violations(side: Side) -> int:
    count = splat(0.0)
    for b in range(side.blocks):
        count += select(violation(side, b)[1], 1.0, 0.0)
    return int(total(count))

"""What the simplex method knows of a basis, whichever way its linear algebra is done.

The condensed tableau T gives basic values = T @ nonbasic values. It starts as T = A: the rows' activities are basic,
and there are no slack or artificial columns. The method sees T only through basis/interface.py.

Primal and dual simplex are mirror images, so T has two sides of one form. The basic side holds the basic values
between their bounds. The nonbasic side holds the reduced costs between the limits that optimality sets: [0, inf) at
a lower bound, (-inf, 0] at an upper one, [0, 0] if free, none if fixed. A basis is optimal when no limit is violated.

Each side is padded to whole vectors with a dummy variable that is fixed at zero.
"""

from typing import Any

import numpy as np

from ....codes import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE
from ...native import WIDTH, Floats, Ints, Record, Vector, aligned, dispatched, inline, kernel, select
from ..check.sums import Sums


class Side(Record):
    is_basic: int
    size: int
    blocks: int  # vectors that cover it
    tag_mask: int  # bits that can number it

    variable: Ints
    value: Floats
    lower: Floats
    upper: Floats
    weight: Floats  # for pricing
    tolerance: float
    margin: float  # how far the ratio test may let a value pass its limit, for the sake of a larger pivot
    is_shifted: int  # values were moved off their true ones

    line: Floats  # the row or column of T that is being worked on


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
    is_crossed: int  # some lower bound exceeds its upper
    far: float  # bounds beyond this are not started from

    # A solution, by variable.
    state: Floats  # basis codes
    primal: Floats
    dual: Floats

    cutoff: float  # the dual simplex gives up, as INFEASIBLE, once the objective passes this
    is_cut_off: int
    pivots: int
    age: int  # pivots since the basis was built from the original data
    has_weights: int  # both sides' are those of this basis, so a phase can start from them
    unblocked: int  # the position for which the ratio test found no pivot; its line is the certificate

    # With T, these describe a basis in full. The arrays above are views of them, so that one copy saves it.
    labels: Ints  # both sides' variables
    snapshot: Floats  # both sides' values, limits and weights; point; state

    sums: Sums  # for refinement
    relaxation: Floats

    # Scratch.
    ratios: Floats
    residual: Floats


def padded(size: int, multiple: int = WIDTH) -> int:
    return -(-size // multiple) * multiple


def side_fields(size: int, variable: np.ndarray, snapshot: np.ndarray) -> dict[str, Any]:
    """For a side that is as long as `variable`."""
    return {
        "size": size,
        "blocks": len(variable) // WIDTH,
        "tag_mask": (1 << len(variable).bit_length()) - 1,
        "variable": variable,
        "line": aligned(len(variable)),
        **dict(zip(("value", "lower", "upper", "weight"), np.split(snapshot, 4))),
    }


def simplex_fields(m: int, n: int, rows: int, columns: int) -> dict[str, Any]:
    """For sides that are padded to these lengths. The sides themselves are given as their fields."""
    variables = padded(m + n + WIDTH)
    labels = np.full(rows + columns, m + n, np.int64)
    snapshot = aligned(4 * rows + 5 * columns + variables)
    of_rows, of_columns, point, state = np.split(snapshot, np.cumsum([4 * rows, 4 * columns, columns]))
    by_variable = ("lower", "upper", "cost", "scale", "inverse_scale", "primal", "dual", "residual", "relaxation")
    return {
        "basic": side_fields(m, labels[:rows], of_rows) | {"is_basic": True},
        "nonbasic": side_fields(n, labels[rows:], of_columns),
        "cutoff": np.inf,
        "point": point,
        "state": state,
        "labels": labels,
        "snapshot": snapshot,
        "ratios": aligned(max(rows, columns) + WIDTH),
        **{name: aligned(variables) for name in by_variable},
    }


@inline
def fill(side: Side, array: Floats, value: float) -> None:
    for b in range(side.blocks):
        array.vectors[b] = value


# A line's entries are all the side's positions, unless its kind of side lists those that are not zero.


@dispatched
def entry_blocks(side: Side) -> int:
    """How many vectors cover the line's entries."""
    return side.blocks


@dispatched
def entry_position(side: Side, entry: int) -> int:
    return entry


@dispatched
def at_entries(side: Side, array: Floats, b: int) -> Vector:
    """One of the side's arrays, at vector b of the line's entries."""
    return array.vectors[b]


@dispatched
def move_along_line(side: Side, step: float) -> None:
    for b in range(side.blocks):
        side.value.vectors[b] += step * side.line.vectors[b]


@kernel
def record_basis(lp: Simplex) -> None:
    """Write the current basis to lp.state."""
    side = lp.nonbasic
    for b in range(side.blocks):
        can_rise, can_fall = side.lower.vectors[b] == 0.0, side.upper.vectors[b] == 0.0
        states = select(can_rise, select(can_fall, FREE, AT_LOWER), select(can_fall, AT_UPPER, FIXED))
        lp.state[side.variable.vectors[b]] = states
    for i in range(lp.basic.size):
        lp.state[lp.basic.variable[i]] = BASIC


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

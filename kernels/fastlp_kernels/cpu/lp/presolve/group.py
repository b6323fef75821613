"""A group of problems on their way through the tape, one in each vector lane. Arrays go by variable.

A variable's bounds, cost and shift no longer change once it is removed, so postsolve finds them as they were then.
Rays and Farkas vectors take a second, homogeneous pass, in which all those constants count as 0.
"""

import math

import numpy as np

from ....codes import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE
from ....lp import tolerances
from ...native import (
    WIDTH,
    Bytes,
    Mask,
    Record,
    Vector,
    Vectors,
    aligned,
    as_bytes,
    as_floats,
    inline,
    kernel,
    maximum,
    minimum,
    select,
    splat,
)
from .tape import CONSTANT, Tape, Terms, terms_of, variable_of

NO_CONFLICT = math.inf


class Group(Record):
    tape: Tape
    slots: Vectors  # the entries that vary

    lower: Vectors
    upper: Vectors
    cost: Vectors
    shift: Vectors
    offset: Vectors  # of the objective; one vector
    conflict: Vectors  # the first step that found the problem infeasible; one vector
    tightened: Bytes  # by step: which bounds it tightened

    value: Vectors
    multiplier: Vectors
    state: Bytes  # basis codes
    is_homogeneous: int


def new_group(tape: Tape, variables: int, steps: int, slots: int) -> Group:
    names = ("lower", "upper", "cost", "shift", "value", "multiplier")
    return Group(
        tape=tape,
        slots=aligned(slots * WIDTH, np.empty),
        offset=aligned(WIDTH),
        conflict=aligned(WIDTH),
        tightened=np.zeros(steps * WIDTH, np.int8),
        state=np.zeros(variables * WIDTH, np.int8),
        **{name: aligned(variables * WIDTH, np.empty) for name in names},
    )


@inline
def add(first: Vector, second: Vector) -> Vector:
    """The sum, or 0 if that is only rounding error."""
    total = first + second
    return select(abs(total) < tolerances.CANCELLATION * abs(second), 0.0, total)


@inline
def is_below(first: Vector, second: Vector) -> Mask:
    """Or above by so little that it may be the rounding of presolve's own sums."""
    return first - second <= tolerances.MAX_CROSSING * (1.0 + minimum(abs(first), abs(second)))


@inline
def coefficients(g: Group, terms: Terms, term: int) -> Vector:
    return splat(terms.value[term]) if terms.slot[term] == CONSTANT else g.slots[terms.slot[term]]


@inline
def entry_of(g: Group, term: int) -> Vector:
    return coefficients(g, g.tape.terms, term)


@inline
def add_to_lanes(g: Group, target: Vectors, terms: range, factor: Vector) -> None:
    """For each term, target[its variable] += its coefficient * factor."""
    for term in terms:
        v = variable_of(g.tape, term)
        target[v] = add(target[v], entry_of(g, term) * factor)


@inline
def state_of(g: Group, v: int) -> Vector:
    return as_floats(g.state.vectors[v])


@inline
def set_state(g: Group, v: int, state: Vector) -> None:
    g.state.vectors[v] = as_bytes(state)


@inline
def nonbasic_state(g: Group, v: int, side: Vector) -> Vector:
    return select(g.lower[v] < g.upper[v], side, FIXED)


@inline
def bound_at(g: Group, v: int, side: int) -> Vector:
    """Where a nonbasic variable with that basis code rests."""
    return splat(0.0) if side == FREE else g.upper[v] if side == AT_UPPER else g.lower[v]


@inline
def unless_homogeneous(g: Group, constant: Vector) -> Vector:
    return splat(0.0) if g.is_homogeneous else constant


@inline
def note_conflict(g: Group, t: int, is_infeasible: Mask) -> None:
    g.conflict[0] = minimum(select(is_infeasible, float(t), NO_CONFLICT), g.conflict[0])


@inline
def is_conflict(g: Group, t: int) -> Mask:
    return g.conflict[0] == float(t)


@inline
def sum_of_terms(g: Group, terms: range, values: Vectors, start: Vector) -> Vector:
    """start + each term's coefficient times the value of its variable; or 0 if that is only rounding error."""
    total, size = start, abs(start)
    for term in terms:
        product = entry_of(g, term) * values[variable_of(g.tape, term)]
        total, size = total + product, size + abs(product)
    return select(abs(total) < tolerances.CANCELLATION * size, 0.0, total)


@kernel
def set_value(g: Group, v: int, value: Vector) -> None:
    """Within its bounds, and exactly on one if it is nonbasic. A ray does not move towards a finite bound."""
    lower, upper, state = g.lower[v], g.upper[v], state_of(g, v)
    if g.is_homogeneous:
        g.value[v] = select(abs(select(value > 0.0, upper, lower)) < math.inf, 0.0, value) + 0.0
    else:
        value = select((state == BASIC) | (state == FREE), value, select(state == AT_UPPER, upper, lower))
        g.value[v] = minimum(maximum(value, lower), upper) + 0.0


@inline
def set_multiplier(g: Group, v: int, z: Vector) -> None:
    """Only with a sign that its basis code allows; in a Farkas vector, that its bounds allow."""
    state = state_of(g, v)
    if g.is_homogeneous:
        is_allowed = abs(select(z > 0.0, g.lower[v], g.upper[v])) < math.inf
    else:
        is_allowed = (state == FIXED) | (state == select(z > 0.0, AT_LOWER, AT_UPPER))
    g.multiplier[v] = select(is_allowed, z, 0.0) + 0.0


@kernel
def compute_value(g: Group, t: int, i: int) -> None:
    """Of the row whose entries are the terms of this step."""
    set_value(g, i, sum_of_terms(g, terms_of(g.tape, t, 0), g.value, unless_homogeneous(g, g.shift[i])))


@kernel
def reduced_cost(g: Group, t: int, j: int) -> Vector:
    """Of the column whose entries are the terms of this step."""
    return 0.0 - sum_of_terms(g, terms_of(g.tape, t, 0), g.multiplier, -unless_homogeneous(g, g.cost[j]))

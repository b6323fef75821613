"""A linear inequality that is summed from others, with a bound on the error of each number.

Beside each coefficient stands the sum of the absolute values of its terms. A small multiple of that size covers both
the rounding of the sum and the rounding that the data are allowed. Before an inequality is rounded or is used, every
number is moved by its error in the direction that weakens it. That takes one finite bound of the variable.
"""

import numpy as np

from ....native import Floats, Indices, Record, inline, kernel
from ...basis.sparse.storage import entries, indices
from ..problem import Problem, rounding_of_sum

OTHER_OPERATIONS = 8  # that a number goes through besides its sum


class Inequality(Record):
    """sum(value[v] * v) <= side, over the first `count` variables in `index`."""

    count: int
    index: Indices
    value: Floats
    size: Floats  # it is 0 for the variables that are not listed
    side: float
    side_size: float
    rows: int  # that have been added


def new_inequality(variables: int) -> Inequality:
    return Inequality(index=indices(variables + 1), value=np.zeros(variables), size=np.zeros(variables))


@kernel
def clear(q: Inequality) -> None:
    for k in range(q.count):
        q.value[q.index[k]] = q.size[q.index[k]] = 0.0
    q.count = q.rows = 0
    q.side = q.side_size = 0.0


@inline
def add_term(q: Inequality, v: int, value: float, size: float) -> None:
    q.index[q.count] = v
    q.count += q.size[v] == 0.0
    q.value[v] += value
    q.size[v] += size + 1e-300


@inline
def add_to_side(q: Inequality, value: float, size: float) -> None:
    q.side += value
    q.side_size += size


@kernel
def add_entries(q: Inequality, p: Problem, i: int, factor: float, size: float) -> None:
    """Of a multiple of row i."""
    q.rows += 1
    for e in entries(p.rows, i):
        add_term(q, p.rows.index[e], factor * p.rows.value[e], size * abs(p.rows.value[e]))


@inline
def add_equation(q: Inequality, p: Problem, i: int, factor: float) -> None:
    """A multiple of a[i].x - (activity i) = 0."""
    add_entries(q, p, i, factor, abs(factor))
    add_term(q, p.n + i, -factor, abs(factor))


@inline
def coefficient_rounding(q: Inequality, p: Problem) -> float:
    return rounding_of_sum(p, q.rows + OTHER_OPERATIONS)


@inline
def side_rounding(q: Inequality, p: Problem) -> float:
    """The side gets a term from each variable."""
    return rounding_of_sum(p, q.rows + q.count + OTHER_OPERATIONS)

"""The pivot, by which a row and a column change places.

It removes nothing, and every variable keeps its value, multiplier and basis code. So it needs no undo.
"""

import math

from .....codes import BASIC
from ....native import inline, kernel
from .. import intervals
from ..group import Group, add_to_lanes, entry_of
from ..intervals import get, over, put
from ..matrix import NONE, after, coefficient_at, insert, other, remove, set_coefficient, swap_lists, value_at
from ..state import COLUMN, ROW, Analysis, add_multiple, enqueue_with_neighbours, mark_nodes, record_entries
from ..tape import (
    PIVOT_COLUMN,
    PIVOT_ROW,
    Coefficient,
    add_step,
    add_term,
    coefficient_of,
    constant,
    first_term,
    subject_of,
    terms_of,
    variable_of,
    varying_sum,
)


@inline
def pivot_work(a: Analysis, i: int, j: int) -> int:
    """A bound on the entries, the terms and the operations that the pivot adds."""
    return (a.matrix.count[i] + 1) * (a.matrix.count[j] + 1)


@kernel
def _multiply_add(a: Analysis, addend: Coefficient, first: Coefficient, second: Coefficient) -> Coefficient:
    if math.isnan(addend[0]) or math.isnan(first[0]) or math.isnan(second[0]):
        return varying_sum(a.tape, addend, first, second)
    return constant(intervals.add(addend[0], first[0] * second[0]))


@kernel
def _scale(a: Analysis, v: int, factor: float) -> None:
    node = a.matrix.first[v]
    while node != NONE:
        scaled = _multiply_add(a, constant(0.0), coefficient_at(a.matrix, node), constant(factor))
        set_coefficient(a.matrix, node, scaled)
        node = after(a.matrix, node)


@inline
def _add_to_row(a: Analysis, row: int, factor: Coefficient, terms: range) -> None:
    mark_nodes(a, row, True)
    for term in terms:
        k = variable_of(a.tape, term)
        node = a.node_of[k]
        before = constant(0.0) if node == NONE else coefficient_at(a.matrix, node)
        entry = _multiply_add(a, before, factor, coefficient_of(a.tape, term))
        if node != NONE and entry[0] == 0.0:
            remove(a.matrix, node)
        elif node != NONE:
            set_coefficient(a.matrix, node, entry)
        elif entry[0] != 0.0:
            insert(a.matrix, row, k, entry)
        a.node_of[k] = NONE
    mark_nodes(a, row, False)


@inline
def _record_column(a: Analysis, i: int, j: int, element: float) -> int:
    t = add_step(a.tape, PIVOT_COLUMN, j, BASIC)
    add_term(a.tape, i, constant(element))
    record_entries(a, j, i)
    put(a.shift, j, over(get(a.shift, i), -element))
    add_multiple(a, a.shift, terms_of(a.tape, t, 1), get(a.shift, j))
    return t


@inline
def _record_row(a: Analysis, i: int, j: int, element: float) -> int:
    """Row i has been solved for j."""
    cost = a.envelope.cost
    t = add_step(a.tape, PIVOT_ROW, j, BASIC)
    add_term(a.tape, i, constant(1.0 / element))
    record_entries(a, i, j)
    put(cost, i, (0.0, 0.0))
    add_multiple(a, cost, terms_of(a.tape, t, 0), get(cost, j))
    return t


@kernel
def pivot(a: Analysis, i: int, node: int) -> None:
    """On a constant entry of row i."""
    j, element = other(a.matrix, node), value_at(a.matrix, node)
    a.spare -= pivot_work(a, i, j)
    enqueue_with_neighbours(a, i)
    enqueue_with_neighbours(a, j)
    remove(a.matrix, node)
    _scale(a, i, -1.0 / element)
    column = _record_column(a, i, j, element)
    row = _record_row(a, i, j, element)
    for term in terms_of(a.tape, column, 1):
        _add_to_row(a, variable_of(a.tape, term), coefficient_of(a.tape, term), terms_of(a.tape, row, 1))
    _scale(a, j, 1.0 / element)
    swap_lists(a.matrix, i, j)
    insert(a.matrix, j, i, constant(1.0 / element))
    a.role[i], a.role[j] = COLUMN, ROW
    a.tape.is_read[i] = a.tape.needs_multiplier[i] = True


@inline
def apply_pivot_to_shifts(g: Group, t: int) -> None:
    j, first = subject_of(g.tape, t), first_term(g.tape, t)
    g.shift[j] = shift = -g.shift[variable_of(g.tape, first)] / entry_of(g, first)
    g.offset[0] += g.cost[j] * shift
    add_to_lanes(g, g.shift, terms_of(g.tape, t, 1), shift)


@inline
def apply_pivot_to_costs(g: Group, t: int) -> None:
    cost = g.cost[subject_of(g.tape, t)]
    g.cost[variable_of(g.tape, first_term(g.tape, t))] = 0.0
    add_to_lanes(g, g.cost, terms_of(g.tape, t, 0), cost)

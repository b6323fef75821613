"""Duplicate rows. A row that is a multiple of another becomes bounds on that one, and is undone as a singleton is."""

import math

from .....codes import BASIC
from .....lp import tolerances
from ....native import inline, kernel, reinterpret
from ..group import Group, add, entry_of
from ..intervals import get, minus, put, times
from ..matrix import NONE, Matrix, after, other, value_at
from ..state import ROW, Analysis, mark_nodes, remove_variable
from ..tape import DUPLICATE_ROW, add_step, add_term, constant, first_term, subject_of, variable_of
from .singletons import tighten_bounds, tighten_intervals

MIXER = 0x2545F4914F6CDD1D  # an odd number with about as many ones as zeros
HASHED_BITS = 24  # the last bits of a ratio are rounded away, as they may be rounding error
MAX_PROBES = 8


@kernel
def _leading_entry(matrix: Matrix, i: int) -> float:
    """That of the lowest-numbered column, or NaN if any entry varies."""
    leading = node = matrix.first[i]
    while node != NONE:
        if math.isnan(value_at(matrix, node)):
            return math.nan
        leading = node if other(matrix, node) < other(matrix, leading) else leading
        node = after(matrix, node)
    return value_at(matrix, leading)


@inline
def _hash(matrix: Matrix, i: int, leading: float) -> int:
    """It depends neither on the row's scale nor on the order of its entries."""
    total, node = 0, matrix.first[i]
    while node != NONE:
        ratio = (reinterpret(value_at(matrix, node) / leading) + (1 << HASHED_BITS - 1)) >> HASHED_BITS
        mixed = (ratio + other(matrix, node) * MIXER) * MIXER
        total += mixed ^ (mixed >> 29)
        node = after(matrix, node)
    return (total * MIXER >> 20) & 0x7FFFFFFFFF


@kernel
def _is_multiple(a: Analysis, i: int, k: int, ratio: float) -> bool:
    """Whether row i is ratio times row k, which has as many entries."""
    mark_nodes(a, k, True)
    node = a.matrix.first[i]
    while node != NONE:
        value, twin = value_at(a.matrix, node), a.node_of[other(a.matrix, node)]
        if twin == NONE or not abs(value - ratio * value_at(a.matrix, twin)) <= tolerances.COMPUTED * abs(value):
            break
        node = after(a.matrix, node)
    mark_nodes(a, k, False)
    return node == NONE


@inline
def _merge(a: Analysis, i: int, k: int, ratio: float) -> None:
    add_step(a.tape, DUPLICATE_ROW, i, BASIC)
    add_term(a.tape, k, constant(ratio))
    a.tape.is_read[k] |= a.tape.is_read[i]
    put(a.shift, i, minus(get(a.shift, i), times(get(a.shift, k), ratio)))
    remove_variable(a, i)
    tighten_intervals(a, i, k, ratio, get(a.shift, i))


@inline
def _merge_or_store(a: Analysis, i: int, leading: float) -> None:
    """The hash table has open addressing."""
    start = _hash(a.matrix, i, leading)
    for probe in range(start, start + MAX_PROBES):
        k = a.table[probe % len(a.table)]
        if k == NONE:
            a.table[probe % len(a.table)] = i
            return
        if a.matrix.count[k] == a.matrix.count[i]:
            ratio = leading / _leading_entry(a.matrix, k)
            if _is_multiple(a, i, k, ratio):
                _merge(a, i, k, ratio)
                return


@kernel
def merge_duplicate_rows(a: Analysis) -> None:
    for place in range(len(a.table)):
        a.table[place] = NONE
    for i in range(a.variables):
        if a.role[i] == ROW and a.matrix.count[i] > 1:
            leading = _leading_entry(a.matrix, i)
            if not math.isnan(leading):
                _merge_or_store(a, i, leading)


@inline
def apply_duplicate(g: Group, t: int) -> None:
    i, term = subject_of(g.tape, t), first_term(g.tape, t)
    g.shift[i] = add(g.shift[i], -entry_of(g, term) * g.shift[variable_of(g.tape, term)])
    tighten_bounds(g, t, g.shift[i])

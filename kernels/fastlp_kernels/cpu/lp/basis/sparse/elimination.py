"""LU factorisation of a basis. Slacks and singletons are permuted out; markowitz.py factorises the nucleus.

Columns of B are numbered by position. A row's or a column's slot is its place in the pivot order, or -1 until it has
one.
"""

from .....lp import tolerances
from ....native import Indices, Ints, Record, inline, shared
from .factors import Factors, open_slot
from .markowitz import Nucleus, eliminate_nucleus, new_nucleus
from .storage import (
    CompressedMatrix,
    accumulate_starts,
    append,
    entries,
    fill_indices,
    indices,
    new_matrix,
    require_capacity,
)
from .triangle import divide_columns, finish_factor


class Elimination(Record):
    m: int
    n: int
    columns: CompressedMatrix  # of A
    basic: Ints  # the variable at each position
    rows: CompressedMatrix  # of B, without its logical columns
    counts: Indices  # of the entries that are left, in each column and later in each row
    singletons: Indices
    queued: int
    nucleus: Nucleus


def new_elimination(m: int, n: int, columns: CompressedMatrix, basic: Ints, capacity: int) -> Elimination:
    return Elimination(
        m=m,
        n=n,
        columns=columns,
        basic=basic,
        rows=new_matrix(m, len(columns.value)),
        counts=indices(m),
        singletons=indices(m + 1),
        nucleus=new_nucleus(m, capacity),
    )


@inline
def _gather_rows(el: Elimination) -> None:
    columns, rows = el.columns, el.rows
    fill_indices(rows.starts, el.m + 2, 0)
    for position in range(el.m):
        if el.basic[position] < el.n:
            for e in entries(columns, el.basic[position]):
                rows.starts[columns.index[e] + 2] += 1
    accumulate_starts(rows, el.m)
    for position in range(el.m):
        j = el.basic[position]
        if j < el.n:
            for e in entries(columns, j):
                append(rows, columns.index[e], position, columns.value[e])
            el.counts[position] = columns.starts[j + 1] - columns.starts[j]
            _queue_if_singleton(el, position)


@inline
def _queue_if_singleton(el: Elimination, line: int) -> None:
    el.singletons[el.queued] = line
    el.queued += el.counts[line] == 1


@inline
def _last_entry(lines: CompressedMatrix, k: int, slots: Indices) -> int:
    """The one entry of a singleton that is left, or -1 if it is gone or is too small for a pivot."""
    for e in entries(lines, k):
        if slots[lines.index[e]] < 0:
            return e if abs(lines.value[e]) > tolerances.SINGULAR else -1
    return -1


@inline
def _eliminate_column(el: Elimination, f: Factors, row: int, position: int, pivot: float) -> None:
    """A column singleton: the rest of its row goes to U."""
    slot = open_slot(f, row, position, pivot)
    for e in entries(el.rows, row):
        other = el.rows.index[e]
        if other != position:
            append(f.upper.forward, slot, other, el.rows.value[e])
            el.counts[other] -= 1
            _queue_if_singleton(el, other)


@inline
def _eliminate_row(el: Elimination, f: Factors, row: int, position: int, pivot: float) -> None:
    """A row singleton: the rest of its column goes to L."""
    slot = open_slot(f, row, position, pivot)
    for e in entries(el.columns, el.basic[position]):
        other = el.columns.index[e]
        if f.slot_of_row[other] < 0:
            append(f.lower.forward, slot, other, el.columns.value[e] * f.inverse[slot])
            el.counts[other] -= 1
            _queue_if_singleton(el, other)


@inline
def _eliminate_column_singletons(el: Elimination, f: Factors) -> None:
    for position in range(el.m):
        if el.basic[position] >= el.n:
            _eliminate_column(el, f, el.basic[position] - el.n, position, -1.0)
    while el.queued:
        el.queued -= 1
        position = el.singletons[el.queued]
        e = _last_entry(el.columns, el.basic[position], f.slot_of_row)
        if e >= 0:
            _eliminate_column(el, f, el.columns.index[e], position, el.columns.value[e])


@inline
def _eliminate_row_singletons(el: Elimination, f: Factors) -> None:
    for row in range(el.m):
        if f.slot_of_row[row] < 0:
            el.counts[row] = el.rows.starts[row + 1] - el.rows.starts[row]
            _queue_if_singleton(el, row)
    while el.queued:
        el.queued -= 1
        row = el.singletons[el.queued]
        e = _last_entry(el.rows, row, f.slot_of_position)
        if e >= 0:
            _eliminate_row(el, f, row, el.rows.index[e], el.rows.value[e])


@shared
def factorise(el: Elimination, f: Factors) -> bool:
    """Returns False if B is singular. The rows and the positions that are left over then have no slot."""
    el.nucleus.size = m = el.m
    fill_indices(f.slot_of_row, m, -1)
    fill_indices(f.slot_of_position, m, -1)
    f.upper.size = el.queued = 0
    _gather_rows(el)
    require_capacity(f.upper.forward.index, el.rows.starts[m])
    f.work = 30 * m + 12 * el.rows.starts[m]
    _eliminate_column_singletons(el, f)
    if f.upper.size < m:
        _eliminate_row_singletons(el, f)
    if f.upper.size < m:
        eliminate_nucleus(el.nucleus, f, el.columns, el.basic, el.counts)
    if f.upper.size < m:
        return False
    finish_factor(f.lower, m, f.slot_of_row)
    finish_factor(f.upper, m, f.slot_of_position)
    divide_columns(f.upper, f.inverse)
    return True

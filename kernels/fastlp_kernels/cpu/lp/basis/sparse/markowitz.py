"""Gaussian elimination of the nucleus, with Markowitz's choice of pivots among those that pass a threshold."""

from .....lp import tolerances
from ....native import Floats, Indices, Ints, Record, aligned, inline, kernel
from ....runtime.polling import Stop, is_stopped
from .active import Active, allot, find, insert, link, new_active, places, remove, reset, unlink
from .factors import Factors, open_slot
from .storage import CompressedMatrix, append, entries, indices, require_capacity

CANDIDATES = 4  # rows and columns that the search examines, once it has a pivot
SLACK = 4  # spare capacity of a row or column, for fill-in


class Nucleus(Record):
    size: int  # of the whole basis
    columns: Active
    rows: Active  # their pattern only
    peaks: Floats  # the largest magnitude in each column
    multipliers: Floats  # the pivot's column of L, by row
    stop: Stop
    met_in: Indices  # by row: the column whose update last met it

    # The best pivot of the current search.
    row: int
    column: int
    merit: int


def new_nucleus(m: int, capacity: int) -> Nucleus:
    return Nucleus(
        columns=new_active(m, 2 * capacity, has_values=True),
        rows=new_active(m, 2 * capacity, has_values=False),
        peaks=aligned(m),
        multipliers=aligned(m),
        met_in=indices(m),
    )


@inline
def _load(nu: Nucleus, f: Factors, matrix: CompressedMatrix, basic: Ints, row_counts: Indices) -> None:
    columns, rows = nu.columns, nu.rows
    m = nu.size
    reset(columns, m - f.upper.size)
    reset(rows, m - f.upper.size)
    for i in range(m):
        if f.slot_of_row[i] < 0:
            allot(rows, i, row_counts[i] + SLACK)
    for j in range(m):
        if f.slot_of_position[j] < 0:
            allot(columns, j, len(entries(matrix, basic[j])) + SLACK)
            nu.peaks[j] = 0.0
            for e in entries(matrix, basic[j]):
                if f.slot_of_row[matrix.index[e]] < 0 and matrix.value[e] != 0.0:
                    _insert(nu, matrix.index[e], j, matrix.value[e])
            link(columns, j)
    for i in range(m):
        if f.slot_of_row[i] < 0:
            link(rows, i)


@inline
def _insert(nu: Nucleus, i: int, j: int, value: float) -> None:
    nu.columns.value[insert(nu.columns, j, i)] = value
    insert(nu.rows, i, j)
    nu.peaks[j] = max(nu.peaks[j], abs(value))


@inline
def _merit(nu: Nucleus, i: int, j: int) -> int:
    """The Markowitz count: a bound on the fill-in of a pivot there."""
    return (nu.rows.length[i] - 1) * (nu.columns.length[j] - 1)


@inline
def _consider(nu: Nucleus, i: int, j: int, value: float) -> None:
    if _merit(nu, i, j) < nu.merit and abs(value) >= max(
        tolerances.MARKOWITZ_THRESHOLD * nu.peaks[j], tolerances.SINGULAR
    ):
        nu.row, nu.column = i, j
        nu.merit = _merit(nu, i, j)


@inline
def _choose_pivot(nu: Nucleus, size: int) -> bool:
    """Search the rows and columns, shortest first. Returns False if no entry is large enough."""
    columns, rows = nu.columns, nu.rows
    nu.row = -1
    nu.merit = size * size
    searched = 0
    for length in range(1, size + 1):
        j = columns.first[length]
        while j >= 0:
            for place in places(columns, j):
                _consider(nu, columns.index[place], j, columns.value[place])
            searched += 1
            if nu.row >= 0 and (searched >= CANDIDATES or nu.merit <= (length - 1) * (length - 1)):
                return True
            j = columns.after[j]
        i = rows.first[length]
        while i >= 0:
            for place in places(rows, i):
                j = rows.index[place]
                if _merit(nu, i, j) < nu.merit:
                    _consider(nu, i, j, columns.value[find(columns, j, i)])
            searched += 1
            if nu.row >= 0 and (searched >= CANDIDATES or nu.merit <= length * (length - 1)):
                return True
            i = rows.after[i]
    return nu.row >= 0


@inline
def _take_entry(columns: Active, i: int, j: int) -> float:
    place = find(columns, j, i)
    value = columns.value[place]
    columns.value[place] = columns.value[remove(columns, j, place)]
    return value


@inline
def _update_column(nu: Nucleus, j: int, factor: float, lower: CompressedMatrix, slot: int) -> None:
    """Subtract factor times the pivot's column of L."""
    columns = nu.columns
    peak = 0.0
    for place in places(columns, j):
        i = columns.index[place]
        columns.value[place] = value = columns.value[place] - factor * nu.multipliers[i]
        peak = max(peak, abs(value))
        nu.met_in[i] = j
    nu.peaks[j] = peak
    for e in entries(lower, slot):
        fill = -factor * lower.value[e]
        if nu.met_in[lower.index[e]] != j and abs(fill) > tolerances.NEGLIGIBLE:
            _insert(nu, lower.index[e], j, fill)


@inline
def _eliminate(nu: Nucleus, f: Factors) -> None:
    columns, rows, lower, upper = nu.columns, nu.rows, f.lower.forward, f.upper.forward
    row, column = nu.row, nu.column
    unlink(columns, column)
    unlink(rows, row)
    slot = open_slot(f, row, column, _take_entry(columns, row, column))
    remove(rows, row, find(rows, row, column))
    require_capacity(lower.index, lower.starts[slot] + columns.length[column])
    require_capacity(upper.index, upper.starts[slot] + rows.length[row])
    for place in places(columns, column):
        i = columns.index[place]
        unlink(rows, i)
        remove(rows, i, find(rows, i, column))
        if abs(columns.value[place]) > tolerances.NEGLIGIBLE:
            nu.multipliers[i] = columns.value[place] * f.inverse[slot]
            nu.met_in[i] = -1
            append(lower, slot, i, nu.multipliers[i])
    for place in places(rows, row):
        j = rows.index[place]
        unlink(columns, j)
        factor = _take_entry(columns, row, j)
        if abs(factor) > tolerances.NEGLIGIBLE:
            append(upper, slot, j, factor)
        _update_column(nu, j, factor, lower, slot)
        link(columns, j)
        f.work += 30 + 2 * columns.length[j]
    for place in places(columns, column):
        nu.multipliers[columns.index[place]] = 0.0
        link(rows, columns.index[place])
    f.work += 150 + 30 * columns.length[column]


@kernel
def eliminate_nucleus(nu: Nucleus, f: Factors, matrix: CompressedMatrix, basic: Ints, row_counts: Indices) -> None:
    """It ends early if the nucleus is singular, or if the call is stopped."""
    _load(nu, f, matrix, basic, row_counts)
    while not is_stopped(nu.stop) and _choose_pivot(nu, nu.size - f.upper.size):
        _eliminate(nu, f)

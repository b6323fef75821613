"""Products with the tableau T, each by one solve with the factors and one pass over some of A."""

from .....lp import tolerances
from ....native import Floats, implements, inline, kernel, largest, maximum, power_of_two, splat
from .. import interface
from ..state import spread_values
from .factors import btran, btran_unit, ftran, solution_at
from .side import SparseSide, clear_alpha, close_support, drop_negligible, update_values
from .state import Revised
from .storage import SparseVector, add_multiple, add_to, clear, dot, entries

HEADROOM = 2.0**-100  # a right-hand side is scaled to about the inverse of this, far above NEGLIGIBLE
LISTED_SHARE = 4  # a pivot row with more terms than n / this is treated as dense


@inline
def add_column(lp: Revised, vector: SparseVector, variable: int, factor: float) -> None:
    """Add factor times the variable's column of [-A, I], whose FTRAN is its column of T."""
    slots, columns, n = lp.factors.slot_of_row, lp.columns, lp.nonbasic.size
    if variable >= n:
        add_to(vector, slots[variable - n], factor)
    else:
        for e in entries(columns, variable):
            add_to(vector, slots[columns.index[e]], -factor * columns.value[e])


@kernel
def solve_into_column(lp: Revised, vector: SparseVector, may_enter: bool) -> None:
    """lp.basic.alpha = the FTRAN of the vector, which is left empty."""
    side, positions = lp.basic, lp.factors.position_of_slot
    ftran(lp.factors, vector, may_enter)
    clear_alpha(side)
    for k in range(vector.count):
        slot = vector.index[k]
        side.support[k] = position = positions[slot]
        side.alpha[position] = solution_at(lp.factors, vector, slot)
        vector.value[slot] = 0.0
    close_support(side, vector.count)
    vector.count = 0


@inline
def _has_many_terms(lp: Revised, vector: SparseVector) -> bool:
    """In the rows of A that the BTRAN in the vector combines."""
    spare = lp.nonbasic.size // LISTED_SHARE
    for k in range(vector.count):
        spare -= len(entries(lp.rows, lp.factors.row_of_slot[vector.index[k]]))
        if spare < 0:
            break
    return spare < 0


@kernel
def sum_rows(lp: Revised, vector: SparseVector, line: Floats) -> None:
    """line = the BTRAN in the vector times [-A, I], at every nonbasic position."""
    rows, sums, side = lp.rows, lp.by_variable, lp.nonbasic
    for k in range(vector.count):
        factor, i = vector.value[vector.index[k]], lp.factors.row_of_slot[vector.index[k]]
        sums[side.size + i] = factor
        add_multiple(rows, i, -factor, sums)
    for b in range(side.blocks):
        line.vectors[b] = sums[side.variable.vectors[b]]
    for b in range(len(sums.vectors)):
        sums.vectors[b] = 0.0


@inline
def _sum_and_list_rows(lp: Revised, vector: SparseVector) -> None:
    """The hyper-sparse form of `sum_rows`. As in `add_to`, 1e-100 keeps a sum that cancels from being listed twice."""
    rows, side, place = lp.rows, lp.nonbasic, lp.place
    count = 0
    for k in range(vector.count):
        factor, i = vector.value[vector.index[k]], lp.factors.row_of_slot[vector.index[k]]
        side.support[count] = position = place[side.size + i]
        side.alpha[position] = factor
        count += position < side.size
        for e in entries(rows, i):
            side.support[count] = position = place[rows.index[e]]
            before = side.alpha[position]
            side.alpha[position] = before - factor * rows.value[e] + 1e-100
            count += (before == 0.0) & (position < side.size)
    drop_negligible(side, count)


@kernel
def sum_into_row(lp: Revised, vector: SparseVector) -> None:
    """lp.nonbasic.alpha = the BTRAN in the vector times [-A, I]."""
    if _has_many_terms(lp, vector):
        sum_rows(lp, vector, lp.nonbasic.alpha)
        lp.nonbasic.is_full = True
    else:
        clear_alpha(lp.nonbasic)
        _sum_and_list_rows(lp, vector)


@kernel
def solve_row(lp: Revised, position: int) -> None:
    """lp.row = a row of B's inverse."""
    clear(lp.row)
    btran_unit(lp.factors, lp.row, position)


@implements(interface.compute_alpha)
@kernel
def compute_alpha(lp: Revised, side: SparseSide, other: SparseSide, position: int) -> None:
    if side.is_basic:
        add_column(lp, lp.column, other.variable[position], 1.0)
        solve_into_column(lp, lp.column, True)
    else:
        solve_row(lp, position)
        sum_into_row(lp, lp.row)


@implements(interface.multiply)
@kernel
def multiply(lp: Revised, side: SparseSide, other: SparseSide) -> None:
    """Solves drop entries below NEGLIGIBLE, so the right-hand side is first scaled up by a power of two."""
    vector = lp.product
    peak = splat(0.0)
    other.is_full = True
    for b in range(other.blocks):
        peak = maximum(abs(other.alpha.vectors[b]), peak)
    unit = power_of_two(max(largest(peak), 1e-200)) * HEADROOM
    inverse = 1.0 / unit
    for position in range(other.size):
        if other.alpha[position] != 0.0:
            if side.is_basic:
                add_column(lp, vector, other.variable[position], other.alpha[position] * inverse)
            else:
                add_to(vector, lp.factors.slot_of_position[position], other.alpha[position] * inverse)
    vector.expected_halfway = vector.expected_count = 3 * vector.count
    if side.is_basic:
        solve_into_column(lp, vector, False)
    else:
        btran(lp.factors, vector)
        sum_into_row(lp, vector)
        clear(vector)
    for b in range(side.blocks):
        side.alpha.vectors[b] *= unit


@kernel
def correct_basic_values(lp: Revised) -> None:
    """One step of iterative refinement, in working precision. It undoes the drift of many updates."""
    vector, n = lp.product, lp.nonbasic.size
    unit = tolerances.NOISE * lp.basic.tolerance
    spread_values(lp)
    for i in range(lp.basic.size):
        residual = lp.primal[n + i] - dot(lp.rows, i, lp.primal)
        vector.index[vector.count] = slot = lp.factors.slot_of_row[i]
        vector.value[slot] = residual / unit
        vector.count += residual != 0.0
    solve_into_column(lp, vector, False)
    update_values(lp.basic, unit)


@kernel
def correct_reduced_costs(lp: Revised) -> None:
    """The same for the duals. The reduced costs of the columns are then computed from those."""
    basic, nonbasic, n = lp.basic, lp.nonbasic, lp.nonbasic.size
    spread_values(lp)
    for i in range(basic.size):
        j = basic.variable[i]
        basic.alpha[i] = lp.cost[j] - dot(lp.columns, j, lp.dual + n) if j < n else 0.0
    multiply(lp, nonbasic, basic)
    for position in range(n):
        j = nonbasic.variable[position]
        before = lp.cost[j] - dot(lp.columns, j, lp.dual + n) if j < n else lp.dual[j]
        nonbasic.value[position] = before + nonbasic.alpha[position]

"""Loading a matrix, and factorising a basis of it: afresh, or after it has been updated."""

import math

from .....codes import BASIC
from .....lp import tolerances
from ....native import Floats, implements, inline, kernel
from ...rules import GEOMETRIC, UNSCALED, Rules
from .. import interface
from ..scaling import reset_scales, scale_factor
from .elimination import factorise
from .factors import needs_refactorisation, update, updates
from .side import SparseSide, update_values
from .state import Revised, reset_densities
from .storage import CompressedMatrix, entries


@kernel
def _scale_lines(lines: CompressedMatrix, count: int, own: Floats, others: Floats, geometric: bool) -> bool:
    """Choose the rows' factors given the columns', or the reverse. Returns whether any changed much."""
    has_moved = False
    for k in range(count):
        least = math.inf
        greatest = 0.0
        for e in entries(lines, k):
            size = abs(lines.value[e]) * others[lines.index[e]]
            least = min(least, size if size > 0.0 else math.inf)
            greatest = max(greatest, size)
        factor = scale_factor(least, greatest, geometric)
        has_moved |= not 0.5 * own[k] <= factor <= 2.0 * own[k]
        own[k] = factor
    return has_moved


@inline
def _choose_scales(lp: Revised, scaling: int) -> None:
    """Passes of geometric scaling, then one of equilibration."""
    m, n = lp.basic.size, lp.nonbasic.size
    of_rows = lp.inverse_scale + n
    of_columns = lp.scale
    passes = tolerances.SCALING_PASSES if scaling == GEOMETRIC else 0
    while passes >= 0:
        _scale_lines(lp.rows, m, of_rows, of_columns, passes > 0)
        has_moved = _scale_lines(lp.columns, n, of_columns, of_rows, passes > 0)
        passes = passes - 1 if has_moved or passes == 0 else 0
    for j in range(n):
        lp.inverse_scale[j] = 1.0 / of_columns[j]
    for i in range(m):
        lp.scale[n + i] = 1.0 / of_rows[i]


@kernel
def load_values(lp: Revised, A: Floats) -> None:
    """Copy A's values into both orientations, with the current scales."""
    rows, n = lp.rows, lp.nonbasic.size
    for i in range(lp.basic.size):
        factor = lp.inverse_scale[n + i]
        for e in entries(rows, i):
            rows.value[e] = A[e] * factor * lp.scale[rows.index[e]]
    for e in range(len(lp.column_order)):
        lp.columns.value[e] = rows.value[lp.column_order[e]]


@implements(interface.load_matrix)
@kernel
def load_matrix(lp: Revised, A: Floats, rules: Rules) -> None:
    reset_scales(lp)
    load_values(lp, A)
    if rules.scaling != UNSCALED:
        _choose_scales(lp, rules.scaling)
        load_values(lp, A)


@inline
def _assign(lp: Revised, side: SparseSide, position: int, variable: int) -> None:
    side.variable[position] = variable
    lp.place[variable] = position + lp.first_basic * side.is_basic


@inline
def _swap(lp: Revised, row: int, column: int) -> None:
    leaving = lp.basic.variable[row]
    _assign(lp, lp.basic, row, lp.nonbasic.variable[column])
    _assign(lp, lp.nonbasic, column, leaving)


@inline
def _repair(lp: Revised) -> None:
    """Make a singular basis regular: replace each column that got no pivot by the slack of a row that got none."""
    f = lp.factors
    position = 0
    for row in range(lp.basic.size):
        if f.slot_of_row[row] < 0:
            while f.slot_of_position[position] >= 0:
                position += 1
            _swap(lp, position, lp.place[lp.nonbasic.size + row])
            position += 1


@inline
def _assign_all(lp: Revised) -> None:
    """Assign positions from lp.state. The last variables make up for too many or too few basic ones."""
    m, n = lp.basic.size, lp.nonbasic.size
    rows = columns = 0
    for variable in range(m + n):
        if columns == n or (lp.state[variable] == BASIC and rows < m):
            _assign(lp, lp.basic, rows, variable)
            rows += 1
        else:
            _assign(lp, lp.nonbasic, columns, variable)
            columns += 1


@implements(interface.rebuild)
@kernel
def rebuild(lp: Revised, A: Floats, rules: Rules) -> None:
    lp.elimination.nucleus.stop = rules.stop
    _assign_all(lp)
    reset_densities(lp)
    while not reinvert(lp):
        _repair(lp)
    lp.age = 0
    lp.has_weights = lp.has_row_weights = False


@implements(interface.reinvert)
@inline
def reinvert(lp: Revised) -> bool:
    lp.factors = lp.own_factors
    return factorise(lp.elimination, lp.factors)


@implements(interface.is_pivot_stable)
@inline
def is_pivot_stable(lp: Revised, row: int, column: int) -> bool:
    in_column, in_row = lp.basic.alpha[row], lp.nonbasic.alpha[column]
    agrees = abs(in_column - in_row) <= tolerances.PIVOT_AGREEMENT * abs(in_row)
    return updates(lp.factors) == 0 or (agrees and abs(in_row) >= tolerances.SMALL_PIVOT)


@implements(interface.exchange)
@inline
def exchange(lp: Revised, row: int, column: int, primal_step: float, dual_step: float) -> None:
    update_values(lp.basic, primal_step)
    update_values(lp.nonbasic, -dual_step)
    update(lp.factors, row, lp.nonbasic.alpha[column])
    _swap(lp, row, column)
    lp.basic.reference[row], lp.nonbasic.reference[column] = lp.nonbasic.reference[column], lp.basic.reference[row]


@implements(interface.refactorise_if_due)
@inline
def refactorise_if_due(lp: Revised, priced: SparseSide, rules: Rules) -> bool:
    return not needs_refactorisation(lp.factors) or reinvert(lp)

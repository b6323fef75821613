"""Steepest-edge weights, after Forrest and Goldfarb.

A row's weight is the squared length of its row of B's inverse. A column's is that of its column of T, with its own unit
entry, over the variables of a reference set. With the nonbasic variables for that set, all columns' weights are 1.
"""

from .....lp import tolerances
from ....native import implements, inline, kernel, maximum, splat, total
from ...rules import AUTO, COLD, DEVEX, STEEPEST, Rules
from .. import interface
from ..state import fill
from .factors import btran, btran_unit, ftran
from .products import read_line, sum_rows, take_rows
from .side import SparseSide, at_entries, entry_blocks, forget_scores
from .state import Revised
from .storage import clear, entries

MEASURED_ENTRIES = 400  # in a line, on average


@inline
def _row_weight(lp: Revised) -> float:
    """Of the row that was read last."""
    weight = 0.0
    for k in range(lp.row.count):
        weight += lp.row.value[lp.row.index[k]] * lp.row.value[lp.row.index[k]]
    return max(weight, tolerances.LEAST_WEIGHT)


@inline
def _column_weight(lp: Revised, column: int) -> float:
    """Likewise."""
    basic = lp.basic
    squares = splat(0.0)
    for b in range(entry_blocks(basic)):
        line = at_entries(basic, basic.line, b)
        squares += line * line * at_entries(basic, basic.reference, b)
    return max(total(squares) + lp.nonbasic.reference[column], tolerances.LEAST_WEIGHT)


@inline
def reset_weights(lp: Revised, side: SparseSide) -> None:
    fill(side, side.weight, 1.0)
    if not side.is_basic:
        fill(lp.nonbasic, lp.nonbasic.reference, 1.0)
        fill(lp.basic, lp.basic.reference, 0.0)


@inline
def _measure(lp: Revised, side: SparseSide, position: int) -> int:
    """Returns how many nonzeros the line has."""
    if side.is_basic:
        clear(lp.row)
        btran_unit(lp.factors, lp.row, position)
        take_rows(lp, lp.row)
        side.weight[position] = _row_weight(lp)
        return lp.row.count
    if side.lower[position] != 0.0 and side.upper[position] != 0.0:  # a fixed variable is not priced
        return 0
    read_line(lp, lp.basic, side, position)
    side.weight[position] = _column_weight(lp, position)
    return lp.basic.count


@implements(interface.measure_weights)
@kernel
def measure_weights(lp: Revised, side: SparseSide) -> None:
    """Unless the inverse is so dense that this would take longer than it can save."""
    reset_weights(lp, side)
    if not side.is_basic:
        fill(lp.basic, lp.basic.reference, 1.0)
    budget = min(MEASURED_ENTRIES * side.size, 1 << 25)
    for position in range(side.size):
        budget -= _measure(lp, side, position)
        if budget < 0:
            reset_weights(lp, side)
            return


@implements(interface.start_weights)
@inline
def start_weights(lp: Revised, lead: SparseSide, rules: Rules) -> None:
    """Rows' weights of 1 are only a guess, but measuring them pays only where the whole solve lies ahead."""
    is_steepest = rules.pricing == AUTO or rules.pricing == STEEPEST
    if not (is_steepest and lp.has_weights):
        reset_weights(lp, lead)
        if is_steepest and lead.is_basic and lp.pivots == 0 and rules.start == COLD:
            measure_weights(lp, lead)
    lp.basic.is_priced = lead.is_basic
    lp.nonbasic.is_priced = 1 - lead.is_basic
    forget_scores(lead)


@inline
def _carried(weight: float, ratio: float, overlap: float, pivot_weight: float) -> float:
    """For a line that loses `ratio` times the pivot's. `overlap` is the inner product of the two."""
    return weight + ratio * (ratio * pivot_weight - 2.0 * overlap)


@inline
def _update_rows(lp: Revised, inverse_pivot: float, pivot_weight: float) -> None:
    basic, row, edge = lp.basic, lp.row, lp.edge
    for k in range(row.count):
        edge.index[k] = slot = row.index[k]
        edge.value[slot] = row.value[slot]
    edge.count = row.count
    ftran(lp.factors, edge, False)
    for k in range(basic.count):
        i = basic.support[k]
        overlap = edge.value[lp.factors.slot_of_position[i]]
        weight = _carried(basic.weight[i], basic.line[i] * inverse_pivot, overlap, pivot_weight)
        basic.weight[i] = max(weight, tolerances.LEAST_WEIGHT)


@inline
def _overlap(lp: Revised, variable: int) -> float:
    """lp.edge times the variable's column of [-A, I]."""
    x, slots, n = lp.edge.value, lp.factors.slot_of_row, lp.nonbasic.size
    if variable >= n:
        return x[slots[variable - n]]
    overlap = 0.0
    for e in entries(lp.columns, variable):
        overlap -= x[slots[lp.columns.index[e]]] * lp.columns.value[e]
    return overlap


@inline
def _update_columns(lp: Revised, inverse_pivot: float, pivot_weight: float) -> None:
    basic, side, edge = lp.basic, lp.nonbasic, lp.edge
    for k in range(basic.count):
        i = basic.support[k]
        edge.index[edge.count] = slot = lp.factors.slot_of_position[i]
        edge.value[slot] = basic.line[i] * basic.reference[i]
        edge.count += basic.reference[i] != 0.0
    btran(lp.factors, edge)
    if side.is_full:
        take_rows(lp, edge)
        sum_rows(lp, edge, lp.overlaps)
        for b in range(side.blocks):
            ratios = side.line.vectors[b] * inverse_pivot
            weights = _carried(side.weight.vectors[b], ratios, lp.overlaps.vectors[b], pivot_weight)
            side.weight.vectors[b] = maximum(weights, maximum(side.reference.vectors[b], tolerances.LEAST_WEIGHT))
        return
    for k in range(side.count):
        j = side.support[k]
        weight = _carried(side.weight[j], side.line[j] * inverse_pivot, _overlap(lp, side.variable[j]), pivot_weight)
        side.weight[j] = max(weight, side.reference[j], tolerances.LEAST_WEIGHT)


@inline
def _estimate(lead: SparseSide, factor: float) -> None:
    """Devex: as if T's lines were orthogonal."""
    if lead.is_full:
        for b in range(lead.blocks):
            lead.weight.vectors[b] += factor * lead.line.vectors[b] * lead.line.vectors[b]
    else:
        for k in range(lead.count):
            i = lead.support[k]
            lead.weight[i] += factor * lead.line[i] * lead.line[i]


@implements(interface.update_weights)
@kernel
def update_weights(lp: Revised, lead: SparseSide, follow: SparseSide, position: int, rules: Rules) -> None:
    if rules.pricing != AUTO and rules.pricing != STEEPEST and rules.pricing != DEVEX:
        return
    inverse_pivot = 1.0 / lead.line[position]
    pivot_weight = _row_weight(lp) if lead.is_basic else _column_weight(lp, position)
    if rules.pricing == DEVEX or (rules.pricing == AUTO and lp.pivots < lp.estimated_pivots):
        _estimate(lead, pivot_weight * inverse_pivot * inverse_pivot)
    elif lead.is_basic:
        _update_rows(lp, inverse_pivot, pivot_weight)
    else:
        _update_columns(lp, inverse_pivot, pivot_weight)
    clear(lp.edge)
    lead.weight[position] = max(pivot_weight * inverse_pivot * inverse_pivot, tolerances.LEAST_WEIGHT)

"""Steepest-edge weights, after Forrest and Goldfarb.

The dual weight of a row is the squared norm of its row of B's inverse. The primal weight of a column is the squared
norm of its edge, projected on a reference framework of variables. With the nonbasic variables as the framework, all are
1. Dual weights start at 1 too, which is mostly too small. Each is corrected when pricing first chooses its row.
"""

from .....lp import tolerances
from ....native import implements, inline, kernel, maximum, splat, total
from ...rules import AUTO, DEVEX, STEEPEST, Rules
from .. import interface
from ..state import count_violations, fill
from .factors import btran, ftran, solution_at
from .products import compute_alpha, solve_row, sum_into_row, sum_rows
from .side import SparseSide, at_entries, entry_blocks, invalidate_scores
from .state import Revised
from .storage import clear, entries

# A warm phase estimates its weights if it starts with few violations, or is a primal one with short pivot columns.
FEW_VIOLATIONS, SHORT_COLUMN = 32, 128
ESTIMATED_PIVOTS = 64  # it stops estimating after this many pivots, and two for each violation
MEASURED_ENTRIES = 400  # the mean nonzeros in a row or column above which exact weights cost too much
MAX_WEIGHT_ERROR = 4  # a row whose exact weight is this many times the one it was chosen with goes back to pricing


@inline
def _is_steepest(rules: Rules) -> bool:
    return rules.pricing == AUTO or rules.pricing == STEEPEST


@inline
def _row_weight(lp: Revised) -> float:
    """The exact weight of the last pivot row."""
    weight = 0.0
    for k in range(lp.row.count):
        weight += lp.row.value[lp.row.index[k]] * lp.row.value[lp.row.index[k]]
    return max(weight, tolerances.MIN_WEIGHT)


@inline
def _column_weight(lp: Revised, column: int) -> float:
    """The exact weight of the last pivot column."""
    basic = lp.basic
    squares = splat(0.0)
    for b in range(entry_blocks(basic)):
        line = at_entries(basic, basic.alpha, b)
        squares += line * line * at_entries(basic, basic.reference, b)
    return max(total(squares) + lp.nonbasic.reference[column], tolerances.MIN_WEIGHT)


@inline
def reset_weights(lp: Revised, side: SparseSide) -> None:
    fill(side, side.weight, 1.0)
    if not side.is_basic:
        fill(lp.nonbasic, lp.nonbasic.reference, 1.0)
        fill(lp.basic, lp.basic.reference, 0.0)


@inline
def _measure(lp: Revised, side: SparseSide, position: int) -> int:
    """Compute one exact weight. Returns the number of nonzeros that it took."""
    if side.is_basic:
        solve_row(lp, position)
        side.weight[position] = _row_weight(lp)
        return lp.row.count
    if side.lower[position] != 0.0 and side.upper[position] != 0.0:  # a fixed variable is not priced
        return 0
    compute_alpha(lp, lp.basic, side, position)
    side.weight[position] = _column_weight(lp, position)
    return lp.basic.count


@implements(interface.measure_weights)
@kernel
def measure_weights(lp: Revised, side: SparseSide) -> None:
    """Falls back to weights of 1 if the inverse is so dense that exact ones would cost more than they save."""
    reset_weights(lp, side)
    if not side.is_basic:
        fill(lp.basic, lp.basic.reference, 1.0)
    budget, spent = min(MEASURED_ENTRIES * side.size, 1 << 25), 0
    for position in range(side.size):
        spent += _measure(lp, side, position)
        if spent > min(budget, 2 * MEASURED_ENTRIES * (position + 128)):
            reset_weights(lp, side)
            return


@inline
def _start_estimating(lp: Revised, priced: SparseSide) -> None:
    violations = count_violations(priced)
    lp.has_few_violations = violations <= FEW_VIOLATIONS
    lp.is_estimating = lp.has_few_violations or not priced.is_basic
    lp.exact_from = lp.pivots + 2 * violations + ESTIMATED_PIVOTS


@inline
def _review_estimates(lp: Revised, priced: SparseSide) -> None:
    """Estimates only ever grow, so in a long phase they hide the best candidates."""
    if lp.pivots >= lp.exact_from:
        reset_weights(lp, priced)
        invalidate_scores(priced)
    lp.is_estimating = lp.pivots < lp.exact_from and (lp.has_few_violations or lp.basic.count <= SHORT_COLUMN)


@implements(interface.start_weights)
@inline
def start_weights(lp: Revised, priced: SparseSide, rules: Rules) -> None:
    has_weights = lp.has_weights != 0 or (priced.is_basic != 0 and lp.has_row_weights != 0)
    if not (_is_steepest(rules) and has_weights):
        reset_weights(lp, priced)
    lp.is_estimating = priced.is_repriced = False
    if lp.is_warm and rules.pricing == AUTO:
        _start_estimating(lp, priced)
    lp.basic.is_priced = priced.is_basic
    lp.nonbasic.is_priced = 1 - priced.is_basic
    invalidate_scores(priced)


@implements(interface.confirm_choice)
@inline
def confirm_choice(lp: Revised, priced: SparseSide, ratio_side: SparseSide, position: int, rules: Rules) -> bool:
    """The BTRAN of a pivot row gives its exact weight, before the row of T has been paid for."""
    if not priced.is_basic:
        compute_alpha(lp, ratio_side, priced, position)
        return True
    solve_row(lp, position)
    lp.row_weight = _row_weight(lp)
    is_exact = _is_steepest(rules) and not lp.is_estimating
    priced.is_repriced = is_exact and lp.row_weight > MAX_WEIGHT_ERROR * priced.weight[position]
    if priced.is_repriced:
        priced.weight[position] = lp.row_weight
    else:
        sum_into_row(lp, lp.row)
    return not priced.is_repriced


@inline
def _updated_weight(weight: float, ratio: float, overlap: float, pivot_weight: float) -> float:
    """The steepest-edge recurrence, for an edge e - ratio * p. `overlap` is the inner product of e and p."""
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
        overlap = solution_at(lp.factors, edge, lp.factors.slot_of_position[i])
        weight = _updated_weight(basic.weight[i], basic.alpha[i] * inverse_pivot, overlap, pivot_weight)
        basic.weight[i] = max(weight, tolerances.MIN_WEIGHT)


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
        edge.value[slot] = basic.alpha[i] * basic.reference[i]
        edge.count += basic.reference[i] != 0.0
    btran(lp.factors, edge)
    if side.is_full:
        sum_rows(lp, edge, lp.overlaps)
        for b in range(side.blocks):
            ratios = side.alpha.vectors[b] * inverse_pivot
            weights = _updated_weight(side.weight.vectors[b], ratios, lp.overlaps.vectors[b], pivot_weight)
            side.weight.vectors[b] = maximum(weights, maximum(side.reference.vectors[b], tolerances.MIN_WEIGHT))
        return
    for k in range(side.count):
        j = side.support[k]
        weight = _updated_weight(
            side.weight[j], side.alpha[j] * inverse_pivot, _overlap(lp, side.variable[j]), pivot_weight
        )
        side.weight[j] = max(weight, side.reference[j], tolerances.MIN_WEIGHT)


@inline
def _estimate(priced: SparseSide, factor: float) -> None:
    """A Devex-like update: the steepest-edge recurrence without its inner products."""
    if priced.is_full:
        for b in range(priced.blocks):
            priced.weight.vectors[b] += factor * priced.alpha.vectors[b] * priced.alpha.vectors[b]
    else:
        for k in range(priced.count):
            i = priced.support[k]
            priced.weight[i] += factor * priced.alpha[i] * priced.alpha[i]


@implements(interface.update_weights)
@kernel
def update_weights(lp: Revised, priced: SparseSide, ratio_side: SparseSide, position: int, rules: Rules) -> None:
    if not (_is_steepest(rules) or rules.pricing == DEVEX):
        return
    if lp.is_estimating:
        _review_estimates(lp, priced)
    inverse_pivot = 1.0 / priced.alpha[position]
    pivot_weight = lp.row_weight if priced.is_basic else _column_weight(lp, position)
    lp.has_row_weights = priced.is_basic != 0 and not lp.is_estimating
    if rules.pricing == DEVEX or lp.is_estimating:
        _estimate(priced, pivot_weight * inverse_pivot * inverse_pivot)
    elif priced.is_basic:
        _update_rows(lp, inverse_pivot, pivot_weight)
    else:
        _update_columns(lp, inverse_pivot, pivot_weight)
    clear(lp.edge)
    priced.weight[position] = max(pivot_weight * inverse_pivot * inverse_pivot, tolerances.MIN_WEIGHT)

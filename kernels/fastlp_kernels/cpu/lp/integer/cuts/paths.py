"""Flow path inequalities, after Van Roy and Wolsey. In lot sizing they are the (l, S) inequalities.

Rows are summed along a path on which each passes a flow to the next. With the outflows relaxed away, the first p rows
say that their inflows meet a demand d[p]. An inflow that first appears in row p, and needs an integer y to be open, may
be replaced by (d[last] - d[p - 1]) y: the rows before the first open one meet their demand without such inflows.
"""

import math

from ....native import inline, kernel
from ....runtime.polling import Stop, should_stop
from ..problem import is_finite
from .aggregation import NO_ROW, TIGHT, extend_path, is_start, row_to_eliminate
from .pool import offer_cut
from .separator import MAX_PATH, Separator
from .sums import add_term, add_to_side, clear, coefficient_rounding, side_rounding
from .variable_bounds import NONE, UPPER

MIN_VIOLATION = 1e-3  # as a share of the demand
MAX_IDLE_ROWS = 3  # at the start of a path, that have no demand


@inline
def _switch_of(s: Separator, j: int) -> int:
    """An integer that is at least 1 wherever the column is above 0, or NONE."""
    p, place = s.problem, 2 * j + UPPER
    if p.lower[j] != 0.0:
        return NONE
    if p.is_integer[j]:
        return j
    y = s.bounds.integer[place] + 0
    return y if y != NONE and s.bounds.constant[place] == 0.0 and p.lower[y] >= 0.0 else NONE


@kernel
def _note_inflows(s: Separator, demand_before: float) -> float:
    """Of s.equation >= 0, with each column measured from its lower bound. Returns the demand, or NaN."""
    p, q, flows = s.problem, s.equation, s.flows
    rounding = coefficient_rounding(q, p)
    demand = size = 0.0
    for k in range(q.count):
        v = q.index[k] + 0
        bound = p.upper[v] if v >= p.n and q.value[v] > 0.0 else p.lower[v]
        if not is_finite(bound):
            return math.nan
        demand -= q.value[v] * bound
        size += q.size[v] * abs(bound)
        inflow = q.value[v] + rounding * q.size[v]
        if v < p.n and inflow > flows.value[v] and p.lower[v] < p.upper[v]:
            s.demand_before[v] = s.demand_before[v] if flows.size[v] else demand_before
            add_term(flows, v, 0.0, 1.0)
            flows.value[v] = inflow
    return demand - side_rounding(q, p) * size


@inline
def _cheaper_term(s: Separator, j: int, demand: float) -> tuple[int, float, float]:
    """At the LP's point: the variable, its coefficient, and the term's value."""
    y, coefficient = _switch_of(s, j), max(demand - s.demand_before[j], 0.0)
    flow = s.flows.value[j] * (s.point[j] - s.problem.lower[j])
    if y != NONE and (coefficient * s.point[y] < flow - TIGHT or (y == j and coefficient < s.flows.value[j])):
        return y, coefficient, coefficient * s.point[y]
    return NONE, s.flows.value[j], flow


@inline
def _is_violated(s: Separator, demand: float) -> bool:
    supply = 0.0
    for k in range(s.flows.count):
        supply += _cheaper_term(s, s.flows.index[k] + 0, demand)[2]
    return supply < (1.0 - MIN_VIOLATION) * demand


@inline
def _offer(s: Separator, demand: float) -> None:
    cut = s.cut
    clear(cut)
    cut.rows = s.flows.count  # any of them may have the same switch
    add_to_side(cut, -demand, demand)
    for k in range(s.flows.count):
        j = s.flows.index[k] + 0
        y, coefficient, _ = _cheaper_term(s, j, demand)
        add_term(cut, j if y == NONE else y, -coefficient, coefficient)
        if y == NONE:
            add_to_side(cut, -coefficient * s.problem.lower[j], abs(coefficient * s.problem.lower[j]))
    offer_cut(s.pool, s.problem, s.point, cut)


@inline
def _follow_largest_outflow(s: Separator) -> bool:
    p, q = s.problem, s.equation
    chosen, factor, largest = NO_ROW, 0.0, TIGHT
    for k in range(q.count):
        j = q.index[k] + 0
        outflow = -q.value[j] * (s.point[j] - p.lower[j]) if j < p.n and not p.is_integer[j] else 0.0
        if outflow > largest:
            i, multiplier = row_to_eliminate(s, j)
            if i != NO_ROW:
                chosen, factor, largest = i, multiplier, outflow
    if chosen != NO_ROW:
        extend_path(s, chosen, factor)
    return chosen != NO_ROW


@kernel
def _separate_from(s: Separator, i: int, sign: float) -> None:
    clear(s.equation)
    clear(s.flows)
    extend_path(s, i, sign)
    demand = 0.0
    while True:
        demand = _note_inflows(s, demand)
        if math.isnan(demand):
            return
        if demand > TIGHT and _is_violated(s, demand):
            _offer(s, demand)
        if s.equation.rows >= (MAX_PATH if demand > TIGHT else MAX_IDLE_ROWS) or not _follow_largest_outflow(s):
            return


@kernel
def separate_paths(s: Separator, stop: Stop) -> None:
    p = s.problem
    for i in range(p.model_rows):
        if is_start(s, i) and not p.is_integer[p.n + i] and not should_stop(stop, 1):
            for sign in (1.0, -1.0):
                _separate_from(s, i, sign)

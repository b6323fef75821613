"""Crash bases.

In an elastic model, such as an L1 fit or a goal program, each row has a column singleton that can absorb its violation.
Those columns make a feasible start. Any other model gets a triangular crash basis, in which structural columns replace
the slacks of equality rows.
"""

import math

from .....codes import AT_LOWER, AT_UPPER, BASIC, FIXED
from .....lp import tolerances
from ....native import Floats, implements, inline, kernel
from ...basis.sparse.building import rebuild
from ...basis.sparse.state import Revised
from ...basis.sparse.storage import dot, entries
from ...basis.state import fill
from ...rules import Rules
from .. import start
from ..pricing import is_violated
from .dual_phase_one import needs_cost_shifts, run_dual_phase_one

PIVOT_SHARE = 0.5  # a pivot is at least this share of its column's largest entry
ELASTIC_SHARE = 0.75  # of the rows must be violated: with fewer, the start is degenerate and the primal stalls
MAX_INVERSE_NONZEROS = 100  # a long chain of columns would fill in the inverse, and slow every pivot


@inline
def _pivot_row(lp: Revised, j: int) -> int:
    """An equality row that no column of the basis touches, with an entry large enough; or -1.

    lp.reach is 0 for such a row. For the others it bounds the nonzeros in their column of the inverse.
    """
    columns, n = lp.columns, lp.nonbasic.size
    chosen = -1
    best = peak = reach = 0.0
    for e in entries(columns, j):
        i = columns.index[e]
        size = abs(columns.value[e])
        peak = max(peak, size)
        reach += max(lp.reach[i], 1.0)
        if size > best and lp.reach[i] == 0.0 and lp.lower[n + i] == lp.upper[n + i]:
            chosen, best = i, size
    if chosen < 0 or best < max(PIVOT_SHARE * peak, tolerances.CRASH_PIVOT) or reach > MAX_INVERSE_NONZEROS:
        return -1
    for e in entries(columns, j):
        lp.reach[columns.index[e]] = max(lp.reach[columns.index[e]], 1.0)
    lp.reach[chosen] = reach
    return chosen


@inline
def _is_dual_feasible(lp: Revised) -> bool:
    """Whether the slack basis is, with each column at the bound that its cost favours."""
    for j in range(lp.nonbasic.size):
        if lp.cost[j] != 0.0 and abs(lp.lower[j] if lp.cost[j] > 0.0 else lp.upper[j]) >= lp.large_bound:
            return False
    return True


@kernel
def _crash_triangular(lp: Revised) -> None:
    """Columns with fewer bounds go first. Those with a cost would spoil dual feasibility, if there is any."""
    n = lp.nonbasic.size
    is_dual_feasible = _is_dual_feasible(lp)
    fill(lp.basic, lp.reach, 0.0)
    for bounds in range(3):
        for j in range(n):
            is_due = int(lp.lower[j] > -math.inf) + int(lp.upper[j] < math.inf) == bounds
            if is_due and lp.lower[j] < lp.upper[j] and (lp.cost[j] == 0.0 or not is_dual_feasible):
                row = _pivot_row(lp, j)
                if row >= 0:
                    lp.state[j] = BASIC
                    lp.state[n + row] = FIXED


@inline
def _starting_value(lp: Revised, j: int) -> float:
    if lp.upper[j] < lp.large_bound and (lp.state[j] == AT_UPPER or lp.lower[j] <= -lp.large_bound):
        return lp.upper[j]
    return lp.lower[j] if lp.lower[j] > -lp.large_bound else 0.0


@inline
def _shortfall(lp: Revised, i: int) -> float:
    """The signed distance from row i's activity at lp.primal to its bounds."""
    activity = dot(lp.rows, i, lp.primal)
    v = lp.nonbasic.size + i
    return min(max(activity, lp.lower[v]), lp.upper[v]) - activity


@inline
def _elastic_column(lp: Revised, i: int, shortfall: float) -> int:
    """The cheapest column singleton of row i that can make up the shortfall, or -1."""
    chosen = -1
    least = math.inf
    for e in entries(lp.rows, i):
        j = lp.rows.index[e]
        if len(entries(lp.columns, j)) == 1:
            step = shortfall / lp.rows.value[e]
            if lp.lower[j] <= lp.primal[j] + step <= lp.upper[j] and lp.cost[j] * step < least:
                chosen = j
                least = lp.cost[j] * step
    return chosen


@kernel
def _is_elastic(lp: Revised) -> bool:
    for j in range(lp.nonbasic.size):
        lp.primal[j] = _starting_value(lp, j)
    missed = 0
    for i in range(lp.basic.size):
        shortfall = _shortfall(lp, i)
        if shortfall != 0.0 and _elastic_column(lp, i, shortfall) < 0:
            return False
        missed += shortfall != 0.0
    return missed >= ELASTIC_SHARE * lp.basic.size


@kernel
def _crash_elastic(lp: Revised) -> None:
    for i in range(lp.basic.size):
        shortfall = _shortfall(lp, i)
        if shortfall != 0.0:
            lp.state[_elastic_column(lp, i, shortfall)] = BASIC
            lp.state[lp.nonbasic.size + i] = AT_LOWER if shortfall > 0.0 else AT_UPPER


@implements(start.start_cold)
@inline
def start_cold(lp: Revised, A: Floats, rules: Rules) -> None:
    start.choose_bounds(lp)
    for i in range(lp.basic.size):
        lp.state[lp.nonbasic.size + i] = BASIC
    if rules.may_crash and _is_elastic(lp):
        _crash_elastic(lp)
    elif rules.may_crash:
        _crash_triangular(lp)
    rebuild(lp, A, rules)
    start.compute_values(lp, lp.large_bound)
    if rules.may_crash and not lp.is_crossed and is_violated(lp.basic) and needs_cost_shifts(lp):
        run_dual_phase_one(lp, A, rules)

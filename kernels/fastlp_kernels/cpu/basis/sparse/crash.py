"""A triangular crash basis: columns take the places of equality rows, whose activities cannot move."""

import math

from .... import tolerances
from ....codes import BASIC, FIXED
from ...native import Floats, implements, inline, kernel
from ...simplex import start
from ...simplex.phases import solve_from_here
from ...simplex.rules import Rules
from ...simplex.state import fill
from .building import rebuild
from .lines import entries
from .presolve import fix_forced, release_forced
from .state import Revised

PIVOT_SHARE = 0.5  # of its column's largest entry
MOST_REACH = 100  # a long chain of columns would fill in the inverse, and slow every pivot


@inline
def _pivot_row(lp: Revised, j: int) -> int:
    """An equality row that no column of the basis touches, with an entry large enough; or -1.

    lp.reach is 0 for such a row. For the others it bounds the nonzeros in their column of the inverse.
    """
    columns, n = lp.columns, lp.nonbasic.size
    chosen = -1
    best = peak = reach = 0.0
    for e in entries(columns, j):
        i, size = columns.index[e], abs(columns.value[e])
        peak = max(peak, size)
        reach += max(lp.reach[i], 1.0)
        if size > best and lp.reach[i] == 0.0 and lp.lower[n + i] == lp.upper[n + i]:
            chosen, best = i, size
    if chosen < 0 or best < max(PIVOT_SHARE * peak, tolerances.CRASH_PIVOT) or reach > MOST_REACH:
        return -1
    for e in entries(columns, j):
        lp.reach[columns.index[e]] = max(lp.reach[columns.index[e]], 1.0)
    lp.reach[chosen] = reach
    return chosen


@inline
def _is_dual_feasible(lp: Revised) -> bool:
    """With the rows basic."""
    for j in range(lp.nonbasic.size):
        if lp.cost[j] != 0.0 and abs(lp.lower[j] if lp.cost[j] > 0.0 else lp.upper[j]) >= lp.far:
            return False
    return True


@kernel
def _crash(lp: Revised) -> None:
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


@implements(start.start_cold)
@inline
def start_cold(lp: Revised, A: Floats, rules: Rules) -> None:
    start.choose_bounds(lp)
    for i in range(lp.basic.size):
        lp.state[lp.nonbasic.size + i] = BASIC
    has_forced = rules.may_crash != 0 and not lp.is_crossed and fix_forced(lp)
    if rules.may_crash:
        _crash(lp)
    rebuild(lp, A, rules)
    start.compute_values(lp, lp.far)
    if has_forced:
        solve_from_here(lp, A, rules)
        release_forced(lp)

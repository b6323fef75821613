"""Phase 1 of the dual simplex, by Fourer's auxiliary problem.

With every variable boxed around 0 on the sides where it has no bound, any basis is dual feasible, and the objective is
the sum of the dual infeasibilities of the real problem. So the dual simplex itself can remove those.
"""

import math

from ....native import Floats, any_of, copy, inline, kernel
from ...basis.sparse.state import Revised
from ...basis.state import record_basis, violation
from ...rules import Rules
from ..phases import solve_from_here
from ..start import compute_values

FREE_BOX = 1000.0  # so that free variables become basic first


@inline
def needs_cost_shifts(lp: Revised) -> bool:
    """Whether some dual infeasibility is left once boxed variables have been flipped."""
    side = lp.nonbasic
    for b in range(side.blocks):
        variables = side.variable.vectors[b]
        if any_of(violation(side, b)[1] & ~(lp.upper[variables] - lp.lower[variables] < lp.large_bound)):
            return True
    return False


@kernel
def run_dual_phase_one(lp: Revised, A: Floats, rules: Rules) -> None:
    count = lp.basic.size + lp.nonbasic.size
    lower, upper = lp.saved_bounds, lp.saved_bounds + count
    copy(lower, lp.lower, count)
    copy(upper, lp.upper, count)
    for v in range(count):
        has_lower, has_upper = lp.lower[v] > -lp.large_bound, lp.upper[v] < lp.large_bound
        size = 1.0 if has_lower or has_upper else FREE_BOX
        lp.lower[v] = 0.0 if has_lower else -size
        lp.upper[v] = 0.0 if has_upper else size
    compute_values(lp, math.inf)
    solve_from_here(lp, A, rules, False)
    record_basis(lp)
    copy(lp.lower, lower, count)
    copy(lp.upper, upper, count)
    compute_values(lp, lp.large_bound)

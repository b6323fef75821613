"""Phase 1 of the primal simplex, for problems on which the dual simplex has stalled.

It minimises the sum of the bound violations. A violated basic variable gets a cost of 1 towards the bound that it
misses, and only that bound, from the other side. When it arrives, it gets its own bounds back.
"""

import math

from ....codes import INFEASIBLE, LIMIT, NUMERICAL, OPTIMAL
from ....lp import tolerances
from ...native import WIDTH, inline, kernel
from ...runtime.polling import should_stop
from ...runtime.sources import numbers
from ..basis.interface import compute_alpha, refactorise_if_due
from ..basis.state import Side, Simplex, entry_blocks, entry_position, record_basis, spread_values
from ..batch import Batch
from ..rules import Rules
from .loading import load_bounds
from .loop import pivot
from .phases import solve_from_here
from .start import restart, start_from_slacks
from .values import compute_basic_values, compute_reduced_costs, set_nonbasic


@inline
def _largest_bounded_entry(basic: Side) -> int:
    """The position in the pivot column, among the variables that have a bound to leave at; or -1."""
    row, largest = -1, tolerances.SMALL_PIVOT
    for entry in range(entry_blocks(basic) * WIDTH):
        i = entry_position(basic, entry)
        if abs(basic.alpha[i]) > largest and (basic.lower[i] > -math.inf or basic.upper[i] < math.inf):
            row, largest = i, abs(basic.alpha[i])
    return row


@kernel
def _enter_free_columns(lp: Simplex, rules: Rules) -> None:
    """They never leave again. A nonbasic one would spoil the certificate with any reduced cost, however small."""
    basic, nonbasic = lp.basic, lp.nonbasic
    for column in range(nonbasic.size):
        j = nonbasic.variable[column]
        if lp.lower[j] == -math.inf and lp.upper[j] == math.inf and lp.pivots < rules.maxiter:
            compute_alpha(lp, basic, nonbasic, column)
            row = _largest_bounded_entry(basic)
            if row >= 0:
                compute_alpha(lp, nonbasic, basic, row)
                pivot(lp, row, column, basic.lower[row] if basic.lower[row] > -math.inf else basic.upper[row])
                if not refactorise_if_due(lp, nonbasic, rules) or should_stop(rules.stop, 1):
                    return


@kernel
def _price_violations(lp: Simplex, batch: Batch, k: int, rules: Rules) -> int:
    """Set the costs and bounds of the next round. Returns the number of violated variables."""
    basic, count = lp.basic, 0
    load_bounds(lp, batch, k, rules, rules.drops_huge_bounds)
    for column in range(lp.nonbasic.size):
        lp.cost[lp.nonbasic.variable[column]] = 0.0
        set_nonbasic(lp, column, lp.point[column])
    for row in range(basic.size):
        v, value = basic.variable[row], basic.value[row]
        tolerance = basic.tolerance + tolerances.ROUNDING * abs(value)
        lp.cost[v] = 0.0
        if value < lp.lower[v] - tolerance:
            lp.cost[v], lp.lower[v], lp.upper[v] = -1.0, -math.inf, lp.lower[v]
        elif value > lp.upper[v] + tolerance:
            lp.cost[v], lp.lower[v], lp.upper[v] = 1.0, lp.upper[v], math.inf
        count += lp.cost[v] != 0.0
    compute_basic_values(lp)
    compute_reduced_costs(lp)
    return count


@inline
def _exceeds_tolerance(lp: Simplex) -> bool:
    """Whether the least violation is more than the caller's tolerance, and the rounding of the data, could excuse."""
    allowed = lp.iterate.tolerances
    violation = excused = 0.0
    for v in range(lp.basic.size + lp.nonbasic.size):
        if lp.cost[v]:
            violation += abs(lp.primal[v] - (lp.lower[v] if lp.cost[v] > 0.0 else lp.upper[v]))
        excused += abs(lp.dual[v] * lp.primal[v]) * allowed.farkas_margin
        excused += abs(lp.dual[v]) * lp.inverse_scale[v] * allowed.feasibility * (v >= lp.nonbasic.size)
    return violation > excused


@kernel
def run_phase_one(lp: Simplex, batch: Batch, k: int, rules: Rules) -> int:
    """Returns OPTIMAL with a (nearly) feasible basis, or INFEASIBLE with a certificate, by variable, in lp.dual.

    It starts from the slack basis, since that of a stall is often nearly singular. Its costs and bounds stay loaded.
    """
    A = numbers(batch.A, k)
    start_from_slacks(lp, A, rules)
    _enter_free_columns(lp, rules)
    record_basis(lp)
    restart(lp, A, rules)
    lp.nonbasic.tolerance = rules.optimality_tol  # the costs are 1
    violated = _price_violations(lp, batch, k, rules)
    while violated:
        status = solve_from_here(lp, A, rules, False)
        if status != OPTIMAL:
            return status if status == LIMIT else NUMERICAL
        before, violated = violated, _price_violations(lp, batch, k, rules)
        if violated >= before:
            break
    spread_values(lp)
    for v in range(batch.m + batch.n):
        lp.dual[v] = lp.cost[v] - lp.dual[v]
    return INFEASIBLE if _exceeds_tolerance(lp) else OPTIMAL

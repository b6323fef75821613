"""Alternating the primal and the dual method, from whatever basis is loaded, to a verdict."""

from ....codes import NUMERICAL, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import Floats, kernel
from ..basis.interface import start_weights
from ..basis.state import Simplex, record_basis
from ..rules import DUAL, Rules
from .loop import STALE, iterate
from .pricing import is_violated
from .start import restart
from .values import compute_basic_values, compute_reduced_costs, flip_violated, shift_violated

CONFIRMATIONS = 8  # how often a retry rebuilds to confirm a verdict


@kernel
def optimise(lp: Simplex, rules: Rules, budget: int) -> int:
    """Alternate the two methods until both sides are within their limits, or one cannot be.

    If both are violated, one side is shifted within its limits while the other is made feasible, and then shifted back.
    """
    basic, nonbasic = lp.basic, lp.nonbasic
    is_primal_first = rules.method == DUAL
    for phase in range(tolerances.MOST_PHASES):
        if is_violated(basic):
            flip_violated(lp)
        is_dual = is_violated(basic)
        if is_primal_first and phase == 0 and is_violated(nonbasic):
            is_dual = False
        elif not is_dual and not is_violated(nonbasic):
            return OPTIMAL
        lead, follow = (basic, nonbasic) if is_dual else (nonbasic, basic)
        shift_violated(follow)
        follow.margin = (rules.first_margin if phase < 2 else 0.5) * follow.tolerance
        start_weights(lp, lead, rules)
        lp.has_weights = False
        outcome = iterate(lp, lead, follow, rules, budget, phase < tolerances.PERTURBED_PHASES)
        if outcome == STALE:  # the basis may be unfit for any solve
            return outcome
        if follow.is_shifted and is_dual:
            compute_reduced_costs(lp)
        elif follow.is_shifted:
            compute_basic_values(lp)
        # A ray proves nothing until there is a feasible point.
        if outcome != OPTIMAL and not (outcome == UNBOUNDED and is_violated(basic)):
            return outcome
    return NUMERICAL


@kernel
def solve_from_here(lp: Simplex, A: Floats, rules: Rules) -> int:
    """Optimise, rebuilding the basis whenever it is in doubt. The budget of pivots makes sure that this ends."""
    budget = lp.pivots + 2000 + 100 * (lp.basic.size + lp.nonbasic.size)
    confirmations = CONFIRMATIONS if rules.is_retry else 0
    while True:
        before = lp.pivots
        status = optimise(lp, rules, budget)
        if status != STALE:
            if lp.pivots == before or confirmations == 0 or lp.pivots >= budget:
                return status
            confirmations -= 1
        record_basis(lp)
        restart(lp, A, rules)

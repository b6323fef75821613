"""Alternating the primal and the dual method, from whatever basis is loaded, to a verdict."""

from ....codes import NUMERICAL, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import Floats, kernel, shared
from ..basis.interface import start_weights
from ..basis.state import Simplex, record_basis
from ..rules import DUAL, Rules
from .loop import STALE, iterate
from .pricing import is_violated
from .start import restart
from .values import compute_basic_values, compute_reduced_costs, flip_violated, shift_violated

CONFIRMATIONS = 8  # how often a retry rebuilds to confirm a verdict
MIN_SIZE = 50  # added to m + n in the budgets of pivots


@kernel
def optimise(lp: Simplex, rules: Rules, budget: int) -> int:
    """Alternate the two methods until both sides are within their limits, or one cannot be.

    There is no phase-1 objective. If both sides are violated, the costs (or the bounds) are shifted to make one side
    feasible, the other side is solved for, and the shifts are then removed.
    """
    basic, nonbasic = lp.basic, lp.nonbasic
    is_primal_first = rules.method == DUAL
    for phase in range(tolerances.MAX_PHASES):
        if is_violated(basic):
            flip_violated(lp)
        is_dual = is_violated(basic)
        if is_primal_first and phase == 0 and is_violated(nonbasic):
            is_dual = False
        elif not is_dual and not is_violated(nonbasic):
            return OPTIMAL
        priced, ratio_side = (basic, nonbasic) if is_dual else (nonbasic, basic)
        shift_violated(ratio_side)
        ratio_side.margin = (rules.first_margin if phase < 2 else 0.5) * ratio_side.tolerance
        start_weights(lp, priced, rules)
        lp.has_weights = False
        outcome = iterate(lp, priced, ratio_side, rules, budget, phase < tolerances.PERTURBED_PHASES)
        if outcome == STALE:  # the factors may be unusable, so the shifts cannot be removed here
            return outcome
        if ratio_side.is_shifted and is_dual:
            compute_reduced_costs(lp)
        elif ratio_side.is_shifted:
            compute_basic_values(lp)
        # A ray proves nothing until there is a feasible point.
        if outcome != OPTIMAL and not (outcome == UNBOUNDED and is_violated(basic)):
            return outcome
    return NUMERICAL


@shared
def solve_from_here(lp: Simplex, A: Floats, rules: Rules, may_stall: bool) -> int:
    """Optimise, reinverting the basis whenever its accuracy is suspect. It is NUMERICAL if its budget runs out.

    With `may_stall` it gives up sooner on a dual simplex that makes no headway, and sets lp.is_stalled.
    """
    size = lp.basic.size + lp.nonbasic.size + MIN_SIZE
    budget = lp.pivots + size * (tolerances.MAX_RETRY_PIVOTS if rules.is_retry else tolerances.MAX_PIVOTS)
    budget = min(budget, lp.max_pivots) if lp.max_pivots else budget
    lp.dual_budget = lp.pivots + size * tolerances.MAX_DUAL_PIVOTS if may_stall else budget
    lp.patience = lp.pivots + MIN_SIZE if may_stall else budget
    lp.is_stalled = False
    confirmations = CONFIRMATIONS if rules.is_retry else 0
    while True:
        before = lp.pivots
        status = optimise(lp, rules, budget)
        if status != STALE:
            if lp.pivots == before or confirmations == 0 or status == NUMERICAL:
                return status
            confirmations -= 1
        budget -= lp.basic.size  # about what a rebuild costs
        record_basis(lp)
        restart(lp, A, rules)

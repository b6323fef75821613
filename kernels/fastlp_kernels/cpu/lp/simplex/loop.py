"""The simplex loop, for both methods.

Pricing picks a violated limit on the priced side. The ratio test keeps the other side within its limits.

     method    priced side                        ratio-test side
    dual      basic values (leaving variable)    reduced costs (entering variable)
    primal    reduced costs (entering variable)  basic values (leaving variable)
"""

import math

from ....codes import INFEASIBLE, LIMIT, NUMERICAL, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import inline, inner, kernel
from ...runtime.polling import should_stop
from ..basis.interface import (
    compute_alpha,
    confirm_choice,
    exchange,
    is_pivot_stable,
    refactorise_if_due,
    reinvert,
    update_weights,
)
from ..basis.state import Side, Simplex, update_values
from ..rules import BLAND, HARRIS, TEXTBOOK, Rules
from .bound_flipping import flip_blockers
from .pricing import choose_first_violated, choose_violated
from .ratio import choose_blocking, choose_first_blocking, feasible_direction, limit_toward
from .values import bound_toward, perturb, set_nonbasic

STALE = -1  # an outcome: go on after rebuilding the basis


@inline
def pivot(lp: Simplex, row: int, column: int, bound: float) -> None:
    """The basic variable of `row` leaves at `bound`, and the nonbasic one of `column` enters."""
    basic, nonbasic = lp.basic, lp.nonbasic
    inverse = 1.0 / nonbasic.alpha[column]
    primal_step, dual_step = (bound - basic.value[row]) * inverse, nonbasic.value[column] * inverse
    exchange(lp, row, column, primal_step, dual_step)
    basic.value[row] = lp.point[column] + primal_step
    nonbasic.value[column] = dual_step
    basic.lower[row] = lp.lower[basic.variable[row]]
    basic.upper[row] = lp.upper[basic.variable[row]]
    set_nonbasic(lp, column, bound)
    lp.age += 1
    lp.pivots += 1


@inline
def distance_to_limit(side: Side, position: int, direction: float) -> float:
    """For the blocking value. If Harris's margin has let it pass its limit, it is shifted back onto it."""
    limit = limit_toward(side, position, direction)
    distance = (limit - side.value[position]) * math.copysign(1.0, direction)
    if distance < 0.0:
        side.is_shifted |= distance < -tolerances.NOISE * side.tolerance
        side.value[position] = limit
    return max(distance, 0.0)


@inline
def _has_stalled(lp: Simplex, distance: float, rate: float) -> bool:
    """For the dual simplex, which is about to take a step of distance / rate."""
    is_diverging = distance > tolerances.MAX_DUAL_STEP * lp.largest_cost * abs(rate)
    return lp.pivots >= lp.dual_budget or (is_diverging and lp.pivots >= lp.patience)


@kernel
def iterate(lp: Simplex, priced: Side, ratio_side: Side, rules: Rules, budget: int, may_perturb: bool) -> int:
    """Pivot until the priced side is within its limits (OPTIMAL), or the ratio test finds no pivot.

    A run of degenerate pivots is met by perturbation, and then by Bland's rule until the next nondegenerate one.
    """
    is_dual = priced.is_basic
    flips = is_dual and rules.ratio_test != TEXTBOOK and rules.ratio_test != HARRIS
    lifetime = 100 + priced.size if rules.is_retry else 1000 + 4 * (priced.size + ratio_side.size)
    stalled = 0
    while True:
        bland = stalled > 8 * tolerances.MAX_DEGENERATE_PIVOTS or rules.pricing == BLAND
        position = choose_first_violated(priced) if bland else choose_violated(priced)
        if position < 0:
            return OPTIMAL
        if lp.pivots >= rules.maxiter or should_stop(rules.stop, 1):
            return LIMIT
        if lp.pivots >= budget or position >= priced.size:
            return NUMERICAL
        if lp.age > lifetime:
            return STALE
        if lp.cutoff < math.inf and is_dual and not ratio_side.is_shifted:
            lp.is_cut_off = inner(ratio_side.value, lp.point, ratio_side.blocks) >= lp.cutoff
            if lp.is_cut_off:
                return INFEASIBLE

        if not confirm_choice(lp, priced, ratio_side, position, rules):
            continue
        direction = feasible_direction(priced, position)
        move = -direction if is_dual else direction
        if bland:
            blocker = choose_first_blocking(lp, ratio_side, move, rules)
        else:
            blocker = choose_blocking(lp, ratio_side, move, rules)
            if flips:
                blocker = flip_blockers(lp, rules, position, blocker, direction)
        if blocker >= ratio_side.size:
            return NUMERICAL

        rate = move * ratio_side.alpha[blocker] if blocker >= 0 else 1.0
        distance = distance_to_limit(ratio_side, blocker, rate) if blocker >= 0 else math.inf
        if not is_dual:
            bound = bound_toward(lp, position, direction)
            if abs((bound - lp.point[position]) * rate) < distance:
                update_values(ratio_side, bound - lp.point[position])
                set_nonbasic(lp, position, bound)
                lp.pivots += 1
                continue
        if blocker < 0:
            lp.unblocked = position
            return INFEASIBLE if is_dual else UNBOUNDED
        if is_dual and _has_stalled(lp, distance, rate):
            lp.is_stalled = True
            return NUMERICAL

        compute_alpha(lp, priced, ratio_side, blocker)
        row, column = (position, blocker) if is_dual else (blocker, position)
        if not is_pivot_stable(lp, row, column):
            if reinvert(lp):
                continue
            return STALE
        update_weights(lp, priced, ratio_side, position, rules)
        pivot(lp, row, column, limit_toward(lp.basic, row, -direction if is_dual else rate))
        if not refactorise_if_due(lp, priced, rules):
            return STALE

        stalled = stalled + 1 if distance <= ratio_side.tolerance else 0
        if stalled == tolerances.MAX_DEGENERATE_PIVOTS and may_perturb:
            perturb(ratio_side, tolerances.PERTURBATION * ratio_side.tolerance, lp.pivots)

"""The simplex loop, for both methods.

The leading side has violated limits, and pricing picks one to restore. The following side is within its limits, and the
ratio test keeps it there. In the dual simplex the basic side leads; in the primal, the nonbasic side.
"""

import math

from ....codes import INFEASIBLE, LIMIT, NUMERICAL, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import dispatched, inline, inner, kernel
from ..basis.interface import exchange, is_pivot_sound, make_room, read_line, refresh, update_weights
from ..basis.state import Side, Simplex, move_along_line
from ..rules import BLAND, HARRIS, TEXTBOOK, Rules
from .pricing import choose_first_violated, choose_violated
from .ratio import choose_blocking, choose_first_blocking
from .values import apply_flips, bound_toward, flip, perturb, set_nonbasic

STALE = -1  # an outcome: go on after rebuilding the basis


@inline
def feasible_direction(side: Side, position: int) -> float:
    return 1.0 if side.value[position] < side.lower[position] else -1.0


@inline
def limit_toward(side: Side, position: int, direction: float) -> float:
    return side.upper[position] if direction > 0.0 else side.lower[position]


@inline
def pivot(lp: Simplex, row: int, column: int, bound: float) -> None:
    """The basic variable of `row` leaves at `bound`, and the nonbasic one of `column` enters."""
    basic, nonbasic = lp.basic, lp.nonbasic
    inverse = 1.0 / nonbasic.line[column]
    primal_step, dual_step = (bound - basic.value[row]) * inverse, nonbasic.value[column] * inverse
    exchange(lp, row, column, primal_step, dual_step)
    basic.value[row] = lp.point[column] + primal_step
    nonbasic.value[column] = dual_step
    basic.lower[row] = lp.lower[basic.variable[row]]
    basic.upper[row] = lp.upper[basic.variable[row]]
    set_nonbasic(lp, column, bound)
    lp.age += 1
    lp.pivots += 1


@dispatched
def flip_blockers(lp: Simplex, rules: Rules, row: int, column: int, direction: float) -> int:
    """The bound-flipping ratio test: pass every blocker whose flip leaves the row still violated."""
    basic, nonbasic = lp.basic, lp.nonbasic
    target = limit_toward(basic, row, -direction)
    for _ in range(nonbasic.size):
        if column < 0:
            break
        bound = bound_toward(lp, column, direction * nonbasic.line[column])
        reached = basic.value[row] + (bound - lp.point[column]) * nonbasic.line[column]
        if not direction * (target - reached) > basic.tolerance + tolerances.ROUNDING * abs(target):
            break
        flip(lp, column, bound)
        apply_flips(lp)
        column = choose_blocking(lp, nonbasic, -direction, rules)
    return column


@inline
def room_to_move(side: Side, position: int, direction: float) -> float:
    """How far the blocking value may go. If Harris's leeway let it pass its limit, it is put back on it."""
    limit = limit_toward(side, position, direction)
    room = (limit - side.value[position]) * math.copysign(1.0, direction)
    if room < 0.0:
        side.is_shifted |= room < -tolerances.NOISE * side.tolerance
        side.value[position] = limit
    return max(room, 0.0)


@kernel
def iterate(lp: Simplex, lead: Side, follow: Side, rules: Rules, budget: int, may_perturb: bool) -> int:
    """Pivot until the leading side is within its limits (OPTIMAL), or one of its violations cannot be removed.

    A stall is met by perturbing, and if that fails by Bland's rule until the next real step, which cannot cycle.
    """
    is_dual = lead.is_basic
    flips = is_dual and rules.ratio_test != TEXTBOOK and rules.ratio_test != HARRIS
    lifetime = 100 + lead.size if rules.is_retry else 1000 + 4 * (lead.size + follow.size)
    stalled = 0
    while True:
        bland = stalled > 8 * tolerances.PATIENCE or rules.pricing == BLAND
        position = choose_first_violated(lead) if bland else choose_violated(lead)
        if position < 0:
            return OPTIMAL
        if lp.pivots >= rules.maxiter or rules.stop[0]:
            return LIMIT
        if lp.pivots >= budget or position >= lead.size:
            return NUMERICAL
        if lp.age > lifetime:
            return STALE
        if lp.cutoff < math.inf and is_dual and not follow.is_shifted:
            lp.is_cut_off = inner(follow.value, lp.point, follow.blocks) >= lp.cutoff
            if lp.is_cut_off:
                return INFEASIBLE

        direction = feasible_direction(lead, position)
        drift = -direction if is_dual else direction
        read_line(lp, follow, lead, position)
        if bland:
            blocker = choose_first_blocking(lp, follow, drift, rules)
        else:
            blocker = choose_blocking(lp, follow, drift, rules)
            if flips:
                blocker = flip_blockers(lp, rules, position, blocker, direction)
        if blocker >= follow.size:
            return NUMERICAL

        rate = drift * follow.line[blocker] if blocker >= 0 else 1.0
        room = room_to_move(follow, blocker, rate) if blocker >= 0 else math.inf
        if not is_dual:
            bound = bound_toward(lp, position, direction)
            if abs((bound - lp.point[position]) * rate) < room:
                move_along_line(follow, bound - lp.point[position])
                set_nonbasic(lp, position, bound)
                lp.pivots += 1
                continue
        if blocker < 0:
            lp.unblocked = position
            return INFEASIBLE if is_dual else UNBOUNDED

        read_line(lp, lead, follow, blocker)
        row, column = (position, blocker) if is_dual else (blocker, position)
        if not is_pivot_sound(lp, row, column):
            if refresh(lp):
                continue
            return STALE
        update_weights(lp, lead, follow, position, rules)
        pivot(lp, row, column, limit_toward(lp.basic, row, -direction if is_dual else rate))
        if not make_room(lp, lead, rules):
            return STALE

        stalled = stalled + 1 if room <= follow.tolerance else 0
        if stalled == tolerances.PATIENCE and may_perturb:
            perturb(follow, tolerances.PERTURBATION * follow.tolerance, lp.pivots)

"""The simplex loop, for both methods.

The leading side has violated limits, and pricing picks one to restore. The following side is within its limits, and the
ratio test keeps it there. In the dual simplex the basic side leads; in the primal, the nonbasic side.
"""

import math

from ... import tolerances
from ...codes import INFEASIBLE, LIMIT, NUMERICAL, OPTIMAL, UNBOUNDED
from ..basis.dense.tableau import Side, Tableau, exchange, fill, flush, read_line
from ..native import inline, inner, kernel
from .pricing import choose_first_violated, choose_violated, estimate_weights, measure_weights
from .ratio import choose_blocking, choose_crash_pivot, choose_first_blocking
from .rules import AUTO, BLAND, DEVEX, HARRIS, STEEPEST, TEXTBOOK, Rules
from .values import bound_toward, flip, perturb, set_nonbasic

STALE = -1  # an outcome: go on after rebuilding the tableau


@inline
def feasible_direction(side: Side, position: int) -> float:
    return 1.0 if side.value[position] < side.lower[position] else -1.0


@inline
def limit_toward(side: Side, position: int, direction: float) -> float:
    return side.upper[position] if direction > 0.0 else side.lower[position]


@inline
def pivot(t: Tableau, row: int, column: int, bound: float) -> None:
    """The basic variable of `row` leaves at `bound`, and the nonbasic one of `column` enters."""
    basic, nonbasic = t.basic, t.nonbasic
    inverse = 1.0 / nonbasic.line[column]
    primal_step, dual_step = (bound - basic.value[row]) * inverse, nonbasic.value[column] * inverse
    exchange(t, row, column, primal_step, dual_step)
    basic.value[row], nonbasic.value[column] = t.point[column] + primal_step, dual_step
    basic.lower[row], basic.upper[row] = t.lower[basic.variable[row]], t.upper[basic.variable[row]]
    set_nonbasic(t, column, bound)
    t.age += 1
    t.pivots += 1


@inline
def flip_blockers(t: Tableau, rules: Rules, row: int, column: int, direction: float) -> int:
    """The bound-flipping ratio test: pass every blocker whose flip leaves the row still violated."""
    basic, nonbasic = t.basic, t.nonbasic
    target = limit_toward(basic, row, -direction)
    for _ in range(nonbasic.size):
        if column < 0:
            break
        bound = bound_toward(t, column, direction * nonbasic.line[column])
        reached = basic.value[row] + (bound - t.point[column]) * nonbasic.line[column]
        if not direction * (target - reached) > basic.tolerance + tolerances.ROUNDING * abs(target):
            break
        flip(t, column, bound)
        column = choose_blocking(t, nonbasic, -direction, rules)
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


@inline
def update_weights(t: Tableau, lead: Side, rules: Rules, position: int) -> None:
    """After a pivot. Also makes room for the next one."""
    if t.waiting == t.capacity or rules.pricing == STEEPEST:
        flush(t)
        if rules.pricing == AUTO or rules.pricing == STEEPEST:
            measure_weights(t, lead)
            return
    if rules.pricing == AUTO or rules.pricing == DEVEX:
        estimate_weights(lead, position)
        if lead.weight[position] > 1e12:
            fill(lead, lead.weight, 1.0)


@kernel
def crash(t: Tableau, rules: Rules) -> None:
    """Head for a feasible basis that is nearly optimal too. Whatever is left undone, `iterate` finishes."""
    basic, nonbasic = t.basic, t.nonbasic
    fill(basic, basic.weight, 1.0)
    for _ in range(min(3 * basic.size, rules.maxiter - t.pivots)):
        row = choose_violated(basic)
        if not 0 <= row < basic.size or rules.stop[0]:
            return
        direction = feasible_direction(basic, row)
        read_line(t, nonbasic, basic, row)
        column = choose_crash_pivot(nonbasic, -direction)
        if not 0 <= column < nonbasic.size:
            return
        read_line(t, basic, nonbasic, column)
        pivot(t, row, column, limit_toward(basic, row, -direction))
        update_weights(t, basic, rules, row)


@kernel
def iterate(t: Tableau, lead: Side, follow: Side, rules: Rules, budget: int, may_perturb: bool) -> int:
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
        if t.pivots >= rules.maxiter or rules.stop[0]:
            return LIMIT
        if t.pivots >= budget or position >= lead.size:
            return NUMERICAL
        if t.age > lifetime:
            return STALE
        if t.cutoff < math.inf and is_dual and not follow.is_shifted:
            t.is_cut_off = inner(follow.value, t.point, follow.blocks) >= t.cutoff
            if t.is_cut_off:
                return INFEASIBLE

        direction = feasible_direction(lead, position)
        drift = -direction if is_dual else direction
        read_line(t, follow, lead, position)
        blocker = choose_first_blocking(t, follow, drift, rules) if bland else choose_blocking(t, follow, drift, rules)
        if flips and not bland:
            blocker = flip_blockers(t, rules, position, blocker, direction)
        if blocker >= follow.size:
            return NUMERICAL

        rate = drift * follow.line[blocker] if blocker >= 0 else 1.0
        room = room_to_move(follow, blocker, rate) if blocker >= 0 else math.inf
        if not is_dual:
            bound = bound_toward(t, position, direction)
            if abs((bound - t.point[position]) * rate) < room:
                flip(t, position, bound)
                t.pivots += 1
                continue
        if blocker < 0:
            t.unblocked = position
            return INFEASIBLE if is_dual else UNBOUNDED
        if abs(rate) < tolerances.SMALL_PIVOT and t.age > 0:
            return STALE

        read_line(t, lead, follow, blocker)
        row, column = (position, blocker) if is_dual else (blocker, position)
        pivot(t, row, column, limit_toward(t.basic, row, -direction if is_dual else rate))
        update_weights(t, lead, rules, position)

        stalled = stalled + 1 if room <= follow.tolerance else 0
        if stalled == tolerances.PATIENCE and may_perturb:
            perturb(follow, tolerances.PERTURBATION * follow.tolerance, t.pivots)

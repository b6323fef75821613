"""Iterative refinement of a whole linear program, after Gleixner, Steffy and Wolter.

The origin is moved to the current x and y, with the new bounds and costs summed in twice the working precision. What is
left is a problem of small numbers, in which the same engine sees violations that rounding had hidden. When it needs no
more pivots, the origin plus its correction is the answer.

If that problem is infeasible or unbounded by less than the caller's tolerances, the rows (or costs) in the certificate
are relaxed just enough, and refinement goes on.
"""

import math

from ....codes import AT_LOWER, AT_UPPER, BASIC, FIXED, INFEASIBLE, NUMERICAL, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import WIDTH, Floats, inline, kernel, two_sum
from ...runtime.sources import numbers
from ..basis.interface import compute_alpha
from ..basis.state import Iterate, Side, Simplex, entry_blocks, entry_position, record_basis, spread_values
from ..batch import Batch
from ..rules import Rules
from .answer import write_answer
from .certificates import has_hidden_pivot
from .phases import solve_from_here
from .ratio import choose_in_one_pass, feasible_direction, limit_toward
from .residuals import compute_column_residuals, compute_row_residuals, load_iterate, residual
from .start import compute_values
from .values import compute_reduced_costs

ROUNDS = 8  # of refinement that need pivots
RELAXATIONS = 200


@inline
def _move_origin(lp: Simplex, it: Iterate) -> None:
    record_basis(lp)
    spread_values(lp)
    for j in range(lp.nonbasic.size):
        state = lp.state[j]
        moved = it.value[j] + lp.primal[j] * lp.scale[j]
        it.value[j] = it.upper[j] if state == AT_UPPER else it.lower[j] if state in (AT_LOWER, FIXED) else moved
    for row in range(lp.nonbasic.size, len(it.value)):
        it.value[row] = lp.dual[row] * lp.inverse_scale[row]


@inline
def _set_bounds(lp: Simplex, v: int, lower: float, upper: float) -> None:
    """Huge bounds that were dropped stay infinite."""
    if lp.lower[v] > -math.inf:
        lp.lower[v] = lower * lp.inverse_scale[v]
    if lp.upper[v] < math.inf:
        lp.upper[v] = upper * lp.inverse_scale[v]


@kernel
def _load_remainder(lp: Simplex, it: Iterate) -> None:
    """Load the problem as seen from the iterate, with its rows widened and its costs shifted by it.relaxation."""
    for j in range(lp.nonbasic.size):
        _set_bounds(lp, j, it.lower[j] - it.value[j], it.upper[j] - it.value[j])
        lp.cost[j] = (residual(it, j, it.cost[j]) + it.relaxation[j]) * lp.scale[j]
    for row in range(lp.nonbasic.size, len(it.value)):
        lower, upper = residual(it, row, it.lower[row]), residual(it, row, it.upper[row])
        _set_bounds(lp, row, lower - it.relaxation[row], upper + it.relaxation[row])
        lp.cost[row] = it.value[row] * lp.scale[row]
    compute_values(lp, math.inf)


@inline
def _smallest_target(lp: Simplex, it: Iterate, first: int, count: int, otherwise: float) -> float:
    least = math.inf
    for v in range(first, first + count):
        scaled = it.target[v] * (lp.scale[v] if v < lp.nonbasic.size else lp.inverse_scale[v])
        least = min(least, scaled if scaled > 0.0 else math.inf)
    return tolerances.ENGINE_SHARE * least if least < math.inf else tolerances.EPSILON * otherwise


@kernel
def _unused_budget(lp: Simplex, it: Iterate, v: int, of_rows: bool) -> float:
    """In scaled units. Infeasibility is removed by widening rows, and unboundedness by shifting costs."""
    if (v >= lp.nonbasic.size) != of_rows or v == len(it.value):
        return 0.0
    return max(it.budget[v] - abs(it.relaxation[v]), 0.0) * (lp.inverse_scale[v] if of_rows else lp.scale[v])


@inline
def _spend_budget(lp: Simplex, it: Iterate, v: int, of_rows: bool, share: float, move: float) -> None:
    amount = share * _unused_budget(lp, it, v, of_rows)
    if amount * move != 0.0:
        it.relaxation[v] += amount * lp.scale[v] if of_rows else math.copysign(amount * lp.inverse_scale[v], move)


@kernel
def _relax(lp: Simplex, it: Iterate, A: Floats, priced: Side, ratio_side: Side) -> int:
    """Relax the certificate's rows or costs and return OPTIMAL, if their budgets cover its violation."""
    position = lp.unblocked
    of_rows = priced.is_basic != 0
    direction = feasible_direction(priced, position)
    violation = abs(limit_toward(priced, position, -direction) - priced.value[position])
    compute_alpha(lp, ratio_side, priced, position)
    spare = _unused_budget(lp, it, priced.variable[position], of_rows)
    peak = 1.0
    for entry in range(entry_blocks(ratio_side) * WIDTH):
        i = entry_position(ratio_side, entry)
        peak = max(peak, abs(ratio_side.alpha[i]))
        spare += abs(ratio_side.alpha[i]) * _unused_budget(lp, it, ratio_side.variable[i], of_rows)
    if not violation <= spare:
        return INFEASIBLE if of_rows else UNBOUNDED
    move = -direction if of_rows else direction
    if choose_in_one_pass(ratio_side, move, ratio_side.tolerance, tolerances.SIGNIFICANT_PIVOT * peak) >= 0:
        return NUMERICAL  # a retry that allows smaller pivots may need no relaxation
    share = min(1.125 * violation / spare, 1.0)
    _spend_budget(lp, it, priced.variable[position], of_rows, share, direction)
    for entry in range(entry_blocks(ratio_side) * WIDTH):
        i = entry_position(ratio_side, entry)
        if abs(ratio_side.alpha[i]) > tolerances.NEGLIGIBLE:
            _spend_budget(lp, it, ratio_side.variable[i], of_rows, share, direction * ratio_side.alpha[i])
    it.refined.is_relaxed = True
    return NUMERICAL if has_hidden_pivot(lp, A, ratio_side, priced) else OPTIMAL


@inline
def _refine(lp: Simplex, it: Iterate, A: Floats, rules: Rules) -> int:
    rounds = 0
    primal_tolerance, dual_tolerance = lp.basic.tolerance, lp.nonbasic.tolerance
    for _ in range(ROUNDS + RELAXATIONS):
        _move_origin(lp, it)
        compute_row_residuals(lp, A)
        compute_column_residuals(lp, A)
        _load_remainder(lp, it)
        if rules.target_share:
            m, n = lp.basic.size, lp.nonbasic.size
            lp.basic.tolerance = rules.target_share * _smallest_target(lp, it, n, m, primal_tolerance)
            lp.nonbasic.tolerance = rules.target_share * _smallest_target(lp, it, 0, n, dual_tolerance)
        before = lp.pivots
        status = solve_from_here(lp, A, rules, False)
        if status not in (OPTIMAL, INFEASIBLE, UNBOUNDED):
            return status
        if lp.pivots > before:
            rounds += 1
            if rounds == ROUNDS:
                return status
            continue
        priced, ratio_side = (lp.basic, lp.nonbasic) if status == INFEASIBLE else (lp.nonbasic, lp.basic)
        if status == OPTIMAL:
            return status
        status = _relax(lp, it, A, priced, ratio_side)
        if status != OPTIMAL:
            return status
    return NUMERICAL


@kernel
def _correct(it: Iterate, v: int, correction: float, lower: float, upper: float, noise: float) -> None:
    """value += correction in double-double, clipped to the limits, and snapped to them or to 0 within `noise`."""
    value, low = two_sum(it.value[v], correction)
    if abs(value) <= noise:
        value = low = 0.0
    if (value - lower) + low <= noise:
        value = lower
        low = 0.0
    elif (upper - value) - low <= noise:
        value = upper
        low = 0.0
    it.value[v] = value
    it.refined.low[v] = low


@inline
def _add_corrections(lp: Simplex, it: Iterate, rules: Rules) -> None:
    noise = tolerances.ENGINE_SHARE if rules.target_share else tolerances.NOISE
    record_basis(lp)
    spread_values(lp)
    for j in range(lp.nonbasic.size):
        size = noise * lp.basic.tolerance * lp.scale[j] * (lp.state[j] == BASIC)
        _correct(it, j, lp.primal[j] * lp.scale[j], it.lower[j], it.upper[j], size)
    compute_reduced_costs(lp)  # which leaves the correction of y in alpha
    side = lp.nonbasic
    for column in range(side.size):
        v = side.variable[column]
        if v >= lp.nonbasic.size:
            size = noise * side.tolerance * lp.inverse_scale[v]
            _correct(it, v, side.alpha[column] * lp.inverse_scale[v], side.lower[column], side.upper[column], size)
    for row in range(lp.basic.size):
        if lp.basic.variable[row] >= lp.nonbasic.size:
            it.value[lp.basic.variable[row]] = 0.0


@kernel
def write_refined_answer(lp: Simplex, batch: Batch, k: int, rules: Rules, status: int) -> None:
    """For a problem that has just been solved. Afterwards the engine has to be loaded afresh."""
    it, m, n = lp.iterate, batch.m, batch.n
    load_iterate(it, batch, k)
    it.refined.is_relaxed = False
    for v in range(m + n):
        it.refined.low[v] = 0.0
        it.refined.is_relaxed |= it.lower[v] > it.upper[v]  # by rounding, or there would be no answer to refine
        it.lower[v] = min(it.lower[v], it.upper[v])
    if status in (OPTIMAL, INFEASIBLE, UNBOUNDED):
        status = _refine(lp, it, numbers(batch.A, k), rules)
    if status in (OPTIMAL, UNBOUNDED):
        _add_corrections(lp, it, rules)
    write_answer(lp, batch, k, rules, status)
    for j in range(n):
        batch.x[k * n + j] = it.value[j] + 0.0
    for i in range(m):
        batch.row_duals[k * m + i] = batch.sense * it.value[n + i] + 0.0
        lp.cost[n + i] = 0.0

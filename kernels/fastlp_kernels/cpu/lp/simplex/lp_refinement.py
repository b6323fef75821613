"""Iterative refinement of a whole linear program, after Gleixner, Steffy and Wolter.

The origin is moved to the current x and y, with the new bounds and costs summed in twice the working precision. What
is left is a problem of small numbers, in which the same engine sees violations that rounding had hidden. When it needs
no more pivots, the origin and its correction together are the answer.

If it then proves that there is none, and the leeway of the lines in the proof is enough, they get what it takes.
"""

import math

from ....codes import AT_LOWER, AT_UPPER, BASIC, FIXED, INFEASIBLE, NUMERICAL, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import WIDTH, inline, kernel, two_sum
from ...runtime.sources import numbers
from ..basis.interface import read_line
from ..basis.state import Side, Simplex, entry_blocks, entry_position, record_basis, spread_values
from ..batch import Batch
from ..check.sums import Sums, add_up, allowance, distance, leeway, load_problem, set_values
from ..rules import Rules
from .answer import write_answer
from .loop import feasible_direction, limit_toward
from .phases import solve_from_here
from .ratio import choose_in_one_pass
from .start import compute_values
from .values import compute_reduced_costs

ROUNDS = 8  # that pivot
RELAXATIONS = 200


@inline
def _move_origin(lp: Simplex, s: Sums) -> None:
    record_basis(lp)
    spread_values(lp)
    for j in range(s.n):
        state = lp.state[j]
        moved = s.value[j] + lp.primal[j] * lp.scale[j]
        s.value[j] = s.upper[j] if state == AT_UPPER else s.lower[j] if state in (AT_LOWER, FIXED) else moved
    for row in range(s.n, s.n + s.m):
        s.value[row] = lp.dual[row] * lp.inverse_scale[row]


@kernel
def _load_remainder(lp: Simplex, s: Sums) -> None:
    """lp.relaxation holds how far each row has been widened, and each cost shifted."""
    for j in range(s.n):
        lp.lower[j] = (s.lower[j] - s.value[j]) * lp.inverse_scale[j]
        lp.upper[j] = (s.upper[j] - s.value[j]) * lp.inverse_scale[j]
        lp.cost[j] = (distance(s, j, s.cost[j]) + lp.relaxation[j]) * lp.scale[j]
    for row in range(s.n, s.n + s.m):
        lp.lower[row] = (distance(s, row, s.lower[row]) - lp.relaxation[row]) * lp.inverse_scale[row]
        lp.upper[row] = (distance(s, row, s.upper[row]) + lp.relaxation[row]) * lp.inverse_scale[row]
        lp.cost[row] = s.value[row] * lp.scale[row]
    compute_values(lp, math.inf)


@inline
def _least_allowance(lp: Simplex, s: Sums, first: int, count: int, otherwise: float) -> float:
    least = math.inf
    for v in range(first, first + count):
        scaled = allowance(s, v, tolerances.CLEAN) * (lp.scale[v] if v < s.n else lp.inverse_scale[v])
        least = min(least, scaled if scaled > 0.0 else math.inf)
    return tolerances.ENGINE * least if least < math.inf else tolerances.EPSILON * otherwise


@kernel
def _spare_leeway(lp: Simplex, s: Sums, v: int, of_rows: bool) -> float:
    """Scaled. Conflicts are mended in the rows, and rays in the costs."""
    if (v >= s.n) != of_rows or v == s.n + s.m:
        return 0.0
    return max(leeway(s, v) - abs(lp.relaxation[v]), 0.0) * (lp.inverse_scale[v] if of_rows else lp.scale[v])


@inline
def _grant(lp: Simplex, s: Sums, v: int, of_rows: bool, share: float, move: float) -> None:
    amount = share * _spare_leeway(lp, s, v, of_rows)
    if amount * move != 0.0:
        lp.relaxation[v] += amount * lp.scale[v] if of_rows else math.copysign(amount * lp.inverse_scale[v], move)


@kernel
def _relax(lp: Simplex, s: Sums, lead: Side, follow: Side) -> int:
    """Remove the violation at the unblocked position if the leeway of its line is enough, and return OPTIMAL."""
    position = lp.unblocked
    of_rows = lead.is_basic != 0
    direction = feasible_direction(lead, position)
    violation = abs(limit_toward(lead, position, -direction) - lead.value[position])
    read_line(lp, follow, lead, position)
    spare = _spare_leeway(lp, s, lead.variable[position], of_rows)
    peak = 1.0
    for entry in range(entry_blocks(follow) * WIDTH):
        i = entry_position(follow, entry)
        peak = max(peak, abs(follow.line[i]))
        spare += abs(follow.line[i]) * _spare_leeway(lp, s, follow.variable[i], of_rows)
    if not violation <= spare:
        return INFEASIBLE if of_rows else UNBOUNDED
    drift = -direction if of_rows else direction
    if choose_in_one_pass(follow, drift, follow.tolerance, tolerances.REAL_PIVOT * peak) >= 0:
        return NUMERICAL  # an attempt that takes smaller pivots may find a clean answer
    share = min(1.125 * violation / spare, 1.0)
    _grant(lp, s, lead.variable[position], of_rows, share, direction)
    for entry in range(entry_blocks(follow) * WIDTH):
        i = entry_position(follow, entry)
        if abs(follow.line[i]) > tolerances.NEGLIGIBLE:
            _grant(lp, s, follow.variable[i], of_rows, share, direction * follow.line[i])
    s.is_relaxed = True
    return OPTIMAL


@inline
def _refine(lp: Simplex, s: Sums, batch: Batch, k: int, rules: Rules) -> int:
    rounds = 0
    primal_tolerance, dual_tolerance = lp.basic.tolerance, lp.nonbasic.tolerance
    for _ in range(ROUNDS + RELAXATIONS):
        _move_origin(lp, s)
        add_up(s, batch, k)
        _load_remainder(lp, s)
        if rules.is_strict:
            lp.basic.tolerance = _least_allowance(lp, s, s.n, s.m, primal_tolerance)
            lp.nonbasic.tolerance = _least_allowance(lp, s, 0, s.n, dual_tolerance)
        before = lp.pivots
        status = solve_from_here(lp, numbers(batch.A, k), rules)
        if status not in (OPTIMAL, INFEASIBLE, UNBOUNDED):
            return status
        if lp.pivots > before:
            rounds += 1
            if rounds == ROUNDS:
                return status
            continue
        lead, follow = (lp.basic, lp.nonbasic) if status == INFEASIBLE else (lp.nonbasic, lp.basic)
        if status == OPTIMAL:
            return status
        status = _relax(lp, s, lead, follow)
        if status != OPTIMAL:
            return status
    return NUMERICAL


@kernel
def _correct(s: Sums, v: int, correction: float, lower: float, upper: float, noise: float) -> None:
    """Add to a value. One that ends within the noise of zero or of a limit, or beyond that, is put on it."""
    value, low = two_sum(s.value[v], correction)
    if abs(value) <= noise:
        value = low = 0.0
    if (value - lower) + low <= noise:
        value = lower
        low = 0.0
    elif (upper - value) - low <= noise:
        value = upper
        low = 0.0
    s.value[v], s.low[v] = value, low


@inline
def _add_corrections(lp: Simplex, s: Sums, rules: Rules) -> None:
    noise = tolerances.ENGINE if rules.is_strict else tolerances.NOISE
    record_basis(lp)
    spread_values(lp)
    for j in range(s.n):
        size = noise * lp.basic.tolerance * lp.scale[j] * (lp.state[j] == BASIC)
        _correct(s, j, lp.primal[j] * lp.scale[j], s.lower[j], s.upper[j], size)
    compute_reduced_costs(lp)  # its line is then the correction of y
    side = lp.nonbasic
    for column in range(side.size):
        v = side.variable[column]
        if v >= s.n:
            size = noise * side.tolerance * lp.inverse_scale[v]
            _correct(s, v, side.line[column] * lp.inverse_scale[v], side.lower[column], side.upper[column], size)
    for row in range(lp.basic.size):
        if lp.basic.variable[row] >= s.n:
            s.value[lp.basic.variable[row]] = 0.0


@kernel
def write_refined_answer(lp: Simplex, batch: Batch, k: int, rules: Rules, status: int) -> None:
    """For a problem that has just been solved. Afterwards the engine has to be loaded afresh."""
    s, m, n = lp.sums, batch.m, batch.n
    load_problem(s, batch, k)
    set_values(s, 0, m + n, s.value, 0.0)
    s.is_relaxed = False
    for v in range(m + n):
        lp.relaxation[v] = 0.0
    if status in (OPTIMAL, INFEASIBLE, UNBOUNDED):
        status = _refine(lp, s, batch, k, rules)
    if status in (OPTIMAL, UNBOUNDED):
        _add_corrections(lp, s, rules)
    write_answer(lp, batch, k, rules, status)
    for j in range(n):
        batch.x[k * n + j] = s.value[j] + 0.0
    for i in range(m):
        batch.row_duals[k * m + i] = batch.sense * s.value[n + i] + 0.0
        lp.cost[n + i] = 0.0

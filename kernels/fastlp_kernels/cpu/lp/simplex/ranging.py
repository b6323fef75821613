"""How far each cost and each row's bound can move before the basis stops being optimal."""

import math

from ....codes import OPTIMAL
from ....lp import tolerances
from ...native import WIDTH, Floats, Record, entry, inline, kernel
from ...runtime.polling import is_stopped
from ..basis.interface import compute_alpha
from ..basis.state import Side, Simplex, entry_blocks, entry_position
from ..batch import Batch
from ..rules import Rules
from .driver import solve_problem


class Ranges(Record):
    cost_lower: Floats
    cost_upper: Floats
    rhs_lower: Floats
    rhs_upper: Floats


@kernel
def _feasible_steps(lp: Simplex, side: Side, other: Side, position: int) -> tuple[float, float]:
    """The interval of steps along a row or column of T that keeps the side within its limits."""
    compute_alpha(lp, side, other, position)
    least, greatest = -math.inf, math.inf
    for e in range(entry_blocks(side) * WIDTH):
        i = entry_position(side, e)
        rate = side.alpha[i]
        if abs(rate) > tolerances.SINGULAR:
            down, up = min(side.lower[i] - side.value[i], 0.0) / rate, max(side.upper[i] - side.value[i], 0.0) / rate
            least, greatest = max(least, min(down, up)), min(greatest, max(down, up))
    return least, greatest


@inline
def _write_cost(lp: Simplex, batch: Batch, ranges: Ranges, k: int, j: int, least: float, greatest: float) -> None:
    factor = batch.sense * lp.inverse_scale[j]
    first, second = (lp.cost[j] + least) * factor + 0.0, (lp.cost[j] + greatest) * factor + 0.0
    ranges.cost_lower[k * batch.n + j] = min(first, second)
    ranges.cost_upper[k * batch.n + j] = max(first, second)


@inline
def _write_rhs(lp: Simplex, batch: Batch, ranges: Ranges, k: int, variable: int, low: float, high: float) -> None:
    place = k * batch.m + variable - batch.n
    ranges.rhs_lower[place] = low * lp.scale[variable]
    ranges.rhs_upper[place] = high * lp.scale[variable]


@inline
def _range_nonbasic(lp: Simplex, batch: Batch, ranges: Ranges, k: int, column: int) -> None:
    side = lp.nonbasic
    variable = side.variable[column]
    value = side.value[column]
    point = lp.point[column]
    if variable < batch.n:
        least, greatest = min(side.lower[column] - value, 0.0), max(side.upper[column] - value, 0.0)
        _write_cost(lp, batch, ranges, k, variable, least, greatest)
        return
    least, greatest = _feasible_steps(lp, lp.basic, side, column)
    lower, upper = lp.lower[variable], lp.upper[variable]
    # One bound of a ranged row cannot pass the other. Those of an equality move together.
    low = point + least if point == lower else max(point + least, lower)
    high = point + greatest if point == upper else min(point + greatest, upper)
    _write_rhs(lp, batch, ranges, k, variable, low, high)


@inline
def _range_basic(lp: Simplex, batch: Batch, ranges: Ranges, k: int, row: int) -> None:
    basic = lp.basic
    variable = basic.variable[row]
    lower = basic.lower[row]
    upper = basic.upper[row]
    if variable < batch.n:
        least, greatest = _feasible_steps(lp, lp.nonbasic, basic, row)
        _write_cost(lp, batch, ranges, k, variable, least, greatest)
        return
    activity = min(max(basic.value[row], lower), upper)
    low = activity if upper < math.inf else -math.inf
    high = activity if lower == upper or (upper == math.inf and lower > -math.inf) else math.inf
    _write_rhs(lp, batch, ranges, k, variable, low, high)


@entry
def range_chunk(lp: Simplex, batch: Batch, rules: Rules, ranges: Ranges, start: int, stop: int) -> None:
    """Range the problems whose status is OPTIMAL. The status changes if the given basis is not optimal after all."""
    for k in range(start, stop):
        if batch.status[k] == OPTIMAL:
            batch.status[k] = solve_problem(lp, batch, k, rules)
            for column in range(batch.n):
                if not is_stopped(rules.stop):
                    _range_nonbasic(lp, batch, ranges, k, column)
            for row in range(batch.m):
                if not is_stopped(rules.stop):
                    _range_basic(lp, batch, ranges, k, row)

"""Domain propagation: bound tightening from the rows' least activities, and the GCD test."""

import math

import numpy as np

from ....lp import tolerances
from ...native import Floats, inline, is_whole, kernel
from ..basis.sparse.storage import entries
from .problem import Problem, can_tighten, clear_queue, is_finite, next_queued, queue_rows_of, rounding_of_sum, tighten

VISITS = 8  # of each row, on average: bounds can creep up for ever
DECIMALS = 6  # coefficients with up to this many decimals are scaled to integers for the GCD test
MIN_PROGRESS = 0.01  # the share of its range by which a continuous column's bound has to move
MAX_IMPLIED = 1e9


@inline
def least_activity(p: Problem, i: int, sign: float, lower: Floats, upper: Floats) -> tuple[float, float, int]:
    """Of sign times the row: the sum of its finite terms, that of their absolute values, and how many are infinite."""
    least = size = 0.0
    infinite = 0
    for e in entries(p.rows, i):
        j, entry = p.rows.index[e], sign * p.rows.value[e]
        bound = lower[j] if entry > 0.0 else upper[j]
        term = entry * bound if is_finite(bound) else 0.0
        least += term
        size += abs(term)
        infinite += not is_finite(bound)
    return least, size, infinite


@inline
def _imply_bound(p: Problem, j: int, bound: float, is_upper: bool) -> None:
    """For a continuous column."""
    lower = p.lower[j] if is_upper else min(bound, p.upper[j])
    upper = max(bound, p.lower[j]) if is_upper else p.upper[j]
    progress = p.upper[j] - upper if is_upper else lower - p.lower[j]
    if abs(bound) < MAX_IMPLIED and progress > MIN_PROGRESS * min(p.upper[j] - p.lower[j], abs(bound) + 1.0):
        queue_rows_of(p, j, lower, upper)
        p.lower[j], p.upper[j] = lower, upper


@kernel
def limit_column(p: Problem, j: int, entry: float, slack: float, is_continuous_too: bool) -> None:
    """Its term may exceed its least value by `slack`; or be at most `slack`, if it has no least value."""
    start = p.lower[j] if entry > 0.0 else p.upper[j]
    start = start if is_finite(start) else 0.0
    steps = slack / abs(entry)
    if not p.is_integer[j]:
        if is_continuous_too:
            reach = steps + p.rounding * (abs(start) + abs(steps))
            _imply_bound(p, j, start + reach if entry > 0.0 else start - reach, entry > 0.0)
        return
    bound = start + np.floor(steps) if entry > 0.0 else start - np.floor(steps)
    if is_finite(bound) and can_tighten(p):
        if entry > 0.0 and p.lower[j] <= bound < p.upper[j]:
            tighten(p, j, -math.inf, bound)
        elif entry < 0.0 and p.lower[j] < bound <= p.upper[j]:
            tighten(p, j, bound, math.inf)


@kernel
def _propagate_side(p: Problem, i: int, sign: float, limit: float, is_continuous_too: bool) -> bool:
    """For sign * row <= limit. Returns False if that cannot be met."""
    rows = p.rows
    least, size, infinite = least_activity(p, i, sign, p.lower, p.upper)
    slack = limit - least + rounding_of_sum(p, len(entries(rows, i))) * (size + abs(limit))
    if infinite == 0 and slack >= 0.0:
        for e in entries(rows, i):
            j = rows.index[e]
            if abs(rows.value[e]) * (p.upper[j] - p.lower[j]) > slack:
                limit_column(p, j, sign * rows.value[e], slack, is_continuous_too)
    elif infinite == 1:
        for e in entries(rows, i):
            j, entry = rows.index[e], sign * rows.value[e]
            if not is_finite(p.lower[j] if entry > 0.0 else p.upper[j]):
                limit_column(p, j, entry, slack, is_continuous_too)
    return infinite > 0 or not slack < 0.0


@inline
def common_divisor(divisor: float, number: float) -> float:
    """Of whole numbers."""
    first, second = int(divisor), int(number)
    while second and first != 1:
        first, second = second, first % second
    return float(first)


@kernel
def _step_of_row(p: Problem, i: int) -> float:
    """The GCD of the row's coefficients on unfixed columns, or 0 if some column is continuous or there is none."""
    unit = 1.0
    for _ in range(DECIMALS + 1):
        divisor, is_divisible = 0.0, True
        for e in entries(p.rows, i):
            j, size = p.rows.index[e], abs(p.rows.value[e])
            if p.lower[j] < p.upper[j]:
                if not p.is_integer[j]:
                    return 0.0
                units = np.floor(size * unit + 0.5)
                is_divisible = units / unit == size and is_whole(units) and (unit == 1.0 or units < 1e9)
                if not is_divisible:
                    break
                divisor = common_divisor(divisor, units)
        if is_divisible:
            return divisor / unit
        unit *= 10.0
    return 0.0


@kernel
def _round_sides(p: Problem, i: int) -> bool:
    """Round a row's bounds to attainable activities. Returns False if none is attainable."""
    step = _step_of_row(p, i)
    if step == 0.0:
        return True
    lower, upper = p.lower[p.n + i], p.upper[p.n + i]
    fixed = size = 0.0
    for e in entries(p.rows, i):
        j, entry = p.rows.index[e], p.rows.value[e]
        fixed += entry * p.lower[j] if p.lower[j] == p.upper[j] else 0.0
        if p.lower[j] == p.upper[j] or not is_whole(entry):
            size += abs(entry) * min(max(abs(p.lower[j]), abs(p.upper[j])), MAX_IMPLIED)
    slack = rounding_of_sum(p, len(entries(p.rows, i))) * size + tolerances.INTEGRALITY * step
    least = fixed + step * np.ceil((lower - fixed - slack - p.rounding * abs(lower)) / step)
    greatest = fixed + step * np.floor((upper - fixed + slack + p.rounding * abs(upper)) / step)
    if least > greatest:
        return False
    spare = 0.0 if is_whole(step) and is_whole(fixed) else slack
    least, greatest = max(lower, least - spare), min(upper, greatest + spare)
    if least <= greatest and (least > lower + slack or greatest < upper - slack) and can_tighten(p):
        tighten(p, p.n + i, least, greatest)
    return True


@inline
def _has_unit_entry(p: Problem, i: int) -> bool:
    """In an unfixed column. Then the GCD test has next to nothing to find."""
    for e in entries(p.rows, i):
        if abs(p.rows.value[e]) == 1.0 and p.lower[p.rows.index[e]] < p.upper[p.rows.index[e]]:
            return True
    return False


@kernel
def propagate(p: Problem, is_root: bool) -> bool:
    """Propagate the queued rows. Returns False if there is no point.

    Below the root, continuous columns are left to the LP, and only problems with general integers get the GCD test.
    """
    is_feasible = True
    visits = VISITS * p.model_rows
    while p.queued and is_feasible and visits:
        visits -= 1
        i = next_queued(p)
        v = p.n + i
        if is_root or (p.has_wide_integers and not _has_unit_entry(p, i)):
            is_feasible = _round_sides(p, i)
        if is_feasible and p.upper[v] < math.inf:
            is_feasible = _propagate_side(p, i, 1.0, p.upper[v], is_root)
        if is_feasible and p.lower[v] > -math.inf:
            is_feasible = _propagate_side(p, i, -1.0, -p.lower[v], is_root)
    clear_queue(p)
    return is_feasible

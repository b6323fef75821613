"""Accept or reject each claimed status, a group of problems at a time, and fill in what follows from x and y.

This check accepts only what is clean, with the error of its own sums counted against it. Whatever it doubts is left
NUMERICAL, for refinement and precise.py. Every comparison is written so that NaN fails it.
"""

import math
from typing import NamedTuple

from ....codes import INFEASIBLE, INVALID, LIMIT, NUMERICAL, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import (
    WIDTH,
    Floats,
    Ints,
    Mask,
    Vector,
    all_of,
    any_of,
    as_floats,
    from_lanes,
    inline,
    kernel,
    lane_numbers,
    maximum,
    minimum,
    select,
    splat,
    to_lanes,
)
from ...runtime.sources import Source, offsets
from ..batch import Batch, gather, group_size, is_new
from .certificates import proves_infeasible, proves_unbounded
from .products import Axis, Checker, multiply


@kernel
def _load_problems(check: Checker, batch: Batch, first: int) -> None:
    problems = (batch.todo + first).vectors[0]
    rows, columns = check.rows, check.columns
    for target, source, count in (
        (check.cost, batch.c, batch.n),
        (columns.lower, batch.col_lower, batch.n),
        (columns.upper, batch.col_upper, batch.n),
        (rows.lower, batch.row_lower, batch.m),
        (rows.upper, batch.row_upper, batch.m),
    ):
        if is_new(batch, source, first):
            gather(target, source, problems, count)


@inline
def _load_values(axis: Axis, values: Floats, problems: Ints, factor: Vector) -> Vector:
    """The claimed values times `factor`, and the largest. Lanes where that is 0 may hold anything."""
    to_lanes(axis.value, values, problems * axis.size, axis.size)
    peak = splat(0.0)
    for i in range(axis.size):
        axis.value[i] = value = select(factor != 0.0, axis.value[i] * factor, 0.0)
        peak = maximum(abs(value), peak)
    return peak


class Tally(NamedTuple):
    """What one pass over the rows or the columns finds."""

    holds: Mask  # all are within their bounds
    is_tight: Mask  # every dual is zero, or is at the bound that its sign names
    bound: Vector  # their part of the dual objective
    exposure: Vector  # how far the objectives move if all terms change by their own size


@inline
def _largest_rate(check: Checker) -> Vector:
    """A share of a row may be forgiven only if that share of its variables is negligible in a row with a big M."""
    leverage = splat(0.0)
    for i in range(check.rows.size):
        leverage = maximum(minimum(check.rows.terms[i], check.lengths[i]), leverage)
    return tolerances.CLEAN_MOST / leverage


@inline
def _judge_rows(check: Checker, batch: Batch, problems: Ints, peak: Vector) -> Tally:
    rows = check.rows
    places = problems * batch.m
    floor = tolerances.FLOOR * minimum(peak, 1.0)
    most = _largest_rate(check)
    free_rate, priced_rate = minimum(most, tolerances.CLEAN), minimum(most, tolerances.CLEAN_PRICED)
    broken = slack = bound = exposure = splat(0.0)
    for i in range(batch.m):
        activity = rows.sum[i]
        terms = rows.terms[i]
        dual = rows.value[i]
        length = check.lengths[i]
        size = terms + floor * minimum(length, tolerances.LONGEST)
        allowance = minimum(select(dual == 0.0, free_rate, priced_rate) * size, tolerances.CLEAN_MOST)
        margin = allowance - tolerances.EPSILON * terms
        above, below = activity - rows.lower[i], rows.upper[i] - activity
        side = select(dual == 0.0, activity, select(dual > 0.0, rows.lower[i], rows.upper[i]))
        broken += select((above >= -margin) & (below >= -margin), 0.0, 1.0) + 0.0 * size + 0.0 * length
        slack += select(abs(activity - side) <= allowance, 0.0, 1.0)
        bound += dual * side
        exposure += abs(dual) * terms
        rows.terms[i] = below  # the terms are done with
    from_lanes(batch.row_activity, places, rows.sum, batch.m)
    if batch.wants_slack:
        from_lanes(batch.slack, places, rows.terms, batch.m)
    return Tally(broken == 0.0, slack == 0.0, bound, exposure)


@inline
def _judge_columns(check: Checker, batch: Batch, problems: Ints) -> tuple[Tally, Vector, Vector]:
    """Also returns c.x, and the sum of |c|."""
    columns = check.columns
    places = problems * batch.n
    broken = excess = bound = exposure = costs = fun = splat(0.0)
    for j in range(batch.n):
        x = columns.value[j]
        cost = check.cost[j]
        lower = columns.lower[j]
        upper = columns.upper[j]
        reduced, terms = batch.sense * cost - columns.sum[j], columns.terms[j] + abs(cost)
        rate = select((x == lower) | (x == upper), tolerances.CLEAN, tolerances.CLEAN_PRICED)
        margin = minimum(rate * terms, tolerances.CLEAN_MOST) - tolerances.EPSILON * terms
        wrong = maximum(select(x < upper, -reduced, -math.inf), select(x > lower, reduced, -math.inf))
        held = select(wrong < 0.0, reduced, 0.0)
        broken += select((x >= lower) & (x <= upper), 0.0, 1.0) + 0.0 * terms
        excess = maximum(wrong - margin, excess)
        bound += held * x
        exposure += abs(cost * x)
        costs += abs(cost)
        fun += cost * x
        columns.sum[j] = batch.sense * held + 0.0
    from_lanes(batch.reduced_costs, places, columns.sum, batch.n)
    return Tally(broken == 0.0, excess <= 0.0, bound, exposure), fun, costs


@inline
def _objectives_meet(rows: Tally, columns: Tally, primal: Vector, reach: Vector) -> Mask:
    """`reach` is the sum of |c| times the largest |x|."""
    gap = abs(primal - rows.bound - columns.bound) + tolerances.EPSILON * (rows.exposure + columns.exposure)
    return gap <= tolerances.GAP * (abs(primal) + minimum(reach, 1.0))


@inline
def _inspect(axis: Axis) -> tuple[Mask, Vector]:
    """Whether the bounds are numbers on the side where they may be, and by how much a lower exceeds its upper."""
    is_valid = splat(0.0) == 0.0
    overlap = splat(0.0)
    for i in range(axis.size):
        is_valid &= (axis.lower[i] < math.inf) & (axis.upper[i] > -math.inf)
        overlap = maximum(axis.lower[i] - axis.upper[i], overlap)
    return is_valid, overlap


@inline
def _is_finite(source: Source, problems: Ints, count: int) -> Mask:
    zero = splat(0.0)
    places = offsets(source, problems)
    for i in range(count):
        zero += 0.0 * (source.data + i)[places]
    return zero == 0.0


@inline
def _is_matrix_finite(check: Checker, batch: Batch, problems: Ints) -> Mask:
    """Its entries are read again only if the length of a row is not finite, which may be overflow."""
    zero = splat(0.0)
    for i in range(batch.m):
        zero += 0.0 * check.lengths[i]
    if all_of(zero == 0.0):
        return zero == 0.0
    if check.is_sparse:
        return _is_finite(check.entries, problems, len(check.entry_columns))
    return _is_finite(batch.A, problems, batch.m * batch.n)


@kernel
def _judge_others(check: Checker, batch: Batch, first: int, claim: Vector) -> Vector:
    """The statuses of a group that is not all optimal. Claims that need a point have been cleared of bad ones."""
    problems = (batch.todo + first).vectors[0]
    m, n = batch.m, batch.n
    _load_values(check.columns, batch.ray, problems, select(claim == UNBOUNDED, 1.0, 0.0))
    _load_values(check.rows, batch.farkas, problems, select(claim == INFEASIBLE, 1.0, 0.0))
    multiply(check, batch, first)
    is_proved = (claim == OPTIMAL) | (claim == LIMIT)
    is_conflict, shortfall = proves_infeasible(check)
    is_proved |= (claim == INFEASIBLE) & is_conflict
    is_proved |= (claim == UNBOUNDED) & proves_unbounded(check, batch.sense)
    rows_are_valid, rows_overlap = _inspect(check.rows)
    columns_are_valid, columns_overlap = _inspect(check.columns)
    is_valid = rows_are_valid & columns_are_valid & _is_finite(batch.c, problems, n)
    is_valid &= _is_finite(batch.offset, problems, 1) & _is_matrix_finite(check, batch, problems)
    overlap = maximum(rows_overlap, columns_overlap)
    is_crossed = overlap > 0.0
    batch.shortfall[problems] = select(is_crossed, overlap, shortfall)
    for lane in range(WIDTH):
        if is_crossed[lane]:
            fill_row(batch.farkas, problems[lane], m, 0.0)
    return select(is_valid, select(is_crossed, INFEASIBLE, select(is_proved, claim, NUMERICAL)), INVALID)


@kernel
def fill_row(array: Floats, k: int, size: int, value: float) -> None:
    for i in range(k * size, (k + 1) * size):
        array[i] = value


@kernel
def erase_optimum(batch: Batch, k: int) -> None:
    m, n = batch.m, batch.n
    batch.fun[k] = math.nan
    for array, size in ((batch.x, n), (batch.reduced_costs, n), (batch.row_activity, m), (batch.row_duals, m)):
        fill_row(array, k, size, math.nan)
    if batch.wants_slack:
        fill_row(batch.slack, k, m, math.nan)


@inline
def _judge(check: Checker, batch: Batch, first: int) -> Vector:
    problems = (batch.todo + first).vectors[0]
    claim = as_floats(batch.status[problems])
    has_duals = claim == OPTIMAL
    has_point = (claim == OPTIMAL) | (claim == UNBOUNDED)
    _load_problems(check, batch, first)
    peak = _load_values(check.columns, batch.x, problems, select(has_point, 1.0, 0.0))
    _load_values(check.rows, batch.row_duals, problems, select(has_duals, batch.sense, 0.0))
    multiply(check, batch, first)
    rows = _judge_rows(check, batch, problems, peak)
    columns, fun, costs = _judge_columns(check, batch, problems)
    batch.fun[problems] = value = fun + batch.offset.data[offsets(batch.offset, problems)]
    is_optimal = rows.is_tight & columns.is_tight & _objectives_meet(rows, columns, batch.sense * fun, costs * peak)
    is_rejected = has_point & ~(rows.holds & columns.holds) | has_duals & ~(is_optimal & (abs(value) < math.inf))
    claim = select(is_rejected & (lane_numbers() < batch.remaining - first), NUMERICAL, claim)
    return claim if all_of(claim == OPTIMAL) else _judge_others(check, batch, first, claim)


@kernel
def check_group(check: Checker, batch: Batch, first: int) -> None:
    """Judge the problems from batch.todo[first] on that fill a vector."""
    status = _judge(check, batch, first)
    if any_of(status != OPTIMAL):
        for lane in range(group_size(batch, first)):
            k = batch.todo[first + lane]
            batch.status[k] = int(status[lane])
            if status[lane] != OPTIMAL:
                erase_optimum(batch, k)

"""Accept or reject the candidate answers of a group, and write the activities, reduced costs and objectives.

This check applies the strict tolerances, less a bound on the rounding of its own sums. What it cannot accept is left
NUMERICAL, for the retries and precise.py. Every comparison is written so that NaN fails it.
"""

import math

from ....codes import INFEASIBLE, INVALID, LIMIT, NUMERICAL, OPTIMAL, UNBOUNDED
from ...native import (
    WIDTH,
    Floats,
    Ints,
    Mask,
    Vector,
    all_lanes,
    all_of,
    any_of,
    as_floats,
    from_lanes,
    inline,
    kernel,
    lane_numbers,
    maximum,
    select,
    splat,
    to_lanes,
)
from ...runtime.sources import OperandView, offsets
from ..batch import Batch, gather, group_size, is_new
from .certificates import proves_infeasible, proves_unbounded
from .degeneracy import Extremes, find_sensitive, largest_bound
from .optimality import check_columns, check_rows, is_optimal, largest_rate, objective_size, row_overlap
from .products import Axis, Checker, multiply


@kernel
def load_problems(check: Checker, batch: Batch, first: int) -> None:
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
    rows.knows_largest &= not (is_new(batch, batch.row_lower, first) or is_new(batch, batch.row_upper, first))
    columns.knows_largest &= not (is_new(batch, batch.col_lower, first) or is_new(batch, batch.col_upper, first))
    if first == 0 and (batch.A.stride or not (batch.is_continuation or check.chains.is_kept)):
        check.chains.is_known = False


@inline
def _load_values(axis: Axis, values: Floats, problems: Ints, factor: Vector) -> None:
    """Load the candidate's values times `factor`. Where that is 0 they may be garbage."""
    to_lanes(axis.value, values, problems * axis.size, axis.size)
    if not all_of(factor == 1.0):
        for i in range(axis.size):
            axis.value[i] = select(factor != 0.0, axis.value[i] * factor, 0.0)


@inline
def _largest_value(axis: Axis) -> Vector:
    """Two at a time, as each maximum has to wait for the last."""
    even = odd = splat(0.0)
    for i in range(0, axis.size, 2):
        even = maximum(abs(axis.value[i]), even)
        odd = maximum(abs(axis.value[min(i + 1, axis.size - 1)]), odd)
    return maximum(even, odd)


@inline
def _check_bounds(axis: Axis, of_rows: bool) -> tuple[Mask, Vector]:
    """Whether no bound is NaN or the wrong infinity, and the largest amount by which a lower one exceeds its upper."""
    is_valid = all_lanes()
    overlap = splat(0.0)
    for i in range(axis.size):
        is_valid &= (axis.lower[i] < math.inf) & (axis.upper[i] > -math.inf)
        overlap = maximum(row_overlap(axis, i) if of_rows else axis.lower[i] - axis.upper[i], overlap)
    return is_valid, overlap


@inline
def _is_finite(source: OperandView, problems: Ints, count: int) -> Mask:
    zero = splat(0.0)
    places = offsets(source, problems)
    for i in range(count):
        zero += 0.0 * (source.data + i)[places]
    return zero == 0.0


@inline
def _is_matrix_finite(check: Checker, batch: Batch, problems: Ints) -> Mask:
    """A is read again only if the norm of some row is not finite, since that may be mere overflow."""
    zero = splat(0.0)
    for i in range(batch.m):
        zero += 0.0 * check.norms[i]
    if all_of(zero == 0.0):
        return zero == 0.0
    if check.is_sparse:
        return _is_finite(check.entries, problems, len(check.entry_columns))
    return _is_finite(batch.A, problems, batch.m * batch.n)


@kernel
def _check_certificates(check: Checker, batch: Batch, first: int, candidate: Vector) -> Vector:
    """The statuses of a group that is not all optimal. Candidates whose points failed are NUMERICAL by now."""
    problems = (batch.todo + first).vectors[0]
    m, n = batch.m, batch.n
    _load_values(check.columns, batch.ray, problems, select(candidate == UNBOUNDED, 1.0, 0.0))
    _load_values(check.rows, batch.farkas, problems, select(candidate == INFEASIBLE, 1.0, 0.0))
    multiply(check, batch, first)
    is_proved = (candidate == OPTIMAL) | (candidate == LIMIT)
    is_farkas, min_violation = proves_infeasible(check)
    is_proved |= (candidate == INFEASIBLE) & is_farkas
    is_proved |= (candidate == UNBOUNDED) & proves_unbounded(check, batch.sense)
    rows_are_valid, rows_overlap = _check_bounds(check.rows, True)
    columns_are_valid, columns_overlap = _check_bounds(check.columns, False)
    is_valid = rows_are_valid & columns_are_valid & _is_finite(batch.c, problems, n)
    is_valid &= _is_finite(batch.offset, problems, 1) & _is_matrix_finite(check, batch, problems)
    overlap = maximum(rows_overlap, columns_overlap)
    is_crossed = overlap > 0.0
    batch.min_violation[problems] = select(is_crossed, overlap, min_violation)
    for lane in range(WIDTH):
        if is_crossed[lane]:
            fill_row(batch.farkas, problems[lane], m, 0.0)
    return select(is_valid, select(is_crossed, INFEASIBLE, select(is_proved, candidate, NUMERICAL)), INVALID)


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
def _write_sums(check: Checker, batch: Batch, problems: Ints) -> None:
    m, n = batch.m, batch.n
    from_lanes(batch.row_activity, problems * m, check.rows.sum, m)
    from_lanes(batch.reduced_costs, problems * n, check.columns.sum, n)
    if batch.wants_slack:
        from_lanes(batch.slack, problems * m, check.rows.abs_sum, m)


@inline
def _check(check: Checker, batch: Batch, first: int) -> Vector:
    problems = (batch.todo + first).vectors[0]
    candidate = as_floats(batch.status[problems])
    has_duals = candidate == OPTIMAL
    has_point = (candidate == OPTIMAL) | (candidate == UNBOUNDED)
    load_problems(check, batch, first)
    if not any_of(has_point):
        return _check_certificates(check, batch, first, candidate)
    _load_values(check.columns, batch.x, problems, select(has_point, 1.0, 0.0))
    peak = _largest_value(check.columns)
    _load_values(check.rows, batch.row_duals, problems, select(has_duals, batch.sense, 0.0))
    multiply(check, batch, first)
    rows = check_rows(check, peak, largest_rate(check))
    columns, costs = check_columns(check, batch.sense)
    _write_sums(check, batch, problems)
    batch.fun[problems] = value = costs.fun + batch.offset.data[offsets(batch.offset, problems)]
    size = objective_size(costs, peak)
    is_accepted = is_optimal(rows, columns, batch.sense * costs.fun, size)
    is_in_group = lane_numbers() < batch.remaining - first  # the other lanes are padding
    is_degenerate = is_in_group & has_duals & (rows.is_degenerate | columns.is_degenerate)
    if any_of(is_degenerate):
        bound = maximum(largest_bound(check.rows), largest_bound(check.columns))
        largest = Extremes(rows.residual, columns.residual, costs.largest, bound)
        is_accepted &= ~find_sensitive(check, batch, first, largest, size, is_degenerate)
    is_rejected = has_point & ~(rows.holds & columns.holds) | has_duals & ~(is_accepted & (abs(value) < math.inf))
    candidate = select(is_rejected & is_in_group, NUMERICAL, candidate)
    return candidate if all_of(candidate == OPTIMAL) else _check_certificates(check, batch, first, candidate)


@kernel
def check_group(check: Checker, batch: Batch, first: int) -> None:
    """Check the group of problems that starts at batch.todo[first]."""
    status = _check(check, batch, first)
    if any_of(status != OPTIMAL):
        for lane in range(group_size(batch, first)):
            k = batch.todo[first + lane]
            batch.status[k] = int(status[lane])
            if status[lane] != OPTIMAL:
                erase_optimum(batch, k)

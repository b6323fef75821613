"""The check of an optimum, for groups of one or two problems, which would leave most lanes of verdicts.py idle.

Here the lanes hold consecutive rows or columns of one problem, padded with free and empty ones. The tests are those of
optimality.py, and what they find is then combined over the lanes. This check only accepts: the rest go to verdicts.py.
The matrix must be shared, and in sparse form.
"""

import math

import numpy as np

from ....codes import OPTIMAL
from ...native import (
    WIDTH,
    Mask,
    Record,
    Vector,
    all_lanes,
    all_of,
    any_of,
    copy,
    inline,
    kernel,
    lane_numbers,
    largest,
    maximum,
    no_lanes,
    smallest,
    splat,
    total,
)
from ...runtime.sources import numbers
from ..batch import Batch, group_size
from .degeneracy import Extremes, are_peaks_harmless, find_sensitive, largest_bound
from .optimality import Costs, SideCheck, check_columns, check_rows, is_optimal, largest_rate, objective_size
from .products import Axis, Checker, new_checker
from .verdicts import load_problems

MAX_GROUP = 2


class SingleChecker(Record):
    group: Checker  # it has the matrix, and searches degenerate optima
    blocks: Checker  # its sizes count vectors


def new_single_checker(group: Checker) -> SingleChecker:
    m, n = (-(-axis.size // WIDTH) for axis in (group.rows, group.columns))
    blocks = new_checker(m, n, group.tolerances, of_optima=False)
    for axis in (blocks.rows, blocks.columns):
        axis.lower[:], axis.upper[:] = -math.inf, math.inf
    return SingleChecker(group=group, blocks=blocks)


@inline
def _load(blocks: Checker, batch: Batch, k: int) -> Vector:
    """Returns the largest abs(x)."""
    rows, columns, m, n = blocks.rows, blocks.columns, batch.m, batch.n
    for target, source, count in (
        (blocks.cost, numbers(batch.c, k), n),
        (columns.lower, numbers(batch.col_lower, k), n),
        (columns.upper, numbers(batch.col_upper, k), n),
        (rows.lower, numbers(batch.row_lower, k), m),
        (rows.upper, numbers(batch.row_upper, k), m),
        (columns.value, batch.x + k * n, n),
        (rows.value, batch.row_duals + k * m, m),
    ):
        copy(target.floats, source, count)
    rows.knows_largest = columns.knows_largest = False
    peak = splat(0.0)
    for b in range(rows.size):
        rows.value[b] *= batch.sense
        rows.abs_sum[b] = 0.0
    for b in range(columns.size):
        columns.sum[b] = columns.abs_sum[b] = 0.0
        peak = maximum(abs(columns.value[b]), peak)
    return splat(largest(peak))


@inline
def _multiply(blocks: Checker, group: Checker) -> None:
    """As in products.py."""
    rows, columns, entries = blocks.rows, blocks.columns, group.entries.data
    for i in range(group.rows.size):
        dual = rows.value.floats[i]
        activity = abs_sum = norm = 0.0
        for e in range(np.int64(group.row_starts[i]), np.int64(group.row_starts[i + 1])):
            j, entry = group.entry_columns[e], entries[e]
            term = entry * columns.value.floats[j]
            activity, abs_sum, norm = activity + term, abs_sum + abs(term), norm + abs(entry)
            if dual != 0.0:
                columns.sum.floats[j] += entry * dual
                columns.abs_sum.floats[j] += abs(entry * dual)
        rows.sum.floats[i], rows.abs_sum.floats[i], blocks.norms.floats[i] = activity, abs_sum, norm


@inline
def _in_all_lanes(is_true: bool) -> Mask:
    return all_lanes() if is_true else no_lanes()


@inline
def _combined(found: SideCheck) -> SideCheck:
    return SideCheck(
        _in_all_lanes(all_of(found.holds)),
        _in_all_lanes(all_of(found.is_complementary)),
        _in_all_lanes(any_of(found.is_degenerate)),
        splat(largest(found.residual)),
        splat(total(found.bound)),
        splat(total(found.sensitivity)),
    )


@inline
def _combined_costs(costs: Costs) -> Costs:
    return Costs(splat(total(costs.fun)), splat(total(costs.total)), splat(largest(costs.largest)))


@inline
def _write_sums(blocks: Checker, batch: Batch, k: int) -> None:
    m, n = batch.m, batch.n
    copy(batch.row_activity + k * m, blocks.rows.sum.floats, m)
    copy(batch.reduced_costs + k * n, blocks.columns.sum.floats, n)
    if batch.wants_slack:
        copy(batch.slack + k * m, blocks.rows.abs_sum.floats, m)


@inline
def _broadcast_states(target: Axis, source: Axis) -> None:
    for i in range(target.size):
        target.value[i] = source.value.floats[i]
        target.state[i] = source.state.floats[i]


@inline
def _is_sensitive(check: SingleChecker, batch: Batch, first: int, lane: int, extremes: Extremes, size: Vector) -> bool:
    group = check.group
    if are_peaks_harmless(group.chains, extremes, size):
        return False
    load_problems(group, batch, first)
    _broadcast_states(group.rows, check.blocks.rows)
    _broadcast_states(group.columns, check.blocks.columns)
    return any_of(find_sensitive(group, batch, first, extremes, size, lane_numbers() == lane))


@inline
def _accepts(check: SingleChecker, batch: Batch, first: int, lane: int) -> bool:
    blocks, k = check.blocks, batch.todo[first + lane]
    peak = _load(blocks, batch, k)
    _multiply(blocks, check.group)
    rows = _combined(check_rows(blocks, peak, splat(smallest(largest_rate(blocks)))))
    by_lane, costs_by_lane = check_columns(blocks, batch.sense)
    columns, costs = _combined(by_lane), _combined_costs(costs_by_lane)
    _write_sums(blocks, batch, k)
    batch.fun[k] = value = costs.fun[0] + numbers(batch.offset, k)[0]
    size = objective_size(costs, peak)
    is_accepted = rows.holds & columns.holds & is_optimal(rows, columns, batch.sense * costs.fun, size)
    if not (all_of(is_accepted) and abs(value) < math.inf):
        return False
    if not any_of(rows.is_degenerate | columns.is_degenerate):
        return True
    bound = splat(largest(maximum(largest_bound(blocks.rows), largest_bound(blocks.columns))))
    extremes = Extremes(rows.residual, columns.residual, costs.largest, bound)
    return not _is_sensitive(check, batch, first, lane, extremes, size)


@kernel
def accept_singly(check: SingleChecker, batch: Batch, first: int) -> bool:
    """Whether the group that starts at batch.todo[first] is small, and holds only optima that pass."""
    count = group_size(batch, first)
    # The first call is left to verdicts.py, which keeps the shared operands that it loads then.
    if count > MAX_GROUP or not batch.is_continuation:
        return False
    is_accepted = True
    for lane in range(count):
        is_accepted &= batch.status[batch.todo[first + lane]] == OPTIMAL
    for lane in range(count):
        is_accepted = is_accepted and _accepts(check, batch, first, lane)
    return is_accepted

"""The further test of a degenerate optimum.

Otherwise the duals price every residual, and the duality gap shows what it does to the optimum. But a degenerate vertex
has active rows with no price, and a neighbouring basis may put a huge one on them. So each residual is multiplied by
its amplification (chains.py), and by the largest cost or bound.
"""

from typing import NamedTuple

from ....lp import tolerances
from ...native import Mask, Vector, any_of, inline, kernel, lane_numbers, maximum, minimum, no_lanes, select, splat
from ...runtime.sources import offsets
from ..batch import Batch, group_size
from .products import Axis, Checker, checked_matrix, find_chains

SIMILAR = 1.5  # a matrix whose entries are all within this factor of another's is given the other's chains
SIMILARITY_MARGIN = SIMILAR ** (2 * tolerances.MAX_CHAIN + 1)  # on those amplifications: once for each entry of a chain


class Extremes(NamedTuple):
    """The largest of each, for every lane."""

    row_residual: Vector
    column_residual: Vector
    cost: Vector
    bound: Vector


@inline
def _finite_size(bound: Vector) -> Vector:
    return select(abs(bound) < tolerances.HUGE_BOUND, abs(bound), 0.0)


@inline
def largest_bound(axis: Axis) -> Vector:
    """In magnitude, of those that do not stand for infinity."""
    if not axis.knows_largest:
        lower = upper = splat(0.0)
        for i in range(axis.size):
            lower = maximum(_finite_size(axis.lower[i]), lower)
            upper = maximum(_finite_size(axis.upper[i]), upper)
        axis.largest[0] = maximum(lower, upper)
        axis.knows_largest = True
    return axis.largest[0]


@kernel
def _can_exceed(check: Checker, largest: Extremes, limit: Vector, mask: Mask) -> Mask:
    """The lanes where some residual, amplified by check.chains, can change the objective by more than `limit`."""
    rows, columns, chains = check.rows, check.columns, check.chains
    of_rows = largest.row_residual * chains.row_peak * largest.cost
    mask &= maximum(of_rows, largest.column_residual * chains.column_peak * largest.bound) > limit
    if not any_of(mask):
        return mask
    move = effect = splat(0.0)
    for i in range(rows.size):
        move = maximum(rows.value[i] * chains.amplification[columns.size + i], move)
    for j in range(columns.size):
        travel = minimum(columns.upper[j] - columns.lower[j], chains.amplification[j] * largest.bound)
        effect = maximum(columns.value[j] * travel, effect)
    return mask & (maximum(move * largest.cost, effect) > limit)


@inline
def _resembles_measured(check: Checker, batch: Batch, first: int, mask: Mask) -> Mask:
    """Those of the lanes whose matrix is like the one in check.chains."""
    entries, measured = checked_matrix(check, batch), check.chains.matrix.entries
    places = offsets(entries, (batch.todo + first).vectors[0])
    for e in range(entries.stride):
        own, other = abs((entries.data + e)[places]), abs(measured[e])
        mask &= (own <= SIMILAR * other) & (SIMILAR * own >= other)
        if not any_of(mask):
            break
    return mask


@kernel
def find_sensitive(check: Checker, batch: Batch, first: int, largest: Extremes, size: Vector, mask: Mask) -> Mask:
    """The lanes whose optimum a residual could move, relative to `size`. The axes' values hold the residuals."""
    limit = tolerances.MAGNIFIED * size
    if checked_matrix(check, batch).stride == 0:
        if not check.chains.is_known:
            find_chains(check, check.chains, batch, batch.todo[first])
        return _can_exceed(check, largest, limit, mask)
    is_sensitive = no_lanes()
    for lane in range(group_size(batch, first)):
        if mask[lane] and check.chains.is_known:
            similar = _resembles_measured(check, batch, first, mask)
            mask = mask & ~similar | _can_exceed(check, largest, limit / SIMILARITY_MARGIN, similar)
        if mask[lane]:
            find_chains(check, check.chains, batch, batch.todo[first + lane])
            is_sensitive |= _can_exceed(check, largest, limit, lane_numbers() == lane)
            mask &= lane_numbers() != lane
    return is_sensitive

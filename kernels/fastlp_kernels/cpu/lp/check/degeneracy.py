"""The further test of a degenerate optimum.

Otherwise the duals price every residual, and the duality gap shows what it does to the optimum. But a degenerate vertex
has active rows with no price, and a neighbouring basis may put a huge one on them. So each residual is multiplied by
its amplification (chains.py and doubletons.py), and by the largest cost or bound.
"""

from typing import NamedTuple

from ....lp import tolerances
from ...native import (
    WIDTH,
    Mask,
    Vector,
    any_of,
    inline,
    kernel,
    lane_numbers,
    maximum,
    minimum,
    no_lanes,
    select,
    splat,
)
from ...runtime.sources import offsets
from ..batch import Batch, group_size
from .amplification import Amplification
from .chains import Chains
from .doubletons import find_doubletons, follow_doubletons
from .peak_cache import cached_peaks, clear_peaks, hash_states, store_peaks
from .products import DEGENERATE, NONDEGENERATE, Axis, Checker, checked_matrix, find_chains
from .walks import measure_walks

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


@inline
def _peaks_exceed(row_peak: Vector, column_peak: Vector, largest: Extremes, limit: Vector) -> Mask:
    of_rows = largest.row_residual * row_peak * largest.cost
    return (of_rows > limit) | (largest.column_residual * column_peak * largest.bound > limit)


@kernel
def _can_exceed(check: Checker, amplification: Amplification, largest: Extremes, limit: Vector, mask: Mask) -> Mask:
    """The lanes where some residual, so amplified, can change the objective by more than `limit`."""
    rows, columns = check.rows, check.columns
    mask &= _peaks_exceed(splat(amplification.row_peak), splat(amplification.column_peak), largest, limit)
    if not any_of(mask):
        return mask
    move = effect = splat(0.0)
    for i in range(rows.size):
        move = maximum(rows.value[i] * amplification.value[rows.first + i], move)
    for j in range(columns.size):
        travel = minimum(columns.upper[j] - columns.lower[j], amplification.value[j] * largest.bound)
        effect = maximum(columns.value[j] * travel, effect)
    return mask & (maximum(move * largest.cost, effect) > limit)


@inline
def _has_unpriced_residual(lines: Axis, others: Axis) -> Mask:
    """Whether a degenerate line has a residual, or more lines have one than there are basic values to remove them."""
    degenerate = surplus = splat(0.0)
    for i in range(lines.size):
        degenerate += select(lines.state[i] == DEGENERATE, lines.value[i], 0.0)
        surplus += select(lines.value[i] > 0.0, 1.0, 0.0)
    for j in range(others.size):
        surplus -= select(others.state[j] == NONDEGENERATE, 1.0, 0.0)
    return (degenerate > 0.0) | (surplus > 0.0)


@kernel
def _may_be_sensitive(check: Checker, mask: Mask) -> Mask:
    """Where every residual has a price, the duality gap has shown its effect."""
    if not any_of(mask):
        return mask
    return mask & (
        _has_unpriced_residual(check.rows, check.columns) | _has_unpriced_residual(check.columns, check.rows)
    )


@inline
def _exceeds_by_doubletons(check: Checker, largest: Extremes, limit: Vector, mask: Mask) -> Mask:
    rows, columns = check.rows, check.columns
    keys = hash_states(rows.state, rows.size, 1) + hash_states(columns.state, columns.size, 2)
    row_peak, column_peak = cached_peaks(check.peaks, keys)
    mask &= _peaks_exceed(row_peak, column_peak, largest, limit)
    if any_of(mask):
        find_doubletons(check, check.chains, mask)
    exceeds = no_lanes()
    for lane in range(WIDTH):
        if mask[lane]:
            amplification = follow_doubletons(check, lane, check.chains.direct)
            store_peaks(check.peaks, keys[lane], amplification)
            exceeds |= _can_exceed(check, amplification, largest, limit, lane_numbers() == lane)
    return exceeds


@kernel
def _is_magnified(check: Checker, largest: Extremes, limit: Vector, mask: Mask) -> Mask:
    """For lanes whose matrix is the one in check.chains: by its chains, or else by those of their own tight lines."""
    chains = check.chains
    exceeds = _can_exceed(check, chains.amplification, largest, limit, mask)
    suspects = mask & ~exceeds if chains.is_steep else no_lanes()
    if chains.has_upper_bound:
        suspects = _can_exceed(check, chains.upper_bound, largest, limit, suspects)
    mask = _may_be_sensitive(check, exceeds | suspects)
    if any_of(mask & suspects):
        exceeds |= _exceeds_by_doubletons(check, largest, limit, mask & suspects)
    return mask & exceeds


@inline
def _resembles_measured(check: Checker, batch: Batch, first: int, mask: Mask) -> Mask:
    """Those of the lanes whose matrix is like the one in check.chains."""
    entries, measured = checked_matrix(check, batch), check.chains.source
    places = offsets(entries, (batch.todo + first).vectors[0])
    for e in range(entries.stride):
        own, other = abs((entries.data + e)[places]), abs(measured[e])
        mask &= (own <= SIMILAR * other) & (SIMILAR * own >= other)
        if not any_of(mask):
            break
    return mask


@inline
def _measure(check: Checker, batch: Batch, k: int) -> None:
    find_chains(check, check.chains, batch, k)
    clear_peaks(check.peaks)


@inline
def are_peaks_harmless(chains: Chains, largest: Extremes, size: Vector) -> bool:
    """For a shared matrix: whether `find_sensitive` would find nothing without looking at a row or a column."""
    if not chains.is_known or (chains.is_steep and not chains.has_upper_bound):
        return False
    bound = chains.upper_bound if chains.is_steep else chains.amplification
    row_peak = max(chains.amplification.row_peak, bound.row_peak)
    column_peak = max(chains.amplification.column_peak, bound.column_peak)
    return not any_of(_peaks_exceed(splat(row_peak), splat(column_peak), largest, tolerances.MAGNIFIED * size))


@kernel
def find_sensitive(check: Checker, batch: Batch, first: int, largest: Extremes, size: Vector, mask: Mask) -> Mask:
    """The lanes whose optimum a residual could move, relative to `size`. The axes' values hold the residuals."""
    chains, limit = check.chains, tolerances.MAGNIFIED * size
    is_shared = checked_matrix(check, batch).stride == 0
    if not (is_shared and chains.is_known):
        mask = _may_be_sensitive(check, mask)
    if is_shared and any_of(mask):
        if not chains.is_known:
            _measure(check, batch, batch.todo[first])
        if chains.is_steep and not chains.has_upper_bound and (batch.remaining > 1 or batch.is_continuation):
            measure_walks(chains)
        return _is_magnified(check, largest, limit, mask)
    is_sensitive = no_lanes()
    for lane in range(group_size(batch, first)):
        if mask[lane] and chains.is_known:
            similar = _resembles_measured(check, batch, first, mask)
            mask = mask & ~similar | _is_magnified(check, largest, limit / SIMILARITY_MARGIN, similar)
        if mask[lane]:
            _measure(check, batch, batch.todo[first + lane])
            is_sensitive |= _is_magnified(check, largest, limit, lane_numbers() == lane)
            mask &= lane_numbers() != lane
    return is_sensitive

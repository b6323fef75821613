"""A side whose alpha lists its nonzeros, so that the cost of a pivot does not grow with the side's length.

For pricing, positions form groups, and groups form sections. A group caches its best score until one of its values
changes.
"""

from typing import Any

import numpy as np

from .....lp import tolerances
from ....native import WIDTH, Bytes, Floats, Indices, Ints, Vector, aligned, implements, inline, kernel, lane_numbers
from .. import state
from ..state import Side, fill, padded
from .storage import indices

GROUP_BLOCKS = 2
GROUP = GROUP_BLOCKS * WIDTH
SECTION_QUADS = 2
SECTION = SECTION_QUADS * 4 * WIDTH  # groups
FULL_SHARE = 4  # an alpha with more nonzeros than size / this is treated as dense


class SparseSide(Side):
    support: Ints  # the positions of alpha's nonzeros, then the dummy position to fill a vector
    count: int
    is_full: int  # alpha is treated as dense

    reference: Floats  # 1 for the variables of the steepest-edge reference framework, else 0
    is_priced: int
    is_repriced: int  # only one weight has changed since the last choice
    best: Floats  # each group's best score, tagged with its position
    is_stale: Bytes
    stale: Indices  # the groups whose scores are stale
    stale_count: int  # more than the number of groups if all are stale
    section: int  # of the last choice
    top_score: float  # when all sections were last compared


def side_length(size: int) -> int:
    """Padded to whole groups, with at least one dummy position."""
    return padded(size + 1, GROUP)


def new_side(fields: dict[str, Any]) -> SparseSide:
    length = len(fields["variable"])
    groups = length // GROUP
    return SparseSide(
        **fields,
        support=np.zeros(length + WIDTH, np.int64),
        is_full=True,
        reference=aligned(length),
        best=aligned(padded(groups, SECTION)),
        is_stale=np.zeros(groups, np.int8),
        stale=indices(groups + 1),
    )


@inline
def clear_alpha(side: SparseSide) -> None:
    if side.is_full:
        fill(side, side.alpha, 0.0)
    else:
        for k in range(side.count):
            side.alpha[side.support[k]] = 0.0


@inline
def close_support(side: SparseSide, count: int) -> None:
    (side.support + count).vectors[0] = side.size
    side.count = count
    side.is_full = count * FULL_SHARE > side.size


@inline
def drop_negligible(side: SparseSide, listed: int) -> None:
    """Zero the negligible ones among the first `listed` entries of alpha, and compact its support."""
    count = 0
    for k in range(listed):
        position = side.support[k]
        counts = abs(side.alpha[position]) > tolerances.NEGLIGIBLE
        side.alpha[position] = side.alpha[position] if counts else 0.0
        side.support[count] = position
        count += counts
    close_support(side, count)


@implements(state.entry_blocks)
@inline
def entry_blocks(side: SparseSide) -> int:
    return side.blocks if side.is_full else (side.count + WIDTH - 1) // WIDTH


@implements(state.entry_position)
@inline
def entry_position(side: SparseSide, entry: int) -> int:
    return entry if side.is_full else side.support[entry]


@implements(state.entry_positions)
@inline
def entry_positions(side: SparseSide, b: int) -> Vector:
    return lane_numbers() + b * WIDTH if side.is_full else side.support.vectors[b]


@implements(state.at_entries)
@inline
def at_entries(side: SparseSide, array: Floats, b: int) -> Vector:
    return array.vectors[b] if side.is_full else array[side.support.vectors[b]]


@inline
def group_count(side: SparseSide) -> int:
    return len(side.is_stale)


@inline
def invalidate_scores(side: SparseSide) -> None:
    side.stale_count = group_count(side) + 1


@inline
def invalidate_score(side: SparseSide, position: int) -> None:
    group = np.uint64(position) // np.uint64(GROUP)
    side.stale[side.stale_count] = group
    side.stale_count += 1 - side.is_stale[group]
    side.is_stale[group] = True


@implements(state.update_values)
@kernel
def update_values(side: SparseSide, step: float) -> None:
    if side.is_full:
        for b in range(side.blocks):
            side.value.vectors[b] += step * side.alpha.vectors[b]
    else:
        for k in range(side.count):
            side.value[side.support[k]] += step * side.alpha[side.support[k]]
    if side.is_full or not side.is_priced or side.count + side.stale_count > group_count(side):
        invalidate_scores(side)
    else:
        for k in range(side.count):
            invalidate_score(side, side.support[k])

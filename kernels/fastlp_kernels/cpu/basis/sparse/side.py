"""A side whose lines list their nonzeros, so that a pivot costs those and not the side's length.

For pricing, the side is cut into groups. Each remembers its best score until one of its values moves.
"""

from typing import Any

import numpy as np

from .... import tolerances
from ...native import (
    WIDTH,
    Bytes,
    Floats,
    Indices,
    Ints,
    Vector,
    aligned,
    implements,
    inline,
    kernel,
    lane_numbers,
    largest,
    maximum,
    splat,
    untag,
)
from ...simplex import pricing, state
from ...simplex.state import Side, fill, padded
from .lines import indices

GROUP_BLOCKS = 2
GROUP = GROUP_BLOCKS * WIDTH
SECTION_QUADS = 2
SECTION = SECTION_QUADS * 4 * WIDTH  # groups
LOCAL_SHARE = 64  # a pivot is local if it touches fewer groups than one in so many
LOCAL_SCORE = 0.01  # the least share of the best score that a local choice must have
FULL_SHARE = 4  # a line with more nonzeros than one in so many is not worth listing


class SparseSide(Side):
    support: Ints  # where the line is not zero, and then the dummy position to fill a vector
    count: int
    is_full: int  # the support is not kept

    reference: Floats  # 1 where the variable counts in the length of a primal edge, else 0
    is_priced: int
    best: Floats  # tagged, for each group
    is_stale: Bytes
    stale: Indices  # the groups that are
    stale_count: int  # beyond the number of groups if all are
    section: int  # of the last choice
    top_score: float  # when all sections were last compared


def side_length(size: int) -> int:
    """With room for the dummy position."""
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
def clear_line(side: SparseSide) -> None:
    if side.is_full:
        fill(side, side.line, 0.0)
    else:
        for k in range(side.count):
            side.line[side.support[k]] = 0.0


@inline
def close_support(side: SparseSide, count: int) -> None:
    (side.support + count).vectors[0] = side.size
    side.count = count
    side.is_full = count * FULL_SHARE > side.size


@inline
def drop_negligible(side: SparseSide, listed: int) -> None:
    """From the line and from the first entries of its support, which is then closed."""
    count = 0
    for k in range(listed):
        position = side.support[k]
        counts = abs(side.line[position]) > tolerances.NEGLIGIBLE
        side.line[position] = side.line[position] if counts else 0.0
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


@implements(state.at_entries)
@inline
def at_entries(side: SparseSide, array: Floats, b: int) -> Vector:
    return array.vectors[b] if side.is_full else array[side.support.vectors[b]]


@inline
def _groups(side: SparseSide) -> int:
    return len(side.is_stale)


@inline
def forget_scores(side: SparseSide) -> None:
    side.stale_count = _groups(side) + 1


@inline
def _forget_score(side: SparseSide, position: int) -> None:
    group = np.uint64(position) // np.uint64(GROUP)
    side.stale[side.stale_count] = group
    side.stale_count += 1 - side.is_stale[group]
    side.is_stale[group] = True


@implements(state.move_along_line)
@kernel
def move_along_line(side: SparseSide, step: float) -> None:
    if side.is_full:
        for b in range(side.blocks):
            side.value.vectors[b] += step * side.line.vectors[b]
    else:
        for k in range(side.count):
            side.value[side.support[k]] += step * side.line[side.support[k]]
    if side.is_full or not side.is_priced or side.count + side.stale_count > _groups(side):
        forget_scores(side)
    else:
        for k in range(side.count):
            _forget_score(side, side.support[k])


@inline
def _score_group(side: SparseSide, group: int) -> None:
    best = splat(0.0)
    positions = lane_numbers() + group * GROUP
    for b in range(GROUP_BLOCKS):
        best = maximum(pricing.scores(side, group * GROUP_BLOCKS + b, positions + b * WIDTH), best)
    side.best[group] = largest(best)
    side.is_stale[group] = False


@inline
def _best_of(side: SparseSide, first: int, count: int) -> float:
    """In these sections."""
    scores = side.best.quads
    best = scores[first * SECTION_QUADS]
    for q in range(first * SECTION_QUADS + 1, (first + count) * SECTION_QUADS):
        best = maximum(scores[q], best)
    return largest(best)


@implements(pricing.choose_violated)
@kernel
def choose_violated(side: SparseSide) -> int:
    """Pivots that touch next to nothing hardly depend on each other. Those stay in one section, and so in cache."""
    is_all = side.stale_count > _groups(side)
    if is_all and side.is_full:
        return pricing.choose_among_all(side)
    is_local = side.stale_count * LOCAL_SHARE < _groups(side)
    for k in range(_groups(side) if is_all else side.stale_count):
        _score_group(side, k if is_all else side.stale[k])
    side.stale_count = 0
    best = _best_of(side, side.section, 1) if is_local else 0.0
    if untag(best, side.tag_mask) < 0 or best < LOCAL_SCORE * side.top_score:
        best = side.top_score = _best_of(side, 0, len(side.best) // SECTION)
    position = untag(best, side.tag_mask)
    if position >= 0:
        side.section = position // (GROUP * SECTION)
        _forget_score(side, position)  # a flip changes its limits, and moves only the other side
    return position

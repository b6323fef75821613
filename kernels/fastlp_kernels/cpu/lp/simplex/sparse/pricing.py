"""Hyper-sparse pricing: only the groups whose values have moved are scored again."""

from ....native import WIDTH, implements, inline, kernel, lane_numbers, largest, maximum, splat, untag
from ...basis.sparse.side import GROUP, GROUP_BLOCKS, SECTION, SECTION_QUADS, SparseSide, group_count, invalidate_score
from .. import pricing

LOCAL_SHARE = 64  # a pivot is local if it touches fewer groups than their number / this


LOCAL_SCORE = 0.01  # the least share of the best score that a local choice must have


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
    """The best cached score in these sections."""
    scores = side.best.quads
    best = scores[first * SECTION_QUADS]
    for q in range(first * SECTION_QUADS + 1, (first + count) * SECTION_QUADS):
        best = maximum(scores[q], best)
    return largest(best)


@implements(pricing.choose_violated)
@kernel
def choose_violated(side: SparseSide) -> int:
    """Partial pricing: while pivots are local, stay in one section, and so in cache, if it has a fair candidate."""
    is_all = side.stale_count > group_count(side)
    if is_all and side.is_full and not side.is_repriced:
        return pricing.choose_among_all(side)
    is_local = side.stale_count * LOCAL_SHARE < group_count(side)
    for k in range(group_count(side) if is_all else side.stale_count):
        _score_group(side, k if is_all else side.stale[k])
    side.stale_count = 0
    best = _best_of(side, side.section, 1) if is_local else 0.0
    if untag(best, side.tag_mask) < 0 or best < LOCAL_SCORE * side.top_score:
        best = side.top_score = _best_of(side, 0, len(side.best) // SECTION)
    position = untag(best, side.tag_mask)
    if position >= 0:
        side.section = position // (GROUP * SECTION)
        invalidate_score(side, position)  # a flip changes its limits, and moves only the other side
    return position

"""Pricing: choosing the leaving variable of the dual method, or the entering variable of the primal.

The score is violation^2 / weight. Dantzig's weights are 1, steepest edge's are the squared norms of T's rows or
columns, and Devex estimates those. Each kind of basis keeps them in its own way.
"""

from ...native import (
    WIDTH,
    Vector,
    any_of,
    dispatched,
    inline,
    kernel,
    lane_numbers,
    largest,
    maximum,
    minimum,
    rough_ratio,
    select,
    splat,
    tag,
    untag,
)
from ..basis.state import Side, violation


@kernel
def is_violated(side: Side) -> bool:
    b = 0
    while b < side.blocks and not any_of(violation(side, b)[1]):
        b += 1
    return b < side.blocks


@inline
def scores(side: Side, b: int, positions: Vector) -> Vector:
    """The scores of vector b, tagged with its positions."""
    excess, counts = violation(side, b)
    score = maximum(minimum(rough_ratio(excess * excess, side.weight.vectors[b]), 1e300), 1e-300)
    return tag(select(counts, score, 0.0), positions, side.tag_mask)


@inline
def choose_among_all(side: Side) -> int:
    best = splat(0.0)
    positions = lane_numbers()
    for b in range(side.blocks):
        best = maximum(scores(side, b, positions), best)
        positions += WIDTH
    return untag(largest(best), side.tag_mask)


@dispatched
def choose_violated(side: Side) -> int:
    """The position with the best score, or -1."""
    return choose_among_all(side)


@kernel
def choose_first_violated(side: Side) -> int:
    """Bland's rule: the position of the lowest-numbered violated variable, or -1."""
    chosen = -1
    for i in range(side.size):
        if violation(side, i // WIDTH)[1][i % WIDTH] and (chosen < 0 or side.variable[i] < side.variable[chosen]):
            chosen = i
    return chosen

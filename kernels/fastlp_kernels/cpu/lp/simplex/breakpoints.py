"""The breakpoints of a bound-flipping ratio test, in a binary heap: `positions` by their `ratios`, the least first."""

import math

from ...native import WIDTH, Floats, Indices, Vector, inline, kernel

FEW_FLIPS = 4  # that are found sooner by one vectorised ratio test each than by building the heap


@inline
def append_finite(ratios: Floats, positions: Indices, count: int, new_ratios: Vector, new_positions: Vector) -> int:
    """Returns the new count. No branch depends on a ratio, as it would be mispredicted."""
    for lane in range(WIDTH):
        ratios[count], positions[count] = new_ratios[lane], new_positions[lane]
        count += new_ratios[lane] < math.inf
    return count


@kernel
def _sift_down(ratios: Floats, positions: Indices, node: int, size: int) -> None:
    ratio, position = ratios[node], positions[node]
    while 2 * node + 1 < size:
        child = 2 * node + 1
        child += child + 1 < size and ratios[child + 1] < ratios[child]
        if not ratios[child] < ratio:
            break
        ratios[node], positions[node] = ratios[child], positions[child]
        node = child
    ratios[node], positions[node] = ratio, position


@inline
def heapify(ratios: Floats, positions: Indices, size: int) -> None:
    for node in range(size // 2 - 1, -1, -1):
        _sift_down(ratios, positions, node, size)


@inline
def pop_least(ratios: Floats, positions: Indices, size: int) -> int:
    """Its position, which is also left just past the end of the heap."""
    least = positions[0]
    ratios[0], positions[0] = ratios[size - 1], positions[size - 1]
    positions[size - 1] = least
    _sift_down(ratios, positions, 0, size - 1)
    return least + 0

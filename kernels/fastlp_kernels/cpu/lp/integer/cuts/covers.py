"""Lifted cover inequalities, for a knapsack of binaries.

A cover C is a set of items that together exceed the capacity, by some excess e.

With no continuous part, sum(z, C) <= |C| - 1 is lifted by the superadditive function of Letchford and Souli. With one,
sum(min(a, e) (1 - z), C) + s >= e is lifted by that of Marchand and Wolsey. Where the binaries have come from variable
upper bounds, that is a lifted flow cover.
"""

from .....lp import tolerances
from ....native import Floats, Indices, inline, kernel
from .knapsack import Knapsack, complement
from .mir import MIN_VIOLATION, OWN_ROUNDING

MIN_EXCESS = 1e-6  # as a share of the cover's weight
MAX_ITEMS = 400


@kernel
def sort_falling(items: Indices, keys: Floats, count: int) -> None:
    """Shell's sort, by keys[item]."""
    gap = 1
    while 3 * gap + 1 < count:
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, count):
            item, place = items[end], end
            while place >= gap and keys[items[place - gap]] < keys[item]:
                items[place] = items[place - gap]
                place -= gap
            items[place] = item
        gap //= 3


@inline
def _make_weights_positive(z: Knapsack) -> bool:
    for k in range(z.first_integer, z.count):
        if z.width[k] != 1.0:
            return False
    for k in range(z.first_integer, z.count):
        if z.weight[k] < 0.0:
            complement(z, k, OWN_ROUNDING)
    return True


@inline
def _choose_cover(z: Knapsack) -> tuple[int, float]:
    """In z.order, from the items that are most nearly taken. Returns its size and its excess, which is rounded down."""
    count = 0
    for k in range(z.first_integer, z.count):
        z.order[count] = k
        z.cut[k] = z.point[k] * (
            1.0 + 1e-7 * z.weight[k] / (abs(z.capacity) + z.weight[k])
        )  # the heavier of two equals
        count += z.point[k] > 0.0 and z.weight[k] > 0.0
    sort_falling(z.order, z.cut, count)
    weight = 0.0
    for size in range(count):
        weight += z.weight[z.order[size]]
        excess = weight - z.capacity - (size + 4) * tolerances.EPSILON * (weight + abs(z.capacity))
        if excess > MIN_EXCESS * weight:
            return size + 1, excess
    return 0, 0.0


@inline
def _make_minimal(z: Knapsack, size: int, excess: float) -> tuple[int, float]:
    """Leave out what is not needed, the least taken first."""
    for place in range(size - 1, -1, -1):
        weight = z.weight[z.order[place]]
        if excess - weight > MIN_EXCESS * (z.capacity + excess):
            excess -= weight + OWN_ROUNDING * excess
            size -= 1
            z.order[place] = z.order[size]
    return size, excess


@inline
def _lift_pure(z: Knapsack, size: int, excess: float) -> None:
    """The cover's weights are capped to just fill the knapsack. An item counts for as many as it displaces."""
    heavy, weight, cap = 0, 0.0, 0.0
    while heavy < size and (heavy == 0 or z.weight[z.order[heavy]] > cap):
        weight += z.weight[z.order[heavy]]
        heavy += 1
        cap = (weight - excess) / heavy
    margin = (size + 8) * OWN_ROUNDING * (z.capacity + excess)
    z.sums[0] = margin
    for place in range(size):
        z.sums[place + 1] = z.sums[place] + min(z.weight[z.order[place]], cap)
    for k in range(z.first_integer, z.count):
        displaced = 0
        while displaced < size and z.sums[displaced + 1] < z.weight[k]:
            displaced += 1
        z.cut[k], z.cut_size[k] = displaced, 0.0
    for place in range(size):
        z.cut[z.order[place]] = max(z.cut[z.order[place]], 1.0)
    z.cut_side = z.cut_side_size = size - 1.0
    z.continuous_factor = 0.0


@inline
def _lift_mixed(z: Knapsack, size: int, excess: float) -> bool:
    """The function rises with slope 1 over the last `excess` of each heavy item's weight, and is flat in between."""
    heavy = 0
    z.sums[0] = 0.0
    while heavy < size and z.weight[z.order[heavy]] > excess:
        z.sums[heavy + 1] = z.sums[heavy] + z.weight[z.order[heavy]]
        heavy += 1
    if not heavy:
        return False
    for k in range(z.first_integer, z.count):
        passed = 0
        while passed + 1 < heavy and z.sums[passed + 1] <= z.weight[k]:
            passed += 1
        z.cut[k] = passed * excess + max(z.weight[k] - (z.sums[passed + 1] - excess), 0.0)
        z.cut_size[k] = (passed + 1) * z.sums[passed + 1] if z.cut[k] else 0.0
    z.cut_side, z.cut_side_size = -excess, excess
    for place in range(size):
        k = z.order[place]
        z.cut[k], z.cut_size[k] = min(z.weight[k], excess), 0.0
        z.cut_side += z.cut[k]
        z.cut_side_size += z.cut[k]
    z.continuous_factor = 1.0
    return True


@kernel
def lift_cover(z: Knapsack) -> bool:
    """Write a violated one to z.cut. Returns whether there is one."""
    if z.count - z.first_integer > MAX_ITEMS or not _make_weights_positive(z):
        return False
    size, excess = _choose_cover(z)
    is_pure = z.first_integer == 0
    if size == 0 or (is_pure and z.capacity <= 0.0):
        return False
    if is_pure:
        size, excess = _make_minimal(z, size, excess)
    sort_falling(z.order, z.weight, size)
    if is_pure:
        _lift_pure(z, size, excess)
    elif not _lift_mixed(z, size, excess):
        return False
    violation = -z.cut_side - z.continuous_factor * z.continuous_point
    for k in range(z.first_integer, z.count):
        violation += z.cut[k] * z.point[k]
    return violation > MIN_VIOLATION * (1.0 if is_pure else excess)

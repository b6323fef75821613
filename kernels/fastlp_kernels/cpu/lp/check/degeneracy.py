"""The further test of a degenerate optimum.

Otherwise the duals price every residual, and the duality gap shows what it does to the optimum. But a degenerate vertex
has active rows with no price, and a neighbouring basis may put a huge one on them. So each residual is multiplied by
its amplification (chains.py), and by the largest cost or bound.
"""

from ....lp import tolerances
from ...native import Floats, Mask, Vector, inline, kernel, lane_numbers, maximum, minimum, select, splat
from ..batch import Batch, group_size
from .products import Axis, Checker, find_amplifications


@inline
def _largest_bound(axis: Axis) -> Vector:
    peak = splat(0.0)
    for i in range(axis.size):
        for size in (abs(axis.lower[i]), abs(axis.upper[i])):
            peak = maximum(select(size < tolerances.HUGE_BOUND, size, 0.0), peak)
    return peak


@inline
def _largest_effect(check: Checker, amplification: Floats, largest_bound: Vector) -> Vector:
    """On the objective, of any one residual."""
    rows, columns = check.rows, check.columns
    move = effect = largest_cost = splat(0.0)
    for i in range(rows.size):
        move = maximum(rows.value[i] * amplification[columns.size + i], move)
    for j in range(columns.size):
        travel = minimum(columns.upper[j] - columns.lower[j], amplification[j] * largest_bound)
        effect = maximum(columns.value[j] * travel, effect)
        largest_cost = maximum(abs(check.cost[j]), largest_cost)
    return maximum(move * largest_cost, effect)


@kernel
def find_sensitive(check: Checker, batch: Batch, first: int, size: Vector, mask: Mask) -> Mask:
    """The lanes whose optimum a residual could move, relative to `size`. The axes' values hold the residuals."""
    largest_bound = maximum(_largest_bound(check.rows), _largest_bound(check.columns))
    is_shared = (check.entries if check.is_sparse else batch.A).stride == 0
    effect = splat(0.0)
    for lane in range(1 if is_shared else group_size(batch, first)):
        if is_shared or mask[lane]:
            amplification = find_amplifications(check, check.chains, batch, batch.todo[first + lane])
            effect = select(
                (lane_numbers() == lane) | is_shared, _largest_effect(check, amplification, largest_bound), effect
            )
    return mask & (effect > tolerances.MAGNIFIED * size)

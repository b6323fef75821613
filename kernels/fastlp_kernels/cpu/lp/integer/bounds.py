"""Safe dual bounds for pruning. The tableau only suggests multipliers: the bound comes from the caller's numbers.

Any y gives a bound, after Neumaier and Shcherbina: the minimum of y'r + (c - A'y)'x over the node's bounds. With no
costs, a bound above zero proves that the node is infeasible.
"""

import math

from ....lp import tolerances
from ...native import WIDTH, Floats, inline, kernel, load_first, select, splat, total
from ..basis.dense.tableau import Tableau, compute_alpha
from ..simplex.loop import feasible_direction
from .tree import Tree


@inline
def _price_columns(tree: Tree, cost_weight: float) -> tuple[float, float]:
    """Compute c - A'y. Returns the rows' part of the bound, and its magnitude. A y on an infinite bound is dropped."""
    m, n, reduced, abs_sum = tree.node.m, tree.node.n, tree.reduced_costs.vectors, tree.abs_sum.vectors
    for b in range(len(reduced)):
        reduced[b] = cost_weight * tree.cost.vectors[b]
        abs_sum[b] = abs(reduced[b])
    bound = size = 0.0
    for i in range(m):
        y = tree.duals[i]
        side = tree.lower[n + i] if y > 0.0 else tree.upper[n + i]
        if y != 0.0 and abs(side) < math.inf:
            bound += y * side
            size += abs(y * side)
            for b in range(len(reduced)):
                products = y * load_first(tree.node.A.data + (i * n + b * WIDTH), n - b * WIDTH)
                reduced[b] -= products
                abs_sum[b] += abs(products)
    return bound, size


@kernel
def bound_from_duals(tree: Tree, cost_weight: float, rounding: float) -> float:
    """The bound from tree.duals, less the most that relative errors of `rounding` can have added to it."""
    bound, size = _price_columns(tree, cost_weight)
    bounds = sizes = splat(0.0)
    for b in range(len(tree.reduced_costs.vectors)):
        reduced, abs_sum = tree.reduced_costs.vectors[b], tree.abs_sum.vectors[b]
        x = select(reduced > 0.0, tree.lower.vectors[b], tree.upper.vectors[b])
        is_zero = (abs(reduced) <= tolerances.STRICT_RTOL * abs_sum) & ~(abs(x) < tolerances.HUGE_BOUND)
        x = select(is_zero | (abs_sum == 0.0), cost_weight * tree.point.vectors[b], x)
        bounds += reduced * x
        sizes += abs_sum * abs(x)
    bound += total(bounds) - tolerances.DATA_ROUNDING * rounding * (size + total(sizes))
    return bound if bound < math.inf else -math.inf


@inline
def _take_multipliers(t: Tableau, tree: Tree, values: Floats, factor: float) -> None:
    """Set tree.duals from an array over the nonbasic positions."""
    side = t.nonbasic
    for i in range(t.basic.size):
        tree.duals[i] = 0.0
    for column in range(side.size):
        v = side.variable[column]
        if v >= side.size:
            tree.duals[v - side.size] = factor * values[column] * t.inverse_scale[v]


@kernel
def checked_bound(t: Tableau, tree: Tree) -> float:
    _take_multipliers(t, tree, t.nonbasic.value, 1.0)
    return bound_from_duals(tree, 1.0, tolerances.EPSILON)


@kernel
def is_proved_infeasible(t: Tableau, tree: Tree) -> bool:
    """Whether the row with no pivot gives a Farkas certificate that holds by more than the feasibility tolerance."""
    direction = feasible_direction(t.basic, t.unblocked)
    v = t.basic.variable[t.unblocked]
    compute_alpha(t, t.nonbasic, t.basic, t.unblocked)
    _take_multipliers(t, tree, t.nonbasic.alpha, -direction)
    if v >= t.nonbasic.size:
        tree.duals[v - t.nonbasic.size] = direction * t.inverse_scale[v]
    weight = 0.0
    for i in range(t.basic.size):
        weight += abs(tree.duals[i])
    return bound_from_duals(tree, 0.0, tree.tolerances.primal_rounding) > tree.tolerances.feasibility * weight

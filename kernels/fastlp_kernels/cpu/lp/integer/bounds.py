"""Safe dual bounds for pruning. The engine only suggests multipliers: the bound comes from the problem's numbers.

Any y gives a bound, after Neumaier and Shcherbina: the minimum of y'r + (c - A'y)'x over the node's bounds. With no
costs, a bound above zero proves that the node is infeasible.
"""

import math

import numpy as np

from ....lp import tolerances
from ...native import WIDTH, inline, kernel, load_first, select, splat, total
from ..basis.sparse.storage import entries
from ..simplex.ratio import feasible_direction
from .problem import can_tighten, tighten
from .relaxation import REFINE_DUALS, TABLEAU_ROW, read_duals, run
from .tree import Tree

FULL_SHARE = 4  # a row with more entries than n / this is read from the dense matrix, if there is one


@inline
def _subtract_row(t: Tree, i: int, y: float) -> None:
    p, r = t.problem, t.relaxation
    if r.is_dense and FULL_SHARE * len(entries(p.rows, i)) > p.n:
        for b in range((p.n + WIDTH - 1) // WIDTH):
            products = y * load_first(r.matrix + (i * p.n + b * WIDTH), p.n - b * WIDTH)
            r.reduced_costs.vectors[b] -= products
            t.abs_sum.vectors[b] += abs(products)
    else:
        for e in entries(p.rows, i):
            product = y * p.rows.value[e]
            r.reduced_costs[p.rows.index[e]] -= product
            t.abs_sum[p.rows.index[e]] += abs(product)


@inline
def _price_columns(t: Tree, cost_weight: float) -> tuple[float, float]:
    """Compute c - A'y. Returns the rows' part of the bound, and its magnitude. A y on an infinite bound is dropped."""
    p, r = t.problem, t.relaxation
    for b in range((p.n + WIDTH - 1) // WIDTH):
        r.reduced_costs.vectors[b] = cost = cost_weight * load_first(p.cost + b * WIDTH, p.n - b * WIDTH)
        t.abs_sum.vectors[b] = abs(cost)
    bound = size = 0.0
    for i in range(p.m):
        y = r.multipliers[i]
        side = p.lower[p.n + i] if y > 0.0 else p.upper[p.n + i]
        if y != 0.0 and abs(side) < math.inf:
            bound += y * side
            size += abs(y * side)
            _subtract_row(t, i, y)
        else:
            r.multipliers[i] = 0.0
    return bound, size


@kernel
def bound_from_multipliers(t: Tree, cost_weight: float, rounding: float) -> float:
    """Less the most that relative errors of `rounding` can have added to it."""
    p, r = t.problem, t.relaxation
    bound, size = _price_columns(t, cost_weight)
    bounds = sizes = splat(0.0)
    for b in range((p.n + WIDTH - 1) // WIDTH):
        reduced, abs_sum = r.reduced_costs.vectors[b], t.abs_sum.vectors[b]
        x = select(reduced > 0.0, p.lower.vectors[b], p.upper.vectors[b])
        is_zero = (abs(reduced) <= tolerances.STRICT_RTOL * abs_sum) & ~(abs(x) < tolerances.LARGE_BOUND)
        x = select(abs_sum == 0.0, 0.0, select(is_zero, cost_weight * r.point.vectors[b], x))
        bounds += reduced * x
        sizes += abs_sum * abs(x)
    constant = cost_weight * t.blocks.constant
    bound += constant + total(bounds) - rounding * (size + total(sizes) + abs(constant))
    return bound if bound < math.inf else -math.inf


@inline
def safe_bound(t: Tree) -> float:
    """From the relaxation's multipliers."""
    return bound_from_multipliers(t, 1.0, tolerances.DATA_ROUNDING * tolerances.EPSILON)


@kernel
def checked_bound(t: Tree, objective: float) -> float:
    """From the current basis. Its duals are refined if the bound falls short of its objective."""
    read_duals(t.relaxation)
    bound = safe_bound(t)
    if objective - bound > 0.5 * tolerances.GAP * (abs(objective) + t.min_cost) and bound < t.cutoff:
        run(t.relaxation, REFINE_DUALS, 0)
        bound = safe_bound(t)
    return bound


@kernel
def is_proved_infeasible(t: Tree) -> bool:
    """Whether the row with no pivot gives a Farkas certificate that no rounding of the data can overturn."""
    r = t.relaxation
    direction = feasible_direction(r.lp.basic, r.lp.unblocked)
    run(r, TABLEAU_ROW, r.lp.unblocked)
    for i in range(t.problem.m):
        r.multipliers[i] *= -direction
    rounding = max(tolerances.CERTIFICATE, t.problem.rounding)
    if bound_from_multipliers(t, 0.0, rounding) > 0.0:
        return True
    run(r, REFINE_DUALS, 0)
    return bound_from_multipliers(t, 0.0, rounding) > 0.0


@inline
def safe_reduced_cost(t: Tree, j: int) -> float:
    """That of the last bound, moved towards 0 by its rounding error."""
    cost = t.relaxation.reduced_costs[j]
    return math.copysign(max(abs(cost) - tolerances.STRICT_RTOL * t.abs_sum[j], 0.0), cost)


@inline
def limit_by_cost(t: Tree, j: int, cost: float, start: float, room: float) -> None:
    """An integer column can go only so far from the bound at which its reduced cost was counted."""
    p = t.problem
    reach = start + math.copysign(np.floor(room / abs(cost) + tolerances.INTEGRALITY), cost)
    if abs(reach) < tolerances.HUGE_BOUND and can_tighten(p):
        if cost > 0.0 and p.lower[j] <= reach < p.upper[j]:
            tighten(p, j, -math.inf, reach)
        elif cost < 0.0 and p.lower[j] < reach <= p.upper[j]:
            tighten(p, j, reach, math.inf)


@kernel
def fix_by_reduced_costs(t: Tree, bound: float) -> None:
    """`bound` is the last one that was computed."""
    p, room = t.problem, t.cutoff - bound
    for j in range(p.n):
        if abs(t.relaxation.reduced_costs[j]) * (p.upper[j] - p.lower[j]) > room and p.is_integer[j]:
            cost = safe_reduced_cost(t, j)
            limit_by_cost(t, j, cost, p.lower[j] if cost > 0.0 else p.upper[j], room)


@kernel
def keep_root_costs(t: Tree, bound: float) -> None:
    p = t.problem
    t.root_bound, t.root_cutoff = bound, math.inf
    for j in range(p.n):
        t.root_costs[j] = cost = safe_reduced_cost(t, j) if p.is_integer[j] else 0.0
        t.root_point[j] = p.lower[j] if cost > 0.0 else p.upper[j]


@kernel
def fix_by_root_costs(t: Tree) -> None:
    """Once for each new incumbent, while the problem has the root's bounds."""
    if t.root_bound < t.cutoff < t.root_cutoff:
        t.root_cutoff = t.cutoff
        for j in range(t.problem.n):
            if t.root_costs[j] != 0.0:
                limit_by_cost(t, j, t.root_costs[j], t.root_point[j], t.cutoff - t.root_bound)

"""The incumbent, and the rounding heuristic that improves it."""

import math

import numpy as np

from ....lp import tolerances
from ...native import Floats, copy, inline, is_whole, kernel
from ...runtime.sources import numbers
from ..basis.dense.tableau import Tableau
from ..batch import Batch
from ..simplex.residuals import compute_row_residuals, load_iterate, residual
from .propagation import common_divisor
from .tree import Tree


@kernel
def analyse_problem(t: Tableau, tree: Tree) -> None:
    """Find the step between objective values, the smallest cost, and each column's locks. Reset the pseudocosts."""
    m, n, A = tree.node.m, tree.node.n, tree.node.A.data
    divisor, tree.min_cost = 0.0, 1.0
    for j in range(n):
        cost = abs(tree.cost[j])
        if cost:
            is_divisible = divisor >= 0.0 and tree.is_integer[j] != 0 and is_whole(cost)
            divisor = common_divisor(divisor, cost) if is_divisible else -1.0
            tree.min_cost = min(tree.min_cost, cost)
        is_up_locked = is_down_locked = False
        for i in range(m):
            has_lower, has_upper = t.lower[n + i] > -math.inf, t.upper[n + i] < math.inf
            is_up_locked |= (A[i * n + j] > 0.0 and has_upper) or (A[i * n + j] < 0.0 and has_lower)
            is_down_locked |= (A[i * n + j] > 0.0 and has_lower) or (A[i * n + j] < 0.0 and has_upper)
        tree.rounding_directions[j] = int(is_down_locked) - int(is_up_locked)
        tree.pseudocost_sums[2 * j] = tree.pseudocost_sums[2 * j + 1] = 0.0
        tree.counts[2 * j] = tree.counts[2 * j + 1] = 0.0
    tree.objective_step = max(divisor, 0.0)


@kernel
def read_point(t: Tableau, tree: Tree) -> float:
    """Put the node's solution in tree.point, and return its objective."""
    basic, nonbasic = t.basic, t.nonbasic
    objective = 0.0
    for column in range(nonbasic.size):
        t.primal[nonbasic.variable[column]] = t.point[column]
    for row in range(basic.size):
        value = 0.0 if abs(basic.value[row]) < tolerances.NOISE * basic.tolerance else basic.value[row]
        t.primal[basic.variable[row]] = min(max(value, basic.lower[row]), basic.upper[row])
    for j in range(nonbasic.size):
        tree.point[j] = t.primal[j] * t.scale[j]
        objective += t.cost[j] * t.primal[j]
    return objective


@inline
def margin(tree: Tree, value: float) -> float:
    """The tolerance within which two objective values count as equal."""
    return max(min(2.0 * tolerances.GAP * (abs(value) + tree.min_cost), 1e-4), 1e2 * tolerances.EPSILON * abs(value))


@kernel
def update_incumbent(tree: Tree, x: Floats, objective: float) -> None:
    if objective < tree.best:
        copy(tree.incumbent, x, tree.node.n)
        gap = (1.0 - 1e-9) * tree.relative_gap * abs(objective + tree.offset)
        tree.best = objective
        tree.cutoff = objective - max(tree.objective_step - margin(tree, objective), margin(tree, objective), gap)


@inline
def _is_nearly_feasible(tree: Tree, x: Floats) -> bool:
    """A cheap filter in working precision, since most roundings are infeasible by far."""
    n = tree.node.n
    for i in range(tree.node.m):
        row = tree.node.A.data + i * n
        activity = 0.0
        size = 1.0
        for j in range(n):
            activity += row[j] * x[j]
            size += abs(row[j] * x[j])
        if max(tree.lower[n + i] - activity, activity - tree.upper[n + i]) > 1e-6 * size:
            return False
    return True


@inline
def _is_feasible(t: Tableau, batch: Batch, k: int, x: Floats) -> bool:
    it = t.iterate
    load_iterate(it, batch, k)
    copy(it.value, x, batch.n)
    compute_row_residuals(t, numbers(batch.A, k))
    holds = True
    for row in range(batch.n, batch.n + batch.m):
        holds &= max(residual(it, row, it.lower[row]), -residual(it, row, it.upper[row])) <= it.target[row]
    return holds


@kernel
def try_rounding(tree: Tree, batch: Batch, k: int) -> None:
    """Round each fraction of tree.point in its unlocked direction, and keep the point if it is feasible and better."""
    x = tree.candidate
    objective = 0.0
    for j in range(batch.n):
        x[j] = tree.point[j]
        if tree.is_integer[j]:
            x[j] = np.floor(x[j] + 0.5 + (0.5 - 1e3 * tolerances.INTEGRALITY) * tree.rounding_directions[j])
            x[j] = min(max(x[j], tree.lower[j]), tree.upper[j])
        objective += tree.cost[j] * x[j]
    if objective < tree.best and _is_nearly_feasible(tree, x) and _is_feasible(tree.tableau, batch, k, x):
        update_incumbent(tree, x, objective)

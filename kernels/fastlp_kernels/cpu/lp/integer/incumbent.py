"""The best integer point so far, and rounding a node's point to get a better one."""

import math

import numpy as np

from ....lp import tolerances
from ...native import Floats, copy, inline, kernel
from ..basis.dense.tableau import Tableau
from ..batch import Batch
from ..check.sums import add_up, allowance, is_whole, load_problem, set_values, violation
from .propagation import common_divisor
from .tree import Tree


@kernel
def study_problem(t: Tableau, tree: Tree) -> None:
    """Find the objective's granularity and scale, and each column's leaning."""
    m, n, A = tree.node.m, tree.node.n, tree.node.A.data
    divisor, tree.least_cost = 0.0, 1.0
    for j in range(n):
        cost = abs(tree.cost[j])
        if cost:
            is_divisible = divisor >= 0.0 and tree.is_integer[j] != 0 and is_whole(cost)
            divisor = common_divisor(divisor, cost) if is_divisible else -1.0
            tree.least_cost = min(tree.least_cost, cost)
        minds_up = minds_down = False
        for i in range(m):
            has_lower, has_upper = t.lower[n + i] > -math.inf, t.upper[n + i] < math.inf
            minds_up |= (A[i * n + j] > 0.0 and has_upper) or (A[i * n + j] < 0.0 and has_lower)
            minds_down |= (A[i * n + j] > 0.0 and has_lower) or (A[i * n + j] < 0.0 and has_upper)
        tree.leanings[j] = int(minds_down) - int(minds_up)
        tree.rises[2 * j] = tree.rises[2 * j + 1] = tree.counts[2 * j] = tree.counts[2 * j + 1] = 0.0
    tree.granularity = max(divisor, 0.0)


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
    """Objective values that differ by less than this are not told apart."""
    return max(min(2.0 * tolerances.GAP * (abs(value) + tree.least_cost), 1e-4), 1e2 * tolerances.EPSILON * abs(value))


@kernel
def keep_point(tree: Tree, x: Floats, objective: float) -> None:
    if objective < tree.best:
        copy(tree.best_point, x, tree.node.n)
        gap = (1.0 - 1e-9) * tree.relative_gap * abs(objective + tree.offset)
        tree.best = objective
        tree.cutoff = objective - max(tree.granularity - margin(tree, objective), margin(tree, objective), gap)


@inline
def _is_nearly_feasible(tree: Tree, x: Floats) -> bool:
    """Most roundings fail by far, and this finds out cheaply."""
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
def _is_clean(tree: Tree, batch: Batch, k: int, x: Floats) -> bool:
    s = tree.sums
    load_problem(s, batch, k)
    set_values(s, 0, s.n, x, 1.0)
    set_values(s, s.n, s.m, x, 0.0)
    add_up(s, batch, k)
    holds = True
    for row in range(s.n, s.n + s.m):
        holds &= violation(s, row) <= allowance(s, row, tolerances.CLEAN)
    return holds


@kernel
def try_rounding(tree: Tree, batch: Batch, k: int) -> None:
    """Round tree.point, each fraction the way that its column leans, and keep it if it is clean and better."""
    x = tree.candidate
    objective = 0.0
    for j in range(batch.n):
        x[j] = tree.point[j]
        if tree.is_integer[j]:
            x[j] = np.floor(x[j] + 0.5 + (0.5 - 1e3 * tolerances.INTEGRALITY) * tree.leanings[j])
            x[j] = min(max(x[j], tree.lower[j]), tree.upper[j])
        objective += tree.cost[j] * x[j]
    if objective < tree.best and _is_nearly_feasible(tree, x) and _is_clean(tree, batch, k, x):
        keep_point(tree, x, objective)

"""The best integer point so far, and rounding a node's point to get a better one."""

import math

import numpy as np

from ... import tolerances
from ..basis.dense.tableau import Tableau
from ..batch import Batch, numbers
from ..native import inline, kernel
from ..simplex.rules import Rules
from .tree import Tree


@kernel
def study_problem(t: Tableau, tree: Tree, batch: Batch, k: int) -> None:
    """Find the objective's granularity, and each column's leaning."""
    m, n, A, divisor = batch.m, batch.n, numbers(batch.A, k), 0.0
    for j in range(n):
        cost = abs(t.cost[j] * t.inverse_scale[j])
        if cost and not (tree.is_integer[j] and cost == np.floor(cost) and cost < 1e12):
            divisor = -1.0
        while divisor >= 0.0 and cost:
            divisor, cost = cost, divisor % cost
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
    basic, nonbasic, objective = t.basic, t.nonbasic, 0.0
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
def margin(t: Tableau, value: float) -> float:
    """By how much rounding may have moved an objective value."""
    return t.nonbasic.tolerance * t.basic.tolerance / tolerances.PIVOT * 0.1 + 1e-11 * abs(value)


@inline
def _is_feasible(t: Tableau, batch: Batch, k: int, rules: Rules) -> bool:
    """Of t.primal, unscaled, by half of what the check will allow."""
    n, x, peak = batch.n, t.primal, 0.0
    for j in range(n):
        peak = max(peak, abs(x[j]))
    for i in range(batch.m):
        row, activity, size, length = numbers(batch.A, k) + i * n, 0.0, 0.0, 0.0
        for j in range(n):
            activity, size, length = activity + row[j] * x[j], size + abs(row[j] * x[j]), length + abs(row[j])
        size += tolerances.FLOOR * min(peak, 1.0) * min(length, tolerances.LONGEST)
        allowance = 0.5 * rules.feasibility_tol / tolerances.ENGINE * size
        if not numbers(batch.row_lower, k)[i] - allowance <= activity <= numbers(batch.row_upper, k)[i] + allowance:
            return False
    return True


@kernel
def try_rounding(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules) -> None:
    """Round tree.point, each fraction the way that its column leans, and keep it if it is feasible and better."""
    x, objective = t.primal, 0.0
    for j in range(batch.n):
        x[j] = value = tree.point[j]
        if tree.is_integer[j]:
            x[j] = np.floor(value + 0.5 + (0.5 - 1e3 * tolerances.INTEGRALITY) * tree.leanings[j])
        objective += t.cost[j] * t.inverse_scale[j] * x[j]
    if objective < tree.best and _is_feasible(t, batch, k, rules):
        for j in range(batch.n):
            tree.best_point[j] = x[j]
        gap = (1.0 - 1e-9) * tree.relative_gap * abs(objective + batch.sense * numbers(batch.offset, k)[0])
        gain = max(tree.granularity * (1.0 - 1e-4) - 1e3 * margin(t, objective), margin(t, objective), gap)
        tree.best, tree.cutoff = objective, objective - gain

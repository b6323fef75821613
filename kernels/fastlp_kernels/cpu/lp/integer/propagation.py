"""Domain propagation at a node: bound tightening from row activities, and the GCD test.

Every step allows for the feasibility tolerance and for rounding, so it cuts off no point that the check would accept.
"""

import math

import numpy as np

from ....lp import tolerances
from ...native import inline, is_whole, kernel
from ..basis.dense.tableau import Tableau
from .tree import Tree, apply_bounds, set_bounds

ROUNDS = 4
DECIMALS = 6  # coefficients with up to this many decimals are scaled to integers for the GCD test


@inline
def _row_tolerance(tree: Tree, size: float) -> float:
    return tree.tolerances.feasibility + 2.0 * tolerances.DATA_ROUNDING * tree.tolerances.primal_rounding * size


@kernel
def queue_rows(tree: Tree, j: int) -> None:
    """Queue the rows that column j is in."""
    for i in range(tree.node.m):
        tree.is_queued[i] |= tree.node.A.data[i * tree.node.n + j] != 0.0


@kernel
def _tighten_columns(t: Tableau, tree: Tree, i: int, sign: float, limit: float) -> int:
    """For sign * row <= limit. Returns how many bounds have moved, or -1 if the row cannot be met."""
    n = tree.node.n
    least = 0.0
    size = abs(limit)
    row = tree.node.A.data + i * n
    for j in range(n):
        entry = sign * row[j]
        term = entry * (tree.lower[j] if entry > 0.0 else tree.upper[j]) if entry != 0.0 else 0.0
        least += term
        size += abs(term)
    slack = limit - least + _row_tolerance(tree, size)
    if not 0.0 <= slack < math.inf:
        return -1 if slack < 0.0 else 0
    moved = 0
    for j in range(n):
        if abs(row[j]) * (tree.upper[j] - tree.lower[j]) > slack and tree.is_integer[j]:
            steps = np.floor(slack / abs(row[j]))
            if sign * row[j] > 0.0:
                set_bounds(t, tree, j, tree.lower[j], tree.lower[j] + steps)
            else:
                set_bounds(t, tree, j, tree.upper[j] - steps, tree.upper[j])
            queue_rows(tree, j)
            moved += 1
    return moved


@inline
def common_divisor(divisor: float, number: float) -> float:
    while number:
        divisor, number = number, divisor % number
    return divisor


@kernel
def _step_of_row(tree: Tree, i: int) -> float:
    """The GCD of the row's coefficients on unfixed columns, or 0 if some column is continuous or there is none."""
    n = tree.node.n
    row = tree.node.A.data + i * n
    unit = 1.0
    for _ in range(DECIMALS + 1):
        divisor, is_divisible = 0.0, True
        for j in range(n):
            if row[j] != 0.0 and tree.lower[j] < tree.upper[j]:
                if not tree.is_integer[j]:
                    return 0.0
                units = np.floor(abs(row[j]) * unit + 0.5)
                is_divisible &= units / unit == abs(row[j]) and is_whole(units) and (unit == 1.0 or units < 1e9)
                divisor = common_divisor(divisor, units) if is_divisible else 0.0
        if is_divisible:
            return divisor / unit
        unit *= 10.0
    return 0.0


@kernel
def _round_row(t: Tableau, tree: Tree, i: int) -> int:
    """Round a row's bounds to attainable activities. Returns 1 if they moved, or -1 if none is attainable."""
    n = tree.node.n
    step = _step_of_row(tree, i)
    if step == 0.0:
        return 0
    row = tree.node.A.data + i * n
    lower = tree.lower[n + i]
    upper = tree.upper[n + i]
    fixed = size = 0.0
    for j in range(n):
        if row[j] != 0.0:
            fixed += row[j] * tree.lower[j] if tree.lower[j] == tree.upper[j] else 0.0
            size += abs(row[j]) * min(max(abs(tree.lower[j]), abs(tree.upper[j])), abs(tree.point[j]) + 1e3)
    size += min(abs(lower), abs(upper))
    slack = _row_tolerance(tree, size)
    least = fixed + step * np.ceil((lower - fixed - slack) / step)
    greatest = fixed + step * np.floor((upper - fixed + slack) / step)
    if least > greatest:
        return -1
    spare = 0.0 if is_whole(step) and is_whole(fixed) else slack
    least, greatest = max(lower, least - spare), min(upper, greatest + spare)
    if not (least <= greatest and (least > lower + slack or greatest < upper - slack)):
        return 0
    set_bounds(t, tree, n + i, least, greatest)
    return 1


@inline
def _propagate_row(t: Tableau, tree: Tree, i: int) -> int:
    v = tree.node.n + i
    moved = 0
    if tree.depth == 0 or tree.has_wide_integers:
        moved = _round_row(t, tree, i)
    for sign, limit in ((1.0, tree.upper[v]), (-1.0, -tree.lower[v])):
        if moved >= 0 and limit < math.inf:
            more = _tighten_columns(t, tree, i, sign, limit)
            moved = moved + more if more >= 0 else -1
    return moved


@kernel
def propagate(t: Tableau, tree: Tree) -> bool:
    """Propagate the queued rows. Returns False if the node is infeasible."""
    is_feasible, has_moved = True, False
    for _ in range(ROUNDS):
        for i in range(tree.node.m):
            if tree.is_queued[i] and is_feasible:
                moved = _propagate_row(t, tree, i)
                tree.is_queued[i] = False
                is_feasible = moved >= 0
                has_moved |= moved > 0
    for i in range(tree.node.m):
        tree.is_queued[i] = False
    if is_feasible and has_moved:
        apply_bounds(t)
    return is_feasible

"""Pseudocost branching, and reduced-cost fixing."""

import numpy as np

from ....lp import tolerances
from ...native import inline, kernel
from ..basis.dense.tableau import Tableau, compute_alpha
from ..rules import Rules
from ..simplex.ratio import choose_blocking
from ..simplex.values import set_nonbasic
from .tree import Tree, set_bounds


@inline
def update_pseudocosts(tree: Tree, level: int, objective: float) -> None:
    value, is_up = tree.values[level], tree.goes_up[level]
    move = abs(np.floor(value) + is_up - value)
    place = 2 * tree.columns[level] + is_up
    tree.pseudocost_sums[place] += max(objective - tree.objectives[level], 0.0) / max(move, 1e-3)
    tree.counts[place] += 1.0


@kernel
def _pseudocost(t: Tableau, tree: Tree, rules: Rules, row: int, is_up: int) -> float:
    """The objective's increase per unit of change. For a branch not yet tried, that of its first dual pivot."""
    j = t.basic.variable[row]
    if tree.counts[2 * j + is_up]:
        return tree.pseudocost_sums[2 * j + is_up] / tree.counts[2 * j + is_up]
    compute_alpha(t, t.nonbasic, t.basic, row)
    t.nonbasic.margin = 0.5 * t.nonbasic.tolerance
    column = choose_blocking(t, t.nonbasic, -1.0 if is_up else 1.0, rules)
    return abs(t.nonbasic.value[column] / t.nonbasic.alpha[column]) * t.inverse_scale[j] if column >= 0 else 1e100


@inline
def _note_branch(tree: Tree, row: int, j: int, value: float, goes_up: bool) -> None:
    level = tree.depth
    tree.rows[level] = row
    tree.columns[level] = j
    tree.values[level] = value
    tree.goes_up[level] = goes_up


@kernel
def choose_branch(t: Tableau, tree: Tree, rules: Rules) -> bool:
    """Record the fractional variable with the best product score, cheaper side first. Returns whether there is one.

    A dive takes the largest fraction and rounds it up, since setting a variable implies more than clearing it.
    """
    basic = t.basic
    best = -1.0
    least = 1e3 * t.nonbasic.tolerance
    for row in range(basic.size):
        j = basic.variable[row]
        if j < t.nonbasic.size and tree.is_integer[j]:
            fraction = tree.point[j] - np.floor(tree.point[j])
            if tolerances.INTEGRALITY < fraction < 1.0 - tolerances.INTEGRALITY:
                score = fraction
                goes_up = True
                if not tree.is_diving:
                    down = (_pseudocost(t, tree, rules, row, 0) + least) * fraction
                    up = (_pseudocost(t, tree, rules, row, 1) + least) * (1.0 - fraction)
                    score = down * up
                    goes_up = up <= down
                if not score <= best:
                    best = score
                    _note_branch(tree, row, j, tree.point[j], goes_up)
    return best != -1.0


@kernel
def choose_any_fraction(tree: Tree) -> bool:
    """Branch on the largest fraction of tree.point, however tiny: a big M can make it matter."""
    best = 0.0
    for j in range(tree.node.n):
        nearest = np.floor(tree.point[j] + 0.5)
        if tree.is_integer[j] and abs(tree.point[j] - nearest) > best:
            best = abs(tree.point[j] - nearest)
            _note_branch(tree, -1, j, tree.point[j], nearest > tree.point[j])
    return best > 0.0


@kernel
def choose_narrowest(tree: Tree, widest: float) -> bool:
    """Bisect the unfixed integer with the smallest domain, if that is below `widest`. It need not be fractional."""
    found = False
    for j in range(tree.node.n):
        width = min(tree.upper[j] - tree.lower[j], 1e300)
        if tree.is_integer[j] and 0.0 < width < widest:
            found = True
            widest = width
            middle = tree.lower[j] + 0.5 * width if width < tolerances.HUGE_BOUND else tree.point[j]
            value = np.floor(min(middle, tree.upper[j] - 1.0)) + 0.5
            _note_branch(tree, -1, j, value, tree.point[j] > value)
    return found


@kernel
def fix_by_reduced_costs(t: Tableau, tree: Tree, bound: float) -> None:
    """Tighten each nonbasic integer to the range in which its safe reduced cost keeps the bound below the cutoff."""
    side = t.nonbasic
    for column in range(side.size):
        j = side.variable[column]
        if j < side.size and tree.is_integer[j] and tree.lower[j] < tree.upper[j]:
            cost = tree.reduced_costs[j]
            x = t.point[column] * t.scale[j]
            steps = np.floor((tree.cutoff - bound) / (abs(cost) - tolerances.STRICT_RTOL * tree.abs_sum[j]))
            if 0.0 <= steps < tree.upper[j] - tree.lower[j] and x == (tree.lower[j] if cost > 0.0 else tree.upper[j]):
                set_bounds(t, tree, j, x if cost > 0.0 else x - steps, x + steps if cost > 0.0 else x)
                set_nonbasic(t, column, t.point[column])

"""Choosing where to branch, by pseudo-costs, and fixing variables by their reduced costs."""

import math

import numpy as np

from ... import tolerances
from ..basis.dense.tableau import Tableau, read_line
from ..native import inline, kernel
from ..simplex.ratio import choose_blocking
from ..simplex.rules import Rules
from ..simplex.values import set_nonbasic
from .tree import Tree


@inline
def learn(tree: Tree, level: int, objective: float) -> None:
    value, is_up = tree.values[level], tree.goes_up[level]
    move, place = abs(np.floor(value) + is_up - value), 2 * tree.columns[level] + is_up
    tree.rises[place] += max(objective - tree.objectives[level], 0.0) / max(move, 1e-3)
    tree.counts[place] += 1.0


@kernel
def _expected_rise(t: Tableau, tree: Tree, rules: Rules, row: int, is_up: int) -> float:
    """For each unit of move. Until a branch has been tried, what the first dual pivot would cost stands in."""
    j = t.basic.variable[row]
    if tree.counts[2 * j + is_up]:
        return tree.rises[2 * j + is_up] / tree.counts[2 * j + is_up]
    read_line(t, t.nonbasic, t.basic, row)
    t.nonbasic.margin = 0.5 * t.nonbasic.tolerance
    column = choose_blocking(t, t.nonbasic, -1.0 if is_up else 1.0, rules)
    return abs(t.nonbasic.value[column] / t.nonbasic.line[column]) * t.inverse_scale[j] if column >= 0 else 1e100


@kernel
def choose_branch(t: Tableau, tree: Tree, rules: Rules, tolerance: float) -> bool:
    """Note the best of the fractional variables at the current depth, with the cheaper side first; or say False."""
    basic, best, level = t.basic, -1.0, tree.depth
    least = 1e3 * t.nonbasic.tolerance
    for row in range(basic.size):
        j = basic.variable[row]
        if j < t.nonbasic.size and tree.is_integer[j]:
            value = tree.point[j]
            fraction = value - np.floor(value)
            if tolerance < fraction < 1.0 - tolerance:
                down = (_expected_rise(t, tree, rules, row, 0) + least) * fraction
                up = (_expected_rise(t, tree, rules, row, 1) + least) * (1.0 - fraction)
                if not down * up <= best:
                    best, tree.rows[level], tree.columns[level] = down * up, row, j
                    tree.values[level], tree.goes_up[level] = value, up <= down
    return best != -1.0


@kernel
def fix_by_reduced_costs(t: Tableau, tree: Tree, objective: float) -> None:
    """A nonbasic integer cannot move so far that its reduced cost alone takes the objective past the cut-off."""
    side = t.nonbasic
    for column in range(side.size if tree.cutoff < math.inf else 0):
        j, cost = side.variable[column], side.value[column]
        if j < side.size and tree.is_integer[j] and abs(cost) > side.tolerance:
            steps = np.floor((tree.cutoff - objective) / abs(cost) * t.scale[j] + 1e3 * tolerances.INTEGRALITY)
            if cost > 0.0:
                t.upper[j] = min(t.upper[j], t.point[column] + steps * t.inverse_scale[j])
            else:
                t.lower[j] = max(t.lower[j], t.point[column] - steps * t.inverse_scale[j])
            set_nonbasic(t, column, t.point[column])

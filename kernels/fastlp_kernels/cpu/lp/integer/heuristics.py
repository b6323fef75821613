"""Primal heuristics: rounding within the rows' slacks, and diving."""

import math

import numpy as np

from ....codes import OPTIMAL
from ...native import copy, inline, kernel
from ..basis.sparse.storage import entries
from .incumbent import nearest_whole, offer_candidate
from .problem import can_tighten, tighten, undo_to
from .propagation import propagate
from .relaxation import RESTORE, SAVE, lp_objective, read_point, run, solve
from .tree import Tree

FRACTIONAL = 1e-6  # a value that is nearer to a whole number is first tried as that
SLACK = 1e-9  # by which a rounding may pass a row's bound, relatively; the point is then checked
UP, NEAREST, GUIDED = range(3)  # the rules of a dive
MAX_BACKTRACKS = 8


@kernel
def list_fractions(t: Tree) -> None:
    """Of the relaxation's point. Only basic columns can be fractional, as bounds are whole."""
    p, basic, point = t.problem, t.relaxation.lp.basic, t.relaxation.point
    t.fraction_count = 0
    for row in range(basic.size):
        j = basic.variable[row]
        if j < p.n and p.is_integer[j] and abs(point[j] - nearest_whole(point[j])) > FRACTIONAL:
            t.fractions[t.fraction_count] = j
            t.positions[j] = row
            t.fraction_count += 1


@kernel
def _shift(t: Tree, j: int, target: float) -> bool:
    """Move a column of t.candidate there, if its rows have the slack."""
    p, x = t.problem, t.candidate
    step = target - x[j]
    for e in entries(p.columns, j):
        v, change = p.n + p.columns.index[e], step * p.columns.value[e]
        room = p.upper[v] - x[v] if change > 0.0 else x[v] - p.lower[v]
        if abs(change) * (1.0 - SLACK) > room + SLACK:
            return False
    for e in entries(p.columns, j):
        x[p.n + p.columns.index[e]] += step * p.columns.value[e]
    x[j] = target
    return True


@inline
def _round(t: Tree, j: int) -> bool:
    """The cheaper way first."""
    below = np.floor(t.candidate[j])
    is_down_first = t.problem.cost[j] >= 0.0
    return _shift(t, j, below + (not is_down_first)) or _shift(t, j, below + is_down_first)


@kernel
def round_fractions(t: Tree) -> None:
    """Offer the rounded point if there is one. Columns that round at no cost are struck off the list of fractions."""
    p, x = t.problem, t.candidate
    copy(x, t.relaxation.point, p.n + p.model_rows)
    count = 0
    for k in range(t.fraction_count):
        j = t.fractions[k] + 0
        t.fractions[count] = j
        count += not (p.cost[j] == 0.0 and _round(t, j))
    t.fraction_count = count
    objective = t.objective
    for k in range(count):
        j = t.fractions[k] + 0
        if not _round(t, j):
            return
        objective += p.cost[j] * (x[j] - t.relaxation.point[j])
    if objective < t.best or count == 0:
        for j in range(p.n):
            x[j] = nearest_whole(x[j]) if p.is_integer[j] else x[j]
        offer_candidate(t)


@inline
def _choose_for_dive(t: Tree, rule: int) -> tuple[int, bool]:
    """The column that is nearest to where the rule sends it. Setting a variable implies more than clearing it."""
    chosen, goes_up, nearest = -1, True, math.inf
    for k in range(t.fraction_count):
        j = t.fractions[k] + 0
        value = t.relaxation.point[j]
        target = np.ceil(value) if rule == UP else nearest_whole(value)
        if rule == GUIDED:
            target = t.incumbent[t.blocks.original[j]]
        if abs(target - value) < nearest:
            chosen, goes_up, nearest = j, target > value, abs(target - value)
    return chosen, goes_up


@inline
def enter_branch(t: Tree, j: int, value: float, goes_up: int) -> None:
    below = np.floor(value)
    tighten(t.problem, j, below + 1.0 if goes_up else -math.inf, math.inf if goes_up else below)


@inline
def _descend(t: Tree, j: int, value: float, goes_up: bool) -> bool:
    enter_branch(t, j, value, goes_up)
    return propagate(t.problem, False) and solve(t.relaxation, t.cutoff - t.blocks.constant, 0) == OPTIMAL


@kernel
def dive(t: Tree, rule: int) -> None:
    """From the node's optimum and its list of fractions. The basis is then the node's again, but not the list."""
    p, r = t.problem, t.relaxation
    start, pivots, objective = p.changes, r.pivots, t.objective
    backtracks = 0
    run(r, SAVE, 0)
    for _ in range(2 * p.n):
        if not (t.fraction_count and can_tighten(p)):
            break
        j, goes_up = _choose_for_dive(t, rule)
        value, changes = r.point[j], p.changes
        if not _descend(t, j, value, goes_up):
            undo_to(p, changes)
            backtracks += 1
            if backtracks > MAX_BACKTRACKS or not _descend(t, j, value, not goes_up):
                break
        read_point(r)
        t.objective = t.blocks.constant + lp_objective(r)
        list_fractions(t)
        round_fractions(t)
    undo_to(p, start)
    run(r, RESTORE, 0)
    t.objective = objective
    t.diving_pivots += r.pivots - pivots
    t.dives += 1

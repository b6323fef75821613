"""Branch and bound, for problems whose relaxation has been solved and checked."""

import math

import numpy as np

from ... import tolerances
from ...codes import INFEASIBLE, LIMIT, NUMERICAL, OPTIMAL, UNBOUNDED
from ..basis.dense.tableau import Tableau
from ..batch import Batch, group_size, numbers
from ..native import entry, inline, kernel
from ..simplex.driver import solve_from_here, solve_problem
from ..simplex.rules import Rules
from ..simplex.start import restart
from ..simplex.values import compute_reduced_costs, record_basis
from .branching import choose_branch, fix_by_reduced_costs, learn
from .incumbent import margin, read_point, study_problem, try_rounding
from .tree import Tree, apply_bounds, enter_child, enter_other_child, save_level

ROUNDING_PERIOD = 32  # nodes between tries of the heuristic, once there is an incumbent


@kernel
def _return_to_root(t: Tableau, tree: Tree, batch: Batch, k: int) -> bool:
    """With the integers' bounds rounded inward. Returns whether they leave any room."""
    has_room = True
    for j in range(batch.n):
        lower, upper = numbers(batch.col_lower, k)[j], numbers(batch.col_upper, k)[j]
        if tree.is_integer[j]:
            lower, upper = np.ceil(lower - tolerances.INTEGRALITY), np.floor(upper + tolerances.INTEGRALITY)
        t.lower[j], t.upper[j] = lower * t.inverse_scale[j], upper * t.inverse_scale[j]
        has_room &= lower <= upper
    apply_bounds(t)
    tree.depth, tree.unexplored = 0, math.inf
    return has_room


@kernel
def _solve_node(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules, is_careful: bool) -> int:
    rules.is_retry, t.cutoff, t.is_cut_off = is_careful, tree.cutoff, False
    if is_careful:
        record_basis(t)
        restart(t, numbers(batch.A, k), rules)
    status = solve_from_here(t, numbers(batch.A, k), rules)
    rules.is_retry, t.cutoff = False, math.inf
    return status


@inline
def _visit(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules) -> tuple[int, float]:
    """Solve a node. Returns OPTIMAL if it is to be split, INFEASIBLE if it is done with, and its objective."""
    objective = tree.objectives[tree.depth - 1] if tree.depth else -math.inf
    for attempt in range(2):
        status = _solve_node(t, tree, batch, k, rules, attempt == 1)
        if status == LIMIT or (status == INFEASIBLE and not t.is_cut_off):
            return status, objective
        if status == OPTIMAL or status == INFEASIBLE:  # noqa: SIM109
            objective = read_point(t, tree) if status == OPTIMAL else tree.cutoff
            if tree.depth and attempt == 0:
                learn(tree, tree.depth - 1, objective)
            if objective >= tree.cutoff:
                return INFEASIBLE, objective
            is_fractional = choose_branch(t, tree, rules, tolerances.INTEGRALITY)
            if not is_fractional or tree.best == math.inf or tree.nodes % ROUNDING_PERIOD == 0:
                try_rounding(t, tree, batch, k, rules)
            if objective >= tree.cutoff or (not is_fractional and tree.best <= objective + 1e2 * margin(t, objective)):
                return INFEASIBLE, objective
            # Where a large coefficient makes even a tiny fraction matter, that is branched on too.
            if is_fractional or (attempt == 1 and choose_branch(t, tree, rules, 0.0)):
                return OPTIMAL, objective
    return NUMERICAL, objective


@inline
def _backtrack(t: Tableau, tree: Tree) -> bool:
    """Go to the deepest child that is still worth a visit, if there is one."""
    while tree.depth and (tree.is_last[tree.depth - 1] or tree.objectives[tree.depth - 1] >= tree.cutoff):
        tree.depth -= 1
    if tree.depth:
        enter_other_child(t, tree, tree.depth - 1)
    return tree.depth > 0


@kernel
def _explore(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules, most_depth: int) -> int:
    """Search down to a depth. Returns OPTIMAL, or LIMIT if it was stopped, or NUMERICAL if some node was."""
    outcome = OPTIMAL
    while tree.nodes < tree.node_limit and not rules.stop[0]:
        status, objective = _visit(t, tree, batch, k, rules)
        if status == LIMIT:
            break
        tree.nodes += 1
        if status == OPTIMAL and tree.depth < most_depth:
            fix_by_reduced_costs(t, tree, objective)
            tree.objectives[tree.depth], tree.is_last[tree.depth] = objective, False
            save_level(t, tree, tree.depth)
            enter_child(t, tree, tree.depth)
            tree.depth += 1
            continue
        if status != INFEASIBLE:
            tree.unexplored = min(tree.unexplored, objective)
            outcome = NUMERICAL if status == NUMERICAL else outcome
        if not _backtrack(t, tree):
            return outcome
    tree.unexplored = min(tree.unexplored, tree.objectives[tree.depth - 1] if tree.depth else -math.inf)
    for level in range(tree.depth):
        tree.unexplored = min(tree.unexplored, math.inf if tree.is_last[level] else tree.objectives[level])
    return LIMIT


@inline
def _search(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules) -> int:
    """Unbounded integers can draw a dive on for ever, so the depth is limited, and the limit grows between passes."""
    depth = batch.n + 16
    while _return_to_root(t, tree, batch, k):
        outcome = _explore(t, tree, batch, k, rules, min(depth, tree.most_depth - 1))
        if tree.unexplored >= tree.cutoff:
            break
        if outcome != OPTIMAL or depth >= tree.most_depth:
            return NUMERICAL if outcome == NUMERICAL else LIMIT
        depth *= 2
    return OPTIMAL if tree.best < math.inf else INFEASIBLE


@inline
def _solve_integer(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules) -> None:
    """If the relaxation is unbounded, so is the problem, provided that it has any integer point at all."""
    n, is_unbounded = batch.n, batch.status[k] == UNBOUNDED
    relaxed = -math.inf if is_unbounded else batch.sense * (batch.fun[k] - numbers(batch.offset, k)[0])
    solve_problem(t, batch, k, rules)
    t.pivots += batch.nit[k]
    for j in range(n if is_unbounded else 0):
        t.cost[j] = 0.0
    compute_reduced_costs(t)
    study_problem(t, tree, batch, k)
    tree.best, tree.cutoff, tree.nodes = math.inf, math.inf, 0
    status = _search(t, tree, batch, k, rules)

    bound = min(tree.best, tree.unexplored if status != OPTIMAL else math.inf)
    if tree.best - tree.cutoff > max(tree.granularity, margin(t, tree.best) * 2.0):  # nodes within the gap were dropped
        bound = min(bound, tree.cutoff)
    bound = relaxed if is_unbounded and status != INFEASIBLE else min(max(bound, relaxed), tree.best)
    batch.status[k], batch.nit[k] = UNBOUNDED if is_unbounded and status == OPTIMAL else status, t.pivots
    batch.search[2 * k], batch.search[2 * k + 1] = batch.sense * bound + numbers(batch.offset, k)[0], tree.nodes
    for j in range(n):
        batch.x[k * n + j] = tree.best_point[j] + 0.0 if tree.best < math.inf else math.nan
    for i in range(batch.m):
        batch.farkas[k * batch.m + i] = math.nan


@entry
def search_group(tree: Tree, batch: Batch, first: int, rules: Rules) -> None:
    for i in range(group_size(batch, first)):
        k = batch.todo[first + i]
        batch.search[2 * k], batch.search[2 * k + 1] = math.nan, 0.0
        if batch.status[k] == OPTIMAL or batch.status[k] == UNBOUNDED:
            _solve_integer(tree.tableau, tree, batch, k, rules)

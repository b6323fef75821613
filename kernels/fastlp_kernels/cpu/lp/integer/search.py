"""Branch and bound, for problems whose relaxation has been solved and checked."""

import math

import numpy as np

from ....codes import INFEASIBLE, LIMIT, NUMERICAL, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import entry, inline, kernel
from ...runtime.polling import is_stopped, should_stop
from ...runtime.sources import numbers
from ..basis.dense.tableau import Tableau
from ..batch import Batch
from ..rules import Rules
from ..simplex.driver import load_problem
from ..simplex.values import compute_reduced_costs
from .incumbent import analyse_problem, margin, read_point
from .nodes import PRUNED, SPLIT, visit
from .tree import Tree, apply_bounds, enter_child, enter_other_child, save_level, set_bounds

NO_POINT = -1  # an outcome: it is time for a dive
NODE_WORK = 16  # of propagating and bounding a node, in pivots


@inline
def _whole_bounds(lower: float, upper: float) -> tuple[float, float]:
    return np.ceil(lower - tolerances.INTEGRALITY), np.floor(upper + tolerances.INTEGRALITY)


@kernel
def _return_to_root(t: Tableau, tree: Tree, batch: Batch, k: int) -> bool:
    """Restore the root's bounds, rounded inward for integers. Returns False if they cross."""
    is_nonempty = True
    n = batch.n
    tree.has_wide_integers = False
    for j in range(n):
        lower, upper = numbers(batch.col_lower, k)[j], numbers(batch.col_upper, k)[j]
        if tree.is_integer[j]:
            lower, upper = _whole_bounds(lower, upper)
            tree.has_wide_integers |= upper - lower > 1.0
        set_bounds(t, tree, j, lower, upper)
        is_nonempty &= lower <= upper
    for i in range(batch.m):
        set_bounds(t, tree, n + i, numbers(batch.row_lower, k)[i], numbers(batch.row_upper, k)[i])
        tree.is_queued[i] = is_nonempty
    apply_bounds(t)
    read_point(t, tree)
    tree.depth = 0
    tree.unexplored = math.inf
    return is_nonempty


@inline
def _backtrack(t: Tableau, tree: Tree) -> bool:
    """Go to the deepest child that is still worth a visit, if there is one."""
    while tree.depth and (tree.is_last[tree.depth - 1] or tree.objectives[tree.depth - 1] >= tree.cutoff):
        tree.depth -= 1
    if tree.depth:
        enter_other_child(t, tree, tree.depth - 1)
    return tree.depth > 0


@kernel
def _explore(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules, max_depth: int, max_nodes: int) -> int:
    """Search down to a depth. Returns OPTIMAL, or LIMIT if it was stopped, or NUMERICAL if some node was."""
    outcome = OPTIMAL
    while tree.nodes < max_nodes and not should_stop(rules.stop, NODE_WORK):
        status, objective = visit(t, tree, batch, k, rules)
        if status == LIMIT:
            break
        tree.nodes += 1
        if tree.is_diving and tree.best < math.inf:
            break
        if tree.nodes == tree.nodes_before_dive and tree.best == math.inf:
            return NO_POINT
        if status == SPLIT and tree.depth < max_depth:
            tree.objectives[tree.depth] = objective
            tree.is_last[tree.depth] = False
            save_level(t, tree, tree.depth)
            enter_child(t, tree, tree.depth)
            tree.depth += 1
            continue
        if status != PRUNED:
            tree.unexplored = min(tree.unexplored, objective)
            outcome = NUMERICAL if status == NUMERICAL else outcome
        if not _backtrack(t, tree):
            return outcome
    tree.unexplored = min(tree.unexplored, tree.objectives[tree.depth - 1] if tree.depth else -math.inf)
    for level in range(tree.depth):
        tree.unexplored = min(tree.unexplored, math.inf if tree.is_last[level] else tree.objectives[level])
    return LIMIT


@kernel
def _search(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules) -> int:
    """Depth-first search with iterative deepening, since unbounded integers could draw it down for ever.

    If the first few nodes give no incumbent, a dive looks for one.
    """
    depth, budget = batch.n + 16, 4 * batch.n + 16
    tree.nodes_before_dive = tree.nodes + budget
    while _return_to_root(t, tree, batch, k):
        max_nodes = min(tree.nodes + 8 * budget, tree.node_limit) if tree.is_diving else tree.node_limit
        outcome = _explore(t, tree, batch, k, rules, min(depth, tree.max_depth - 1), max_nodes)
        was_diving = tree.is_diving
        tree.is_diving = outcome == NO_POINT
        has_time = tree.nodes < tree.node_limit and not is_stopped(rules.stop)
        if outcome == NO_POINT or (was_diving and outcome == LIMIT and has_time):
            continue
        if tree.unexplored >= tree.cutoff:
            break
        if outcome != OPTIMAL or depth >= tree.max_depth:
            return NUMERICAL if outcome == NUMERICAL else LIMIT
        depth *= 2
    return OPTIMAL if tree.best < math.inf else INFEASIBLE


@inline
def _start(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules) -> None:
    """If the relaxation is unbounded, any integer point makes the problem so, and the costs are dropped."""
    load_problem(t, batch, k, rules)
    t.pivots = batch.nit[k]
    for j in range(batch.n):
        t.cost[j] *= batch.status[k] != UNBOUNDED
        tree.cost[j] = t.cost[j] * t.inverse_scale[j]
    compute_reduced_costs(t)
    tree.node.A.data = numbers(batch.A, k)
    tree.node.is_continuation = False
    tree.offset = batch.sense * numbers(batch.offset, k)[0]
    tree.best = tree.cutoff = math.inf
    tree.nodes = tree.is_nearly_feasible = tree.is_diving = 0
    analyse_problem(t, tree)


@inline
def _solve_integer(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules) -> None:
    """The search first applies the strict tolerances, and the caller's only if that finds no point."""
    n = batch.n
    is_unbounded = batch.status[k] == UNBOUNDED
    relaxed = batch.sense * (batch.fun[k] - numbers(batch.offset, k)[0]) if batch.status[k] == OPTIMAL else -math.inf
    _start(t, tree, batch, k, rules)
    tree.node_tolerances.feasibility = 0.0
    status = _search(t, tree, batch, k, rules)
    if status == INFEASIBLE and tree.is_nearly_feasible:
        tree.node_tolerances.feasibility = tree.tolerances.feasibility
        status = _search(t, tree, batch, k, rules)

    bound = min(tree.best, tree.unexplored if status != OPTIMAL else math.inf)
    has_pruned_by_gap = tree.best - tree.cutoff > max(tree.objective_step, 2.0 * margin(tree, tree.best))
    if has_pruned_by_gap:
        bound = min(bound, tree.cutoff)
    bound = relaxed if is_unbounded and status != INFEASIBLE else min(max(bound, relaxed), tree.best)
    batch.status[k] = UNBOUNDED if is_unbounded and status == OPTIMAL else status
    batch.nit[k] = t.pivots
    batch.search[2 * k] = batch.sense * bound + numbers(batch.offset, k)[0]
    batch.search[2 * k + 1] = tree.nodes
    for j in range(n):
        batch.x[k * n + j] = tree.incumbent[j] + 0.0 if tree.best < math.inf else math.nan
    batch.min_violation[k] = math.nan
    for i in range(batch.m):
        batch.farkas[k * batch.m + i] = math.nan


@inline
def _has_bound_to_widen(tree: Tree, batch: Batch, k: int) -> bool:
    """Whether an integer's bound misses a whole number only by rounding, so that the relaxation was too tight."""
    is_widened = False
    for j in range(batch.n):
        lower, upper = numbers(batch.col_lower, k)[j], numbers(batch.col_upper, k)[j]
        whole_lower, whole_upper = _whole_bounds(lower, upper)
        is_widened |= tree.is_integer[j] != 0 and (whole_lower < lower or whole_upper > upper)
    return is_widened


@entry
def search(tree: Tree, batch: Batch, k: int, rules: Rules) -> None:
    batch.search[2 * k] = math.nan
    batch.search[2 * k + 1] = 0.0
    status = batch.status[k]
    if status in (OPTIMAL, UNBOUNDED) or (status == INFEASIBLE and _has_bound_to_widen(tree, batch, k)):
        _solve_integer(tree.tableau, tree, batch, k, rules)

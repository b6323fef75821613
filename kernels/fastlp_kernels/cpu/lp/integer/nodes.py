"""Processing one node. The tableau is tried first; where its answer cannot be confirmed, the whole pipeline decides."""

import math

from ....codes import INFEASIBLE, LIMIT, NUMERICAL, OPTIMAL
from ....lp import tolerances
from ...native import call, copy, inline, kernel
from ..basis.dense.tableau import Tableau
from ..basis.state import record_basis
from ..batch import Batch
from ..rules import Rules
from ..simplex.phases import solve_from_here
from ..simplex.start import restart
from .bounds import bound_from_duals, checked_bound, is_proved_infeasible
from .branching import choose_any_fraction, choose_branch, choose_narrowest, fix_by_reduced_costs, update_pseudocosts
from .incumbent import read_point, try_rounding, update_incumbent
from .propagation import propagate, queue_rows
from .tree import Tree

SPLIT, PRUNED = OPTIMAL, INFEASIBLE  # outcomes, beside LIMIT and NUMERICAL
ROUNDING_PERIOD = 32  # nodes between tries of the heuristic, once there is an incumbent
PLATEAU = 8  # levels with no increase in the bound, after which a general integer is not branched on again


@kernel
def _solve_checked(t: Tableau, tree: Tree) -> int:
    node = tree.node
    for v in range(node.m + node.n):
        node.basis[v] = int(t.state[v])
    call(tree.pipeline, node, 0, 1)
    node.is_continuation = True  # the next node has the same matrix
    t.pivots += node.nit[0]
    tree.is_nearly_feasible |= node.status[0] == INFEASIBLE and node.min_violation[0] <= tree.tolerances.feasibility
    return node.status[0]


@inline
def _complete_point(t: Tableau, tree: Tree) -> None:
    """With the integers fixed at tree.point, solve for the other variables."""
    n = tree.node.n
    for j in range(n):
        tree.candidate[j], tree.abs_sum[j] = tree.lower[j], tree.upper[j]
        if tree.is_integer[j]:
            tree.lower[j] = tree.upper[j] = tree.point[j]
    if _solve_checked(t, tree) == OPTIMAL:
        update_incumbent(tree, tree.node.x, tree.node.fun[0])
    copy(tree.lower, tree.candidate, n)
    copy(tree.upper, tree.abs_sum, n)


@kernel
def _decide(t: Tableau, tree: Tree, rules: Rules, bound: float) -> tuple[int, float]:
    """Solve the node by the pipeline. If even that fails, the node is split for as long as any integer is unfixed."""
    node = tree.node
    record_basis(t)
    status = _solve_checked(t, tree)
    if status in (INFEASIBLE, LIMIT):
        return status, bound
    for v in range(node.m + node.n):
        t.state[v] = node.basis[v]
    restart(t, node.A.data, rules)
    if status != OPTIMAL:
        return SPLIT if choose_narrowest(tree, math.inf) else NUMERICAL, bound
    copy(tree.point, node.x, node.n)
    copy(tree.duals, node.row_duals, node.m)
    fun = node.fun[0]
    within_gap = fun - tolerances.GAP * (abs(fun) + tree.min_cost)
    bound = max(bound, within_gap, bound_from_duals(tree, 1.0, tolerances.EPSILON))
    if bound >= tree.cutoff:
        return PRUNED, bound
    if choose_any_fraction(tree):
        return SPLIT, bound
    _complete_point(t, tree)
    return SPLIT if bound < tree.cutoff and choose_narrowest(tree, math.inf) else PRUNED, bound


@inline
def _is_on_plateau(tree: Tree, bound: float) -> bool:
    return tree.depth >= PLATEAU and bound - tree.objectives[tree.depth - PLATEAU] <= 1e-3 * (tree.cutoff - bound)


@inline
def _use_optimum(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules, bound: float) -> bool:
    """Returns whether there is a fraction to branch on."""
    is_fractional = choose_branch(t, tree, rules)
    if not is_fractional or tree.best == math.inf or tree.nodes % ROUNDING_PERIOD == 0:
        try_rounding(tree, batch, k)
    if is_fractional and bound < tree.cutoff < math.inf:
        fix_by_reduced_costs(t, tree, bound)
        # Two general integers can pass a fraction back and forth for ever. Once the small domains are fixed, the GCD
        # test ends that.
        j = tree.columns[tree.depth]
        if tree.has_wide_integers and _is_on_plateau(tree, bound):
            choose_narrowest(tree, min(tree.upper[j] - tree.lower[j], tolerances.HUGE_BOUND) / PLATEAU)
    return is_fractional


@kernel
def visit(t: Tableau, tree: Tree, batch: Batch, k: int, rules: Rules) -> tuple[int, float]:
    """Returns the outcome, and a bound on the node's objective."""
    inherited = tree.objectives[tree.depth - 1] if tree.depth else -math.inf
    if tree.depth:
        queue_rows(tree, tree.columns[tree.depth - 1])
    if not propagate(t, tree):
        return PRUNED, inherited
    t.cutoff = tree.cutoff
    t.is_cut_off = False
    status = solve_from_here(t, tree.node.A.data, rules, True)
    t.cutoff = math.inf
    if status == LIMIT:
        return LIMIT, inherited
    if status == INFEASIBLE and not t.is_cut_off and is_proved_infeasible(t, tree):
        return PRUNED, inherited
    if status == OPTIMAL or t.is_cut_off:
        objective = read_point(t, tree)
        if tree.depth:
            update_pseudocosts(tree, tree.depth - 1, min(objective, tree.cutoff))
        bound = checked_bound(t, tree)
        is_fractional = status == OPTIMAL and bound < tree.cutoff and _use_optimum(t, tree, batch, k, rules, bound)
        inherited = max(inherited, bound)
        if inherited >= tree.cutoff:
            return PRUNED, inherited
        if is_fractional:
            return SPLIT, inherited
    return _decide(t, tree, rules, inherited)

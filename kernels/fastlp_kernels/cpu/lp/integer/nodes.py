"""Processing one node. Its own LP is tried first; where that answer cannot be confirmed, the whole pipeline decides."""

import math

from ....codes import INFEASIBLE, LIMIT, NUMERICAL, OPTIMAL
from ....lp import tolerances
from ...native import copy, inline, kernel
from .bounds import checked_bound, fix_by_reduced_costs, is_proved_infeasible, safe_bound
from .branching import choose_any_fraction, choose_branch, choose_narrowest, observations, update_pseudocost
from .fallback import solve_checked
from .heuristics import dive, list_fractions, round_fractions
from .incumbent import complete_candidate, margin
from .propagation import propagate
from .relaxation import REBUILD, lp_objective, read_point, run, solve
from .tree import Tree

OPEN, PRUNED = OPTIMAL, INFEASIBLE  # outcomes, beside LIMIT and NUMERICAL
MAX_SOLVES = 12  # of one node, as strong branching tightens its bounds
PLATEAU = 8  # branchings on a general integer, after which it gives way to narrower ones if the bound stands still
DIVING_SHARE = 0.05  # of all pivots


@kernel
def evaluate(t: Tree) -> tuple[int, float]:
    """Solve the node's LP, and raise t.bound. If it is OPEN, the safe bound of its optimum comes second."""
    r = t.relaxation
    cutoff = t.cutoff + 0.5 * margin(t, t.cutoff) - t.blocks.constant if t.cutoff < math.inf else math.inf
    for attempt in range(2):
        status = solve(r, math.inf if attempt else cutoff, 0)
        if status == LIMIT:
            return LIMIT, t.bound
        if status == OPTIMAL or r.lp.is_cut_off:
            read_point(r)
            t.objective = t.blocks.constant + lp_objective(r)
            bound = checked_bound(t, t.objective)
            t.bound = max(t.bound, bound)
            if t.bound >= t.cutoff or (status == OPTIMAL and t.objective < t.cutoff + margin(t, t.objective)):
                return PRUNED if t.bound >= t.cutoff else OPEN, bound
        elif status == INFEASIBLE and is_proved_infeasible(t):
            return PRUNED, t.bound
        run(r, REBUILD, 0)
    return NUMERICAL, t.bound


@inline
def _read_checked_answer(t: Tree) -> None:
    p, r, node, original = t.problem, t.relaxation, t.fallback.node, t.blocks.original
    for j in range(p.n):
        r.point[j] = node.x[original[j]]
    for i in range(p.m):
        r.multipliers[i] = node.row_duals[original[p.n + i] - node.n] if i < p.model_rows else 0.0
    t.objective = node.fun[0]
    t.bound = max(t.bound, t.objective - tolerances.GAP * (abs(t.objective) + t.min_cost), safe_bound(t))


@kernel
def decide(t: Tree) -> int:
    """Solve the node by the pipeline. If even that fails, the node is split for as long as any integer is unfixed."""
    p = t.problem
    status = solve_checked(t.fallback, t.presolve.problem, t.blocks, t.block, t.relaxation, p.lower, p.upper)
    if status in (INFEASIBLE, LIMIT):
        return status
    if status != OPTIMAL:
        return OPEN if choose_narrowest(t, math.inf) else NUMERICAL
    _read_checked_answer(t)
    if t.bound >= t.cutoff:
        return PRUNED
    if choose_any_fraction(t):
        return OPEN
    copy(t.candidate, t.relaxation.point, p.n)
    if complete_candidate(t) == LIMIT:
        return LIMIT
    return OPEN if t.bound < t.cutoff and choose_narrowest(t, math.inf) else PRUNED


@inline
def _leave_plateau(t: Tree, increase: float) -> None:
    """Two general integers can pass a fraction back and forth. Once small domains are fixed, the GCD test ends that."""
    p, j = t.problem, t.branch_column
    if observations(t, j) >= PLATEAU and increase <= 1e-3 * (t.cutoff - t.bound):
        choose_narrowest(t, min(p.upper[j] - p.lower[j], tolerances.HUGE_BOUND) / PLATEAU)


@inline
def _is_dive_due(t: Tree) -> bool:
    return t.is_thorough != 0 and t.levels.depth == 0 and t.diving_pivots < DIVING_SHARE * t.relaxation.pivots


@kernel
def visit(t: Tree) -> int:
    """t.bound and t.objective are the parent's at first. If the node stays OPEN, a branching has been chosen."""
    inherited = t.objective
    for solves in range(MAX_SOLVES):
        if not propagate(t.problem, False):
            return PRUNED
        t.objective = math.inf
        status, bound = evaluate(t)
        if solves == 0 and t.branch_column >= 0:
            update_pseudocost(t, t.branch_column, t.branch_value, t.goes_up, min(t.objective, t.cutoff) - inherited)
        if status != OPEN:
            t.objective = inherited
            return decide(t) if status == NUMERICAL else status
        list_fractions(t)
        round_fractions(t)
        if t.bound >= t.cutoff:
            return PRUNED
        if not t.fraction_count:
            return decide(t)
        fix_by_reduced_costs(t, bound)
        if solves == 0 and _is_dive_due(t):
            dive(t, t.dives % (3 if t.best < math.inf else 2))
        elif choose_branch(t, t.is_thorough != 0 and solves < MAX_SOLVES - 1):
            break
    if t.problem.has_wide_integers and t.cutoff < math.inf:
        _leave_plateau(t, t.objective - inherited)
    return OPEN

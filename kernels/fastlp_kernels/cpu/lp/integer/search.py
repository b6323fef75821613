"""Branch and cut, for a problem whose relaxation has been solved and checked: presolve, its blocks, and the answer."""

import math

import numpy as np

from ....codes import INFEASIBLE, LIMIT, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ....lp.problems import AT_ITERATIONS, AT_MEMORY, AT_NODES, AT_TIME, SEARCH_FIELDS
from ...native import Floats, Ints, Record, Routine, copy, entry, inline, is_whole, kernel
from ...runtime.polling import is_stopped
from ...runtime.sources import numbers
from ..batch import Batch, Tolerances
from ..plan import SolvePlan
from ..rules import Rules
from .blocks import NO_BLOCK, find_blocks, new_blocks
from .cuts.separator import cut_capacity, new_separator
from .exploring import OUT_OF_MEMORY
from .fallback import new_fallback, solve_for_continuous, start_problem
from .heap import new_heap
from .incumbent import analyse_costs, margin, set_best
from .lattice import MAX_ENTRIES
from .presolve import load, new_presolve, presolve, split_duplicates, whole_bounds
from .problem import new_problem
from .relaxation import new_relaxation, tableau_entries
from .root import Root, search_briefly, search_thoroughly
from .tree import Tree, new_levels, tree_arrays

MAX_DENSE_ENTRIES = 50_000  # of a block's tableau, where the sparse engine could take it


class Search(Record):
    root: Root
    tree: Tree
    tolerances: Tolerances
    reduces: int  # whether to presolve
    # By block.
    outcomes: Ints
    best: Floats
    bounds: Floats
    objective: float  # of the incumbent
    constant: float  # the cost of the columns that are in no block


def new_search(
    plan: SolvePlan, capacity: int, pipeline: Routine, tolerances: Tolerances, node_tolerances: Tolerances
) -> Search:
    """A dense plan keeps to its engine. A sparse one takes the dense engine for small blocks."""
    m, n = plan.m, plan.n
    nonzeros = m * n if plan.nonzeros is None else plan.nonzeros
    cuts, cut_entries = cut_capacity(n, nonzeros)
    rows, max_depth = m + cuts, 4096 + 4 * n
    problem = new_problem(rows, n, nonzeros + cut_entries, max_depth)
    dense_entries = min(tableau_entries(rows, n), MAX_DENSE_ENTRIES) if plan.is_sparse else tableau_entries(rows, n)
    tree = Tree(
        presolve=new_presolve(m, n, nonzeros),
        blocks=new_blocks(m, n),
        problem=problem,
        relaxation=new_relaxation(problem, rows, n, dense_entries, 4 * capacity if plan.is_sparse else None),
        fallback=new_fallback(m, n, pipeline, node_tolerances),
        levels=new_levels(rows + n, max_depth),
        heap=new_heap(rows, n),
        **tree_arrays(rows, n),
    )
    separator = new_separator(rows, n, cut_entries)
    root = Root(tree=tree, separator=separator, basis=np.zeros(m + n, np.int8), scratch=np.empty(MAX_ENTRIES))
    by_block = {"outcomes": np.zeros(n, np.int64), "best": np.zeros(n), "bounds": np.zeros(n)}
    return Search(root=root, tree=tree, tolerances=tolerances, **by_block)


@inline
def _has_room(t: Tree) -> bool:
    rules = t.relaxation.rules
    return t.nodes < t.node_limit and t.relaxation.pivots < rules.maxiter and not is_stopped(rules.stop)


@kernel
def _search_block(s: Search, b: int, is_thorough: bool) -> None:
    t = s.tree
    t.block, t.bound = b, s.bounds[b]
    t.probing_pivots = t.diving_pivots = t.dives = 0
    analyse_costs(t)
    set_best(t, s.best[b])
    s.outcomes[b] = search_thoroughly(s.root) if is_thorough else search_briefly(s.root)
    bound = min(t.best, t.unexplored if s.outcomes[b] != OPTIMAL else math.inf)
    if t.best - t.cutoff > max(t.objective_step, 2.0 * margin(t, t.best)):  # the gap has pruned some nodes
        bound = min(bound, t.cutoff)
    s.best[b], s.bounds[b] = t.best, min(max(bound, s.bounds[b]), t.best)


@inline
def _sum(s: Search, by_block: Floats) -> float:
    result = s.constant
    for b in range(s.tree.blocks.count):
        result += by_block[b]
    return result


@inline
def _share_gap(s: Search, relative_gap: float, offset: float) -> None:
    """Among the unfinished blocks. The objective lies between the sum of their bounds and that of their incumbents."""
    unfinished = 0
    for b in range(s.tree.blocks.count):
        unfinished += s.outcomes[b] != OPTIMAL
    least_size = max(_sum(s, s.bounds) + offset, -(_sum(s, s.best) + offset), 0.0)
    s.tree.absolute_gap = relative_gap * least_size / max(unfinished, 1)


@inline
def _is_infeasible(s: Search, b: int) -> bool:
    return s.outcomes[b] == OPTIMAL and s.best[b] == math.inf


@kernel
def _search_blocks(s: Search, offset: float) -> int:
    """Each gets a short search before any gets a long one, so that a limit is likely to leave a whole point."""
    t, count, relative_gap = s.tree, s.tree.blocks.count, s.tree.relative_gap
    t.offset, t.absolute_gap = offset + s.constant, 0.0
    t.relative_gap = relative_gap if count == 1 else 0.0
    for b in range(count):
        s.outcomes[b], s.best[b], s.bounds[b] = LIMIT, math.inf, -math.inf
    status = OPTIMAL
    for is_thorough in (False, True):
        if is_thorough and count > 1:
            _share_gap(s, relative_gap, offset)
        for b in range(count):
            is_due = s.outcomes[b] != OPTIMAL and (_has_room(t) or not is_thorough)
            if is_due and status != INFEASIBLE and t.node_limit > 0 and not is_stopped(t.relaxation.rules.stop):
                _search_block(s, b, is_thorough)
                status = INFEASIBLE if _is_infeasible(s, b) else status
    t.relative_gap = relative_gap
    for b in range(count):
        status = s.outcomes[b] if status == OPTIMAL else status
    return status


@kernel
def _search(s: Search, batch: Batch, k: int, widening: float) -> int:
    """With a `widening` of the rows, the pipeline alone says what is feasible, so every row has to reach it."""
    t, whole = s.tree, s.tree.presolve.problem
    reduces = s.reduces != 0 and widening == 0.0
    whole.rounding = 2.0 * tolerances.DATA_ROUNDING * s.tolerances.primal_rounding
    t.fallback.tolerances.feasibility = widening
    s.objective = math.inf
    cost_factor = 0.0 if batch.status[k] == UNBOUNDED else batch.sense
    if not load(t.presolve, batch, k, cost_factor, widening) or (reduces and not presolve(t.presolve)):
        return INFEASIBLE
    find_blocks(t.blocks, t.presolve, reduces)
    copy(s.root.basis, batch.basis + k * (batch.m + batch.n), batch.m + batch.n)
    copy(t.incumbent_basis, s.root.basis, batch.m + batch.n)
    s.constant, t.is_provisional = 0.0, False
    for j in range(whole.n):
        t.pseudocost_sums[2 * j] = t.pseudocost_sums[2 * j + 1] = 0.0
        t.pseudocost_counts[2 * j] = t.pseudocost_counts[2 * j + 1] = 0.0
        if t.blocks.block_of[j] == NO_BLOCK:
            t.incumbent[j] = t.trial[j] = whole.explicit_lower[j]
            s.constant += whole.cost[j] * whole.explicit_lower[j]
    status = _search_blocks(s, batch.sense * numbers(batch.offset, k)[0])
    s.objective = math.inf if status == INFEASIBLE else _sum(s, s.best)
    if s.objective < math.inf:
        split_duplicates(t.presolve, t.incumbent)
    return status


@kernel
def _confirm(s: Search) -> bool:
    """Solve again for a provisional incumbent's continuous part. Returns whether the search could rely on its value."""
    t, node = s.tree, s.tree.fallback.node
    if not t.is_provisional or s.objective == math.inf:
        return True
    status = solve_for_continuous(t.fallback, t.presolve.problem, t.relaxation, t.incumbent, t.incumbent_basis)
    if status == LIMIT:
        return False
    claimed, s.objective = s.objective, node.fun[0] if status == OPTIMAL else math.inf
    copy(t.incumbent, node.x, node.n)
    return s.objective - claimed <= 0.5 * margin(t, claimed)


@inline
def _search_and_confirm(s: Search, batch: Batch, k: int, widening: float) -> int:
    t = s.tree
    for is_wary in (False, True):
        t.is_wary = is_wary
        status = _search(s, batch, k, widening)
        if _confirm(s):
            break
        if not _has_room(t):
            return LIMIT
    return status


@inline
def _is_all_whole(s: Search, batch: Batch, k: int) -> bool:
    """Then every row misses by 1 or more, or not at all."""
    whole = s.tree.presolve.problem
    is_all_whole = True
    for e in range(whole.rows.starts[whole.m]):
        is_all_whole &= whole.is_integer[whole.rows.index[e]] != 0 and is_whole(whole.rows.value[e])
    for i in range(whole.m):
        for side in (numbers(batch.row_lower, k)[i], numbers(batch.row_upper, k)[i]):
            is_all_whole &= side == np.floor(side)
    return is_all_whole


@inline
def _limit_met(t: Tree, status: int) -> int:
    if is_stopped(t.relaxation.rules.stop):
        return AT_TIME
    if t.nodes >= t.node_limit:
        return AT_NODES
    return AT_MEMORY if status == OUT_OF_MEMORY else AT_ITERATIONS


@inline
def _write_answer(s: Search, batch: Batch, k: int, status: int) -> None:
    t, n, offset = s.tree, batch.n, numbers(batch.offset, k)[0]
    is_unbounded = batch.status[k] == UNBOUNDED
    relaxed = batch.sense * (batch.fun[k] - offset) if batch.status[k] == OPTIMAL else -math.inf
    best = s.objective
    bound = best if status == INFEASIBLE else relaxed if is_unbounded else min(max(_sum(s, s.bounds), relaxed), best)
    is_limited = status in (LIMIT, OUT_OF_MEMORY)
    batch.status[k] = LIMIT if is_limited else UNBOUNDED if is_unbounded and status == OPTIMAL else status
    batch.nit[k] = t.relaxation.pivots
    fields = batch.search + SEARCH_FIELDS * k
    fields[0], fields[1], fields[2] = batch.sense * bound + offset, t.nodes, _limit_met(t, status) if is_limited else 0
    for j in range(n):
        batch.x[k * n + j] = t.incumbent[j] + 0.0 if best < math.inf else math.nan
    batch.min_violation[k] = math.nan
    for i in range(batch.m):
        batch.farkas[k * batch.m + i] = math.nan


@inline
def _has_bound_to_widen(s: Search, batch: Batch, k: int) -> bool:
    """Whether an integer's bound misses a whole number only by rounding, so that the relaxation was too tight."""
    is_widened = False
    for j in range(batch.n):
        lower, upper = numbers(batch.col_lower, k)[j], numbers(batch.col_upper, k)[j]
        whole_lower, whole_upper = whole_bounds(lower, upper)
        is_widened |= s.tree.presolve.integrality[j] != 0 and (whole_lower < lower or whole_upper > upper)
    return is_widened


@entry
def search(s: Search, batch: Batch, k: int, rules: Rules) -> None:
    """It first applies the strict tolerances, and the caller's only if that finds no point.

    If the relaxation is unbounded, any integer point makes the problem so, and the costs are dropped.
    """
    t, fields, status = s.tree, batch.search + SEARCH_FIELDS * k, batch.status[k] + 0
    fields[0], fields[1], fields[2] = math.nan, 0.0, 0.0
    if status == LIMIT:
        fields[2] = AT_TIME if is_stopped(rules.stop) else AT_ITERATIONS
    if not (status in (OPTIMAL, UNBOUNDED) or (status == INFEASIBLE and _has_bound_to_widen(s, batch, k))):
        return
    start_problem(t.fallback, batch, k)
    t.relaxation.rules, t.relaxation.pivots = rules, batch.nit[k]
    t.nodes = min(t.node_limit, 1)
    for widening in (0.0, s.tolerances.feasibility):
        status = _search_and_confirm(s, batch, k, widening)
        if status != INFEASIBLE or _is_all_whole(s, batch, k):
            break
    _write_answer(s, batch, k, status)

"""One block from its root: a short search first, and then one with cuts and restarts if that has not finished it."""

import math

from ....codes import LIMIT, NUMERICAL, OPTIMAL
from ...native import Bytes, Floats, Record, inline, kernel
from .blocks import extract
from .bounds import fix_by_root_costs, keep_root_costs
from .cuts.rounds import add_cuts
from .cuts.separator import Separator
from .exploring import explore
from .fallback import copy_basis
from .heuristics import GUIDED, NEAREST, UP, dive, list_fractions, round_fractions
from .incumbent import complete_candidate, note_fixed_columns
from .lattice import has_no_solution
from .nodes import OPEN, PRUNED, evaluate
from .presolve import is_fixed
from .problem import is_finite, set_bounds, undo_to
from .propagation import limit_column, propagate
from .relaxation import load_relaxation
from .tree import Tree

SHORT_SEARCH = 400_000  # entries of the tableau over all its nodes: about what cuts would cost
NODE_ENTRIES = 400  # a node's other work, in such entries
MIN_SHORT_SEARCH = 16  # nodes: a problem too large for so many gets a dive instead
MAX_RESTARTS = 2
RESTART_SHARE = 0.25  # of the integers that have to be fixed at the root for it


class Root(Record):
    tree: Tree
    separator: Separator
    basis: Bytes  # by variable of the whole problem: that of its relaxation
    scratch: Floats


@kernel
def _limit_by_objective(t: Tree) -> None:
    """A better point costs less than the cutoff. That bounds columns that no row does, as safe bounds and cuts need."""
    p = t.problem
    least = size = 0.0
    for j in range(p.n):
        bound = p.lower[j] if p.cost[j] > 0.0 else p.upper[j] if p.cost[j] < 0.0 else 0.0
        if not is_finite(bound):
            return
        least += p.cost[j] * bound
        size += abs(p.cost[j] * bound)
    slack = t.best - t.blocks.constant - least + 1e-9 * (size + abs(t.best) + abs(t.blocks.constant))
    for j in range(p.n):
        if 0.0 <= slack < abs(p.cost[j]) * (p.upper[j] - p.lower[j]):
            limit_column(p, j, p.cost[j], slack, True)


@inline
def _settle_fixed(t: Tree) -> int:
    """A block whose columns are all fixed."""
    status = complete_candidate(t)
    return status if status in (LIMIT, NUMERICAL) else PRUNED


@kernel
def _open(root: Root) -> int:
    """Extract the block, and solve its relaxation. Returns the outcome, as of a node."""
    t = root.tree
    p, r = t.problem, t.relaxation
    extract(t.blocks, t.presolve.problem, p, t.block)
    note_fixed_columns(t)
    if p.n == 0:
        p.m = p.model_rows = 0
        return _settle_fixed(t)
    if t.best < math.inf:
        _limit_by_objective(t)
    if not propagate(p, True) or (p.has_wide_integers and has_no_solution(p, root.scratch)):
        return PRUNED
    p.changes = 0
    for v in range(p.n + p.m):
        r.basis[v] = root.basis[t.blocks.original[v]]
    load_relaxation(r)
    t.root_bound, t.root_cutoff = -math.inf, -math.inf
    status = _solve_root(t)
    copy_basis(r, t.blocks, root.basis)
    return status


@kernel
def _solve_root(t: Tree) -> int:
    """With its list of fractions, which is empty if the LP has failed: the tree then falls back on the pipeline."""
    status, bound = evaluate(t)
    t.fraction_count = 0
    if status == OPEN:
        keep_root_costs(t, bound)
        list_fractions(t)
        round_fractions(t)
    return PRUNED if t.bound >= t.cutoff else OPEN if status == NUMERICAL else status


@inline
def _dive_from_root(t: Tree, rule: int) -> int:
    if t.fraction_count and (rule != GUIDED or t.best < math.inf):
        dive(t, rule)
        return _solve_root(t)
    return OPEN


@kernel
def _keep_root_bounds(t: Tree) -> int:
    """Pass the integers' bounds on to the whole problem. Returns how many are now fixed, or -1 if no point is left."""
    p = t.problem
    undo_to(p, 0)
    fix_by_root_costs(t)
    if not propagate(p, False):
        return -1
    p.changes = fixed = 0
    for j in range(p.n):
        if p.is_integer[j]:
            set_bounds(t.presolve.problem, t.blocks.original[j], p.lower[j], p.upper[j])
            fixed += is_fixed(p, j)
    return fixed


@inline
def _integer_count(t: Tree) -> int:
    count = 0
    for j in range(t.problem.n):
        count += t.problem.is_integer[j] != 0
    return count


@inline
def _as_outcome(t: Tree, status: int) -> int:
    """Of a search that has ended at the root."""
    t.unexplored = t.bound if status != PRUNED else math.inf
    return OPTIMAL if status == PRUNED else status


@kernel
def search_briefly(root: Root) -> int:
    """Most small problems end here, and the others get a first point. The outcome is that of `explore`."""
    t = root.tree
    t.is_thorough = False
    status = _open(root)
    if status != OPEN:
        return _as_outcome(t, status)
    budget = SHORT_SEARCH // (t.problem.m * t.problem.n + NODE_ENTRIES)
    outcome = LIMIT
    t.unexplored = root_bound = t.bound
    if budget >= MIN_SHORT_SEARCH:
        outcome = explore(t, budget)
    elif _dive_from_root(t, UP) == PRUNED:
        outcome = OPTIMAL
    if outcome != OPTIMAL and _keep_root_bounds(t) < 0:
        outcome = OPTIMAL
    t.unexplored = max(t.unexplored, root_bound)
    return outcome


@inline
def _strengthen(root: Root) -> int:
    t = root.tree
    status = _open(root)
    if status == OPEN and t.fraction_count:
        status = add_cuts(root.separator, t)
        status = _solve_root(t) if status == OPEN else status
    for rule in (UP, NEAREST, GUIDED):
        status = _dive_from_root(t, rule) if status == OPEN else status
    return status


@kernel
def search_thoroughly(root: Root) -> int:
    t = root.tree
    t.is_thorough = True
    for restarts in range(MAX_RESTARTS + 1):
        status = _strengthen(root)
        fixed = _keep_root_bounds(t) if status == OPEN else 0
        if status != OPEN or fixed < 0:
            return _as_outcome(t, PRUNED if fixed < 0 else status)
        if restarts == MAX_RESTARTS or fixed <= RESTART_SHARE * _integer_count(t):
            break
    return explore(t, 0)

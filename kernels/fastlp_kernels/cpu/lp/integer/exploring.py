"""The order of the search: plunges, each from the open node with the best bound."""

import math

from ....codes import LIMIT, NUMERICAL, OPTIMAL
from ...native import Bytes, copy, inline, kernel
from ...runtime.polling import should_stop
from .bounds import fix_by_root_costs
from .heap import BOUND, COLUMN, GOES_UP, OBJECTIVE, VALUE, apply_bounds, best_bound, pop, push, reset_heap
from .heuristics import enter_branch
from .nodes import OPEN, PRUNED, visit
from .problem import undo_to
from .propagation import propagate
from .relaxation import CHANGE_BASIS, RESTORE, SAVE, run, write_basis
from .tree import Tree, choose

OUT_OF_MEMORY = -1  # an outcome, beside OPTIMAL, LIMIT and NUMERICAL
NODE_WORK = 16  # of propagating and bounding a node, in pivots
PLUNGE_SHARE = 0.5  # a plunge goes on while its bound is within this share of the gap from the best one
MIN_PROGRESS = 0.25  # the share of the gap that a search with `patience` has to close in so many nodes


@inline
def _basis_at(t: Tree, level: int) -> Bytes:
    """Levels too deep to have their own share the last one's."""
    size = t.problem.m + t.problem.n
    return t.levels.bases + min(level, len(t.levels.bases) // size - 1) * size


@inline
def _enter_child(t: Tree, level: int) -> None:
    levels = t.levels
    choose(t, levels.column[level], levels.value[level], levels.goes_up[level])
    enter_branch(t, t.branch_column, t.branch_value, t.goes_up)
    t.bound, t.objective = levels.bound[level], levels.objective[level]


@inline
def _branch(t: Tree) -> None:
    levels, level, r = t.levels, t.levels.depth, t.relaxation
    levels.column[level], levels.value[level], levels.goes_up[level] = t.branch_column, t.branch_value, t.goes_up
    levels.bound[level], levels.objective[level] = t.bound, t.objective
    levels.changes[level], levels.is_last[level] = t.problem.changes, False
    levels.depth += 1
    write_basis(r, _basis_at(t, level))
    if level + 1 < r.slots:
        run(r, SAVE, level + 1)
    _enter_child(t, level)


@inline
def _is_open(t: Tree, level: int) -> bool:
    """Whether its other child is still worth a visit."""
    return not t.levels.is_last[level] and t.levels.bound[level] < t.cutoff


@inline
def _switch_child(t: Tree, level: int) -> None:
    levels = t.levels
    undo_to(t.problem, levels.changes[level])
    levels.depth = level + 1
    levels.goes_up[level] = 1 - levels.goes_up[level]
    levels.is_last[level] = True
    _enter_child(t, level)


@inline
def _return_to_basis(t: Tree, level: int) -> None:
    r = t.relaxation
    if level + 1 < r.slots:
        run(r, RESTORE, level + 1)
    else:
        copy(r.basis, _basis_at(t, level), t.problem.m + t.problem.n)
        run(r, CHANGE_BASIS, 0)


@inline
def _deepest_open(t: Tree) -> int:
    level = t.levels.depth - 1
    while level >= 0 and not _is_open(t, level):
        level -= 1
    return level


@inline
def _best_open_bound(t: Tree) -> float:
    """Apart from the current node's. Bounds rise with the depth."""
    level = 0
    while level < t.levels.depth and not _is_open(t, level):
        level += 1
    return min(best_bound(t.heap), t.levels.bound[level] if level < t.levels.depth else math.inf)


@inline
def _keeps_plunging(t: Tree, length: int) -> bool:
    """Unbounded integers could draw a plunge down for ever. With the heap full there is no choice."""
    if t.heap.size + t.levels.depth + 1 > t.heap.capacity:
        return True
    longest = 2 * t.heap.integer_count + 16
    if t.cutoff == math.inf or t.levels.depth > longest:
        return length <= longest
    best = _best_open_bound(t)
    return not t.bound - best > PLUNGE_SHARE * (t.cutoff - best)


@kernel
def _end_plunge(t: Tree) -> None:
    """The current node, which has not been visited, and the other open children move to the heap."""
    level = t.levels.depth - 1
    while level >= 0:
        node = push(t.heap, t.problem, t.bound, _basis_at(t, level))
        node[OBJECTIVE], node[COLUMN], node[VALUE], node[GOES_UP] = (
            t.objective,
            t.branch_column,
            t.branch_value,
            t.goes_up,
        )
        level = _deepest_open(t)
        if level >= 0:
            _switch_child(t, level)


@kernel
def _enter_best(t: Tree) -> bool:
    """Returns False if no node is left."""
    p, heap = t.problem, t.heap
    t.levels.depth = 0
    while best_bound(heap) < t.cutoff:
        undo_to(p, 0)
        fix_by_root_costs(t)
        if not propagate(p, False):
            return False
        p.changes = 0  # these hold in the whole tree
        node = pop(heap, t.relaxation.basis)
        if apply_bounds(heap, p, node):
            choose(t, int(node[COLUMN]), node[VALUE], node[GOES_UP] != 0.0)
            t.bound, t.objective = node[BOUND], node[OBJECTIVE]
            run(t.relaxation, CHANGE_BASIS, 0)
            return True
    return False


@kernel
def explore(t: Tree, patience: int) -> int:
    """From the root, whose bound is t.bound. Returns OPTIMAL if no node is left; else t.unexplored bounds them.

    With some `patience`, it gives up as soon as that many nodes have closed too little of the gap.
    """
    review, reviewed_bound = t.nodes + patience if patience else -1, t.objective
    levels, r = t.levels, t.relaxation
    reset_heap(t.heap, t.problem)
    t.problem.changes = levels.depth = length = 0
    t.branch_column, t.unexplored = -1, math.inf
    outcome = OPTIMAL
    while True:
        status = LIMIT if should_stop(r.rules.stop, NODE_WORK) else visit(t)
        if status == LIMIT:
            break
        if status == OPEN and levels.depth < levels.max_depth:
            _branch(t)
            level = -1
        else:
            if status != PRUNED:
                t.unexplored = min(t.unexplored, t.bound)
                outcome = NUMERICAL if status == NUMERICAL else OUT_OF_MEMORY
            level = _deepest_open(t)
            if level >= 0:
                _switch_child(t, level)
            else:
                levels.depth = 0
        length += 1
        if levels.depth == 0 or not _keeps_plunging(t, length):
            _end_plunge(t)
            length = 0
            if not _enter_best(t):
                return outcome if t.unexplored < t.cutoff else OPTIMAL
        elif level >= 0:
            _return_to_basis(t, level)
        if t.nodes == review:
            bound = min(t.bound, _best_open_bound(t))
            if not t.cutoff - bound < (1.0 - MIN_PROGRESS) * (t.cutoff - reviewed_bound) or t.cutoff == math.inf:
                break
            review, reviewed_bound = review + patience, bound
        if t.nodes >= t.node_limit:
            break
        t.nodes += 1
    t.unexplored = min(t.unexplored, t.bound, _best_open_bound(t))
    return LIMIT

"""The state of the search in one block.

A plunge goes depth first, with a level for each branching. When it ends, the children that it has left open move to a
heap, and the one with the best bound starts the next plunge. Objective values are those of the block's minimisation.
"""

import numpy as np

from ...native import WIDTH, Bytes, Floats, Indices, Ints, Record, aligned, inline, reserved
from ..basis.sparse.storage import indices
from .blocks import Blocks
from .fallback import Fallback
from .heap import Heap
from .presolve import Presolve
from .problem import Problem
from .relaxation import Relaxation

LEVEL_BASIS_BYTES = 16 << 20


class Levels(Record):
    depth: int
    max_depth: int
    column: Indices  # that it branches on
    value: Floats  # at which it does
    goes_up: Bytes  # the child that is being searched
    is_last: Bytes  # whether the other child is done
    bound: Floats  # the parent's safe bound
    objective: Floats  # and that of its LP
    changes: Ints  # the length of the trail there
    bases: Bytes  # the parents', for as many levels as fit


class Tree(Record):
    presolve: Presolve
    blocks: Blocks
    block: int
    problem: Problem  # the block
    relaxation: Relaxation
    fallback: Fallback
    levels: Levels
    heap: Heap

    node_limit: int
    nodes: int
    relative_gap: float
    absolute_gap: float
    offset: float  # of the whole objective beyond the block's, for the relative gap

    best: float
    incumbent: Floats  # by column of the whole problem, for all blocks
    is_provisional: int  # see incumbent.py
    incumbent_basis: Bytes  # then the basis near which it was found
    is_wary: int  # no point is taken provisionally
    cutoff: float  # a node whose bound reaches this is pruned
    objective_step: float  # all objective values differ by multiples of this, or it is 0
    min_cost: float  # the smallest nonzero abs(c[j]), or 1 if that is less
    unexplored: float  # the best bound of the nodes that were given up
    candidate: Floats  # by variable of the block
    trial: Floats  # the same point by column of the whole problem

    # The node that is being processed.
    bound: float
    objective: float
    fractions: Indices  # its integer columns that are not whole
    fraction_count: int
    positions: Indices  # by column: where a fractional one is in the basis
    scores: Floats  # by place in `fractions`
    abs_sum: Floats  # by column: abs(c) + abs(A') abs(y), for the last safe bound
    branch_column: int  # the branching that made the node, or -1; then the one that is chosen for it
    branch_value: float
    goes_up: int

    # The root's safe bound, with each column's reduced cost and the bound that it was at.
    root_bound: float
    root_costs: Floats
    root_point: Floats
    root_cutoff: float  # under which they were last used

    # At 2 * (column of the whole problem) for the down branch, and one further for up.
    pseudocost_sums: Floats
    pseudocost_counts: Floats
    is_thorough: int  # it uses strong branching, and dives within the tree
    probing_pivots: int  # spent in strong branching
    diving_pivots: int
    dives: int


def new_levels(variables: int, max_depth: int) -> Levels:
    return Levels(
        max_depth=max_depth,
        column=indices(max_depth),
        changes=np.empty(max_depth, np.int64),
        bases=reserved(max(min(LEVEL_BASIS_BYTES, variables * max_depth), variables), np.int8),
        **{name: np.zeros(max_depth, np.int8) for name in ("goes_up", "is_last")},
        **{name: np.empty(max_depth) for name in ("value", "bound", "objective")},
    )


def tree_arrays(m: int, n: int) -> dict[str, np.ndarray]:
    floats = dict.fromkeys(("incumbent", "trial", "scores", "abs_sum", "root_costs", "root_point"), n)
    floats |= {"candidate": m + n, "pseudocost_sums": 2 * n, "pseudocost_counts": 2 * n}
    arrays = {name: aligned(size + WIDTH) for name, size in floats.items()}
    arrays["incumbent_basis"] = np.zeros(m + n, np.int8)
    return arrays | {name: indices(n) for name in ("fractions", "positions")}


@inline
def choose(t: Tree, j: int, value: float, goes_up: bool) -> None:
    """Note a branching: to floor(value) or below, or else above that."""
    t.branch_column, t.branch_value, t.goes_up = j, value, goes_up

"""The state of a search. It holds only the path from the root: for each level, the parent's bounds and tableau.

Objective values here are those of the minimisation, without the offset. Points are unscaled.
"""

import numpy as np

from ....lp.problems import Answers, Problems
from ....operand import Operand
from ...native import WIDTH, Floats, Ints, Record, Routine, aligned, copy, inline, kernel
from ...runtime.sources import OperandView
from ..basis.dense.checkpoints import Checkpoints, new_checkpoints, restore, save, slot_bytes
from ..basis.dense.tableau import Tableau
from ..basis.state import record_basis
from ..batch import Batch, Tolerances
from ..simplex.values import compute_basic_values, place_nonbasic

MAX_BYTES = 128 << 20  # for the tableaux of one thread, and as much again for its bounds


class Tree(Record):
    tableau: Tableau
    is_integer: Ints
    node_limit: int
    relative_gap: float
    tolerances: Tolerances

    # The current node as a problem of its own, unscaled. `pipeline` solves and checks it like any other.
    node: Batch
    lower: Floats  # by variable
    upper: Floats
    cost: Floats
    pipeline: Routine
    node_tolerances: Tolerances  # those that the pipeline is given
    is_nearly_feasible: int  # some node was infeasible by less than the feasibility tolerance

    best: float
    incumbent: Floats
    cutoff: float  # a node whose bound reaches this is pruned
    objective_step: float  # all objective values are multiples of this, or it is 0
    min_cost: float  # the smallest nonzero abs(c[j]), or 1 if that is less
    offset: float
    unexplored: float  # the best bound of the nodes that were given up
    nodes: int
    point: Floats
    candidate: Floats
    duals: Floats  # the multipliers y of the last bound or certificate
    reduced_costs: Floats  # c - A'y
    abs_sum: Floats  # abs(c) + abs(A') abs(y)
    is_diving: int
    nodes_before_dive: int  # the node count at which a search with no incumbent dives
    has_wide_integers: int  # some integer has more than two values
    is_queued: Ints  # by row, for propagation
    rounding_directions: Ints  # for each column, the direction that no row locks: -1, 1, or 0 for neither

    # Pseudocosts, at 2 * column for the down branch and one further for up: the sum of the unit increases, and their
    # count.
    pseudocost_sums: Floats
    counts: Floats

    max_depth: int
    depth: int
    checkpoints: Checkpoints
    bounds: Floats
    rows: Ints  # by level: the basic position of the branching variable, or -1
    columns: Ints  # the branching variable
    values: Floats  # the value that it is branched at
    objectives: Floats  # the parent's bound
    goes_up: Ints  # the child that is being searched
    is_last: Ints  # whether the other child is done


def new_tree(t: Tableau, pipeline: Routine, tolerances: Tolerances, node_tolerances: Tolerances) -> Tree:
    m, n = t.basic.size, t.nonbasic.size
    depth = max(min(4096 + 4 * n, MAX_BYTES // (16 * (m + n))), 2)
    floats = dict.fromkeys(("incumbent", "point", "candidate", "cost", "reduced_costs", "abs_sum"), n)
    floats |= {"pseudocost_sums": 2 * n, "counts": 2 * n, "duals": m, "lower": m + n, "upper": m + n}
    floats |= {"bounds": 2 * (m + n) * depth, "values": depth, "objectives": depth}
    integers = {"rounding_directions": n, "is_queued": m} | dict.fromkeys(
        ("rows", "columns", "goes_up", "is_last"), depth
    )
    arrays = {name: aligned(size) for name, size in floats.items()}
    return Tree(
        tableau=t,
        node=_new_node(m, n, arrays["cost"], arrays["lower"], arrays["upper"]),
        pipeline=pipeline,
        tolerances=tolerances,
        node_tolerances=node_tolerances,
        max_depth=depth,
        checkpoints=new_checkpoints(t, min(depth, MAX_BYTES // slot_bytes(t))),
        **arrays,
        **{name: np.zeros(size, np.int64) for name, size in integers.items()},
    )


def _new_node(m: int, n: int, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Batch:
    """Its vectors have strides, so that they count as new in every call."""
    vectors = {"c": cost, "col_lower": lower[:n], "col_upper": upper[:n], "offset": np.zeros(1)}
    vectors |= {"row_lower": lower[n:], "row_upper": upper[n:]}
    sources = {name: OperandView(data=array, stride=len(array)) for name, array in vectors.items()}
    answers = Answers.allocate(1, Problems((), {"A": Operand([np.broadcast_to(0.0, (m, n))], 2)}, False))
    return Batch(
        m=m, n=n, sense=1.0, A=OperandView(), todo=np.zeros(1 + WIDTH, np.int64), **sources, **answers._asdict()
    )


@inline
def set_bounds(t: Tableau, tree: Tree, v: int, lower: float, upper: float) -> None:
    """The tableau's values are updated only by `apply_bounds`."""
    tree.lower[v] = lower
    tree.upper[v] = upper
    t.lower[v] = lower * t.inverse_scale[v]
    t.upper[v] = upper * t.inverse_scale[v]


@kernel
def apply_bounds(t: Tableau) -> None:
    record_basis(t)
    place_nonbasic(t, np.inf)
    compute_basic_values(t)


@kernel
def save_level(t: Tableau, tree: Tree, level: int) -> None:
    count = t.basic.size + t.nonbasic.size
    copy(tree.bounds + 2 * count * level, tree.lower, count)
    copy(tree.bounds + (2 * level + 1) * count, tree.upper, count)
    if level < tree.checkpoints.slots:
        save(t, tree.checkpoints, level)


@kernel
def enter_child(t: Tableau, tree: Tree, level: int) -> None:
    """Apply the level's branching bound to the parent's tableau."""
    row = tree.rows[level]
    j = tree.columns[level]
    below = np.floor(tree.values[level])
    if tree.goes_up[level]:
        set_bounds(t, tree, j, below + 1.0, tree.upper[j])
    else:
        set_bounds(t, tree, j, tree.lower[j], below)
    if row >= 0:
        t.basic.lower[row], t.basic.upper[row] = t.lower[j], t.upper[j]
    else:
        apply_bounds(t)


@kernel
def enter_other_child(t: Tableau, tree: Tree, level: int) -> None:
    """A level too deep to have had its tableau saved goes on from the current one."""
    count = t.basic.size + t.nonbasic.size
    for v in range(count):
        set_bounds(t, tree, v, tree.bounds[2 * count * level + v], tree.bounds[(2 * level + 1) * count + v])
    tree.goes_up[level] = 1 - tree.goes_up[level]
    tree.is_last[level] = True
    if level < tree.checkpoints.slots:
        restore(t, tree.checkpoints, level)
    else:
        tree.rows[level] = -1
    enter_child(t, tree, level)

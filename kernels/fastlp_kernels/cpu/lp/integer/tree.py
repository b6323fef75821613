"""The state of a search. It holds only the path from the root: for each level, the parent's bounds and tableau.

Objective values here are those of the minimisation, without the offset. Points are unscaled.
"""

import numpy as np

from ....lp.problems import Answers, Problems
from ....operand import Operand
from ...native import WIDTH, Floats, Ints, Record, Routine, aligned, copy, inline, kernel
from ...runtime.sources import Source
from ..basis.dense.checkpoints import Checkpoints, new_checkpoints, restore, save, slot_bytes
from ..basis.dense.tableau import Tableau
from ..basis.state import record_basis
from ..batch import Batch
from ..check.sums import Sums
from ..simplex.values import compute_basic_values, place_nonbasic

MOST_BYTES = 128 << 20  # for the tableaux of one thread, and as much again for its bounds


class Tree(Record):
    tableau: Tableau
    is_integer: Ints
    node_limit: int
    relative_gap: float
    feasibility_tol: float

    # The current node as a problem of its own, unscaled. `pipeline` solves and checks it like any other.
    node: Batch
    lower: Floats  # by variable
    upper: Floats
    cost: Floats
    pipeline: Routine
    sums: Sums  # the pipeline's
    is_near: int  # some node was infeasible by less than the leeway

    best: float
    best_point: Floats
    cutoff: float  # a node this bad is not worth searching
    granularity: float  # all objective values are multiples of this, or it is 0
    least_cost: float  # of those that are not 0, and at most 1
    offset: float
    unexplored: float  # the best bound of the nodes that were given up
    nodes: int
    point: Floats
    candidate: Floats
    duals: Floats  # the multipliers of the last bound or proof,
    reduced_costs: Floats  # what they make of the columns,
    terms: Floats  # and the magnitudes in those
    is_diving: int
    most_nodes_without_point: int  # before a dive
    has_wide_integers: int  # some have more than two values
    is_queued: Ints  # by row, for propagation
    leanings: Ints  # for each column, the way to round that no row can mind: -1, 1, or 0 for neither

    # Pseudo-costs, at 2 * column for down and one further for up: the rise per unit of move, summed, and the count.
    rises: Floats
    counts: Floats

    most_depth: int
    depth: int
    checkpoints: Checkpoints
    bounds: Floats
    rows: Ints  # by level: where the branching variable is basic, or -1,
    columns: Ints  # which it is,
    values: Floats  # the value that its two sides part at,
    objectives: Floats  # the parent's objective,
    goes_up: Ints  # the side being searched,
    is_last: Ints  # and whether the other is done


def new_tree(t: Tableau, pipeline: Routine, sums: Sums) -> Tree:
    m, n = t.basic.size, t.nonbasic.size
    depth = max(min(4096 + 4 * n, MOST_BYTES // (16 * (m + n))), 2)
    floats = dict.fromkeys(("best_point", "point", "candidate", "cost", "reduced_costs", "terms"), n)
    floats |= {"rises": 2 * n, "counts": 2 * n, "duals": m, "lower": m + n, "upper": m + n}
    floats |= {"bounds": 2 * (m + n) * depth, "values": depth, "objectives": depth}
    integers = {"leanings": n, "is_queued": m} | dict.fromkeys(("rows", "columns", "goes_up", "is_last"), depth)
    arrays = {name: aligned(size) for name, size in floats.items()}
    return Tree(
        tableau=t,
        node=_new_node(m, n, arrays["cost"], arrays["lower"], arrays["upper"]),
        pipeline=pipeline,
        sums=sums,
        most_depth=depth,
        checkpoints=new_checkpoints(t, min(depth, MOST_BYTES // slot_bytes(t))),
        **arrays,
        **{name: np.zeros(size, np.int64) for name, size in integers.items()},
    )


def _new_node(m: int, n: int, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Batch:
    vectors = {"c": cost, "col_lower": lower[:n], "col_upper": upper[:n], "offset": np.zeros(1)}
    vectors |= {"row_lower": lower[n:], "row_upper": upper[n:]}
    sources = {name: Source(data=array) for name, array in vectors.items()}
    answers = Answers.allocate(1, Problems((), {"A": Operand([np.broadcast_to(0.0, (m, n))], 2)}, False))
    return Batch(m=m, n=n, sense=1.0, A=Source(), todo=np.zeros(1 + WIDTH, np.int64), **sources, **answers._asdict())


@inline
def set_bounds(t: Tableau, tree: Tree, v: int, lower: float, upper: float) -> None:
    """The tableau's values wait for `apply_bounds`."""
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
    """From the parent's tableau."""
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

"""The state of a search. It holds only the path from the root: for each level, the parent's bounds and tableau.

Objective values here are those of the minimisation, without the offset. Points are unscaled.
"""

import numpy as np

from ..basis.dense.checkpoints import Checkpoints, new_checkpoints, restore, save, slot_bytes
from ..basis.dense.tableau import Tableau
from ..native import Floats, Ints, Record, aligned, inline, kernel
from ..simplex.values import compute_basic_values, place_nonbasic, record_basis

MOST_BYTES = 128 << 20  # for the tableaux of one thread, and as much again for its bounds


class Tree(Record):
    tableau: Tableau
    is_integer: Ints
    node_limit: int
    relative_gap: float

    best: float
    best_point: Floats
    cutoff: float  # a node this bad is not worth searching
    granularity: float  # all objective values are multiples of this, or it is 0
    unexplored: float  # the best bound of the nodes that were given up
    nodes: int
    point: Floats
    leanings: Ints  # for each column, the way to round that no row can mind: -1, 1, or 0 for neither

    # Pseudo-costs, at 2 * column for down and one further for up: the rise per unit of move, summed, and the count.
    rises: Floats
    counts: Floats

    most_depth: int
    depth: int
    checkpoints: Checkpoints
    bounds: Floats
    rows: Ints  # by level: where the branching variable is basic,
    columns: Ints  # which it is,
    values: Floats  # its fractional value,
    objectives: Floats  # the parent's objective,
    goes_up: Ints  # the side being searched,
    is_last: Ints  # and whether the other is done


def new_tree(t: Tableau) -> Tree:
    n = t.nonbasic.size
    depth = max(min(4096 + 4 * n, MOST_BYTES // (16 * n)), 2)
    floats = {"best_point": n, "point": n, "rises": 2 * n, "counts": 2 * n, "bounds": 2 * n * depth}
    floats |= {"values": depth, "objectives": depth}
    integers = {"leanings": n} | dict.fromkeys(("rows", "columns", "goes_up", "is_last"), depth)
    return Tree(
        tableau=t,
        most_depth=depth,
        checkpoints=new_checkpoints(t, min(depth, MOST_BYTES // slot_bytes(t))),
        **{name: aligned(size) for name, size in floats.items()},
        **{name: np.zeros(size, np.int64) for name, size in integers.items()},
    )


@kernel
def save_level(t: Tableau, tree: Tree, level: int) -> None:
    n = t.nonbasic.size
    for j in range(n):
        tree.bounds[2 * n * level + j], tree.bounds[2 * n * level + n + j] = t.lower[j], t.upper[j]
    if level < tree.checkpoints.slots:
        save(t, tree.checkpoints, level)


@kernel
def apply_bounds(t: Tableau) -> None:
    """After any change of bounds."""
    record_basis(t)
    place_nonbasic(t, np.inf)
    compute_basic_values(t)


@inline
def _narrow(t: Tableau, tree: Tree, level: int) -> None:
    j = tree.columns[level]
    if tree.goes_up[level]:
        t.lower[j] = np.ceil(tree.values[level]) * t.inverse_scale[j]
    else:
        t.upper[j] = np.floor(tree.values[level]) * t.inverse_scale[j]


@kernel
def enter_child(t: Tableau, tree: Tree, level: int) -> None:
    """From the parent's tableau."""
    _narrow(t, tree, level)
    row, j = tree.rows[level], tree.columns[level]
    t.basic.lower[row], t.basic.upper[row] = t.lower[j], t.upper[j]


@kernel
def enter_other_child(t: Tableau, tree: Tree, level: int) -> None:
    """A level too deep to have had its tableau saved goes on from the current one."""
    n = t.nonbasic.size
    for j in range(n):
        t.lower[j], t.upper[j] = tree.bounds[2 * n * level + j], tree.bounds[2 * n * level + n + j]
    tree.goes_up[level], tree.is_last[level] = 1 - tree.goes_up[level], True
    if level < tree.checkpoints.slots:
        restore(t, tree.checkpoints, level)
        enter_child(t, tree, level)
    else:
        _narrow(t, tree, level)
        apply_bounds(t)

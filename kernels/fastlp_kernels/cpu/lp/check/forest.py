"""A union-find forest over the rows and columns, with a potential on each.

An edge is an entry a[i, j], and asks that potential[j] = abs(a[i, j]) * potential[i]. So within a tree, a unit residual
in row i can become one of potential[i] / potential[k] in row k, and a unit error in the reduced cost of column j one of
potential[k] / potential[j] in column k. Arrays go by variable, the columns and then the rows.
"""

import numpy as np

from ...native import Floats, Ints, Record, inline, kernel
from .amplification import Amplification, new_amplification


class Forest(Record):
    parent: Ints
    potential: Floats  # relative to the parent's; 1 at a root
    peak: Floats  # by root
    cycle_gain: Floats  # by root: the largest factor by which an edge that is left out disagrees with the tree
    lines: Ints  # that are to be joined
    amplification: Amplification


def new_forest(size: int) -> Forest:
    floats = dict(zip(("potential", "peak", "cycle_gain"), np.empty((3, size))))
    parent, lines = np.empty((2, size), np.int64)
    return Forest(parent=parent, lines=lines, amplification=new_amplification(size), **floats)


@inline
def clear_forest(forest: Forest) -> None:
    for v in range(len(forest.parent)):
        forest.parent[v] = v
        forest.potential[v] = forest.cycle_gain[v] = 1.0


@inline
def _find(forest: Forest, v: int) -> tuple[int, float]:
    """The root, and the potential relative to it. The path is halved on the way."""
    parent, potential = forest.parent, 1.0
    while parent[v] != v:
        forest.potential[v] *= forest.potential[parent[v]]
        potential *= forest.potential[v]
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v, potential


@inline
def join(forest: Forest, line: int, variable: int, ratio: float, counts_cycle: bool) -> None:
    """Make the line's potential `ratio` times the variable's, unless they are in one tree already."""
    (root, own), (other_root, other) = _find(forest, line), _find(forest, variable)
    gain = ratio * other / own
    if root != other_root:
        forest.parent[root] = other_root
        forest.potential[root] = gain
        forest.cycle_gain[other_root] = max(forest.cycle_gain[other_root], forest.cycle_gain[root])
    elif counts_cycle:
        forest.cycle_gain[root] = max(forest.cycle_gain[root], gain, 1.0 / gain)


@kernel
def spread_amplification(forest: Forest, direct: Floats, first: int, count: int, of_rows: bool) -> None:
    """Give each row, or each column, the largest amplification that it can reach in its tree."""
    amplification = forest.amplification.value
    for v in range(len(forest.peak)):
        forest.peak[v] = 0.0
    for v in range(first, first + count):
        root, potential = _find(forest, v)
        forest.parent[v], forest.potential[v] = root, potential
        amplification[v] = potential if of_rows else 1.0 / potential
        forest.peak[root] = max(forest.peak[root], forest.cycle_gain[root] * direct[v] / amplification[v])
    for v in range(first, first + count):
        amplification[v] = max(direct[v], amplification[v] * forest.peak[forest.parent[v]])

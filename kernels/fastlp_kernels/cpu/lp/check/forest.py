"""A union-find forest over the rows and columns, with a potential on each.

An edge is an entry a[i, j], and asks that potential[j] = abs(a[i, j]) * potential[i]. So within a tree, a unit residual
in row i can become one of potential[i] / potential[k] in row k, and a unit error in the reduced cost of column j one of
potential[k] / potential[j] in column k. Arrays go by variable, the columns and then the rows.
"""

import numpy as np

from ...native import WIDTH, Floats, Ints, Record, Vectors, aligned, inline, kernel, lane_numbers
from .amplification import Amplification, new_amplification

WORD = 52  # bits that a float holds as a whole number


class Forest(Record):
    parent: Ints
    potential: Floats  # relative to the parent's; 1 at a root
    peak: Floats  # by root
    cycle_gain: Floats  # by root: the largest factor by which an edge that is left out disagrees with the tree
    amplification: Amplification
    # The lines that are to be joined: a bit set in each lane.
    tight_rows: Vectors
    tight_columns: Vectors
    slack_rows: Vectors
    slack_columns: Vectors


def new_forest(size: int) -> Forest:
    floats = {name: aligned(size, np.empty) for name in ("potential", "peak", "cycle_gain")}
    names = "tight_rows", "tight_columns", "slack_rows", "slack_columns"
    marks = dict(zip(names, np.empty((4, (size // WORD + 1) * WIDTH))))
    parent = aligned(size, np.empty).view(np.int64)
    return Forest(parent=parent, amplification=new_amplification(size), **floats, **marks)


@inline
def clear_forest(forest: Forest) -> None:
    for b in range(len(forest.parent.vectors)):
        forest.parent.vectors[b] = lane_numbers() + b * WIDTH
        forest.potential.vectors[b] = forest.cycle_gain.vectors[b] = 1.0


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
    for b in range(len(forest.peak.vectors)):
        forest.peak.vectors[b] = 0.0
    for v in range(first, first + count):
        root, potential = _find(forest, v)
        forest.parent[v], forest.potential[v] = root, potential
        amplification[v] = potential if of_rows else 1.0 / potential
        reach = direct[v] / potential if of_rows else direct[v] * potential
        forest.peak[root] = max(forest.peak[root], forest.cycle_gain[root] * reach)
    for v in range(first, first + count):
        amplification[v] = max(direct[v], amplification[v] * forest.peak[forest.parent[v]])

"""Bounds on how far a chain of rows, or of columns, can magnify a residual.

To mend a row that misses by r, variable j has to move by r / a[i, j]. If x[j] has a big M in another row, a third
variable has to move M times as far, and so on. A row's *amplification* is the largest move per unit of residual along
any such chain. A column's is the same for its reduced cost and the dual variables.

A product over every path would be huge for most matrices, whose long rows offer many cheaper ways to mend a residual.
So chains are simple paths through linking rows: those with few entries, or with one that dwarfs the others.

A "line" is a row or a column. Arrays go by variable, the columns and then the rows.
"""

import math

import numpy as np

from ....lp import tolerances
from ...native import Floats, Indices, Ints, Record, inline, kernel

LINKS_PER_LINE = 8  # on average, that there is memory for
MEASURE, COLLECT, AMPLIFY = range(3)  # the passes over the matrix


class Chains(Record):
    m: int
    n: int
    has_weights: int  # the caller puts each variable's weight in `leverage`; otherwise all are 1
    is_known: int  # `amplification` is that of the current matrix
    is_kept: int  # the matrix never changes
    amplification: Floats

    # Of each line's nonzero entries.
    count: Ints
    least: Floats
    greatest: Floats
    second: Floats  # the second greatest magnitude

    # The entries of the linking lines.
    links: int
    lines: Ints
    members: Ints
    magnitudes: Floats

    leverage: Floats  # the largest weighted move that a unit move of this variable forces
    successor: Ints  # the next variable on that chain, or -1
    weakest: Ints  # the link whose variable gives a line its amplification


def new_chains(m: int, n: int, has_weights: bool) -> Chains:
    size, links = m + n, LINKS_PER_LINE * (m + n)
    floats = {name: np.empty(size) for name in ("amplification", "least", "greatest", "second", "leverage")}
    integers = {name: np.empty(size, np.int64) for name in ("count", "successor", "weakest")}
    lines, members = np.empty((2, links), np.int64)
    entries = {"lines": lines, "members": members, "magnitudes": np.empty(links)}
    return Chains(m=m, n=n, has_weights=has_weights, **entries, **floats, **integers)


@inline
def _is_link(chains: Chains, line: int) -> bool:
    is_dominated = chains.greatest[line] >= tolerances.DOMINANT_ENTRY * chains.second[line]
    return chains.count[line] > 1 and (chains.count[line] <= tolerances.SHORT_LINE or is_dominated)


@inline
def _visit(chains: Chains, task: int, line: int, member: int, magnitude: float) -> None:
    if task == MEASURE:
        chains.count[line] += 1
        chains.least[line] = min(chains.least[line], magnitude)
        chains.second[line] = max(chains.second[line], min(chains.greatest[line], magnitude))
        chains.greatest[line] = max(chains.greatest[line], magnitude)
    elif task == AMPLIFY:
        chains.amplification[line] = max(chains.amplification[line], chains.leverage[member] / magnitude)
    elif _is_link(chains, line) and chains.links < len(chains.lines):
        chains.lines[chains.links] = line
        chains.members[chains.links] = member
        chains.magnitudes[chains.links] = magnitude
        chains.weakest[line] = chains.links
        chains.links += 1


@kernel
def _scan(chains: Chains, entries: Floats, row_starts: Indices, columns: Indices, is_sparse: int, task: int) -> None:
    n = chains.n
    for i in range(chains.m):
        start, end = (row_starts[i] + 0, row_starts[i + 1] + 0) if is_sparse else (i * n, i * n + n)
        for e in range(start, end):
            if entries[e] != 0.0:
                j = columns[e] if is_sparse else e - start
                _visit(chains, task, n + i, j, abs(entries[e]))
                _visit(chains, task, j, n + i, abs(entries[e]))


@inline
def _is_on_chain(chains: Chains, variable: int, first: int) -> bool:
    for _ in range(tolerances.MAX_CHAIN):
        if first < 0 or first == variable:
            break
        first = chains.successor[first]
    return first == variable


@kernel
def _extend(chains: Chains) -> bool:
    """Make the chains one line longer. Returns whether any leverage grew."""
    for link in range(chains.links):
        line, move = chains.lines[link], chains.leverage[chains.members[link]] / chains.magnitudes[link]
        if move >= chains.amplification[line]:
            chains.amplification[line] = move
            chains.weakest[line] = link
    has_grown = False
    for link in range(chains.links):
        line, member = chains.lines[link], chains.members[link]
        weakest = chains.weakest[line]
        ratio = chains.magnitudes[link] / chains.magnitudes[weakest]
        leverage = chains.leverage[chains.members[weakest]] * (ratio if ratio >= tolerances.STRONG else min(ratio, 1.0))
        may_grow = chains.count[line] <= tolerances.SHORT_LINE or chains.magnitudes[link] == chains.greatest[line]
        if (
            may_grow
            and leverage > chains.leverage[member]
            and not _is_on_chain(chains, member, chains.members[weakest])
        ):
            chains.leverage[member] = leverage
            chains.successor[member] = chains.members[weakest]
            has_grown = True
    return has_grown


@kernel
def measure_chains(chains: Chains, entries: Floats, row_starts: Indices, columns: Indices, is_sparse: int) -> None:
    """Set `amplification`. The matrix is in compressed sparse row form, or else dense."""
    for v in range(chains.m + chains.n):
        chains.count[v] = 0
        chains.least[v] = math.inf
        chains.greatest[v] = chains.second[v] = 0.0
        chains.leverage[v] = chains.leverage[v] if chains.has_weights else 1.0
        chains.successor[v] = -1
    _scan(chains, entries, row_starts, columns, is_sparse, MEASURE)
    has_strong_link = False
    for v in range(chains.m + chains.n):
        chains.amplification[v] = 0.0 if chains.has_weights else 1.0 / chains.least[v]
        has_strong_link |= _is_link(chains, v) and chains.greatest[v] >= tolerances.STRONG * chains.least[v]
    if has_strong_link or chains.has_weights:
        chains.links = 0
        _scan(chains, entries, row_starts, columns, is_sparse, COLLECT)
        for _ in range(tolerances.MAX_CHAIN):
            if not _extend(chains):
                break
        _scan(chains, entries, row_starts, columns, is_sparse, AMPLIFY)
    chains.is_known = True

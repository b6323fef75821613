"""Bounds on how far a chain of rows, or of columns, can magnify a residual.

To mend a row that misses by r, variable j has to move by r / a[i, j]. If x[j] has a big M in another row, a third
variable has to move M times as far, and so on. A row's *amplification* is the largest move per unit of residual along
any such chain. A column's is the same for its reduced cost and the dual variables.

A product over every path would be huge for most matrices, whose long rows offer many cheaper ways to mend a residual.
So chains are simple paths through linking rows: those with few entries, or with one that dwarfs the others. Any other
row links only the variables that are in few rows.

A "line" is a row or a column. Arrays go by variable, the columns and then the rows.
"""

import math

import numpy as np

from ....lp import tolerances
from ...native import Floats, Ints, Record, inline, kernel
from .amplification import Amplification, new_amplification, set_peaks
from .links import NONE, Links, add_link, clear_links, new_links
from .magnitudes import Magnitudes, entries_of, entry_at, new_magnitudes

DOUBLETON = 2  # entries
MAX_RESCANNED = 32  # entries of a line in which to look for a way round a cycle, which takes quadratic time


class Chains(Record):
    m: int
    n: int
    source: Floats  # the entries that `matrix` was copied from
    matrix: Magnitudes
    has_weights: int  # the caller sets `weight`; otherwise all are 1
    is_known: int  # `amplification` is that of the current matrix
    is_kept: int  # the matrix never changes
    is_steep: int  # some line has entries of very different sizes
    direct: Floats  # the amplification within the line itself, without weights
    amplification: Amplification
    upper_bound: Amplification  # see walks.py
    has_upper_bound: int

    # Of each line's nonzero entries.
    count: Ints
    least: Floats
    greatest: Floats
    second: Floats  # the second greatest magnitude
    last_variable: Ints
    is_link: Ints

    links: Links
    max_count: int  # chains pass only through variables with at most this many entries
    weight: Floats  # of a unit move of each variable
    leverage: Floats  # the largest weighted move that a unit move of this variable forces
    successor: Ints  # the next variable on that chain
    length: Ints  # of that chain

    # A ring of the linking lines in which some leverage has grown.
    queue: Ints
    is_queued: Ints
    queued: int  # how many have entered it


def new_chains(m: int, n: int, entries: int, has_weights: bool) -> Chains:
    names = ["direct", "least", "greatest", "second", "weight", "leverage"]
    floats = {name: np.empty(m + n) for name in names}
    names = ["count", "last_variable", "is_link", "successor", "length", "queue", "is_queued"]
    integers = {name: np.empty(m + n, np.int64) for name in names}
    records = {name: new_amplification(m + n) for name in ("amplification", "upper_bound")}
    return Chains(
        m=m,
        n=n,
        matrix=new_magnitudes(m, entries),
        has_weights=has_weights,
        links=new_links(m + n),
        **floats,
        **integers,
        **records,
    )


Summary = tuple[int, float, float, float]  # count, least, greatest, second


@inline
def _including(summary: Summary, magnitude: float) -> Summary:
    count, least, greatest, second = summary
    return count + 1, min(least, magnitude), max(greatest, magnitude), max(second, min(greatest, magnitude))


@inline
def _store(chains: Chains, line: int, summary: Summary) -> None:
    chains.count[line], chains.least[line], chains.greatest[line], chains.second[line] = summary


@kernel
def _summarise_lines(chains: Chains) -> None:
    empty = (0, math.inf, 0.0, 0.0)
    for j in range(chains.n):
        _store(chains, j, empty)
    for i in range(chains.m):
        of_row = empty
        for e in entries_of(chains.matrix, i):
            j, magnitude = entry_at(chains.matrix, e)
            of_row = _including(of_row, magnitude)
            of_column = chains.count[j], chains.least[j], chains.greatest[j], chains.second[j]
            _store(chains, j, _including(of_column, magnitude))
            chains.last_variable[j], chains.last_variable[chains.n + i] = chains.n + i, j
        _store(chains, chains.n + i, of_row)


@inline
def _enqueue(chains: Chains, line: int) -> None:
    if not chains.is_queued[line]:
        chains.is_queued[line] = True
        chains.queue[chains.queued % (chains.m + chains.n)] = line
        chains.queued += 1


@kernel
def _find_linking_lines(chains: Chains) -> bool:
    """Returns whether there are any."""
    has_links = is_steep = False
    for v in range(chains.m + chains.n):
        is_dominated = chains.greatest[v] >= tolerances.STRONG * chains.second[v]
        chains.is_link[v] = (chains.count[v] > 1) & ((chains.count[v] <= tolerances.SHORT_LINE) | is_dominated)
        has_links |= chains.is_link[v] != 0
        is_steep |= chains.greatest[v] >= tolerances.STRONG * chains.least[v]
        chains.length[v] = 0
        chains.successor[v] = NONE
        chains.direct[v] = 1.0 / chains.least[v]
        chains.amplification.value[v] = 0.0 if chains.has_weights else chains.direct[v]
        chains.leverage[v] = chains.weight[v] = chains.weight[v] if chains.has_weights else 1.0
    chains.is_steep = is_steep
    return has_links


@kernel
def _queue_first_lines(chains: Chains) -> bool:
    """Those in which a leverage can grow. Returns whether there are any."""
    chains.queued = 0
    for line in range(chains.m + chains.n):
        chains.is_queued[line] = False
        if chains.has_weights or chains.greatest[line] >= tolerances.STRONG * chains.least[line]:
            _enqueue(chains, line)
    return chains.queued > 0


@kernel
def _collect_links(chains: Chains) -> None:
    clear_links(chains.links)
    for i in range(chains.m):
        row = chains.n + i
        for e in entries_of(chains.matrix, i):
            j, magnitude = entry_at(chains.matrix, e)
            if chains.is_link[row] or chains.count[j] <= tolerances.SHORT_LINE:
                add_link(chains.links, row, j, magnitude)
            if chains.is_link[j] or chains.count[row] <= tolerances.SHORT_LINE:
                add_link(chains.links, j, row, magnitude)


@inline
def _is_on_chain(chains: Chains, variable: int, first: int) -> bool:
    for _ in range(tolerances.MAX_CHAIN):
        if first in (NONE, variable):
            break
        first = chains.successor[first]
    return first == variable


@inline
def _weakest_link(chains: Chains, line: int) -> int:
    """The link whose variable makes the largest weighted move for a unit residual of the line."""
    links = chains.links
    weakest = link = links.first_in_line[line]
    while link != NONE:
        ours = chains.leverage[links.variable[link]] * links.magnitude[weakest]
        weakest = link if ours > chains.leverage[links.variable[weakest]] * links.magnitude[link] else weakest
        link = links.next_in_line[link]
    return weakest


@inline
def _gain(chains: Chains, link: int, onward: int) -> float:
    """How far one variable of a line has to move for a unit move of another; 0 if no chain passes that way."""
    links = chains.links
    line, ratio = links.line[link], links.magnitude[link] / links.magnitude[onward]
    count, is_strong = chains.count[links.variable[link]], ratio >= tolerances.STRONG
    passes = chains.count[line] <= tolerances.SHORT_LINE or links.magnitude[link] == chains.greatest[line]
    passes |= count <= (tolerances.SHORT_LINE if is_strong else DOUBLETON)
    return 0.0 if not passes or count > chains.max_count else ratio if is_strong else min(ratio, 1.0)


@kernel
def _best_without_cycle(chains: Chains, link: int) -> tuple[int, float]:
    """The best successor and leverage for a link's variable. A chain that comes back to it is cut after one step."""
    links, variable = chains.links, chains.links.variable[link]
    successor, best = NONE, chains.leverage[variable]
    onward = links.first_in_line[links.line[link]]
    while onward != NONE:
        other = links.variable[onward]
        gain = _gain(chains, link, onward) if other != variable else 0.0
        leverage = gain * chains.leverage[other]
        if leverage > best and _is_on_chain(chains, variable, other):
            leverage = gain * chains.weight[other]
        if leverage > best:
            successor, best = other, leverage
        onward = links.next_in_line[onward]
    return successor, best


@inline
def _lengthen(chains: Chains, variable: int, successor: int, leverage: float) -> None:
    chains.leverage[variable] = leverage
    chains.successor[variable] = successor
    chains.length[variable] = chains.length[successor] + 1
    link = chains.links.first_of_variable[variable]
    while link != NONE and chains.length[variable] < tolerances.MAX_CHAIN:
        _enqueue(chains, chains.links.line[link])
        link = chains.links.next_of_variable[link]


@kernel
def _extend_through(chains: Chains, line: int) -> None:
    links, weakest = chains.links, _weakest_link(chains, line)
    link = links.first_in_line[line]
    while link != NONE:
        variable, successor = links.variable[link], links.variable[weakest]
        leverage = chains.leverage[successor] * _gain(chains, link, weakest)
        if leverage > chains.leverage[variable] and _is_on_chain(chains, variable, successor):
            is_short = chains.count[line] <= MAX_RESCANNED
            successor, leverage = _best_without_cycle(chains, link) if is_short else (NONE + 0, 0.0)
        if leverage > chains.leverage[variable]:
            _lengthen(chains, variable, successor, leverage)
        link = links.next_in_line[link]


@kernel
def amplify(chains: Chains, amplification: Floats) -> None:
    """Each line takes the largest leverage of its variables, over their entries."""
    leverage = chains.leverage
    for i in range(chains.m):
        row = chains.n + i
        for e in entries_of(chains.matrix, i):
            j, magnitude = entry_at(chains.matrix, e)
            if leverage[j] > amplification[row] * magnitude:
                amplification[row] = leverage[j] / magnitude
            if leverage[row] > amplification[j] * magnitude:
                amplification[j] = leverage[row] / magnitude


@kernel
def _extend_chains(chains: Chains) -> None:
    """The Bellman-Ford method, for longest paths."""
    size, done = chains.m + chains.n, 0
    while done < min(chains.queued, tolerances.MAX_CHAIN * size):
        line = chains.queue[done % size]
        _extend_through(chains, line)
        chains.is_queued[line] = False
        done += 1


@kernel
def measure_chains(chains: Chains) -> None:
    """Set `amplification`.

    A variable keeps only its best chain, which is of no use to those that are on it. So the variables with the fewest
    entries, which form the fewest cycles, go first.
    """
    _summarise_lines(chains)
    has_chains = _find_linking_lines(chains) and _queue_first_lines(chains)
    if has_chains:
        _collect_links(chains)
        for max_count in (DOUBLETON, chains.m + chains.n):
            chains.max_count = max_count
            _queue_first_lines(chains)
            _extend_chains(chains)
    if has_chains or chains.has_weights:
        amplify(chains, chains.amplification.value)
    set_peaks(chains.amplification, chains.m, chains.n)
    chains.has_upper_bound = False
    chains.is_known = True

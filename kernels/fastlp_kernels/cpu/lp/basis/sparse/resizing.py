"""Giving the revised method another shape within its memory, as cuts come and go."""

from ....native import WIDTH, implements, inline, kernel, with_length
from .. import interface
from ..state import clear_costs, pad_side
from .side import GROUP, GROUP_BLOCKS, SparseSide
from .state import Revised
from .storage import accumulate_starts, entries, fill_indices


@inline
def _resize_side(side: SparseSide, size: int, dummy: int) -> None:
    groups = size // GROUP + 1
    side.size = size
    side.blocks = groups * GROUP_BLOCKS
    side.is_stale = with_length(side.is_stale, groups)
    side.section = side.count = 0
    pad_side(side, dummy)
    for group in range(len(side.best)):
        side.best[group] = 0.0


@inline
def _transpose_pattern(lp: Revised, m: int, n: int) -> None:
    rows, columns = lp.rows, lp.columns
    lp.column_order = with_length(lp.column_order, rows.starts[m] + 0)
    fill_indices(columns.starts, n + 2, 0)
    for e in range(rows.starts[m]):
        columns.starts[rows.index[e] + 2] += 1
    accumulate_starts(columns, n)
    for i in range(m):
        for e in entries(rows, i):
            place = columns.starts[rows.index[e] + 1]
            columns.starts[rows.index[e] + 1] += 1
            columns.index[place] = i
            lp.column_order[place] = e


@implements(interface.resize)
@kernel
def resize(lp: Revised, m: int, n: int) -> None:
    """lp.rows must have the new pattern, and the columns' arrays must be its own."""
    _resize_side(lp.basic, m, m + n)
    _resize_side(lp.nonbasic, n, m + n)
    lp.elimination.m = m
    lp.elimination.n = n
    lp.by_variable = with_length(lp.by_variable, ((m + n) // WIDTH + 1) * WIDTH)
    clear_costs(lp)
    _transpose_pattern(lp, m, n)

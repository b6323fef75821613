"""The entries of the scaled sparse matrix, for residuals. Scales are powers of two, so it has the caller's digits."""

from ....native import Floats, implements, inline
from .. import interface
from .state import Revised
from .storage import entries


@implements(interface.matrix_entries)
@inline
def matrix_entries(lp: Revised, v: int) -> range:
    n = lp.nonbasic.size
    return entries(lp.columns, v) if v < n else entries(lp.rows, v - n)


@implements(interface.matrix_entry)
@inline
def matrix_entry(lp: Revised, A: Floats, v: int, e: int) -> tuple[int, float]:
    n = lp.nonbasic.size
    if v < n:
        return n + lp.columns.index[e], lp.columns.value[e]
    return int(lp.rows.index[e]) + 0, lp.rows.value[e]

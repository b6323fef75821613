"""Giving a tableau another shape within its memory, as cuts come and go. Its rows must be contiguous."""

from ....native import WIDTH, Floats, Ints, implements, inline, kernel, with_length
from .. import interface
from ..state import clear_costs, pad_side
from .tableau import DenseSide, Tableau


@inline
def _lay_out(side: DenseSide, size: int, labels: Ints, snapshot: Floats) -> int:
    """Returns its padded length."""
    side.size = size
    side.blocks = (size + WIDTH - 1) // WIDTH
    length = side.blocks * WIDTH
    side.variable = labels
    side.value = snapshot
    side.lower = snapshot + length
    side.upper = snapshot + 2 * length
    side.weight = snapshot + 3 * length
    return length


@implements(interface.resize)
@kernel
def resize(t: Tableau, m: int, n: int) -> None:
    """The views are packed as `simplex_fields` packs them, so that a checkpoint copies no more than it must."""
    labels, snapshot = with_length(t.labels, m + n + 2 * WIDTH), with_length(t.snapshot, 6 * (m + n + 2 * WIDTH))
    rows = _lay_out(t.basic, m, labels, snapshot)
    columns = _lay_out(t.nonbasic, n, labels + rows, snapshot + 4 * rows)
    t.point = snapshot + 4 * (rows + columns)
    t.state = t.point + columns
    t.basic.stride = columns
    t.labels = with_length(labels, rows + columns)
    t.snapshot = with_length(snapshot, 4 * rows + 5 * columns + (m + n + 2 * WIDTH - 1) // WIDTH * WIDTH)
    t.table = with_length(t.table, rows * columns)
    pad_side(t.basic, m + n)
    pad_side(t.nonbasic, m + n)
    clear_costs(t)

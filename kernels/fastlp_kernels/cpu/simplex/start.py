"""Starting bases, and building the tableau of a basis from the original data."""

from ... import tolerances
from ...codes import AT_LOWER, AT_UPPER, BASIC
from ..basis.dense.scaling import apply_scales
from ..basis.dense.tableau import Tableau, exchange, flush, read_line
from ..native import Floats, inline, kernel, select
from .loading import load_matrix
from .rules import Rules


@inline
def choose_cold_start(t: Tableau) -> None:
    """Leave the rows basic, and send each column to the bound that its cost favours."""
    for b in range(t.nonbasic.blocks):
        t.state.vectors[b] = select(t.cost.vectors[b] < 0.0, AT_UPPER, AT_LOWER)


@inline
def _row_to_replace(t: Tableau) -> int:
    """Partial pivoting among the rows whose variable should not be basic; -1 if the column depends on the others."""
    basic, chosen, best = t.basic, -1, tolerances.SINGULAR
    for i in range(basic.size):
        if abs(basic.line[i]) > best and t.state[basic.variable[i]] != BASIC:
            chosen, best = i, abs(basic.line[i])
    return chosen


@kernel
def rebuild(t: Tableau, A: Floats, rules: Rules) -> None:
    """Build T for the basis in t.state. If that is singular or of the wrong size, rows fill the gaps."""
    load_matrix(t, A)
    if t.is_scaled:
        apply_scales(t)
    for column in range(t.nonbasic.size):
        if t.state[column] == BASIC and not rules.stop[0]:
            read_line(t, t.basic, t.nonbasic, column)
            row = _row_to_replace(t)
            if row >= 0:
                read_line(t, t.nonbasic, t.basic, row)
                exchange(t, row, column, 0.0, 0.0)
                if t.waiting == t.capacity:
                    flush(t)

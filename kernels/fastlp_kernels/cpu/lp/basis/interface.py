"""All that the simplex method asks of a basis. dense/ and sparse/ each implement it.

`A` is one problem's matrix as the batch holds it: all entries row by row, or the values of a pattern.
"""

from ...native import Floats, Record, dispatched
from ..rules import Rules
from .state import Side, Simplex


@dispatched
def load_matrix(lp: Simplex, A: Floats, rules: Rules) -> None:
    """Choose the scales. A cold start or `rebuild` comes next."""


@dispatched
def rebuild(lp: Simplex, A: Floats, rules: Rules) -> None:
    """Take the basis in lp.state, with the same scales. If it is singular or of the wrong size, rows fill the gaps."""


@dispatched
def read_line(lp: Simplex, side: Side, other: Side, position: int) -> None:
    """side.line = the row or column of T at a position of the other side."""


@dispatched
def multiply(lp: Simplex, side: Side, other: Side) -> None:
    """side.line = T times other.line, all of which the caller has written."""


@dispatched
def is_pivot_sound(lp: Simplex, row: int, column: int) -> bool:
    """Whether to believe the entry where the two lines that have been read cross."""
    raise NotImplementedError


@dispatched
def exchange(lp: Simplex, row: int, column: int, primal_step: float, dual_step: float) -> None:
    """Swap a basic with a nonbasic variable, and move each side's values along its line. Both have been read."""


@dispatched
def make_room(lp: Simplex, lead: Side, rules: Rules) -> bool:
    """For the next exchange. Returns False if the basis has to be rebuilt."""
    raise NotImplementedError


@dispatched
def refresh(lp: Simplex) -> bool:
    """Shed the error of past exchanges, but keep all values and positions. Returns False if that cannot be done."""
    return False


@dispatched
def measure_weights(lp: Simplex, side: Side) -> None:
    """Set the side's pricing weights to the squared lengths of its edges."""


@dispatched
def start_weights(lp: Simplex, lead: Side, rules: Rules) -> None:
    """For a phase that prices this side."""


@dispatched
def update_weights(lp: Simplex, lead: Side, follow: Side, position: int, rules: Rules) -> None:
    """For the exchange that is about to be made, at a position of the leading side."""


@dispatched
def row_residuals(lp: Simplex, A: Floats) -> None:
    """The rows' part of lp.residual = A x - activities, for lp.primal, in twice the working precision."""


@dispatched
def column_residuals(lp: Simplex, A: Floats, cost_weight: float) -> None:
    """The columns' part of lp.residual = cost_weight * c - A'y - reduced costs, for lp.dual, likewise."""


@dispatched
def save(lp: Simplex, checkpoints: Record, slot: int) -> None:
    """Keep the basis, with its values and weights."""


@dispatched
def restore(lp: Simplex, checkpoints: Record, slot: int) -> None:
    """Go back to a basis that was kept."""

"""All that the simplex method needs from a basis. dense/ and sparse/ each implement it.

`A` is one problem's matrix as the batch holds it: all entries row by row, or the values of a pattern.
"""

from ...native import Floats, Record, dispatched
from ..rules import Rules
from .state import Side, Simplex


@dispatched
def resize(lp: Simplex, m: int, n: int) -> None:
    """Make it hold a problem of this shape, which its memory must have room for. `load_matrix` comes next."""


@dispatched
def load_matrix(lp: Simplex, A: Floats, rules: Rules) -> None:
    """Choose the row and column scales. A cold start or `rebuild` comes next."""


@dispatched
def rebuild(lp: Simplex, A: Floats, rules: Rules) -> None:
    """Build the basis in lp.state from the data. If it is singular or of the wrong size, slacks fill the gaps."""


@dispatched
def change_basis(lp: Simplex, A: Floats, rules: Rules) -> None:
    """As `rebuild`, but it may get there from the current basis."""
    rebuild(lp, A, rules)


@dispatched
def compute_alpha(lp: Simplex, side: Side, other: Side, position: int) -> None:
    """side.alpha = the row or column of T at a position of the other side."""


@dispatched
def confirm_choice(lp: Simplex, priced: Side, ratio_side: Side, position: int, rules: Rules) -> bool:
    """As `compute_alpha`, at the position that pricing chose. Returns False if pricing is to choose again."""
    compute_alpha(lp, ratio_side, priced, position)
    return True


@dispatched
def multiply(lp: Simplex, side: Side, other: Side) -> None:
    """side.alpha = T times other.alpha, all of which the caller has written."""


@dispatched
def is_pivot_stable(lp: Simplex, row: int, column: int) -> bool:
    """Whether the pivot element is large and accurate enough. Its row and its column have been computed."""
    raise NotImplementedError


@dispatched
def exchange(lp: Simplex, row: int, column: int, primal_step: float, dual_step: float) -> None:
    """The basis change, given the pivot row and column. It also updates the values of both sides."""


@dispatched
def refactorise_if_due(lp: Simplex, priced: Side, rules: Rules) -> bool:
    """After an update, refactorise if that is due. Returns False if the basis has to be rebuilt."""
    raise NotImplementedError


@dispatched
def reinvert(lp: Simplex) -> bool:
    """Refactorise now, keeping all values and positions. Returns False if that cannot be done."""
    return False


@dispatched
def measure_weights(lp: Simplex, side: Side) -> None:
    """Compute the side's exact steepest-edge weights."""


@dispatched
def start_weights(lp: Simplex, priced: Side, rules: Rules) -> None:
    """Initialise the pricing weights for a phase that prices this side."""


@dispatched
def update_weights(lp: Simplex, priced: Side, ratio_side: Side, position: int, rules: Rules) -> None:
    """Update the pricing weights for the coming pivot, at this position of the priced side."""


@dispatched
def matrix_entries(lp: Simplex, v: int) -> range:
    """The numbers of the entries in variable v's column or row of A."""
    raise NotImplementedError


@dispatched
def matrix_entry(lp: Simplex, A: Floats, v: int, e: int) -> tuple[int, float]:
    """One of those entries: the variable of its row or column, and its scaled value."""
    raise NotImplementedError


@dispatched
def save(lp: Simplex, checkpoints: Record, slot: int) -> None:
    """Keep the basis, with its values and weights."""


@dispatched
def restore(lp: Simplex, checkpoints: Record, slot: int) -> None:
    """Go back to a basis that was kept."""

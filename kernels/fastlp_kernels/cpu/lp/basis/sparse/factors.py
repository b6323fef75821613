"""The basis matrix B as L U D, with D diagonal, kept up to date by the method of Forrest and Tomlin.

Both factors are numbered by slot, which is the order of elimination. An update retires the slot of the column that
leaves, and opens a new one at the end: U gains the entering column there, and L the row operation that clears the
retired row. What the elimination wrote is only masked, so going back to it costs only the updates.
"""

from ....native import Floats, Indices, Record, aligned, inline, kernel
from .storage import SparseVector, add_to, indices
from .triangle import (
    Triangle,
    add_line,
    added_entries,
    draft_line,
    drop_added_lines,
    new_triangle,
    set_live,
    solve_backward,
    solve_forward,
)


class Factors(Record):
    lower: Triangle
    upper: Triangle
    inverse: Floats  # of D
    slot_of_row: Indices
    row_of_slot: Indices
    slot_of_position: Indices
    position_of_slot: Indices
    work: int  # of the elimination, in the units of Triangle.overhead

    retired: Indices  # by update


def new_factors(m: int, room: int) -> Factors:
    updates = min(100 + m // 4, 2000)
    return Factors(
        lower=new_triangle(m + updates, room),
        upper=new_triangle(m + updates, room),
        slot_of_row=indices(m),
        row_of_slot=indices(m),
        slot_of_position=indices(m),
        position_of_slot=indices(m + updates),
        retired=indices(updates),
        inverse=aligned(m + updates),
    )


@inline
def open_slot(f: Factors, row: int, position: int, pivot: float) -> int:
    """For the next pivot of an elimination, with an empty column of L and an empty row of U."""
    slot = f.upper.size
    f.upper.size += 1
    f.slot_of_row[row] = f.slot_of_position[position] = slot
    f.row_of_slot[slot] = row
    f.position_of_slot[slot] = position
    f.inverse[slot] = 1.0 / pivot
    f.lower.forward.starts[slot + 1] = f.lower.forward.starts[slot]
    f.upper.forward.starts[slot + 1] = f.upper.forward.starts[slot]
    return slot


@inline
def updates(f: Factors) -> int:
    return f.upper.size - f.upper.factored


@inline
def is_worn(f: Factors) -> bool:
    """Whether the updates have cost the solves as much as new factors would, or have no room left."""
    factored_entries = f.lower.forward.starts[f.lower.factored] + f.upper.forward.starts[f.upper.factored]
    return (
        f.lower.overhead + f.upper.overhead > f.work
        or updates(f) == len(f.retired)
        or added_entries(f.lower) + added_entries(f.upper) > 4 * factored_entries + 16 * f.upper.size
    )


@inline
def _divide(f: Factors, vector: SparseVector) -> None:
    for k in range(vector.count):
        vector.value[vector.index[k]] *= f.inverse[vector.index[k]]


@kernel
def _solve(first: Triangle, second: Triangle, vector: SparseVector, is_drafted: bool) -> None:
    solve_forward(first, vector, vector.usual_halfway)
    vector.usual_halfway = (vector.usual_halfway + vector.count) // 2
    if is_drafted:
        draft_line(second, vector)
    solve_backward(second, vector, vector.usual_count)
    vector.usual_count = (vector.usual_count + vector.count) // 2


@inline
def ftran(f: Factors, vector: SparseVector, may_enter: bool) -> None:
    """Solve B x = vector, from the rows' slots to the positions' slots. The column that may enter B is -vector."""
    _solve(f.lower, f.upper, vector, may_enter)
    _divide(f, vector)


@inline
def btran(f: Factors, vector: SparseVector) -> None:
    """Solve B'y = vector. Only the first m slots of y are rows."""
    _divide(f, vector)
    _solve(f.upper, f.lower, vector, False)


@inline
def btran_unit(f: Factors, vector: SparseVector, position: int) -> None:
    """Into an empty vector, the row of B's inverse for a position whose column may leave."""
    slot = f.slot_of_position[position]
    add_to(vector, slot, 1.0)
    _solve(f.upper, f.lower, vector, True)
    for k in range(vector.count):
        vector.value[vector.index[k]] *= f.inverse[slot]


@kernel
def update(f: Factors, position: int, pivot: float) -> None:
    """Replace a column, after its `btran_unit` and the new one's `ftran`, which gave `pivot` at the position."""
    retired = f.slot_of_position[position]
    slot = f.upper.size
    f.retired[updates(f)] = retired
    f.slot_of_position[position] = slot
    f.position_of_slot[slot] = position
    f.inverse[slot] = -f.inverse[retired] / pivot
    set_live(f.upper, retired, False)
    add_line(f.upper, -f.inverse[slot])
    add_line(f.lower, -1.0)


@kernel
def undo_updates(f: Factors) -> None:
    for k in range(updates(f) - 1, -1, -1):
        slot = f.retired[k]
        set_live(f.upper, slot, True)
        f.slot_of_position[f.position_of_slot[slot]] = slot
    drop_added_lines(f.lower)
    drop_added_lines(f.upper)

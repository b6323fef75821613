"""The basis matrix B as L U D, with D diagonal, and its Forrest-Tomlin update.

Both factors are numbered by slot, which is the pivot order. An update retires the slot of the leaving column and
appends a new one: U gains the spike there, and L the row eta that eliminates the retired row. The original factors are
only masked, never overwritten, so the updates can be undone cheaply.
"""

from ....native import Floats, Indices, Record, aligned, inline, kernel
from .storage import SparseVector, add_to, indices
from .triangle import (
    TriangularFactor,
    append_spike,
    drop_spikes,
    new_factor,
    save_spike,
    set_live,
    solve_backward,
    solve_forward,
    spike_entries,
)


class Factors(Record):
    lower: TriangularFactor
    upper: TriangularFactor
    inverse: Floats  # of D
    slot_of_row: Indices
    row_of_slot: Indices
    slot_of_position: Indices
    position_of_slot: Indices
    work: int  # of the elimination, in the units of TriangularFactor.overhead

    retired: Indices  # by update


def new_factors(m: int, capacity: int) -> Factors:
    updates = min(100 + m // 4, 2000)
    return Factors(
        lower=new_factor(m + updates, capacity),
        upper=new_factor(m + updates, capacity),
        slot_of_row=indices(m),
        row_of_slot=indices(m),
        slot_of_position=indices(m),
        position_of_slot=indices(m + updates),
        retired=indices(updates),
        inverse=aligned(m + updates),
    )


@inline
def open_slot(f: Factors, row: int, position: int, pivot: float) -> int:
    """Append a slot for the next pivot of the elimination, with an empty column of L and an empty row of U."""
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
def needs_refactorisation(f: Factors) -> bool:
    """Whether the updates have cost the solves as much as a factorisation would, or have filled their memory."""
    factored_entries = f.lower.forward.starts[f.lower.factored] + f.upper.forward.starts[f.upper.factored]
    return (
        f.lower.overhead + f.upper.overhead > f.work
        or updates(f) == len(f.retired)
        or spike_entries(f.lower) + spike_entries(f.upper) > 4 * factored_entries + 16 * f.upper.size
    )


@kernel
def _solve(
    first: TriangularFactor, second: TriangularFactor, vector: SparseVector, saves_spike: bool, kept: int
) -> None:
    solve_forward(first, vector, vector.expected_halfway)
    vector.expected_halfway = (3 * vector.expected_halfway + vector.count) // 4
    if saves_spike:
        save_spike(second, vector)
    solve_backward(second, vector, vector.expected_count, kept)
    vector.expected_count = (3 * vector.expected_count + vector.count) // 4


@inline
def ftran(f: Factors, vector: SparseVector, may_enter: bool) -> None:
    """Solve L U z = vector, for `solution_at` to read. If `may_enter`, save the spike of the column -vector."""
    _solve(f.lower, f.upper, vector, may_enter, f.upper.size)


@inline
def solution_at(f: Factors, vector: SparseVector, slot: int) -> float:
    """After an FTRAN: the solution of B x = vector, at the position that has this slot."""
    return vector.value[slot] * f.inverse[slot]


@inline
def btran(f: Factors, vector: SparseVector) -> None:
    """Solve B'y = vector. The first m slots are the rows, and y is zero in the others."""
    for k in range(vector.count):
        vector.value[vector.index[k]] *= f.inverse[vector.index[k]]
    _solve(f.upper, f.lower, vector, False, f.lower.factored)


@inline
def btran_unit(f: Factors, vector: SparseVector, position: int) -> None:
    """A row of B's inverse, into an empty vector. It also saves the row eta, in case that position leaves."""
    slot = f.slot_of_position[position]
    add_to(vector, slot, 1.0)
    _solve(f.upper, f.lower, vector, True, f.lower.factored)
    for k in range(vector.count):
        vector.value[vector.index[k]] *= f.inverse[slot]


@kernel
def update(f: Factors, position: int, pivot: float) -> None:
    """Replace a column of B, after `btran_unit` for the old one and the `ftran` of the new, which gave `pivot`."""
    retired = f.slot_of_position[position]
    slot = f.upper.size
    f.retired[updates(f)] = retired
    f.slot_of_position[position] = slot
    f.position_of_slot[slot] = position
    f.inverse[slot] = -f.inverse[retired] / pivot
    set_live(f.upper, retired, False)
    append_spike(f.upper, -f.inverse[slot])
    append_spike(f.lower, -1.0)


@kernel
def undo_updates(f: Factors) -> None:
    for k in range(updates(f) - 1, -1, -1):
        slot = f.retired[k]
        set_live(f.upper, slot, True)
        f.slot_of_position[f.position_of_slot[slot]] = slot
    drop_spikes(f.lower)
    drop_spikes(f.upper)

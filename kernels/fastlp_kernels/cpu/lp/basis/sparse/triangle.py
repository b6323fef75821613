"""A sparse unit triangular factor that can grow by one slot at a time, and solves with it.

It is stored both ways. `forward` line s has the entries in slots after s, and `backward` line s those before it: for L
these are its columns and its rows, for U its rows and its columns. An appended spike is an ordinary backward line. In
the forward direction its entries are found through linked lists, so that appending it moves nothing.

A hyper-sparse solve marks the slots that it has yet to visit in a bitmap, which gives their order without a depth-first
search. A dense solve streams through all entries with no branch: most lines are so short that mispredicting their end
would cost more than the arithmetic.
"""

import numpy as np

from .....lp import tolerances
from ....native import (
    WIDTH,
    Floats,
    Indices,
    Ints,
    Record,
    aligned,
    bits_of,
    highest_bit,
    inline,
    kernel,
    lowest_bit,
    multiply_add,
    reserved,
    select,
)
from .storage import (
    CompressedMatrix,
    SparseVector,
    add_entry,
    add_multiple,
    dot,
    entries,
    fill_indices,
    indices,
    new_matrix,
    put,
    require_capacity,
    transpose,
)

LONG_LINE = 8
VISIT_COST = 28  # of one slot in a sparse solve, in entries of a dense one
# For each mask of a vector, as bits: the numbers of its lanes, with those that are set first.
SET_LANES = np.argsort(~np.arange(1 << WIDTH)[:, None] >> np.arange(WIDTH) & 1, kind="stable").astype(np.int32)


class TriangularFactor(Record):
    factored: int  # slots that came from the elimination
    size: int  # with the appended ones
    live: Floats  # 0 for a slot that has been retired, else 1
    spare: int  # a slot that is never used; the entries of retired lines read their zero from it
    forward: CompressedMatrix
    backward: CompressedMatrix
    forward_owner: Indices  # by entry: the slot of its line
    backward_owner: Indices

    first_link: Indices  # the last spike entry in that slot, or -1
    next_link: Indices  # by entry of `backward`
    spike_end: int  # the end, in `backward`, of the spike that was saved last
    overhead: int  # the work that the spikes have added to the solves since the factorisation

    set_lanes: Indices  # SET_LANES
    marks: Ints
    section_bits: int  # a section has 2 to this power slots


def new_factor(slots: int, capacity: int) -> TriangularFactor:
    section_bits = max(slots.bit_length() - 6, 6)
    return TriangularFactor(
        live=aligned(slots),
        spare=slots,
        forward=new_matrix(slots, capacity),
        backward=new_matrix(slots, capacity),
        first_link=indices(slots),
        set_lanes=SET_LANES,
        marks=np.zeros(1 << section_bits, np.int64),
        section_bits=section_bits,
        **{name: reserved(capacity, np.int32) for name in ("forward_owner", "backward_owner", "next_link")},
    )


@inline
def _find_owners(owners: Indices, lines: CompressedMatrix, size: int) -> None:
    """The line of each entry, by a prefix sum over the starts of the lines."""
    count = lines.starts[size]
    fill_indices(owners, count + 1, 0)
    for slot in range(1, size):
        owners[lines.starts[slot]] += 1
    slot = 0
    for e in range(count):
        owners[e] = slot = slot + owners[e]


@kernel
def finish_factor(t: TriangularFactor, size: int, slot_of: Indices) -> None:
    """Renumber the forward lines that the elimination wrote by `slot_of`, and build the backward ones."""
    forward = t.forward
    count = forward.starts[size]
    require_capacity(forward.index, count + 1)
    for e in range(count):
        forward.index[e] = slot_of[forward.index[e]]
    _find_owners(t.forward_owner, forward, size)
    transpose(t.backward, forward, t.forward_owner, size)
    _find_owners(t.backward_owner, t.backward, size)
    fill_indices(forward.starts + size, len(forward.starts) - size, count)
    fill_indices(t.first_link, len(t.first_link), -1)
    for b in range(len(t.live.vectors)):
        t.live.vectors[b] = 1.0
    t.factored = t.size = size
    t.overhead = 0


@kernel
def divide_columns(t: TriangularFactor, inverse: Floats) -> None:
    """Divide the columns of U by its diagonal."""
    for e in range(t.forward.starts[t.size]):
        t.forward.value[e] *= inverse[t.forward.index[e]]
        t.backward.value[e] *= inverse[t.backward_owner[e]]


@kernel
def set_live(t: TriangularFactor, slot: int, is_live: bool) -> None:
    """Take a slot's row and column out of the matrix, or put them back."""
    t.live[slot] = is_live
    owner = slot if is_live else t.spare
    for e in entries(t.forward, slot):
        t.forward_owner[e] = owner
    for e in entries(t.backward, slot):
        t.backward_owner[e] = owner


@inline
def spike_entries(t: TriangularFactor) -> int:
    return t.backward.starts[t.size] - t.backward.starts[t.factored]


@kernel
def save_spike(t: TriangularFactor, vector: SparseVector) -> None:
    """Save the partly solved vector past the end of the storage, in case `append_spike` follows."""
    end = t.backward.starts[t.size]
    require_capacity(t.backward.index, end + t.size)
    for k in range(vector.count):
        put(t.backward, end + k, vector.index[k], vector.value[vector.index[k]])
    t.spike_end = end + vector.count


@kernel
def append_spike(t: TriangularFactor, factor: float) -> None:
    """Append factor times the saved spike, without its entries in retired slots."""
    slot, lines = t.size, t.backward
    start = end = lines.starts[slot]
    for e in range(start, t.spike_end):
        reached = lines.index[e]
        put(lines, end, reached, factor * lines.value[e])
        end += t.live[reached] != 0.0
    for e in range(start, end):
        t.next_link[e] = t.first_link[lines.index[e]]
        t.first_link[lines.index[e]] = e
        t.backward_owner[e] = slot
    lines.starts[slot + 1] = end
    t.size = slot + 1


@inline
def drop_spikes(t: TriangularFactor) -> None:
    for e in range(t.backward.starts[t.factored], t.backward.starts[t.size]):
        t.first_link[t.backward.index[e]] = -1
    t.size = t.factored
    t.overhead = 0


@inline
def _mark(t: TriangularFactor, slot: int) -> int:
    """Returns the bit of the slot's section. There are at most 64, so a solve keeps those bits in a register."""
    t.marks[slot >> 6] |= 1 << (slot & 63)
    return 1 << (slot >> t.section_bits)


@inline
def _mark_nonzeros(t: TriangularFactor, vector: SparseVector) -> int:
    sections = 0
    for k in range(vector.count):
        sections |= _mark(t, vector.index[k])
    vector.count = 0
    return sections


@inline
def _solve_slot(t: TriangularFactor, vector: SparseVector, slot: int) -> float:
    """The slot's final value, which is listed unless it is zero."""
    value = vector.value[slot] * t.live[slot]
    if not abs(value) > tolerances.NEGLIGIBLE:
        vector.value[slot] = 0.0
        return 0.0
    vector.value[slot] = value
    vector.index[vector.count] = slot
    vector.count += 1
    return value


@inline
def _subtract_line(t: TriangularFactor, lines: CompressedMatrix, slot: int, value: float, x: Floats) -> int:
    sections = 0
    for e in entries(lines, slot):
        add_entry(lines, e, -value, x)
        sections |= _mark(t, lines.index[e])
    return sections


@inline
def _follow_links(t: TriangularFactor, slot: int, value: float, x: Floats) -> int:
    sections = 0
    e = t.first_link[slot]
    while e >= 0:
        reached = t.backward_owner[e]
        if reached != t.spare:
            x[reached] -= t.backward.value[e] * value
            sections |= _mark(t, reached)
        t.overhead += 3
        e = t.next_link[e]
    return sections


@inline
def _sparse_forward(t: TriangularFactor, vector: SparseVector) -> None:
    marks = t.marks
    x = vector.value
    shift = t.section_bits - 6
    sections = _mark_nonzeros(t, vector)
    while sections:
        section = lowest_bit(sections)
        for word in range(section << shift, section + 1 << shift):
            while marks[word]:
                slot = 64 * word + lowest_bit(marks[word])
                marks[word] &= marks[word] - 1
                value = _solve_slot(t, vector, slot)
                if value != 0.0:
                    sections |= _subtract_line(t, t.forward, slot, value, x) | _follow_links(t, slot, value, x)
        sections ^= 1 << section


@inline
def _finish_spike(t: TriangularFactor, vector: SparseVector, slot: int, kept: int) -> None:
    """For the slot that was listed last."""
    t.overhead += VISIT_COST + len(entries(t.backward, slot))
    if slot >= kept:
        vector.value[slot] = 0.0
        vector.count -= 1


@inline
def _sparse_backward(t: TriangularFactor, vector: SparseVector, kept: int) -> None:
    marks = t.marks
    x = vector.value
    shift = t.section_bits - 6
    sections = _mark_nonzeros(t, vector)
    while sections:
        section = highest_bit(sections)
        for word in range((section + 1 << shift) - 1, (section << shift) - 1, -1):
            while marks[word]:
                bit = highest_bit(marks[word])
                marks[word] ^= 1 << bit
                slot = 64 * word + bit
                value = _solve_slot(t, vector, slot)
                if value != 0.0:
                    sections |= _subtract_line(t, t.backward, slot, value, x)
                    if slot >= t.factored:
                        _finish_spike(t, vector, slot, kept)
        sections ^= 1 << section


@inline
def _list_nonzeros(t: TriangularFactor, vector: SparseVector) -> None:
    x, index = vector.value, vector.index
    count = 0
    for b in range(-(-t.size // WIDTH)):
        value = x.vectors[b] * t.live.vectors[b]
        is_nonzero = abs(value) > tolerances.NEGLIGIBLE
        x.vectors[b] = select(is_nonzero, value, 0.0)
        bits, found = bits_of(is_nonzero)
        (index + count).vectors[0] = t.set_lanes.vectors[bits] + b * WIDTH
        count += found
    vector.count = count


@inline
def _has_long_lines(t: TriangularFactor) -> bool:
    return t.backward.starts[t.size] > LONG_LINE * t.size


@inline
def _subtract_unless_zero(lines: CompressedMatrix, slot: int, value: float, x: Floats) -> None:
    if abs(value) > tolerances.NEGLIGIBLE:
        add_multiple(lines, slot, -value, x)


@inline
def _eliminate(lines: CompressedMatrix, owners: Indices, e: int, target: int, x: Floats) -> None:
    x[target] = multiply_add(-x[owners[e]], lines.value[e], x[target])


@inline
def _stream(lines: CompressedMatrix, owners: Indices, first: int, count: int, step: int, x: Floats) -> None:
    """Eliminate with `count` entries. Targets are read four ahead, as a load may have to wait for a store's address."""
    for e in range(first, first + step * (count - count % 4), 4 * step):
        targets = lines.index[e], lines.index[e + step], lines.index[e + 2 * step], lines.index[e + 3 * step]
        _eliminate(lines, owners, e, targets[0], x)
        _eliminate(lines, owners, e + step, targets[1], x)
        _eliminate(lines, owners, e + 2 * step, targets[2], x)
        _eliminate(lines, owners, e + 3 * step, targets[3], x)
    for e in range(first + step * (count - count % 4), first + step * count, step):
        _eliminate(lines, owners, e, lines.index[e], x)


@inline
def _dense_forward(t: TriangularFactor, vector: SparseVector) -> None:
    x, forward, backward = vector.value, t.forward, t.backward
    first = t.factored
    for k in range(vector.count):
        first = min(first, vector.index[k])
    if _has_long_lines(t):
        for slot in range(first, t.factored):
            _subtract_unless_zero(forward, slot, x[slot] * t.live[slot], x)
    else:
        start = forward.starts[first] + 0
        _stream(forward, t.forward_owner, start, forward.starts[t.factored] - start, 1, x)
    for b in range(-(-t.factored // WIDTH)):
        x.vectors[b] *= t.live.vectors[b]
    for slot in range(t.factored, t.size):
        x[slot] = (x[slot] - dot(backward, slot, x)) * t.live[slot]
    _list_nonzeros(t, vector)
    t.overhead += spike_entries(t) + 8 * (t.size - t.factored)


@inline
def _dense_backward(t: TriangularFactor, vector: SparseVector, kept: int) -> None:
    x, backward = vector.value, t.backward
    if _has_long_lines(t):
        for slot in range(t.size - 1, -1, -1):
            _subtract_unless_zero(backward, slot, x[slot] * t.live[slot], x)
    else:
        count = backward.starts[t.size] + 0
        _stream(backward, t.backward_owner, count - 1, count, -1, x)
    for slot in range(kept, t.size):
        x[slot] = 0.0
    _list_nonzeros(t, vector)
    t.overhead += spike_entries(t)


@inline
def is_dense(t: TriangularFactor, count: int) -> bool:
    return count * VISIT_COST > t.size + min(t.backward.starts[t.size], 8 * t.size)


@kernel
def solve_forward(t: TriangularFactor, vector: SparseVector, expected: int) -> None:
    """`expected` is a guess at how many nonzeros the solution has."""
    if is_dense(t, max(vector.count, expected)):
        _dense_forward(t, vector)
    else:
        _sparse_forward(t, vector)


@kernel
def solve_backward(t: TriangularFactor, vector: SparseVector, expected: int, kept: int) -> None:
    """The solution is left zero in the appended slots from `kept` on."""
    if is_dense(t, max(vector.count, expected)):
        _dense_backward(t, vector, kept)
    else:
        _sparse_backward(t, vector, kept)

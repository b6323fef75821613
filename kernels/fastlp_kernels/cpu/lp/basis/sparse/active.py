"""The active submatrix of Gaussian elimination, by rows or by columns ("lines"), each of which can shrink and grow.

Lines with the same count of nonzeros are in a doubly linked list, for the Markowitz search. A line that outgrows its
capacity moves to the end of the storage.
"""

import numpy as np

from ....native import Floats, Indices, Record, inline, kernel, reserved
from .storage import fill_indices, indices, require_capacity


class Active(Record):
    start: Indices
    length: Indices
    capacity: Indices
    end: int  # of the storage in use
    index: Indices
    value: Floats  # empty where only the pattern is kept

    first: Indices  # by length; -1 ends a list
    after: Indices
    before: Indices


def new_active(m: int, capacity: int, has_values: bool) -> Active:
    by_line = {name: indices(m + 1) for name in ("start", "length", "capacity", "first", "after", "before")}
    return Active(index=reserved(capacity, np.int32), value=reserved(capacity * has_values), **by_line)


@inline
def reset(a: Active, longest: int) -> None:
    a.end = 0
    fill_indices(a.first, longest + 1, -1)


@inline
def places(a: Active, line: int) -> range:
    return range(a.start[line], a.start[line] + a.length[line])


@inline
def allot(a: Active, line: int, capacity: int) -> None:
    """Give the line new, empty storage."""
    require_capacity(a.index, a.end + capacity)
    a.start[line] = a.end
    a.length[line] = 0
    a.capacity[line] = capacity
    a.end += capacity


@kernel
def _move_to_end(a: Active, line: int) -> None:
    start, length = a.start[line], a.length[line]
    allot(a, line, 2 * length + 4)
    a.length[line] = length
    for k in range(length):
        a.index[a.start[line] + k] = a.index[start + k]
    if len(a.value):
        for k in range(length):
            a.value[a.start[line] + k] = a.value[start + k]


@inline
def insert(a: Active, line: int, index: int) -> int:
    """Add an entry, and return its position in the storage."""
    if a.length[line] == a.capacity[line]:
        _move_to_end(a, line)
    place = a.start[line] + a.length[line]
    a.index[place] = index
    a.length[line] += 1
    return place


@inline
def find(a: Active, line: int, index: int) -> int:
    place = a.start[line]
    while a.index[place] != index:
        place += 1
    return place


@inline
def remove(a: Active, line: int, place: int) -> int:
    """Move the line's last index over the removed one. Returns the position that it came from."""
    a.length[line] -= 1
    last = a.start[line] + a.length[line]
    a.index[place] = a.index[last]
    return last


@inline
def link(a: Active, line: int) -> None:
    head = a.first[a.length[line]]
    a.after[line] = head
    a.before[line] = -1
    a.first[a.length[line]] = line
    if head >= 0:
        a.before[head] = line


@inline
def unlink(a: Active, line: int) -> None:
    """Take the line out of its list, before its length changes."""
    after, before = a.after[line], a.before[line]
    if before >= 0:
        a.after[before] = after
    else:
        a.first[a.length[line]] = after
    if after >= 0:
        a.before[after] = before

"""The part of a matrix that an elimination has yet to reach, as lines that shrink and grow.

Lines of one length are in a doubly linked list, so that a search finds the shortest at once. A line that outgrows its
place moves to the end of the storage.
"""

import numpy as np

from ....native import Floats, Indices, Record, inline, kernel
from .storage import fill_indices, indices, need_room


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


def new_active(m: int, room: int, has_values: bool) -> Active:
    by_line = {name: indices(m + 1) for name in ("start", "length", "capacity", "first", "after", "before")}
    return Active(index=np.empty(room, np.int32), value=np.empty(room * has_values), **by_line)


@inline
def reset(a: Active, longest: int) -> None:
    a.end = 0
    fill_indices(a.first, longest + 1, -1)


@inline
def places(a: Active, line: int) -> range:
    return range(a.start[line], a.start[line] + a.length[line])


@inline
def allot(a: Active, line: int, capacity: int) -> None:
    """A new, empty place."""
    need_room(a.index, a.end + capacity)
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
    """Returns the entry's place."""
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
    """The line's last entry takes the place. Returns where that was."""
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
    """Before its length changes."""
    after, before = a.after[line], a.before[line]
    if before >= 0:
        a.after[before] = after
    else:
        a.first[a.length[line]] = after
    if after >= 0:
        a.before[after] = before

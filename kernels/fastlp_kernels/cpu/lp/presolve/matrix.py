"""A sparse matrix whose entries can be added and removed, in doubly linked lists by row and by column.

Entry e is node 2e in one of its two lists, and node 2e + 1 in the other. Both kinds of list go by variable.
"""

import numpy as np

from ...native import Floats, Indices, Ints, Record, inline, kernel, reserved
from .tape import Coefficient

NONE = -1


class Matrix(Record):
    first: Ints  # by variable: its first node
    count: Ints
    size: int  # entries that have ever been added
    value: Floats
    slot: Indices

    # By node.
    other: Indices  # the variable at the other end: in a row's list, the entry's column
    following: Indices
    preceding: Indices


def new_matrix(variables: int, entries: int) -> Matrix:
    return Matrix(
        first=reserved(variables, np.int64),
        count=reserved(variables, np.int64),
        value=reserved(entries),
        slot=reserved(entries, np.int32),
        **{name: reserved(2 * entries, np.int32) for name in ("other", "following", "preceding")},
    )


@inline
def other(matrix: Matrix, node: int) -> int:
    return matrix.other[node] + 0


@inline
def after(matrix: Matrix, node: int) -> int:
    """It holds also for a node that has just been removed."""
    return matrix.following[node] + 0


@inline
def value_at(matrix: Matrix, node: int) -> float:
    """NaN if it varies."""
    return matrix.value[node >> 1]


@inline
def coefficient_at(matrix: Matrix, node: int) -> Coefficient:
    return matrix.value[node >> 1], matrix.slot[node >> 1] + 0


@inline
def set_coefficient(matrix: Matrix, node: int, coefficient: Coefficient) -> None:
    matrix.value[node >> 1], matrix.slot[node >> 1] = coefficient


@inline
def _link(matrix: Matrix, node: int, owner: int, variable: int) -> None:
    head = matrix.first[owner]
    matrix.other[node] = variable
    matrix.following[node] = head
    matrix.preceding[node] = NONE
    if head != NONE:
        matrix.preceding[head] = node
    matrix.first[owner] = node
    matrix.count[owner] += 1


@inline
def _unlink(matrix: Matrix, node: int) -> None:
    owner, preceding, following = other(matrix, node ^ 1), matrix.preceding[node], matrix.following[node]
    if preceding == NONE:
        matrix.first[owner] = following
    else:
        matrix.following[preceding] = following
    if following != NONE:
        matrix.preceding[following] = preceding
    matrix.count[owner] -= 1


@kernel
def insert(matrix: Matrix, row: int, column: int, coefficient: Coefficient) -> None:
    node = 2 * matrix.size
    matrix.size += 1
    set_coefficient(matrix, node, coefficient)
    _link(matrix, node, row, column)
    _link(matrix, node + 1, column, row)


@kernel
def remove(matrix: Matrix, node: int) -> None:
    _unlink(matrix, node)
    _unlink(matrix, node ^ 1)


@kernel
def _point_back(matrix: Matrix, v: int) -> None:
    node = matrix.first[v]
    while node != NONE:
        matrix.other[node ^ 1] = v
        node = after(matrix, node)


@kernel
def swap_lists(matrix: Matrix, v: int, w: int) -> None:
    """Give each of two variables the other's entries."""
    matrix.first[v], matrix.first[w] = matrix.first[w], matrix.first[v]
    matrix.count[v], matrix.count[w] = matrix.count[w], matrix.count[v]
    _point_back(matrix, v)
    _point_back(matrix, w)

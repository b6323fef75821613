"""The open nodes, in a fixed amount of memory, with the best bound first and the older of two equals.

A node has its branching, the bounds of all integer columns, and its parent's basis.
"""

import math

import numpy as np

from ...native import Bytes, Floats, Indices, Record, copy, inline, kernel, reserved
from .problem import Problem, tighten

MAX_BYTES = 64 << 20  # for each thread
MAX_NODES = 1 << 19
BOUND, AGE, OBJECTIVE, COLUMN, VALUE, GOES_UP, HEADER = range(7)  # a node's numbers, before its bounds


class Heap(Record):
    size: int
    capacity: int
    created: int  # how many slots of `order` are in use; those past `size` are free
    age: int
    order: Indices
    integers: Indices  # the problem's integer columns
    integer_count: int
    stride: int
    variables: int
    numbers: Floats
    bases: Bytes


def new_heap(m: int, n: int) -> Heap:
    return Heap(
        order=reserved(MAX_NODES, np.int32),
        integers=np.empty(n, np.int32),
        numbers=reserved(MAX_BYTES * 3 // 32),
        bases=reserved(MAX_BYTES // 4, np.int8),
    )


@kernel
def reset_heap(h: Heap, p: Problem) -> None:
    h.size = h.created = h.age = h.integer_count = 0
    for j in range(p.n):
        h.integers[h.integer_count] = j
        h.integer_count += p.is_integer[j] != 0
    h.stride, h.variables = HEADER + 2 * h.integer_count, p.m + p.n
    h.capacity = min(len(h.order), len(h.numbers) // h.stride, len(h.bases) // max(h.variables, 1))


@inline
def _node(h: Heap, slot: int) -> Floats:
    return h.numbers + slot * h.stride


@inline
def _precedes(h: Heap, slot: int, other: int) -> bool:
    first, second = _node(h, slot), _node(h, other)
    return first[BOUND] < second[BOUND] or (first[BOUND] == second[BOUND] and first[AGE] < second[AGE])


@inline
def best_bound(h: Heap) -> float:
    return _node(h, h.order[0])[BOUND] if h.size else math.inf


@kernel
def push(h: Heap, p: Problem, bound: float, basis: Bytes) -> Floats:
    """With the problem's current bounds. Returns its numbers, for the caller to note the branching."""
    slot = h.order[h.size] + 0 if h.size < h.created else h.size
    node = _node(h, slot)
    node[BOUND], node[AGE] = bound, h.age
    for k in range(h.integer_count):
        node[HEADER + 2 * k], node[HEADER + 2 * k + 1] = p.lower[h.integers[k]], p.upper[h.integers[k]]
    copy(h.bases + slot * h.variables, basis, h.variables)
    place = h.size
    while place and _precedes(h, slot, h.order[(place - 1) // 2]):
        h.order[place] = h.order[(place - 1) // 2]
        place = (place - 1) // 2
    h.order[place] = slot
    h.size += 1
    h.age += 1
    h.created = max(h.created, h.size)
    return node


@kernel
def pop(h: Heap, basis: Bytes) -> Floats:
    """Returns the best node's numbers, which hold until the next push."""
    best = h.order[0] + 0
    h.size -= 1
    slot, place = h.order[h.size] + 0, 0
    while 2 * place + 1 < h.size:
        child = 2 * place + 1
        child += child + 1 < h.size and _precedes(h, h.order[child + 1], h.order[child])
        if not _precedes(h, h.order[child], slot):
            break
        h.order[place] = h.order[child]
        place = child
    h.order[place] = slot
    h.order[h.size] = best
    copy(basis, h.bases + best * h.variables, h.variables)
    return _node(h, best)


@kernel
def apply_bounds(h: Heap, p: Problem, node: Floats) -> bool:
    """To a problem that has the root's. Returns False if the root's have since been tightened past them."""
    for k in range(h.integer_count):
        j, lower, upper = h.integers[k], node[HEADER + 2 * k], node[HEADER + 2 * k + 1]
        if lower > p.upper[j] or upper < p.lower[j]:
            return False
        if lower > p.lower[j] or upper < p.upper[j]:
            tighten(p, j, lower, upper)
    return True

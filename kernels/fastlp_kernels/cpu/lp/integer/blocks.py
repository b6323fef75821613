"""The independent blocks of a presolved problem, and each as a problem of its own."""

import math

import numpy as np

from ....lp import tolerances
from ...native import Indices, Record, add_product, inline, is_whole, kernel
from ..basis.sparse.storage import CompressedMatrix, accumulate_starts, entries, fill_indices, indices, put
from .presolve import Presolve, is_fixed, is_side_redundant
from .problem import Problem, index_columns, rounding_of_sum, set_bounds
from .propagation import least_activity

NO_BLOCK = -1


class Blocks(Record):
    count: int
    members: CompressedMatrix  # line 2 b has block b's columns, and line 2 b + 1 its rows, as variables
    block_of: Indices  # by variable
    parent: Indices  # by column, for union-find

    # The block that was last extracted.
    constant: float  # the cost of its columns that have been fixed since
    original: Indices  # by its variable: that of the whole problem
    extracted: Indices  # the reverse, for columns


def new_blocks(m: int, n: int) -> Blocks:
    members = CompressedMatrix(starts=indices(2 * n + 4), index=indices(m + n))
    by_variable = {name: indices(m + n + 1) for name in ("block_of", "parent", "original", "extracted")}
    return Blocks(members=members, **by_variable)


@inline
def columns_of(blocks: Blocks, b: int) -> range:
    """Places in `members`."""
    return entries(blocks.members, 2 * b)


@inline
def rows_of(blocks: Blocks, b: int) -> range:
    return entries(blocks.members, 2 * b + 1)


@inline
def _root(parent: Indices, j: int) -> int:
    while parent[j] != j:
        parent[j] = parent[parent[j]]
        j = parent[j]
    return j


@inline
def _join_columns(blocks: Blocks, s: Presolve) -> None:
    """Also notes, in `block_of`, one unfixed column of each row."""
    p, parent = s.problem, blocks.parent
    for j in range(p.n):
        parent[j] = j
    for i in range(p.m):
        root = NO_BLOCK
        for e in entries(p.rows, i):
            j = p.rows.index[e] + 0
            if not s.is_dropped[i] and not is_fixed(p, j):
                root = _root(parent, j) if root == NO_BLOCK else root
                parent[_root(parent, j)] = root
        blocks.block_of[p.n + i] = root


@inline
def _number_blocks(blocks: Blocks, p: Problem) -> None:
    """The parts that have no integers make one block."""
    number = blocks.extracted  # by root
    fill_indices(number, p.n, NO_BLOCK)
    blocks.count, continuous = 0, NO_BLOCK
    for j in range(p.n):
        if p.is_integer[j] and not is_fixed(p, j) and number[_root(blocks.parent, j)] == NO_BLOCK:
            number[_root(blocks.parent, j)] = blocks.count
            blocks.count += 1
    for j in range(p.n):
        block = NO_BLOCK if is_fixed(p, j) else number[_root(blocks.parent, j)] + 0
        if block == NO_BLOCK and not is_fixed(p, j):
            block = continuous = blocks.count
        blocks.block_of[j] = block
    blocks.count += continuous != NO_BLOCK
    for v in range(p.n, p.n + p.m):
        blocks.block_of[v] = NO_BLOCK if blocks.block_of[v] == NO_BLOCK else blocks.block_of[blocks.block_of[v]]


@kernel
def find_blocks(blocks: Blocks, s: Presolve, may_split: bool) -> None:
    """If it may not split, one block has all columns and rows, even those that are settled."""
    p, members = s.problem, blocks.members
    if may_split:
        _join_columns(blocks, s)
        _number_blocks(blocks, p)
    else:
        blocks.count = 1
        fill_indices(blocks.block_of, p.n + p.m, 0)
    fill_indices(members.starts, 2 * blocks.count + 2, 0)
    for v in range(p.n + p.m):
        if blocks.block_of[v] != NO_BLOCK:
            members.starts[2 * blocks.block_of[v] + (v >= p.n) + 2] += 1
    accumulate_starts(members, 2 * blocks.count)
    for v in range(p.n + p.m):
        if blocks.block_of[v] != NO_BLOCK:
            line = 2 * blocks.block_of[v] + (v >= p.n)
            members.index[members.starts[line + 1]] = v
            members.starts[line + 1] += 1


@inline
def _extract_column(blocks: Blocks, whole: Problem, p: Problem, j: int) -> None:
    blocks.original[p.n] = j
    blocks.extracted[j] = p.n
    p.cost[p.n], p.is_integer[p.n] = whole.cost[j], whole.is_integer[j]
    p.lower[p.n], p.upper[p.n] = whole.lower[j], whole.upper[j]
    p.explicit_lower[p.n], p.explicit_upper[p.n] = whole.explicit_lower[j], whole.explicit_upper[j]
    p.n += 1


@kernel
def _tighten_coefficients(p: Problem, i: int, sign: float) -> None:
    """For sign * row <= limit, with no other side. No integer needs more weight than it takes to make the row slack."""
    v, rows = p.n + i, p.rows
    limit = p.upper[v] if sign > 0.0 else -p.lower[v]
    negated, size, infinite = least_activity(p, i, -sign, p.explicit_lower, p.explicit_upper)
    is_exact, largest = is_whole(limit) and is_whole(size), 0.0
    for e in entries(rows, i):
        j = rows.index[e]
        bound = p.explicit_upper[j] if sign * rows.value[e] > 0.0 else p.explicit_lower[j]
        is_exact &= is_whole(rows.value[e]) and is_whole(bound)
        largest = max(largest, abs(rows.value[e]) if p.is_integer[j] else 0.0)
    error = 0.0 if is_exact else rounding_of_sum(p, len(entries(rows, i))) * (size + abs(limit))
    excess = -negated - limit - error
    if infinite or not 1e3 * error < excess < 0.999 * largest:
        return
    for e in entries(rows, i):
        if p.is_integer[rows.index[e]] and abs(rows.value[e]) > excess:
            rows.value[e] = math.copysign(excess, rows.value[e])
    negated, size, _ = least_activity(p, i, -sign, p.explicit_lower, p.explicit_upper)
    limit = -negated - excess + (0.0 if is_exact else rounding_of_sum(p, len(entries(rows, i))) * size)
    set_bounds(p, v, -math.inf if sign > 0.0 else -limit, limit if sign > 0.0 else math.inf)


@inline
def _mark_if_integer(p: Problem, i: int) -> None:
    v, is_integer = p.n + i, True
    for e in entries(p.rows, i):
        is_integer &= p.is_integer[p.rows.index[e]] != 0 and is_whole(p.rows.value[e])
    lower = np.ceil(p.lower[v] - tolerances.INTEGRALITY - p.rounding * abs(p.lower[v]))
    upper = np.floor(p.upper[v] + tolerances.INTEGRALITY + p.rounding * abs(p.upper[v]))
    p.is_integer[v] = is_integer and lower <= upper
    if p.is_integer[v]:
        set_bounds(p, v, lower, upper)


@kernel
def _extract_row(blocks: Blocks, whole: Problem, p: Problem, v: int) -> None:
    """Fixed columns move to its sides. The rounding that their terms were allowed goes with them."""
    i, end = p.m, p.rows.starts[p.m] + 0
    shift = low = inexact = 0.0
    for e in entries(whole.rows, v - whole.n):
        j, entry = whole.rows.index[e], whole.rows.value[e]
        if is_fixed(whole, j):
            shift, low = add_product(shift, low, entry, whole.explicit_lower[j])
            is_exact = is_whole(entry) and is_whole(whole.explicit_lower[j])
            inexact += 0.0 if is_exact else abs(entry * whole.explicit_lower[j])
        else:
            put(p.rows, end, blocks.extracted[j], entry)
            end += 1
    lower, upper = whole.lower[v], whole.upper[v]
    if shift != 0.0 or inexact != 0.0:
        lower = (lower - shift) - low - p.rounding * (inexact + (0.0 if is_whole(lower) else abs(lower)))
        upper = (upper - shift) - low + p.rounding * (inexact + (0.0 if is_whole(upper) else abs(upper)))
    p.rows.starts[i + 1] = end
    set_bounds(p, p.n + i, lower, upper)
    needs_lower, needs_upper = not is_side_redundant(p, i, -1.0), not is_side_redundant(p, i, 1.0)
    if needs_lower != needs_upper:
        _tighten_coefficients(p, i, 1.0 if needs_upper else -1.0)
    if needs_lower or needs_upper:
        _mark_if_integer(p, i)
        blocks.original[p.n + i] = v
        p.m += 1


@kernel
def extract(blocks: Blocks, whole: Problem, p: Problem, b: int) -> None:
    """Make p the block, without the columns that are fixed by now and the rows that have become redundant."""
    members = blocks.members.index
    p.m = p.n = 0
    p.rounding = whole.rounding
    blocks.constant = 0.0
    for place in columns_of(blocks, b):
        j = members[place] + 0
        if is_fixed(whole, j):
            blocks.constant += whole.cost[j] * whole.explicit_lower[j]
        else:
            _extract_column(blocks, whole, p, j)
    for place in rows_of(blocks, b):
        _extract_row(blocks, whole, p, members[place] + 0)
    index_columns(p)

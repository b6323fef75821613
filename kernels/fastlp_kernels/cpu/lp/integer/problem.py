"""An integer program in sparse form, with bounds that can be tightened and put back.

It minimises cost.x. Variables 0 to n - 1 are the columns, and variable n + i is the activity of row i.
"""

import numpy as np

from ....lp import tolerances
from ...native import WIDTH, Bytes, Floats, Indices, Record, aligned, inline, kernel
from ..basis.sparse.storage import (
    CompressedMatrix,
    accumulate_starts,
    append,
    entries,
    fill_indices,
    indices,
    new_matrix,
)


class Problem(Record):
    m: int
    n: int
    model_rows: int  # the others are cuts, which come last
    rows: CompressedMatrix
    columns: CompressedMatrix  # without the cuts
    cost: Floats
    rounding: float  # the relative error that a row's terms are allowed

    # By variable.
    is_integer: Bytes
    lower: Floats
    upper: Floats
    # Those of the LP. They leave out what the rows imply for a continuous column, which would only add degeneracy.
    explicit_lower: Floats
    explicit_upper: Floats
    has_wide_integers: int  # some column has more than two values

    # The trail of changes to the bounds of integers and rows.
    changes: int
    max_changes: int  # the rest of its memory is kept for branching
    changed: Indices
    old_lower: Floats
    old_upper: Floats

    # The rows that are to be propagated, in a ring.
    queue: Indices
    is_queued: Bytes
    first_queued: int
    queued: int


def new_problem(m: int, n: int, nonzeros: int, depth: int = 0) -> Problem:
    """With room for so many rows and entries, cuts included, and for a trail of that many branchings."""
    variables, trail = m + n + WIDTH, 4 * (m + n + depth) if depth else 0
    return Problem(
        rows=new_matrix(m, nonzeros + 1),
        columns=new_matrix(n, nonzeros + 1),
        cost=aligned(n + WIDTH),
        is_integer=np.zeros(variables, np.int8),
        max_changes=trail,
        changed=indices(trail + depth + n),
        queue=indices(m + 1),
        is_queued=np.zeros(m + 1, np.int8),
        **{name: aligned(variables) for name in ("lower", "upper", "explicit_lower", "explicit_upper")},
        **{name: np.empty(trail + depth + n) for name in ("old_lower", "old_upper")},
    )


@inline
def is_finite(bound: float) -> bool:
    """A huge bound only stands for infinity, and would swamp any sum."""
    return abs(bound) < tolerances.HUGE_BOUND


@inline
def rounding_of_sum(p: Problem, terms: int) -> float:
    """The error to allow, relative to the absolute values of so many terms."""
    return p.rounding + tolerances.EPSILON * terms


@inline
def set_bounds(p: Problem, v: int, lower: float, upper: float) -> None:
    p.lower[v] = p.explicit_lower[v] = lower
    p.upper[v] = p.explicit_upper[v] = upper


@kernel
def index_columns(p: Problem) -> None:
    """Of the rows so far, which become the model's. All of them are queued."""
    rows, columns = p.rows, p.columns
    p.model_rows = p.queued = p.m
    p.changes = p.first_queued = p.has_wide_integers = 0
    fill_indices(columns.starts, p.n + 2, 0)
    for e in range(rows.starts[p.m]):
        columns.starts[rows.index[e] + 2] += 1
    accumulate_starts(columns, p.n)
    for i in range(p.m):
        p.queue[i] = i
        p.is_queued[i] = True
        for e in entries(rows, i):
            append(columns, rows.index[e], i, rows.value[e])
    for j in range(p.n):
        p.has_wide_integers |= p.is_integer[j] != 0 and p.upper[j] - p.lower[j] > 1.0


@inline
def queue_row(p: Problem, i: int) -> None:
    if not p.is_queued[i]:
        place = p.first_queued + p.queued
        p.queue[place - p.model_rows if place >= p.model_rows else place] = i
        p.is_queued[i] = True
        p.queued += 1


@inline
def next_queued(p: Problem) -> int:
    i = p.queue[p.first_queued] + 0
    p.first_queued = p.first_queued + 1 if p.first_queued + 1 < p.model_rows else 0
    p.is_queued[i] = False
    p.queued -= 1
    return i


@kernel
def queue_rows_of(p: Problem, j: int, lower: float, upper: float) -> None:
    """Those whose slack shrinks if the column gets these bounds."""
    rises, falls = lower > p.lower[j], upper < p.upper[j]
    for e in entries(p.columns, j):
        i, is_positive = p.columns.index[e], p.columns.value[e] > 0.0
        meets_upper = (rises if is_positive else falls) and p.upper[p.n + i] < np.inf
        meets_lower = (falls if is_positive else rises) and p.lower[p.n + i] > -np.inf
        if meets_upper or meets_lower:
            queue_row(p, i)


@inline
def can_tighten(p: Problem) -> bool:
    """Whether the trail has room for a change that may as well be left out. Without a trail, all are for good."""
    return p.changes < p.max_changes or p.max_changes == 0


@kernel
def tighten(p: Problem, v: int, lower: float, upper: float) -> None:
    """Of an integer column or of a row."""
    if p.max_changes:
        p.changed[p.changes] = v
        p.old_lower[p.changes] = p.lower[v]
        p.old_upper[p.changes] = p.upper[v]
        p.changes += 1
    if v < p.n:
        queue_rows_of(p, v, lower, upper)
    set_bounds(p, v, max(lower, p.lower[v]), min(upper, p.upper[v]))


@inline
def clear_queue(p: Problem) -> None:
    while p.queued:
        next_queued(p)


@kernel
def undo_to(p: Problem, changes: int) -> None:
    clear_queue(p)
    while p.changes > changes:
        p.changes -= 1
        set_bounds(p, p.changed[p.changes], p.old_lower[p.changes], p.old_upper[p.changes])

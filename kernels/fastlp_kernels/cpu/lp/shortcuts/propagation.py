"""Detecting infeasibility by bound propagation: rows tighten their columns' bounds until some row cannot be met.

That costs a few passes over A, where the simplex method may need thousands of pivots. The trail of tightenings, read
backwards as in conflict analysis, gives the Farkas vector. A bound is numbered 2 * column for the lower one, and one
further for the upper. The two sides of a row are numbered in the same way.
"""

import math

import numpy as np

from ....codes import INFEASIBLE, NUMERICAL
from ....lp import tolerances
from ....lp.sparse import Pattern
from ...native import Floats, Indices, Record, entry, inline, kernel
from ...runtime.sources import numbers
from ..basis.sparse.storage import CompressedMatrix, entries
from ..batch import Batch, Tolerances, write_row_basis
from ..rules import Rules

ROUNDS = 5
MIN_TIGHTENING = 1e-3  # the share of a bound by which a new one must be tighter


class Propagation(Record):
    tolerances: Tolerances
    rows: CompressedMatrix
    bounds: Floats
    multipliers: Floats  # by bound: its multiplier in the proof
    tightened_at: Indices  # by column: the length of the trail after its last tightening
    visited_at: Indices  # by row: the length of the trail before its last visit

    length: int  # of the trail
    trail_row: Indices  # 2 * row where its lower bound was used, and one further for the upper
    trail_entry: Indices


def new_propagation(m: int, n: int) -> Propagation:
    return Propagation(
        rows=CompressedMatrix(),
        bounds=np.empty(2 * n),
        multipliers=np.empty(2 * n),
        tightened_at=np.empty(n, np.int32),
        visited_at=np.empty(m, np.int32),
        trail_row=np.empty(2 * ROUNDS * n, np.int32),
        trail_entry=np.empty(2 * ROUNDS * n, np.int32),
    )


def set_rows(p: Propagation, pattern: Pattern, tolerances: Tolerances) -> None:
    p.tolerances = tolerances
    p.rows.starts = pattern.row_starts
    p.rows.index = pattern.columns


@inline
def _sign(side: int) -> float:
    """What turns that side of a row, or that bound, into an upper one."""
    return 2.0 * (side & 1) - 1.0


@inline
def _limit(batch: Batch, k: int, side: int) -> float:
    return _sign(side) * numbers(batch.row_upper if side & 1 else batch.row_lower, k)[side >> 1]


@inline
def _bound_of_min_activity(rows: CompressedMatrix, side: int, e: int) -> int:
    """The bound of the entry's column that minimises the activity of that side of its row."""
    return 2 * rows.index[e] + (_sign(side) * rows.value[e] < 0.0)


@inline
def _term_range(p: Propagation, side: int, e: int) -> tuple[float, float]:
    """The least and the greatest that an entry adds to the activity of that side of its row."""
    value, bounds = _sign(side) * p.rows.value[e], p.bounds + 2 * p.rows.index[e]
    first, second = value * bounds[0], value * bounds[1]
    return (min(first, second), max(first, second)) if value != 0.0 else (0.0, 0.0)


@inline
def _tighten(p: Propagation, side: int, e: int, slack: float) -> None:
    """Tighten the column's bound, given that its term can be at most `slack`."""
    bound, new = _bound_of_min_activity(p.rows, side, e) ^ 1, slack / (_sign(side) * p.rows.value[e])
    tightening = _sign(bound) * (p.bounds[bound] - new)
    if (
        tightening > MIN_TIGHTENING * abs(new) + tolerances.PIVOT
        and abs(new) < tolerances.LARGE_BOUND
        and p.length < len(p.trail_row)
    ):
        p.bounds[bound] = new
        p.trail_row[p.length] = side
        p.trail_entry[p.length] = e
        p.length += 1
        p.tightened_at[bound >> 1] = p.length


@kernel
def _propagate_row(p: Propagation, side: int, limit: float) -> float:
    """Tighten the row's columns. Returns its minimum activity less its limit."""
    least, widest, unbounded, unbounded_entry = 0.0, 0.0, 0, 0
    for e in entries(p.rows, side >> 1):
        term, greatest = _term_range(p, side, e)
        is_finite = term > -math.inf
        least += term if is_finite else 0.0
        widest = max(widest, greatest - term)
        unbounded += not is_finite
        unbounded_entry = unbounded_entry if is_finite else e
    if unbounded == 1:
        _tighten(p, side, unbounded_entry, limit - least)
    if unbounded:
        return -math.inf
    if least <= limit < least + widest:  # otherwise every term is free over its whole range
        for e in entries(p.rows, side >> 1):
            _tighten(p, side, e, limit - least + _term_range(p, side, e)[0])
    return least - limit


@inline
def _use_row(p: Propagation, farkas: Floats, side: int, multiplier: float, but: int) -> None:
    farkas[side >> 1] -= _sign(side) * multiplier
    for e in entries(p.rows, side >> 1):
        if e != but:
            p.multipliers[_bound_of_min_activity(p.rows, side, e)] += multiplier * abs(p.rows.value[e])


@kernel
def _write_proof(p: Propagation, batch: Batch, k: int, conflict: int) -> float:
    """Write the Farkas vector. Returns the magnitude of the rows that it combines."""
    farkas, size = batch.farkas + k * batch.m, 1.0 + abs(_limit(batch, k, conflict))
    for i in range(batch.m):
        farkas[i] = 0.0
    for bound in range(len(p.multipliers)):
        p.multipliers[bound] = 0.0
    _use_row(p, farkas, conflict, 1.0, -1)
    for step in range(p.length - 1, -1, -1):
        side, e = p.trail_row[step], p.trail_entry[step]
        bound = _bound_of_min_activity(p.rows, side, e) ^ 1
        if p.multipliers[bound]:
            multiplier = p.multipliers[bound] / abs(p.rows.value[e])
            p.multipliers[bound] = 0.0
            _use_row(p, farkas, side, multiplier, e)
            size += multiplier * (1.0 + abs(_limit(batch, k, side)))
    return size


@inline
def _has_new_bounds(p: Propagation, row: int) -> bool:
    latest = 0
    for e in entries(p.rows, row):
        latest = max(latest, p.tightened_at[p.rows.index[e]])
    return latest > p.visited_at[row]


@inline
def _finds_conflict(p: Propagation, batch: Batch, k: int, tolerance: float) -> bool:
    """A conflict so small that it may be rounding is left to the engine."""
    p.rows.value = numbers(batch.A, k)
    p.length = 0
    for j in range(batch.n):
        p.bounds[2 * j] = numbers(batch.col_lower, k)[j]
        p.bounds[2 * j + 1] = numbers(batch.col_upper, k)[j]
        p.tightened_at[j] = 0
    for sweep in range(ROUNDS):
        before = p.length
        for row in range(batch.m):
            if sweep and not _has_new_bounds(p, row):
                continue
            p.visited_at[row] = p.length
            for side in range(2 * row, 2 * row + 2):
                limit = _limit(batch, k, side)
                miss = _propagate_row(p, side, limit) if limit < math.inf else -math.inf
                if miss > tolerance * (1.0 + abs(limit)):
                    return miss > tolerance * _write_proof(p, batch, k, side)
        if p.length == before:
            break
    return False


@entry
def try_propagation(p: Propagation, batch: Batch, first: int, rules: Rules) -> None:
    """For a batch of one problem."""
    k = batch.todo[first]
    batch.status[k] = INFEASIBLE if _finds_conflict(p, batch, k, p.tolerances.feasibility) else NUMERICAL
    batch.nit[k] = 0
    write_row_basis(batch, k)

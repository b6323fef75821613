"""The condensed tableau T as a dense table, and how a pivot changes it.

Pivots are kept as rank-one updates. With i on one side and j on the other,

     T[i, j] = live[i] * live[j] * base[i * stride + j * stride]
              + sum(pending[k, i] * pending[k, j] for k < deferred)

A pivot computes one row and one column and adds one k; `flush` applies all the updates in one pass over the table.
"""

import numpy as np

from .....lp import tolerances
from ....native import (
    WIDTH,
    Floats,
    Indices,
    Ints,
    Vector,
    aligned,
    any_of,
    implements,
    inline,
    inner,
    kernel,
    lane_numbers,
    prefetch,
    select,
)
from .. import interface
from ..state import Side, Simplex, fill, padded, simplex_fields

PANEL = 32 * WIDTH


class DenseSide(Side):
    stride: int  # between its neighbours in the base
    live: Floats  # 0 where a deferred pivot has replaced the base's row or column, else 1
    pending: Floats


class Tableau(Simplex):
    basic: DenseSide
    nonbasic: DenseSide
    along: DenseSide  # of those two, the one that is contiguous in the base
    across: DenseSide

    base: Floats  # `table`, or a kept tableau that is only read
    table: Floats
    transpose: Floats  # the base transposed, where that is kept
    has_transpose: int
    deferred: int
    capacity: int
    is_scaled: int
    next_matrix: Floats  # the memory after A, where the next problem's matrix usually is
    unfetched: int  # how much of it has not been prefetched yet

    # The nonzeros of A by rows, where all problems share it and it never changes; else empty.
    row_starts: Indices
    entry_columns: Indices
    entries: Floats

    # Scratch.
    factors: Floats
    places: Ints


def new_tableau(m: int, n: int, transposed: bool, capacity: int, entries: int | None = None) -> Tableau:
    """One that is to be resized may have fewer `entries` than its largest number of rows and of columns would take."""
    rows, columns = padded(m), padded(n)
    fields = simplex_fields(m, n, rows, columns)
    basic = DenseSide(**fields.pop("basic"), live=aligned(rows), pending=aligned(capacity * rows))
    nonbasic = DenseSide(**fields.pop("nonbasic"), live=aligned(columns), pending=aligned(capacity * columns))
    along, across = (basic, nonbasic) if transposed else (nonbasic, basic)
    along.stride = 1
    across.stride = along.blocks * WIDTH
    longest = max(rows, columns, capacity) + WIDTH
    return Tableau(
        basic=basic,
        nonbasic=nonbasic,
        along=along,
        across=across,
        table=aligned(rows * columns if entries is None else entries),
        capacity=capacity,
        factors=aligned(longest),
        places=np.zeros(longest, np.int64),
        **fields,
    )


@inline
def set_base(t: Tableau, base: Floats) -> None:
    """Make T equal to `base`."""
    t.base = base
    t.deferred = t.has_transpose = 0
    fill(t.basic, t.basic.live, 1.0)
    fill(t.nonbasic, t.nonbasic.live, 1.0)


@inline
def drop_noise(t: Tableau) -> None:
    """Zero the table's rounding noise. Times a large value, it would swamp a row whose true terms are small."""
    for b in range(len(t.table.vectors)):
        entries = t.table.vectors[b]
        t.table.vectors[b] = select(abs(entries) < tolerances.NOISE * tolerances.PIVOT, 0.0, entries)


@inline
def store_transpose(t: Tableau) -> None:
    """Store the base's transpose, so that both rows and columns can be read contiguously until the next flush."""
    along, across = t.along, t.across
    for i in range(0, across.blocks * WIDTH, WIDTH):
        for j in range(along.size):
            (t.transpose + (j * across.blocks * WIDTH + i)).vectors[0] = (t.base + j)[
                (lane_numbers() + i) * across.stride
            ]


@inline
def _combined(t: Tableau, block: Vector, lines: Floats, terms: int) -> Vector:
    for k in range(terms):
        block += t.factors[k] * (lines + t.places[k])[0]
    return block


@inline
def _combined_quad(
    t: Tableau, side: DenseSide, start: Floats, share: float, lines: Floats, terms: int, j: int
) -> Vector:
    return _combined(t, (start + j).quads[0] * (side.live + j).quads[0] * share, lines.quads + j, terms)


@inline
def _combine(t: Tableau, side: DenseSide, start: Floats, share: float, lines: Floats, terms: int) -> None:
    """side.alpha = share * start * side.live + the sum of factors[k] * lines[places[k]:]. `start` may be side.alpha."""
    if side.blocks < 4:
        for b in range(side.blocks):
            block = start.vectors[b] * side.live.vectors[b] * share
            side.alpha.vectors[b] = _combined(t, block, lines.vectors + b * WIDTH, terms)
        return
    # Four independent sums hide the latency of the additions. The last group of four may overlap the one before.
    end = (side.blocks - 4) * WIDTH
    last = _combined_quad(t, side, start, share, lines, terms, end)
    for j in range(0, end, 4 * WIDTH):
        (side.alpha + j).quads[0] = _combined_quad(t, side, start, share, lines, terms, j)
    (side.alpha + end).quads[0] = last


@inline
def _add_term(t: Tableau, terms: int, factor: float, place: int) -> int:
    """Append a term for `_combine` unless it is zero, without a branch."""
    t.factors[terms], t.places[terms] = factor, place
    return terms + (factor != 0.0)


@implements(interface.compute_alpha)
@kernel
def compute_alpha(t: Tableau, side: DenseSide, other: DenseSide, position: int) -> None:
    source = t.base + position * other.stride
    if side.stride != 1 and t.has_transpose:
        source = t.transpose + position * side.blocks * WIDTH
    elif side.stride != 1:
        lanes = lane_numbers() * side.stride
        for b in range(side.blocks):
            side.alpha.vectors[b] = (source + b * WIDTH * side.stride)[lanes]
        source = side.alpha
    terms = 0
    for k in range(t.deferred):
        terms = _add_term(t, terms, other.pending[k * other.blocks * WIDTH + position], k * side.blocks * WIDTH)
    _combine(t, side, source, other.live[position], side.pending, terms)


@implements(interface.multiply)
@kernel
def multiply(t: Tableau, side: DenseSide, other: DenseSide) -> None:
    """Zeros in other.alpha are skipped where the layout allows."""
    is_nonzero = False
    for b in range(other.blocks):
        t.factors.vectors[b] = other.alpha.vectors[b] * other.live.vectors[b]
        is_nonzero |= any_of(other.alpha.vectors[b] != 0.0)
    fill(side, side.alpha, 0.0)
    if not is_nonzero:
        return
    if side.stride == 1:
        terms = 0
        for i in range(other.size):
            terms = _add_term(t, terms, t.factors[i], i * other.stride)
        _combine(t, side, side.alpha, 0.0, t.base, terms)
    else:
        for i in range(side.size):
            side.alpha[i] = inner(t.factors, t.base + i * side.stride, other.blocks)
    if t.deferred:
        terms = 0
        for k in range(t.deferred):
            factor = inner(other.alpha, other.pending + k * other.blocks * WIDTH, other.blocks)
            terms = _add_term(t, terms, factor, k * side.blocks * WIDTH)
        _combine(t, side, side.alpha, 1.0, side.pending, terms)


@inline
def _flush_tile(t: Tableau, source: Floats, target: Floats, live: Floats, pending: Floats, i: int) -> None:
    """Update one element of these spans in each of four rows, from row i on. The sums stay in registers."""
    across = t.across
    stride = across.stride
    length = across.blocks * WIDTH
    first = (source + i * stride)[0] * live[0] * across.live[i]
    second = (source + (i + 1) * stride)[0] * live[0] * across.live[i + 1]
    third = (source + (i + 2) * stride)[0] * live[0] * across.live[i + 2]
    fourth = (source + (i + 3) * stride)[0] * live[0] * across.live[i + 3]
    for k in range(t.deferred):
        factors = across.pending + (k * length + i)
        update = (pending + k * stride)[0]
        first += factors[0] * update
        second += factors[1] * update
        third += factors[2] * update
        fourth += factors[3] * update
    (target + i * stride)[0] = first
    (target + (i + 1) * stride)[0] = second
    (target + (i + 2) * stride)[0] = third
    (target + (i + 3) * stride)[0] = fourth


@kernel
def flush(t: Tableau) -> None:
    """Apply the deferred pivots to the table, in panels whose part of the updates stays in the L1 cache."""
    base, table, live, pending = t.base, t.table, t.along.live, t.along.pending
    end = t.along.blocks // 2 * 2 * WIDTH
    for start in range(0, end, PANEL):
        for i in range(0, t.across.size, 4):
            for j in range(start, min(start + PANEL, end), 2 * WIDTH):
                _flush_tile(t, base.pairs + j, table.pairs + j, live.pairs + j, pending.pairs + j, i)
    for i in range(0, t.across.size if t.along.blocks % 2 else 0, 4):
        _flush_tile(t, base.vectors + end, table.vectors + end, live.vectors + end, pending.vectors + end, i)
    set_base(t, table)


@inline
def _defer(t: Tableau, side: DenseSide, position: int, step: float, factor: float, at_pivot: float) -> None:
    """Record one side of a pivot. Its own row or column is replaced, since a sum would cancel digits."""
    length = side.blocks * WIDTH
    update = side.pending + t.deferred * length
    for b in range(side.blocks):
        line = side.alpha.vectors[b]
        update.vectors[b] = line * factor
        side.value.vectors[b] += step * line
    update[position] = at_pivot
    side.live[position] = 0.0
    for k in range(t.deferred):
        side.pending[k * length + position] = 0.0


@inline
def _fetch_ahead(t: Tableau) -> None:
    """Prefetch a little of the next problem's matrix at each pivot."""
    count = min((t.basic.blocks + t.nonbasic.blocks) * WIDTH, t.unfetched)
    prefetch(t.next_matrix, count)
    t.next_matrix = t.next_matrix + count
    t.unfetched -= count


@implements(interface.is_pivot_stable)
@inline
def is_pivot_stable(t: Tableau, row: int, column: int) -> bool:
    return not (abs(t.basic.alpha[row]) < tolerances.SMALL_PIVOT and t.age > 0)


@implements(interface.exchange)
@inline
def exchange(t: Tableau, row: int, column: int, primal_step: float, dual_step: float) -> None:
    basic, nonbasic = t.basic, t.nonbasic
    inverse = 1.0 / nonbasic.alpha[column]
    _defer(t, basic, row, primal_step, 1.0, 1.0)
    _defer(t, nonbasic, column, -dual_step, -inverse, inverse)
    basic.variable[row], nonbasic.variable[column] = nonbasic.variable[column], basic.variable[row]
    t.deferred += 1
    _fetch_ahead(t)

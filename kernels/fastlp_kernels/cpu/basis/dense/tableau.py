"""The condensed tableau T, with basic values = T @ nonbasic values, and how a pivot changes it.

It starts as T = A: the rows' activities are basic, and there are no slack or artificial columns.

Primal and dual simplex are mirror images, so T has two sides of one form. The basic side holds the basic values
between their bounds. The nonbasic side holds the reduced costs between the limits that optimality sets: [0, inf) at
a lower bound, (-inf, 0] at an upper one, [0, 0] if free, none if fixed. A basis is optimal when no limit is violated.

Pivots are deferred. With i on one side and j on the other,

    T[i, j] = live[i] * live[j] * base[i * stride + j * stride] + sum over k < waiting of pending[k, i] * pending[k, j]

A pivot reads one row and one column and adds one k; `flush` applies them all in one pass. Each side is padded to
whole vectors with a dummy variable that is fixed at zero.
"""

import numpy as np

from ...native import (
    WIDTH,
    Floats,
    Ints,
    Record,
    Vector,
    aligned,
    any_of,
    inline,
    inner,
    kernel,
    lane_numbers,
)


class Side(Record):
    is_basic: int
    size: int
    blocks: int  # vectors that cover it
    tag_mask: int  # bits that can number it
    stride: int  # between its neighbours in the base

    variable: Ints
    value: Floats
    lower: Floats
    upper: Floats
    weight: Floats  # for pricing
    tolerance: float
    is_shifted: int  # values were moved off their true ones

    line: Floats  # the row or column of T that is being worked on
    live: Floats  # 0 where a waiting pivot has replaced the base's line, else 1
    pending: Floats


class Tableau(Record):
    basic: Side
    nonbasic: Side
    along: Side  # of those two, the one that is contiguous in the base
    across: Side

    base: Floats  # `table`, or a kept tableau that is only read
    table: Floats
    waiting: int
    capacity: int
    point: Floats  # the nonbasic variables' values

    # The scaled problem, by variable. A variable's true value is `scale` times its scaled one.
    lower: Floats
    upper: Floats
    cost: Floats
    scale: Floats
    inverse_scale: Floats
    is_scaled: int
    is_crossed: int  # some lower bound exceeds its upper
    far: float  # bounds beyond this are not started from

    # A solution, by variable.
    state: Floats  # basis codes
    primal: Floats
    dual: Floats

    cutoff: float  # the dual simplex gives up, as INFEASIBLE, once the objective passes this
    is_cut_off: int
    pivots: int
    age: int  # pivots since T was built from the original data
    has_weights: int  # both sides' are those of this basis, so a phase can start from them
    unblocked: int  # the position for which the ratio test found no pivot; its line is the certificate

    # With T, these describe a basis in full. The arrays above are views of them, so that one copy saves it.
    labels: Ints  # both sides' variables
    snapshot: Floats  # both sides' values, limits and weights; point; state

    # Scratch.
    factors: Floats
    places: Ints
    residual: Floats


def new_tableau(m: int, n: int, transposed: bool, capacity: int) -> Tableau:
    rows, columns, variables = (-(-size // WIDTH) * WIDTH for size in (m, n, m + n + WIDTH))
    labels, snapshot = np.full(rows + columns, m + n, np.int64), aligned(4 * rows + 5 * columns + variables)
    of_rows, of_columns, point, state = np.split(snapshot, np.cumsum([4 * rows, 4 * columns, columns]))
    basic, nonbasic = new_side(m, labels[:rows], of_rows, capacity), new_side(n, labels[rows:], of_columns, capacity)
    along, across = (basic, nonbasic) if transposed else (nonbasic, basic)
    basic.is_basic, along.stride, across.stride = True, 1, along.blocks * WIDTH
    longest = max(rows, columns, capacity) + WIDTH
    by_variable = ("lower", "upper", "cost", "scale", "inverse_scale", "primal", "dual", "residual")
    return Tableau(
        basic=basic,
        nonbasic=nonbasic,
        along=along,
        across=across,
        table=aligned(rows * columns),
        capacity=capacity,
        cutoff=np.inf,
        point=point,
        state=state,
        labels=labels,
        snapshot=snapshot,
        factors=aligned(longest),
        places=np.zeros(longest, np.int64),
        **{name: aligned(variables) for name in by_variable},
    )


def new_side(size: int, variable: np.ndarray, snapshot: np.ndarray, capacity: int) -> Side:
    return Side(
        size=size,
        blocks=len(variable) // WIDTH,
        tag_mask=(1 << len(variable).bit_length()) - 1,
        variable=variable,
        line=aligned(size),
        live=aligned(size),
        pending=aligned(capacity * len(variable)),
        **dict(zip(("value", "lower", "upper", "weight"), np.split(snapshot, 4))),
    )


@inline
def fill(side: Side, array: Floats, value: float) -> None:
    for b in range(side.blocks):
        array.vectors[b] = value


@inline
def adopt(t: Tableau, base: Floats) -> None:
    """Make T equal to `base`."""
    t.base, t.waiting = base, 0
    fill(t.basic, t.basic.live, 1.0)
    fill(t.nonbasic, t.nonbasic.live, 1.0)


@inline
def _combine_block(t: Tableau, line: Floats, block: Vector, lines: Floats, terms: int) -> None:
    for k in range(terms):
        block += t.factors[k] * (lines + t.places[k])[0]
    line[0] = block


@inline
def _combine(t: Tableau, side: Side, start: Floats, share: float, lines: Floats, terms: int) -> None:
    """side.line = share * start * side.live + the sum of factors[k] * lines[places[k]:]."""
    quads = side.blocks // 4
    for q in range(quads):
        j, block = q * 4 * WIDTH, start.quads[q] * side.live.quads[q] * share
        _combine_block(t, side.line.quads + j, block, lines.quads + j, terms)
    for b in range(4 * quads, side.blocks):
        j, rest = b * WIDTH, start.vectors[b] * side.live.vectors[b] * share
        _combine_block(t, side.line.vectors + j, rest, lines.vectors + j, terms)


@inline
def _add_term(t: Tableau, terms: int, factor: float, place: int) -> int:
    """Append a term for `_combine` unless it is zero, without a branch."""
    t.factors[terms], t.places[terms] = factor, place
    return terms + (factor != 0.0)


@kernel
def read_line(t: Tableau, side: Side, other: Side, position: int) -> None:
    """side.line = the row or column of T at a position of the other side."""
    source = t.base + position * other.stride
    if side.stride != 1:
        lanes = lane_numbers() * side.stride
        for b in range(side.blocks):
            side.line.vectors[b] = (source + b * WIDTH * side.stride)[lanes]
        source = side.line
    terms = 0
    for k in range(t.waiting):
        terms = _add_term(t, terms, other.pending[k * other.blocks * WIDTH + position], k * side.blocks * WIDTH)
    _combine(t, side, source, other.live[position], side.pending, terms)


@kernel
def multiply(t: Tableau, side: Side, other: Side) -> None:
    """side.line = T times other.line. Zeros in that are skipped where the layout allows."""
    is_nonzero = False
    for b in range(other.blocks):
        t.factors.vectors[b] = other.line.vectors[b] * other.live.vectors[b]
        is_nonzero |= any_of(other.line.vectors[b] != 0.0)
    fill(side, side.line, 0.0)
    if not is_nonzero:
        return
    if side.stride == 1:
        terms = 0
        for i in range(other.size):
            terms = _add_term(t, terms, t.factors[i], i * other.stride)
        _combine(t, side, side.line, 0.0, t.base, terms)
    else:
        for i in range(side.size):
            side.line[i] = inner(t.factors, t.base + i * side.stride, other.blocks)
    if t.waiting:
        terms = 0
        for k in range(t.waiting):
            factor = inner(other.line, other.pending + k * other.blocks * WIDTH, other.blocks)
            terms = _add_term(t, terms, factor, k * side.blocks * WIDTH)
        _combine(t, side, side.line, 1.0, side.pending, terms)


@inline
def _flush_strip(t: Tableau, source: Floats, target: Floats, live: Floats, pending: Floats) -> None:
    """Update one strip of the table, four lines at a time so that the sums stay in registers."""
    across = t.across
    stride, length = across.stride, across.blocks * WIDTH
    for i in range(0, across.size, 4):
        first = (source + i * stride)[0] * live[0] * across.live[i]
        second = (source + (i + 1) * stride)[0] * live[0] * across.live[i + 1]
        third = (source + (i + 2) * stride)[0] * live[0] * across.live[i + 2]
        fourth = (source + (i + 3) * stride)[0] * live[0] * across.live[i + 3]
        for k in range(t.waiting):
            factors, update = across.pending + (k * length + i), (pending + k * stride)[0]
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
    """Apply the waiting pivots."""
    base, table, live, pending = t.base, t.table, t.along.live, t.along.pending
    j = t.along.blocks // 2 * 2 * WIDTH
    for i in range(0, j, 2 * WIDTH):
        _flush_strip(t, base.pairs + i, table.pairs + i, live.pairs + i, pending.pairs + i)
    if t.along.blocks % 2:
        _flush_strip(t, base.vectors + j, table.vectors + j, live.vectors + j, pending.vectors + j)
    adopt(t, table)


@inline
def _defer(t: Tableau, side: Side, position: int, step: float, factor: float, at_pivot: float) -> None:
    """The line at `position` is replaced outright: correcting it by a sum would cancel digits."""
    length = side.blocks * WIDTH
    update = side.pending + t.waiting * length
    for b in range(side.blocks):
        line = side.line.vectors[b]
        update.vectors[b] = line * factor
        side.value.vectors[b] += step * line
    update[position] = at_pivot
    side.live[position] = 0.0
    for k in range(t.waiting):
        side.pending[k * length + position] = 0.0


@inline
def exchange(t: Tableau, row: int, column: int, primal_step: float, dual_step: float) -> None:
    """Swap a basic with a nonbasic variable in T, and move each side's values along its line in the same pass.

    Both lines have been read, and there is room for one more waiting pivot.
    """
    basic, nonbasic = t.basic, t.nonbasic
    inverse = 1.0 / nonbasic.line[column]
    _defer(t, basic, row, primal_step, 1.0, 1.0)
    _defer(t, nonbasic, column, -dual_step, -inverse, inverse)
    basic.variable[row], nonbasic.variable[column] = nonbasic.variable[column], basic.variable[row]
    t.waiting += 1

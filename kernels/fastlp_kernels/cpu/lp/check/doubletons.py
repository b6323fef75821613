"""The chains that a problem has at its own optimum, which chains.py cannot see in the matrix alone.

A line (a row or a column) is tight if it is an active row, or a column with a reduced cost of 0. The others do not
restrict a small move of x or of y. So a long column in only two tight rows links those two, as a doubleton would, and
the same goes for a row. A spanning forest of such links (forest.py) follows chains of any length in nearly linear time.

An axis's `sum` and `abs_sum` receive each line's last two entries in tight lines, as magnitudes that are tagged with
their variables. A missing entry is 0, and a third one leaves inf.
"""

import math

from ...native import (
    WIDTH,
    Floats,
    Mask,
    Vector,
    Vectors,
    any_of,
    inline,
    kernel,
    lowest_bit,
    select,
    splat,
    tag,
    untag,
)
from .amplification import Amplification, set_peaks
from .chains import Chains
from .forest import WORD, Forest, clear_forest, join, spread_amplification
from .magnitudes import entries_of, entry_at
from .products import NONDEGENERATE, SLACK, Axis, Checker

VARIABLE_BITS = 2**32 - 1


@kernel
def _drop_singletons(chains: Chains, lines: Axis, others: Axis, mask: Mask) -> None:
    """So that slack variables, and bounds that are written as rows, make no line long.

    A nondegenerate singleton also frees the line that it is in: a row with a positive slack variable is slack, and so
    is a column that a row of one entry holds at a price.
    """
    for i in range(lines.size):
        if chains.count[lines.first + i] == 1:
            other, state = chains.last_variable[lines.first + i] - others.first, lines.state[i]
            others.state[other] = select(mask & (state == NONDEGENERATE), SLACK, others.state[other])
            lines.state[i] = select(mask, SLACK, state)


@inline
def _with_entry(last: Vector, previous: Vector, entry: Vector, is_tight: Mask) -> tuple[Vector, Vector]:
    displaced = select(previous > 0.0, math.inf, last)
    return select(is_tight, entry, last), select(is_tight, displaced, previous)


@kernel
def _mark_doubletons(axis: Axis, tight: Vectors, slack: Vectors) -> None:
    for word in range(-(-axis.size // WORD)):
        of_tight = of_slack = splat(0.0)
        bit = 1.0
        for i in range(word * WORD, min((word + 1) * WORD, axis.size)):
            marked = select((axis.sum[i] > 0.0) & (axis.abs_sum[i] < math.inf), bit, 0.0)
            of_tight += select(axis.state[i] == SLACK, 0.0, marked)
            of_slack += select(axis.state[i] == SLACK, marked, 0.0)
            bit += bit
        tight[word], slack[word] = of_tight, of_slack


@kernel
def find_doubletons(check: Checker, chains: Chains, mask: Mask) -> None:
    """For those lanes, with the matrix in `chains`."""
    rows, columns = check.rows, check.columns
    _drop_singletons(chains, columns, rows, mask)
    _drop_singletons(chains, rows, columns, mask)
    for j in range(columns.size):
        columns.sum[j] = columns.abs_sum[j] = 0.0
    for i in range(rows.size):
        last = previous = splat(0.0)
        is_active = rows.state[i] != SLACK
        for e in entries_of(chains.matrix, i):
            j, magnitude = entry_at(chains.matrix, e)
            last, previous = _with_entry(last, previous, tag(magnitude, j, VARIABLE_BITS), columns.state[j] != SLACK)
            if any_of(is_active):
                entry = tag(magnitude, rows.first + i, VARIABLE_BITS)
                columns.sum[j], columns.abs_sum[j] = _with_entry(columns.sum[j], columns.abs_sum[j], entry, is_active)
        rows.sum[i], rows.abs_sum[i] = last, previous
    forest = check.forest
    _mark_doubletons(rows, forest.tight_rows, forest.slack_rows)
    _mark_doubletons(columns, forest.tight_columns, forest.slack_columns)


@kernel
def _join_doubletons(forest: Forest, axis: Axis, marks: Vectors, lane: int, is_tight: bool) -> None:
    for word in range(-(-axis.size // WORD)):
        bits = int(marks.floats[word * WIDTH + lane])
        while bits:
            i = word * WORD + lowest_bit(bits)
            bits &= bits - 1
            for entry in (axis.sum.floats[i * WIDTH + lane], axis.abs_sum.floats[i * WIDTH + lane]):
                if entry > 0.0:
                    ratio = 1.0 / entry if axis.first else entry
                    join(forest, axis.first + i, untag(entry, VARIABLE_BITS), ratio, is_tight)


@kernel
def follow_doubletons(check: Checker, lane: int, direct: Floats) -> Amplification:
    """Extend the amplifications `direct` along the links that find_doubletons has found in one lane.

    The tight lines go first, and only the cycles among them count.
    """
    forest, m, n = check.forest, check.rows.size, check.columns.size
    clear_forest(forest)
    _join_doubletons(forest, check.rows, forest.tight_rows, lane, True)
    _join_doubletons(forest, check.columns, forest.tight_columns, lane, True)
    _join_doubletons(forest, check.rows, forest.slack_rows, lane, False)
    _join_doubletons(forest, check.columns, forest.slack_columns, lane, False)
    spread_amplification(forest, direct, n, m, True)
    spread_amplification(forest, direct, 0, n, False)
    set_peaks(forest.amplification, m, n)
    return forest.amplification

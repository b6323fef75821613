"""The state of an analysis: the problem as reduced so far, and a queue of the variables to look at again."""

import math

import numpy as np

from ....codes import AT_UPPER, FREE
from ....lp.sparse import Pattern
from ...native import Bytes, Indices, Ints, Record, inline, kernel, reserved
from ...runtime.polling import Stop
from .envelope import Envelope
from .intervals import Interval, Intervals, get, new_intervals, plus, put, times
from .matrix import NONE, Matrix, after, coefficient_at, new_matrix, other, remove, value_at
from .tape import Tape, add_term, new_tape, variable_of

REMOVED, ROW, COLUMN = range(3)
MAX_SPARE = 1 << 22  # entries


class Activities(Record):
    """By row, bounds on the sum of its terms: of the finite ones, with the number of the others."""

    finite: Intervals
    infinite: Intervals
    is_known: Bytes


class Analysis(Record):
    pattern_rows: Indices
    pattern_columns: Indices
    keeps_roles: int  # the reduced problem is for the caller: rows stay rows, columns stay columns, huge bounds stay
    may_dualise: int
    stop: Stop  # its work is counted in entries

    envelope: Envelope
    shift: Intervals
    matrix: Matrix
    activities: Activities
    role: Bytes
    variables: int  # ever made
    columns: int  # that are left. The last one always stays, as the engines need one.

    tape: Tape
    first_dual_step: int
    spare: int  # how many more entries, terms and operations pivots and dualising may add

    queue: Ints  # a ring
    is_queued: Bytes
    queued: int  # how many have entered it
    visited: int

    # Scratch.
    node_of: Ints  # by variable; NONE between steps
    table: Ints


def new_analysis(pattern: Pattern, envelope: Envelope, keeps_roles: bool, may_dualise: bool) -> Analysis:
    m, n = pattern.shape
    variables = len(envelope.is_loose)
    spare = min(8 * len(pattern), MAX_SPARE) + 1000
    entries = len(pattern) + spare
    varying = np.flatnonzero(envelope.entries.least != envelope.entries.greatest)
    flags = {name: np.zeros(variables, np.int8) for name in ("role", "is_queued", "is_known")}
    return Analysis(
        pattern_rows=pattern.rows,
        pattern_columns=pattern.columns,
        keeps_roles=keeps_roles,
        may_dualise=may_dualise,
        envelope=envelope,
        shift=new_intervals(variables),
        matrix=new_matrix(variables, entries),
        activities=Activities(
            finite=new_intervals(variables), infinite=new_intervals(variables), is_known=flags.pop("is_known")
        ),
        columns=n,
        tape=new_tape(variables, 2 * entries + spare + 4 * variables, spare if len(varying) else 0, varying),
        spare=spare,
        queue=reserved(variables, np.int64),
        node_of=reserved(variables, np.int64),
        table=reserved(2 * (m + n) + 1, np.int64),
        **flags,
    )


@kernel
def new_variable(a: Analysis, role: int) -> int:
    v = a.variables
    a.variables += 1
    a.role[v] = role
    a.tape.is_read[v] = role == COLUMN
    a.matrix.first[v] = a.node_of[v] = NONE
    a.matrix.count[v] = 0
    put(a.shift, v, (0.0, 0.0))
    return v


@inline
def revisit(a: Analysis, v: int) -> None:
    if not a.is_queued[v]:
        a.is_queued[v] = True
        a.queue[a.queued % len(a.queue)] = v
        a.queued += 1


@inline
def enqueue(a: Analysis, v: int) -> None:
    """Called for each variable whose entries change, and for the neighbours of one whose bounds do."""
    a.activities.is_known[v] = False
    revisit(a, v)


@kernel
def enqueue_with_neighbours(a: Analysis, v: int) -> None:
    enqueue(a, v)
    node = a.matrix.first[v]
    while node != NONE:
        enqueue(a, other(a.matrix, node))
        node = after(a.matrix, node)


@kernel
def record_entries(a: Analysis, v: int, but: int) -> None:
    """Add the variable's entries to the last step, but for that with one other variable."""
    node = a.matrix.first[v]
    while node != NONE:
        if other(a.matrix, node) != but:
            add_term(a.tape, other(a.matrix, node), coefficient_at(a.matrix, node))
        node = after(a.matrix, node)


@kernel
def add_multiple(a: Analysis, target: Intervals, terms: range, factor: Interval) -> None:
    """For each term, target[its variable] += its coefficient * factor."""
    for term in terms:
        v = variable_of(a.tape, term)
        put(target, v, plus(get(target, v), times(factor, a.tape.terms.value[term])))


@kernel
def mark_nodes(a: Analysis, v: int, is_on: bool) -> None:
    """Set a.node_of for the variable's neighbours, or clear it."""
    node = a.matrix.first[v]
    while node != NONE:
        a.node_of[other(a.matrix, node)] = node if is_on else NONE
        node = after(a.matrix, node)


@kernel
def remove_variable(a: Analysis, v: int) -> None:
    a.columns -= a.role[v] == COLUMN
    a.role[v] = REMOVED
    while a.matrix.first[v] != NONE:
        enqueue(a, other(a.matrix, a.matrix.first[v]))
        remove(a.matrix, a.matrix.first[v])


@inline
def is_fixed(a: Analysis, v: int) -> bool:
    return not a.envelope.is_loose[v] or a.envelope.lower.least[v] >= a.envelope.upper.greatest[v]


@inline
def is_open(a: Analysis, v: int, direction: float) -> bool:
    """Whether the variable has no bound that way, in any problem."""
    return a.envelope.upper.least[v] == math.inf if direction > 0.0 else a.envelope.lower.greatest[v] == -math.inf


@kernel
def bound_interval(a: Analysis, v: int, side: int) -> Interval:
    """Where a nonbasic variable with that basis code rests."""
    if side == FREE:
        return 0.0, 0.0
    return get(a.envelope.upper if side == AT_UPPER else a.envelope.lower, v)


@kernel
def term_interval(a: Analysis, j: int, value: float) -> Interval:
    """Of value * x[j], over the column's bounds."""
    lower, upper = value * a.envelope.lower.least[j], value * a.envelope.upper.greatest[j]
    if math.isnan(value):
        return -math.inf, math.inf
    return (lower, upper) if value > 0.0 else (upper, lower)


@kernel
def _measure_activity(a: Analysis, i: int) -> None:
    least, greatest = get(a.shift, i)
    falling = rising = 0.0
    node = a.matrix.first[i]
    while node != NONE:
        low, high = term_interval(a, other(a.matrix, node), value_at(a.matrix, node))
        least += low if low > -math.inf else 0.0
        greatest += high if high < math.inf else 0.0
        falling += not low > -math.inf
        rising += not high < math.inf
        node = after(a.matrix, node)
    put(a.activities.finite, i, (least, greatest))
    put(a.activities.infinite, i, (falling, rising))
    a.activities.is_known[i] = True


@kernel
def activity_without(a: Analysis, i: int, term: Interval) -> Interval:
    """Bounds on a row's activity, less one of its terms."""
    if not a.activities.is_known[i]:
        _measure_activity(a, i)
    least, greatest = get(a.activities.finite, i)
    falling, rising = get(a.activities.infinite, i)
    least, falling = (least - term[0], falling) if term[0] > -math.inf else (least, falling - 1.0)
    greatest, rising = (greatest - term[1], rising) if term[1] < math.inf else (greatest, rising - 1.0)
    return -math.inf if falling else least, math.inf if rising else greatest

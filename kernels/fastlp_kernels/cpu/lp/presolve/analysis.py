"""Finding the reductions that hold in every problem of a batch."""

import math

from ....codes import BASIC
from ...native import Ints, Record, entry, inline, kernel, raise_pending
from ...runtime.polling import clear_interrupt, is_stopped, should_stop
from .envelope import drop_huge_bounds
from .matrix import NONE, insert
from .rules.columns import reduce_column
from .rules.dualisation import dual_is_smaller, dualise
from .rules.duplicates import merge_duplicate_rows
from .rules.rows import reduce_by_activity, remove_empty_row
from .rules.singletons import remove_singleton_row
from .rules.splitting import split_at_kink
from .rules.substitution import substitute
from .state import COLUMN, ROW, Analysis, new_variable, record_entries, revisit
from .tape import KEPT_COLUMN, KEPT_ROW, add_step, constant

MAX_PASSES = 30  # over the matrix, in one round


class Sizes(Record):
    """What Python has to know of a finished analysis."""

    counts: Ints  # variables, steps, slots, and the first step of the dual


@inline
def _load(a: Analysis, m: int, n: int) -> None:
    for v in range(n + m):
        new_variable(a, COLUMN if v < n else ROW)
        if not a.keeps_roles:
            drop_huge_bounds(a.envelope, v)
    slot = len(a.tape.sources)
    for e in range(len(a.pattern_rows) - 1, -1, -1):  # so that each list is in order
        row, column, value = n + a.pattern_rows[e], a.pattern_columns[e] + 0, a.envelope.entries.least[e]
        if value != a.envelope.entries.greatest[e]:
            slot -= 1
            insert(a.matrix, row, column, (math.nan, slot))
        elif value != 0.0:
            insert(a.matrix, row, column, constant(value))


@inline
def _reduce_row(a: Analysis, i: int, may_pivot: bool) -> None:
    if a.matrix.count[i] == 0:
        remove_empty_row(a, i)
    elif a.matrix.count[i] == 1:
        remove_singleton_row(a, i)
    else:
        reduce_by_activity(a, i)
    if may_pivot and a.role[i] == ROW:
        substitute(a, i)
    if may_pivot and a.role[i] == ROW and a.matrix.count[i] == 2 and not a.keeps_roles:
        split_at_kink(a, i)


@kernel
def _empty_queue(a: Analysis, may_pivot: bool) -> None:
    budget = MAX_PASSES * (a.matrix.size + a.variables)
    while a.visited < a.queued and budget > 0 and not is_stopped(a.stop):
        v = a.queue[a.visited % len(a.queue)]
        a.visited += 1
        a.is_queued[v] = False
        budget -= a.matrix.count[v] + 1
        should_stop(a.stop, a.matrix.count[v] + 1)
        if a.role[v] == ROW:
            _reduce_row(a, v, may_pivot)
        elif a.role[v] == COLUMN:
            reduce_column(a, v)


@kernel
def _enqueue_all(a: Analysis, role: int, most_entries: int) -> None:
    for v in range(a.variables):
        if a.role[v] == role and a.matrix.count[v] <= most_entries:
            revisit(a, v)


@kernel
def _reduce_without_pivots(a: Analysis) -> None:
    """Short rows go first, or else each would bring the long ones back into the queue."""
    _enqueue_all(a, ROW, 1)
    _enqueue_all(a, ROW, a.variables)
    _enqueue_all(a, COLUMN, a.variables)
    _empty_queue(a, False)


@inline
def _reduce_with_pivots(a: Analysis) -> None:
    """It comes second: until the singleton rows are gone, columns with bounds look free."""
    _enqueue_all(a, ROW, a.variables)
    _empty_queue(a, True)
    if not should_stop(a.stop, a.matrix.size):
        merge_duplicate_rows(a)
    _empty_queue(a, True)


@inline
def _record_what_is_left(a: Analysis) -> None:
    for role, kind in ((ROW, KEPT_ROW), (COLUMN, KEPT_COLUMN)):
        for v in range(a.variables):
            if a.role[v] == role:
                add_step(a.tape, kind, v, BASIC)
                if role == COLUMN or a.tape.is_read[v]:
                    record_entries(a, v, NONE)


@entry
def analyse(a: Analysis, m: int, n: int, sizes: Sizes) -> None:
    """If it is stopped, the reductions that it has found so far stand."""
    _load(a, m, n)
    _reduce_without_pivots(a)
    _reduce_with_pivots(a)
    if a.may_dualise and not is_stopped(a.stop) and dual_is_smaller(a):
        dualise(a)
        _reduce_without_pivots(a)
    else:
        a.first_dual_step = NONE
    if clear_interrupt(a.stop):
        raise_pending()
    _record_what_is_left(a)
    sizes.counts[0] = a.variables
    sizes.counts[1] = a.tape.length
    sizes.counts[2] = len(a.tape.sources) + a.tape.operands.count // 3
    sizes.counts[3] = a.first_dual_step

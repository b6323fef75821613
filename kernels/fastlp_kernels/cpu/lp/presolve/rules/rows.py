"""Empty, redundant and forcing rows."""

import math

from .....codes import AT_LOWER, AT_UPPER, BASIC
from ....native import Mask, all_lanes, inline, kernel, select, splat
from ..group import (
    Group,
    add,
    compute_value,
    entry_of,
    is_below,
    is_conflict,
    nonbasic_state,
    note_conflict,
    set_state,
    set_value,
    state_of,
)
from ..matrix import NONE
from ..state import Analysis, activity_without, record_entries, remove_variable
from ..tape import DROPPED_ROW, EMPTY_ROW, FORCING_ROW, add_step, subject_of, terms_of, variable_of
from .columns import fix_column


@kernel
def drop_row(a: Analysis, i: int) -> None:
    """For a row whose bounds the rest of the problem implies."""
    add_step(a.tape, DROPPED_ROW, i, BASIC)
    if a.tape.is_read[i]:
        record_entries(a, i, NONE)
    remove_variable(a, i)


@inline
def undo_dropped(g: Group, t: int) -> None:
    i = subject_of(g.tape, t)
    g.multiplier[i] = 0.0
    set_state(g, i, splat(float(BASIC)))
    if g.tape.is_read[i]:
        compute_value(g, t, i)


@kernel
def remove_empty_row(a: Analysis, i: int) -> None:
    """Unlike a dropped one, it may show that some problems are infeasible."""
    add_step(a.tape, EMPTY_ROW, i, BASIC)
    remove_variable(a, i)


@inline
def misses_bounds(g: Group, i: int) -> Mask:
    """With no entries."""
    return ~(is_below(g.lower[i], g.shift[i]) & is_below(g.shift[i], g.upper[i]))


@inline
def refute_empty(g: Group, t: int, is_empty: Mask) -> None:
    """Where the step found a conflict, a Farkas vector starts with its row."""
    i = subject_of(g.tape, t)
    g.multiplier[i] = select(is_conflict(g, t) & is_empty, select(g.shift[i] < g.lower[i], 1.0, -1.0), 0.0)


@inline
def apply_empty(g: Group, t: int) -> None:
    note_conflict(g, t, misses_bounds(g, subject_of(g.tape, t)))


@inline
def undo_empty(g: Group, t: int) -> None:
    undo_dropped(g, t)
    refute_empty(g, t, all_lanes())


@kernel
def _force(a: Analysis, i: int, side: int) -> None:
    """The row can meet that bound only with each of its columns at a bound."""
    t = add_step(a.tape, FORCING_ROW, i, side)
    record_entries(a, i, NONE)
    for term in terms_of(a.tape, t, 0):
        is_at_lower = (a.tape.terms.value[term] > 0.0) == (side == AT_UPPER)
        fix_column(a, variable_of(a.tape, term), AT_LOWER if is_at_lower else AT_UPPER)
    remove_empty_row(a, i)


@kernel
def undo_forcing(g: Group, t: int) -> None:
    """A ratio test finds the least dual that gives all reduced costs their signs. The column that sets it is basic."""
    i, side = subject_of(g.tape, t), g.tape.side[t]
    sign = 1.0 if side == AT_LOWER else -1.0
    step, entering = splat(0.0), splat(float(NONE))
    for term in terms_of(g.tape, t, 0):
        ratio = g.multiplier[variable_of(g.tape, term)] / entry_of(g, term)
        is_larger = sign * ratio > sign * step
        step, entering = select(is_larger, ratio, step), select(is_larger, float(term), entering)
    for term in terms_of(g.tape, t, 0):
        j = variable_of(g.tape, term)
        g.multiplier[j] = add(g.multiplier[j], -step * entry_of(g, term))
        set_state(g, j, select(entering == float(term), BASIC, state_of(g, j)))
    g.multiplier[i] += step
    set_state(g, i, select(step != 0.0, nonbasic_state(g, i, splat(float(side))), BASIC))
    set_value(g, i, g.value[i])


@inline
def reduce_by_activity(a: Analysis, i: int) -> None:
    lower, upper = a.envelope.lower, a.envelope.upper
    least, greatest = activity_without(a, i, (0.0, 0.0))
    may_force = a.matrix.count[i] < a.columns
    if least >= lower.greatest[i] and greatest <= upper.least[i]:
        drop_row(a, i)
    elif may_force and upper.greatest[i] <= least < math.inf:
        _force(a, i, AT_UPPER)
    elif may_force and lower.least[i] >= greatest > -math.inf:
        _force(a, i, AT_LOWER)

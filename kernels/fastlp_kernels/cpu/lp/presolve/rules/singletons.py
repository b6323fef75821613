"""Singleton rows, which become bounds on their column.

The steps for `source = shift + a * target` serve duplicate rows and split columns too. Where the target ends at a bound
that came from the source, postsolve makes the target basic, and gives the source its multiplier.
"""

import math

from .....codes import AT_LOWER, AT_UPPER, BASIC, FIXED
from .....lp import tolerances
from ....native import Vector, as_bytes, as_floats, inline, kernel, maximum, minimum, select
from ..group import (
    Group,
    add,
    entry_of,
    is_below,
    is_conflict,
    nonbasic_state,
    note_conflict,
    set_state,
    set_value,
    state_of,
)
from ..intervals import Interval, get, minus, over, put
from ..matrix import NONE, other, value_at
from ..state import Analysis, enqueue_with_neighbours, is_fixed, record_entries, remove_variable
from ..tape import CONSTANT, SINGLETON_ROW, add_step, first_term, subject_of, variable_of
from .rows import misses_bounds, refute_empty, undo_dropped

LOWER, UPPER = 1.0, 2.0  # they add up in Group.tightened


@kernel
def tighten_intervals(a: Analysis, source: int, target: int, factor: float, shift: Interval) -> None:
    lower, upper = a.envelope.lower, a.envelope.upper
    low = high = (-math.inf, math.inf)
    if not math.isnan(factor):
        low = over(minus(get(lower if factor > 0.0 else upper, source), shift), factor)
        high = over(minus(get(upper if factor > 0.0 else lower, source), shift), factor)
    put(lower, target, (max(lower.least[target], low[0]), max(lower.greatest[target], low[1])))
    put(upper, target, (min(upper.least[target], high[0]), min(upper.greatest[target], high[1])))
    if 0.0 < lower.least[target] - upper.greatest[target] <= tolerances.MAX_CROSSING * (1.0 + abs(lower.least[target])):
        put(lower, target, get(upper, target))
    if is_fixed(a, source) and not math.isnan(factor):
        a.envelope.is_loose[target] = False
    a.tape.needs_multiplier[target] = True
    enqueue_with_neighbours(a, target)


@kernel
def remove_singleton_row(a: Analysis, i: int) -> None:
    node = a.matrix.first[i]
    add_step(a.tape, SINGLETON_ROW, i, BASIC)
    record_entries(a, i, NONE)
    remove_variable(a, i)
    tighten_intervals(a, i, other(a.matrix, node), value_at(a.matrix, node), get(a.shift, i))


@inline
def _implied_bounds(g: Group, source: int, factor: Vector, shift: Vector) -> tuple[Vector, Vector]:
    from_lower, from_upper = add(g.lower[source], -shift) / factor, add(g.upper[source], -shift) / factor
    low = select(factor > 0.0, from_lower, select(factor < 0.0, from_upper, -math.inf))
    high = select(factor > 0.0, from_upper, select(factor < 0.0, from_lower, math.inf))
    return low, high


@kernel
def tighten_bounds(g: Group, t: int, shift: Vector) -> None:
    """The source is the step's subject, and the target its first term. Bounds that have crossed stay as they are."""
    term = first_term(g.tape, t)
    target = variable_of(g.tape, term)
    lower, upper = g.lower[target], g.upper[target]
    low, high = _implied_bounds(g, subject_of(g.tape, t), entry_of(g, term), shift)
    # Bounds that would cross only by rounding meet.
    low = select(is_below(low, upper), minimum(low, upper), low)
    high = select(is_below(lower, high), maximum(high, lower), high)
    raises, lowers = (lower <= upper) & (low > lower), (lower <= upper) & (high < upper)
    g.lower[target] = select(raises, low, lower)
    g.upper[target] = select(lowers, high, upper)
    g.tightened.vectors[t] = as_bytes(select(raises, LOWER, 0.0) + select(lowers, UPPER, 0.0))
    note_conflict(g, t, raises & (low > upper) | lowers & (high < lower))


@kernel
def undo_tightening(g: Group, t: int) -> Vector:
    """Returns what it adds to the source's multiplier. A conflict starts a Farkas vector with both crossed bounds."""
    term = first_term(g.tape, t)
    source, target, factor = subject_of(g.tape, t), variable_of(g.tape, term), entry_of(g, term)
    tightened = as_floats(g.tightened.vectors[t])
    gave_lower, gave_upper = (tightened == LOWER) | (tightened == LOWER + UPPER), tightened >= UPPER

    z = g.multiplier[target]
    moved = select((z > 0.0) & gave_lower | (z < 0.0) & gave_upper, z, 0.0)
    moved = select(is_conflict(g, t) & (tightened != 0.0), select(gave_lower, 1.0, -1.0), moved)
    gained = select(moved != 0.0, moved / factor, 0.0)
    g.multiplier[target] = z - moved
    g.multiplier[source] += gained

    state, own = state_of(g, target), state_of(g, source)
    state = select((state == FIXED) & (tightened != 0.0), select(z < 0.0, AT_UPPER, AT_LOWER), state)
    is_exchanged = (own == BASIC) & ((state == AT_LOWER) & gave_lower | (state == AT_UPPER) & gave_upper)
    side = select(select(state == AT_LOWER, factor, -factor) > 0.0, AT_LOWER, AT_UPPER)
    set_state(g, target, select(is_exchanged, BASIC, state))
    set_state(g, source, select(is_exchanged, nonbasic_state(g, source, side), own))
    if g.tape.is_read[source]:
        set_value(g, source, g.value[source])
    return gained


@inline
def apply_singleton(g: Group, t: int) -> None:
    """Where an entry that varies is 0, the row is empty."""
    i, term = subject_of(g.tape, t), first_term(g.tape, t)
    tighten_bounds(g, t, g.shift[i])
    if g.tape.terms.slot[term] != CONSTANT:
        note_conflict(g, t, (entry_of(g, term) == 0.0) & misses_bounds(g, i))


@inline
def undo_singleton(g: Group, t: int) -> None:
    undo_dropped(g, t)
    if g.tape.terms.slot[first_term(g.tape, t)] != CONSTANT:
        refute_empty(g, t, entry_of(g, first_term(g.tape, t)) == 0.0)
    undo_tightening(g, t)

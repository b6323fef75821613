"""Fixed and dominated columns. Each is put at a bound, and its terms move into the rows' shifts."""

import math

from .....codes import AT_LOWER, AT_UPPER, FIXED
from ....native import inline, kernel, splat
from ..group import Group, add_to_lanes, bound_at, nonbasic_state, reduced_cost, set_state, set_value
from ..intervals import get, is_moderate, times
from ..matrix import NONE, after, other, value_at
from ..state import Analysis, add_multiple, bound_interval, is_fixed, is_open, record_entries, remove_variable
from ..tape import FIXED_COLUMN, add_step, subject_of, terms_of


@kernel
def fix_column(a: Analysis, j: int, side: int) -> None:
    t = add_step(a.tape, FIXED_COLUMN, j, side)
    record_entries(a, j, NONE)
    add_multiple(a, a.shift, terms_of(a.tape, t, 0), bound_interval(a, j, side))
    remove_variable(a, j)


@kernel
def _is_dominated(a: Analysis, j: int, side: int) -> bool:
    """Whether moving to that bound costs nothing, and takes no row towards a bound."""
    direction = 1.0 if side == AT_UPPER else -1.0
    if not (times(get(a.envelope.cost, j), direction)[1] <= 0.0 and is_moderate(bound_interval(a, j, side))):
        return False
    node = a.matrix.first[j]
    while node != NONE:
        value = value_at(a.matrix, node)
        if math.isnan(value) or not is_open(a, other(a.matrix, node), direction * value):
            return False
        node = after(a.matrix, node)
    return True


@inline
def reduce_column(a: Analysis, j: int) -> None:
    if a.columns == 1:
        return
    if is_fixed(a, j):
        fix_column(a, j, FIXED)
    elif _is_dominated(a, j, AT_LOWER):
        fix_column(a, j, AT_LOWER)
    elif _is_dominated(a, j, AT_UPPER):
        fix_column(a, j, AT_UPPER)


@inline
def apply_fixed(g: Group, t: int) -> None:
    j = subject_of(g.tape, t)
    value = bound_at(g, j, g.tape.side[t])
    g.offset[0] += g.cost[j] * value
    add_to_lanes(g, g.shift, terms_of(g.tape, t, 0), value)


@inline
def undo_fixed(g: Group, t: int) -> None:
    j = subject_of(g.tape, t)
    set_state(g, j, nonbasic_state(g, j, splat(float(g.tape.side[t]))))
    set_value(g, j, splat(0.0))
    g.multiplier[j] = reduced_cost(g, t, j)

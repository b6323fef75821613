"""Replacing a problem by its dual, where that is far smaller.

In a CVaR portfolio or a quantile regression most columns are singletons. In the dual they are singleton rows, which
become bounds. With b[v] the one bound of each variable, or 0 if it is free, the dual is:

    minimise  sum((b[i] - shift[i] - sum(a[i, j] * b[j])) * u[i]),   where  u[i] = -z[i]
    with rows z[j] = cost[j] + sum(a[i, j] * u[i])

The multiplier of its row z[j] is x[j] - b[j], and that of its column u[i] is b[i] - x[i].
"""

import math

from .....codes import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE
from ....native import inline, kernel, select, splat
from ..group import Group, bound_at, set_state, set_value, state_of, sum_of_terms, unless_homogeneous
from ..intervals import Interval, get, is_moderate, minus, put, times
from ..matrix import NONE, after, coefficient_at, insert, other, swap_lists, value_at
from ..state import COLUMN, REMOVED, ROW, Analysis, bound_interval, is_fixed, is_open, new_variable
from ..tape import (
    DUAL_COLUMN,
    DUAL_ROW,
    UPPER_COPY,
    add_step,
    add_term,
    constant,
    first_term,
    subject_of,
    terms_of,
    variable_of,
)

MIN_GAIN = 4  # in the size of the tableau
BOXED, IRREGULAR = -1, -2  # beside the basis codes: two bounds; bounds that are finite only in some problems


@kernel
def _bound_kind(a: Analysis, v: int) -> int:
    has_lower, has_upper = is_moderate(get(a.envelope.lower, v)), is_moderate(get(a.envelope.upper, v))
    if not ((has_lower or is_open(a, v, -1.0)) and (has_upper or is_open(a, v, 1.0))):
        return IRREGULAR
    if has_lower and has_upper:
        return FIXED if is_fixed(a, v) else BOXED
    return AT_LOWER if has_lower else AT_UPPER if has_upper else FREE


@kernel
def dual_is_smaller(a: Analysis) -> bool:
    rows = dual_rows = boxed = entries = 0
    for v in range(a.variables):
        if a.role[v] != REMOVED:
            kind = _bound_kind(a, v)
            if kind == IRREGULAR:
                return False
            rows += a.role[v] == ROW
            dual_rows += a.role[v] == COLUMN and (a.matrix.count[v] > 1 or kind == BOXED)
            boxed += kind == BOXED
            entries += a.matrix.count[v] + 1
    return rows * a.columns > MIN_GAIN * dual_rows * (rows + boxed) and entries <= a.spare


@inline
def _copy_upper_bound(a: Analysis, v: int) -> None:
    """Move it to a new row, which equals the variable."""
    row = new_variable(a, ROW)
    add_step(a.tape, UPPER_COPY, v, ROW if a.role[v] == ROW else COLUMN)
    add_term(a.tape, row, constant(1.0))
    put(a.envelope.lower, row, (-math.inf, -math.inf))
    put(a.envelope.upper, row, get(a.envelope.upper, v))
    put(a.envelope.upper, v, (math.inf, math.inf))
    a.envelope.is_loose[row] = True
    if a.role[v] == COLUMN:
        insert(a.matrix, row, v, constant(1.0))
        return
    put(a.shift, row, get(a.shift, v))
    node = a.matrix.first[v]
    while node != NONE:
        insert(a.matrix, row, other(a.matrix, node), coefficient_at(a.matrix, node))
        node = after(a.matrix, node)


@inline
def apply_upper_copy(g: Group, t: int) -> None:
    v, row = subject_of(g.tape, t), variable_of(g.tape, first_term(g.tape, t))
    g.lower[row] = -math.inf
    g.upper[row] = g.upper[v]
    g.shift[row] = g.shift[v] if g.tape.side[t] == ROW else splat(0.0)


@inline
def undo_upper_copy(g: Group, t: int) -> None:
    v, row = subject_of(g.tape, t), variable_of(g.tape, first_term(g.tape, t))
    state = select(state_of(g, row) == BASIC, state_of(g, v), AT_UPPER)
    set_state(g, v, select((state == BASIC) | (g.lower[v] < g.upper[v]), state, FIXED))
    g.multiplier[v] += g.multiplier[row]
    set_value(g, v, g.value[v])


@kernel
def _dual_bounds(side: int, is_row: bool) -> Interval:
    """Of the dual variable of a row or a column that has this kind of bound."""
    lower = -math.inf if side in (AT_UPPER, FIXED) else 0.0
    upper = math.inf if side in (AT_LOWER, FIXED) else 0.0
    return (0.0 - upper, 0.0 - lower) if is_row else (lower, upper)


@kernel
def _new_dual(a: Analysis, v: int) -> int:
    side, is_row = _bound_kind(a, v), a.role[v] == ROW
    w = new_variable(a, COLUMN if is_row else ROW)
    add_step(a.tape, DUAL_COLUMN if is_row else DUAL_ROW, v, side)
    add_term(a.tape, w, constant(1.0))
    lower, upper = _dual_bounds(side, is_row)
    put(a.envelope.lower, w, (lower, lower))
    put(a.envelope.upper, w, (upper, upper))
    a.envelope.is_loose[w] = lower < upper
    a.tape.is_read[w] = a.tape.needs_multiplier[w] = True
    return w


@inline
def _add_dual_row(a: Analysis, j: int) -> None:
    """A column has no shift of its own, so that holds b[j]."""
    put(a.shift, j, bound_interval(a, j, _bound_kind(a, j)))
    put(a.shift, _new_dual(a, j), get(a.envelope.cost, j))


@inline
def _add_dual_column(a: Analysis, i: int) -> None:
    w = _new_dual(a, i)
    cost = minus(bound_interval(a, i, _bound_kind(a, i)), get(a.shift, i))
    node = a.matrix.first[i]
    while node != NONE:
        j = other(a.matrix, node)
        if get(a.shift, j) != (0.0, 0.0):
            add_term(a.tape, j, coefficient_at(a.matrix, node))
            cost = minus(cost, times(get(a.shift, j), value_at(a.matrix, node)))
        node = after(a.matrix, node)
    put(a.envelope.cost, w, cost)


@kernel
def dualise(a: Analysis) -> None:
    for v in range(a.variables):
        if a.role[v] != REMOVED and _bound_kind(a, v) == BOXED:
            a.spare -= a.matrix.count[v] + 1
            _copy_upper_bound(a, v)
    a.first_dual_step, primal = a.tape.length, a.variables
    for j in range(primal):
        if a.role[j] == COLUMN:
            _add_dual_row(a, j)
    a.columns = 0
    for i in range(primal):
        if a.role[i] == ROW:
            _add_dual_column(a, i)
            a.columns += 1
    for t in range(a.first_dual_step, a.tape.length):
        v, w = subject_of(a.tape, t), variable_of(a.tape, first_term(a.tape, t))
        swap_lists(a.matrix, v, w)
        a.role[v] = REMOVED


@inline
def apply_dual(g: Group, t: int, is_row: bool) -> None:
    """For a row or a column of the primal."""
    v, w, side = subject_of(g.tape, t), variable_of(g.tape, first_term(g.tape, t)), g.tape.side[t] + 0
    g.lower[w], g.upper[w] = _dual_bounds(side, is_row)
    if is_row:
        g.cost[w] = -sum_of_terms(g, terms_of(g.tape, t, 1), g.shift, g.shift[v] - bound_at(g, v, side))
    else:
        g.shift[v] = bound_at(g, v, side)
        g.shift[w] = g.cost[v]


@inline
def undo_dual(g: Group, t: int, is_row: bool) -> None:
    v, w, side = subject_of(g.tape, t), variable_of(g.tape, first_term(g.tape, t)), g.tape.side[t] + 0
    sign = -1.0 if is_row else 1.0
    distance = sign * g.multiplier[w]
    set_state(g, v, select(state_of(g, w) == BASIC, float(side), BASIC))
    g.multiplier[v] = sign * g.value[w] + 0.0
    set_value(g, v, unless_homogeneous(g, bound_at(g, v, side)) + distance)

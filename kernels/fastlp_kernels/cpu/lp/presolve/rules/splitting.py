"""Splitting a column at the kink of a convex, piecewise linear cost, such as an absolute value.

Modelling tools state such a cost by an inequality r between the column x and a column singleton s. After a pivot on x,
the row is x = shift + p * r + q * s. As r and s leave their bounds they move x in opposite directions, and it costs
more to move both than one. So each takes over one bound of x, and the row goes.
"""

from .....codes import AT_LOWER, AT_UPPER, FREE
from .....lp import tolerances
from ....native import inline, kernel
from ..group import Group, add, bound_at, entry_of
from ..intervals import Interval, get, is_moderate, minus, over, plus, times
from ..matrix import after, coefficient_at, other, value_at
from ..state import Analysis, bound_interval, is_open
from ..tape import SPLIT_PART, add_step, add_term, first_term, subject_of, variable_of
from .pivots import pivot, pivot_work
from .rows import drop_row
from .singletons import tighten_bounds, tighten_intervals, undo_tightening


@kernel
def _only_side(a: Analysis, v: int) -> int:
    """AT_LOWER or AT_UPPER if that is the variable's one bound in every problem; else FREE."""
    if is_open(a, v, 1.0) and is_moderate(get(a.envelope.lower, v)):
        return AT_LOWER
    return AT_UPPER if is_open(a, v, -1.0) and is_moderate(get(a.envelope.upper, v)) else FREE


@inline
def _inward(side: int) -> float:
    return 1.0 if side == AT_LOWER else -1.0


@inline
def _is_kink(a: Analysis, r: int, of_x: int, of_s: int) -> bool:
    """For these two nodes of row r. The kink has to lie within the bounds of x."""
    x, s, factor = other(a.matrix, of_x), other(a.matrix, of_s), value_at(a.matrix, of_s)
    row_side, side = _only_side(a, r), _only_side(a, s)
    if a.matrix.count[s] > 1 or a.matrix.count[x] == 1 or FREE in (row_side, side):
        return False
    is_convex = (
        factor * _inward(side) * _inward(row_side) > 0.0 and times(get(a.envelope.cost, s), _inward(side))[0] > 0.0
    )
    ratio = abs(factor / value_at(a.matrix, of_x))
    is_stable = tolerances.SUBSTITUTION_THRESHOLD <= ratio <= 1.0 / tolerances.SUBSTITUTION_THRESHOLD
    rest = plus(get(a.shift, r), times(bound_interval(a, s, side), factor))
    least, greatest = over(minus(bound_interval(a, r, row_side), rest), value_at(a.matrix, of_x))
    return is_convex and is_stable and least >= a.envelope.lower.greatest[x] and greatest <= a.envelope.upper.least[x]


@inline
def _record_part(a: Analysis, x: int, own: int, rest: int) -> Interval:
    """For two nodes of the row. Returns its shift, with the other part at its bound."""
    side = _only_side(a, other(a.matrix, rest))
    add_step(a.tape, SPLIT_PART, x, side)
    for node in (own, rest):
        add_term(a.tape, other(a.matrix, node), coefficient_at(a.matrix, node))
    return plus(get(a.shift, x), times(bound_interval(a, other(a.matrix, rest), side), value_at(a.matrix, rest)))


@inline
def _split(a: Analysis, r: int, of_x: int) -> None:
    x = other(a.matrix, of_x)
    pivot(a, r, of_x)
    first = a.matrix.first[x]
    second = after(a.matrix, first)
    for node, shift in ((first, _record_part(a, x, first, second)), (second, _record_part(a, x, second, first))):
        tighten_intervals(a, x, other(a.matrix, node), value_at(a.matrix, node), shift)
    drop_row(a, x)


@kernel
def split_at_kink(a: Analysis, r: int) -> None:
    """For a row of two entries."""
    first = a.matrix.first[r]
    second = after(a.matrix, first)
    of_x, of_s = (first, second) if a.matrix.count[other(a.matrix, second)] == 1 else (second, first)
    if _is_kink(a, r, of_x, of_s) and pivot_work(a, r, other(a.matrix, of_x)) <= a.spare:
        _split(a, r, of_x)


@inline
def apply_part(g: Group, t: int) -> None:
    term = first_term(g.tape, t) + 1
    rest = entry_of(g, term) * bound_at(g, variable_of(g.tape, term), g.tape.side[t])
    tighten_bounds(g, t, add(g.shift[subject_of(g.tape, t)], rest))


@inline
def undo_part(g: Group, t: int) -> None:
    term = first_term(g.tape, t) + 1
    gained = undo_tightening(g, t)
    v = variable_of(g.tape, term)
    g.multiplier[v] = add(g.multiplier[v], -entry_of(g, term) * gained)

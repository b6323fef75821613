"""Bound flips on sparse factors, where all those of a step share one FTRAN."""

from ....native import implements, inline, kernel
from ...basis.sparse.products import add_column, solve_into_column
from ...basis.sparse.side import update_values
from ...basis.sparse.state import Revised
from .. import bound_flipping, values


@implements(values.flip)
@kernel
def flip(lp: Revised, column: int, bound: float) -> None:
    add_column(lp, lp.flips, lp.nonbasic.variable[column], bound - lp.point[column])
    values.set_nonbasic(lp, column, bound)


@implements(values.apply_flips)
@inline
def apply_flips(lp: Revised) -> None:
    if lp.flips.count:
        solve_into_column(lp, lp.flips, False)
        update_values(lp.basic, 1.0)


@implements(bound_flipping.flips_before_heap)
@inline
def flips_before_heap(lp: Revised) -> int:
    return 0

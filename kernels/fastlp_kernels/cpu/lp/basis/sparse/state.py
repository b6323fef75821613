"""The state of the revised simplex method: the scaled matrix both ways, and the factors of the basis.

With B and N the basic and the nonbasic columns of [A, -I], the tableau is T = -inverse(B) N. It is never formed.
"""

import numpy as np

from .....lp.sparse import Pattern
from ....native import Floats, Indices, aligned, inline
from ..state import Simplex, simplex_fields
from .elimination import Elimination, new_elimination
from .factors import Factors, new_factors
from .side import SparseSide, new_side, side_length
from .storage import Lines, SparseVector, indices, new_vector


class Revised(Simplex):
    basic: SparseSide
    nonbasic: SparseSide
    place: Indices  # by variable: its nonbasic position, or `first_basic` + its basic one
    first_basic: int

    rows: Lines
    columns: Lines
    column_order: Indices  # where each entry of `columns` is in `rows`

    estimated_pivots: int  # for so many, Devex stands in for steepest edge, which costs one more solve each

    factors: Factors
    own_factors: Factors  # `factors` is this, or a checkpoint's
    elimination: Elimination

    # One vector for each kind of solve, as each remembers how dense its kind is.
    # They are empty between steps, but for `row`, which keeps the last row of B's inverse.
    row: SparseVector
    column: SparseVector
    edge: SparseVector
    flips: SparseVector
    product: SparseVector

    true_bounds: Floats  # the columns', in pairs, while presolve has fixed some
    heap: Indices
    overlaps: Floats  # by nonbasic position
    by_variable: Floats  # zero between steps
    reach: Floats  # by row, for the crash


def new_revised(m: int, n: int, nonzeros: int, room: int) -> Revised:
    """`room` is how many entries each factor may have."""
    fields = simplex_fields(m, n, side_length(m), side_length(n))
    # A row of T is summed over all variables alike. The basic ones' entries land beyond its end.
    fields["nonbasic"]["line"] = aligned(side_length(n) + side_length(m))
    basic, nonbasic = (new_side(fields.pop(name)) for name in ("basic", "nonbasic"))
    columns = Lines(value=np.empty(nonzeros))
    factors = new_factors(m, room)
    slots = len(factors.position_of_slot)
    return Revised(
        basic=basic,
        nonbasic=nonbasic,
        place=indices(m + n + 1),
        first_basic=side_length(n),
        rows=Lines(value=np.empty(nonzeros)),
        columns=columns,
        factors=factors,
        own_factors=factors,
        elimination=new_elimination(m, n, columns, basic.variable, room),
        true_bounds=np.empty(2 * n),
        heap=indices(n + 1),
        overlaps=aligned(side_length(n)),
        by_variable=aligned(m + n + 1),
        reach=aligned(side_length(m)),
        **{name: new_vector(slots) for name in ("row", "column", "edge", "flips", "product")},
        **fields,
    )


def set_pattern(lp: Revised, pattern: Pattern) -> None:
    lp.rows.starts = pattern.row_starts
    lp.rows.index = pattern.columns
    lp.columns.starts = pattern.transposed.row_starts
    lp.columns.index = pattern.transposed.columns
    lp.column_order = pattern.column_order


@inline
def forget_densities(lp: Revised) -> None:
    """So that a problem's bits do not depend on the one before it."""
    for vector in (lp.row, lp.column, lp.edge, lp.flips, lp.product):
        vector.usual_halfway = vector.usual_count = 0
    lp.basic.is_full = lp.nonbasic.is_full = True

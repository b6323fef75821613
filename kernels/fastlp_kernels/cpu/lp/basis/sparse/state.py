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
from .storage import CompressedMatrix, SparseVector, indices, new_vector


class Revised(Simplex):
    basic: SparseSide
    nonbasic: SparseSide
    place: Indices  # by variable: its nonbasic position, or `first_basic` + its basic one
    first_basic: int

    rows: CompressedMatrix
    columns: CompressedMatrix
    column_order: Indices  # where each entry of `columns` is in `rows`

    # Steepest edge costs one more solve for each pivot. A short warm start does better with estimated weights.
    is_warm: int
    is_estimating: int
    has_few_violations: int  # at the start of the phase
    exact_from: int  # the count of pivots from which the weights are exact
    has_row_weights: int  # the last pivot updated the exact dual weights, so the next phase can go on with them
    row_weight: float  # the exact one of the row that pricing chose last

    factors: Factors
    own_factors: Factors  # `factors` is this, or a checkpoint's
    elimination: Elimination

    # One vector for each kind of solve, since each tracks the density of its results. They are empty between steps,
    # except `row`, which keeps the last row of B's inverse.
    row: SparseVector
    column: SparseVector
    edge: SparseVector
    flips: SparseVector
    product: SparseVector

    saved_bounds: Floats  # the lower and then the upper ones, during dual phase 1
    overlaps: Floats  # the inner products of the steepest-edge update, by nonbasic position
    by_variable: Floats  # zero between steps
    reach: Floats  # by row, for the crash


def new_revised(m: int, n: int, nonzeros: int, capacity: int) -> Revised:
    """`capacity` is how many entries each factor may have."""
    fields = simplex_fields(m, n, side_length(m), side_length(n))
    # The pivot row is accumulated over all variables without a branch. Basic ones land beyond its end.
    fields["nonbasic"]["alpha"] = aligned(side_length(n) + side_length(m))
    basic, nonbasic = (new_side(fields.pop(name)) for name in ("basic", "nonbasic"))
    columns = CompressedMatrix(value=np.empty(nonzeros))
    factors = new_factors(m, capacity)
    slots = len(factors.position_of_slot)
    return Revised(
        basic=basic,
        nonbasic=nonbasic,
        place=indices(m + n + 1),
        first_basic=side_length(n),
        rows=CompressedMatrix(value=np.empty(nonzeros)),
        columns=columns,
        factors=factors,
        own_factors=factors,
        elimination=new_elimination(m, n, columns, basic.variable, capacity),
        saved_bounds=np.empty(2 * (m + n)),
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
def reset_densities(lp: Revised) -> None:
    """So that a problem's bits do not depend on the one before it."""
    for vector in (lp.row, lp.column, lp.edge, lp.flips, lp.product):
        vector.expected_halfway = vector.expected_count = 0
    lp.basic.is_full = lp.nonbasic.is_full = True

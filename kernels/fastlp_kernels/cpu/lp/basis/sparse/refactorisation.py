"""Numeric refactorisation: the same basis of a matrix with other values, in the pivot order and pattern of its factors.

It is a left-looking elimination with no search for pivots. Column by column, `work` holds the entries by slot.
"""

from .....lp import tolerances
from ....native import Floats, inline, kernel
from .factors import Factors
from .state import Revised
from .storage import add_multiple, entries, transpose

MAX_MULTIPLIER = 2.0 / tolerances.MARKOWITZ_THRESHOLD  # the first factorisation may have been right at the threshold


@inline
def _take(work: Floats, slot: int) -> float:
    value, work[slot] = work[slot], 0.0
    return value


@inline
def _eliminate_column(lp: Revised, f: Factors, slot: int, j: int, work: Floats) -> bool:
    """Write that column of U, D and L. Returns whether the pivot is stable."""
    lower, upper = f.lower.forward, f.upper.backward
    for e in entries(lp.columns, j):
        work[f.slot_of_row[lp.columns.index[e]]] = lp.columns.value[e]
    for e in entries(upper, slot):
        upper.value[e] = value = _take(work, upper.index[e] + 0)
        add_multiple(lower, upper.index[e] + 0, -value, work)
    pivot = _take(work, slot)
    f.inverse[slot] = inverse = 1.0 / pivot
    peak = 0.0
    for e in entries(lower, slot):
        lower.value[e] = _take(work, lower.index[e] + 0) * inverse
        peak = max(peak, abs(lower.value[e]))
    can_grow = len(entries(f.upper.forward, slot)) > 0
    return abs(pivot) > tolerances.SINGULAR and not (can_grow and peak > MAX_MULTIPLIER)


@inline
def _clear_leftovers(lp: Revised, f: Factors, slot: int, j: int, work: Floats) -> float:
    """Returns their size. They are the entries that were zero or cancelled when the pattern was found."""
    lower, upper = f.lower.forward, f.upper.backward
    size = 0.0
    for e in entries(lp.columns, j):
        size += abs(_take(work, f.slot_of_row[lp.columns.index[e]] + 0))
    for e in entries(upper, slot):
        for below in entries(lower, upper.index[e] + 0):
            size += abs(_take(work, lower.index[below] + 0))
    return size


@kernel
def refactorise_in_place(lp: Revised) -> bool:
    """For factors with no updates. If it returns False, their values are unusable, though their pattern is kept."""
    f, m, work = lp.factors, lp.basic.size, lp.product.value
    for slot in range(m):
        j = lp.basic.variable[f.position_of_slot[slot]]
        if j < lp.nonbasic.size:
            is_stable = _eliminate_column(lp, f, slot, j, work)
            if not (_clear_leftovers(lp, f, slot, j, work) <= tolerances.NEGLIGIBLE and is_stable):
                return False
    upper, lower = f.upper, f.lower
    for e in range(upper.backward.starts[m]):
        upper.backward.value[e] *= f.inverse[upper.backward_owner[e]]
    transpose(upper.forward, upper.backward, upper.backward_owner, m)
    transpose(lower.backward, lower.forward, lower.forward_owner, m)
    return True

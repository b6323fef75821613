"""Fixing the columns of forcing rows, which can be met only with every column at one of its bounds.

Such columns cause many degenerate pivots. They are fixed for a first solve and then released, so no postsolve is
needed: the simplex method goes on from there with the true bounds.
"""

import math

from ....native import inline, kernel
from ...basis.sparse.state import Revised
from ...basis.sparse.storage import entries
from ..values import compute_basic_values, set_nonbasic

ROUNDS = 20


@inline
def _fix_if_forcing(lp: Revised, i: int, sign: float, limit: float) -> bool:
    """For the side of row i that `sign` makes its upper one. Returns whether any column was newly fixed."""
    rows = lp.rows
    least = 0.0
    is_loose = False
    for e in entries(rows, i):
        j = rows.index[e]
        value = sign * rows.value[e]
        if value != 0.0:
            least += value * (lp.lower[j] if value > 0.0 else lp.upper[j])
            is_loose |= lp.lower[j] < lp.upper[j]
    if not (is_loose and least == limit):
        return False
    for e in entries(rows, i):
        j = rows.index[e]
        value = sign * rows.value[e]
        if value != 0.0:
            lp.lower[j] = lp.upper[j] = lp.lower[j] if value > 0.0 else lp.upper[j]
    return True


@kernel
def fix_forced(lp: Revised) -> bool:
    """Fix the columns of all forcing rows. Returns whether there were any."""
    n = lp.nonbasic.size
    for j in range(n):
        lp.true_bounds[2 * j] = lp.lower[j]
        lp.true_bounds[2 * j + 1] = lp.upper[j]
    for done in range(ROUNDS):
        has_fixed = False
        for i in range(lp.basic.size):
            if lp.upper[n + i] < math.inf:
                has_fixed |= _fix_if_forcing(lp, i, 1.0, lp.upper[n + i])
            if lp.lower[n + i] > -math.inf:
                has_fixed |= _fix_if_forcing(lp, i, -1.0, -lp.lower[n + i])
        if not has_fixed:
            return done > 0
    return True


@kernel
def release_forced(lp: Revised) -> None:
    for j in range(lp.nonbasic.size):
        lp.lower[j] = lp.true_bounds[2 * j]
        lp.upper[j] = lp.true_bounds[2 * j + 1]
    for column in range(lp.nonbasic.size):
        set_nonbasic(lp, column, lp.point[column])
    compute_basic_values(lp)

"""The engine's own residuals of a point in the caller's units, in twice the working precision.

They steer refinement and the integer heuristics. The check computes its residuals and tolerances with other code, so
that a fault here cannot vouch for itself.
"""

import math

from ....lp import tolerances
from ...native import Floats, add_product, inline, is_whole, kernel
from ...runtime.sources import numbers
from ..basis.interface import matrix_entries, matrix_entry
from ..basis.state import Iterate, Simplex
from ..batch import Batch


@kernel
def load_iterate(it: Iterate, batch: Batch, k: int) -> None:
    """Take problem k's bounds and costs, and start from x = 0 and y = 0."""
    n = batch.n
    for v in range(n + batch.m):
        it.lower[v] = numbers(batch.col_lower, k)[v] if v < n else numbers(batch.row_lower, k)[v - n]
        it.upper[v] = numbers(batch.col_upper, k)[v] if v < n else numbers(batch.row_upper, k)[v - n]
        it.cost[v] = batch.sense * numbers(batch.c, k)[v] if v < n else 0.0
        it.value[v] = it.relaxation[v] = 0.0


@inline
def residual(it: Iterate, v: int, side: float) -> float:
    """side - A x for a row and one of its bounds; the reduced cost for a column and its cost."""
    return (side - it.product[v]) - it.error[v]


@kernel
def _multiply(lp: Simplex, A: Floats, v: int) -> None:
    it = lp.iterate
    product = error = total = inexact = norm = 0.0
    for e in matrix_entries(lp, v):
        other, scaled = matrix_entry(lp, A, v, e)
        if scaled == 0.0:
            continue
        entry = scaled * lp.scale[max(v, other)] * lp.inverse_scale[min(v, other)]
        value = it.value[other]
        norm += abs(entry)
        if value == 0.0:
            continue
        is_at_rounded_bound = other < v and value in (it.lower[other], it.upper[other]) and not is_whole(value)
        product, error = add_product(product, error, entry, value)
        total += abs(entry * value)
        inexact += abs(entry * value) if is_at_rounded_bound or not is_whole(entry) else 0.0
    it.product[v] = product
    it.error[v] = error
    it.abs_sum[v] = total
    it.inexact[v] = inexact
    it.norm[v] = norm


@inline
def _noise_floor(it: Iterate, first: int, count: int) -> float:
    """Times a 1-norm, it stands in for the terms where all of them should be zero."""
    largest = 0.0
    for v in range(first, first + count):
        largest = max(largest, abs(it.value[v]))
    return tolerances.NORM_SHARE * min(largest, 1.0)


@inline
def _data_rounding(it: Iterate, v: int, side: float, epsilon: float) -> float:
    return tolerances.DATA_ROUNDING * epsilon * (it.inexact[v] + (0.0 if is_whole(side) else abs(side)))


@inline
def _nearest_side(it: Iterate, row: int) -> float:
    side = it.lower[row] if it.product[row] - it.lower[row] < it.upper[row] - it.product[row] else it.upper[row]
    return side if abs(side) < math.inf else 0.0


@kernel
def compute_row_residuals(lp: Simplex, A: Floats) -> None:
    """A x, and each row's target and budget. Both shrink where some row has a big M, which would magnify them."""
    it = lp.iterate
    m, n = lp.basic.size, lp.nonbasic.size
    big_m = 0.0
    for row in range(n, n + m):
        _multiply(lp, A, row)
        big_m = max(big_m, min(it.abs_sum[row], it.norm[row]))
    rate = min(tolerances.STRICT_RTOL, tolerances.STRICT_ATOL / big_m)
    share = min(tolerances.MAX_BIG_M / big_m, 1.0)
    floor = _noise_floor(it, 0, n)
    for row in range(n, n + m):
        side = _nearest_side(it, row)
        it.target[row] = min(
            rate * (it.abs_sum[row] + floor * min(it.norm[row], tolerances.MAX_NORM)), tolerances.STRICT_ATOL
        )
        asked = it.tolerances.feasibility * min(max(it.abs_sum[row], abs(side)) * share, 1.0)
        it.budget[row] = max(asked, _data_rounding(it, row, side, it.tolerances.primal_rounding))


@kernel
def compute_column_residuals(lp: Simplex, A: Floats) -> None:
    """A'y, and each column's target and budget."""
    it = lp.iterate
    floor = _noise_floor(it, lp.nonbasic.size, lp.basic.size)
    for j in range(lp.nonbasic.size):
        _multiply(lp, A, j)
        terms = it.abs_sum[j] + abs(it.cost[j]) + floor * min(it.norm[j], tolerances.MAX_NORM)
        it.target[j] = min(tolerances.STRICT_RTOL * terms, tolerances.STRICT_ATOL)
        asked = it.tolerances.optimality * min(max(it.abs_sum[j], abs(it.cost[j])), 1.0)
        it.budget[j] = max(asked, _data_rounding(it, j, it.cost[j], it.tolerances.dual_rounding))

"""The residuals of a solution against the caller's dense matrix."""

from ...native import Floats, add_product, implements, kernel
from .. import interface
from .tableau import Tableau


@kernel
def _accurate_dot(start: float, entries: Floats, stride: int, scales: Floats, values: Floats, count: int) -> float:
    """start + the sum of entries * scales * values. Scales are powers of two."""
    total, error = start, 0.0
    for i in range(count):
        total, error = add_product(total, error, entries[i * stride], scales[i] * values[i])
    return total + error


@implements(interface.row_residuals)
@kernel
def row_residuals(t: Tableau, A: Floats) -> None:
    m, n = t.basic.size, t.nonbasic.size
    for i in range(m):
        activity = t.primal[n + i] * t.scale[n + i]
        t.residual[n + i] = _accurate_dot(-activity, A + i * n, 1, t.scale, t.primal, n) * t.inverse_scale[n + i]


@implements(interface.column_residuals)
@kernel
def column_residuals(t: Tableau, A: Floats, cost_weight: float) -> None:
    m, n = t.basic.size, t.nonbasic.size
    for j in range(n):
        wanted = (t.dual[j] - cost_weight * t.cost[j]) * t.inverse_scale[j]
        t.residual[j] = -_accurate_dot(wanted, A + j, n, t.inverse_scale + n, t.dual + n, m) * t.scale[j]

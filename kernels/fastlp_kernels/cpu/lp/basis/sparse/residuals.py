"""The residuals of a solution against the scaled sparse matrix, which has the caller's digits."""

from ....native import Floats, add_product, implements, kernel
from .. import interface
from .state import Revised
from .storage import Lines, entries


@kernel
def _accurate_dot(start: float, lines: Lines, k: int, values: Floats) -> float:
    total = start
    error = 0.0
    for e in entries(lines, k):
        total, error = add_product(total, error, lines.value[e], values[lines.index[e]])
    return total + error


@implements(interface.row_residuals)
@kernel
def row_residuals(lp: Revised, A: Floats) -> None:
    n = lp.nonbasic.size
    for i in range(lp.basic.size):
        lp.residual[n + i] = _accurate_dot(-lp.primal[n + i], lp.rows, i, lp.primal)


@implements(interface.column_residuals)
@kernel
def column_residuals(lp: Revised, A: Floats, cost_weight: float) -> None:
    n = lp.nonbasic.size
    for j in range(n):
        lp.residual[j] = -_accurate_dot(lp.dual[j] - cost_weight * lp.cost[j], lp.columns, j, lp.dual + n)

"""The residuals of a solution against the caller's dense matrix."""

import numpy as np

from ....native import Floats, add_product, implements, kernel, multiply_add
from .. import interface
from .tableau import Tableau, multiply


@kernel
def _accurate_dot(start: float, entries: Floats, stride: int, scales: Floats, values: Floats, count: int) -> float:
    """start + the sum of entries * scales * values. Scales are powers of two."""
    total = start
    error = 0.0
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


@kernel
def correct_basic_values(t: Tableau) -> None:
    """One step of iterative refinement in working precision, over a shared A's nonzeros, against the pivots' drift."""
    basic, nonbasic, n = t.basic, t.nonbasic, t.nonbasic.size
    shared = t.sums.checker
    for i in range(basic.size):
        t.primal[basic.variable[i]] = basic.value[i] * t.scale[basic.variable[i]]
    for j in range(n):
        t.primal[nonbasic.variable[j]] = t.point[j] * t.scale[nonbasic.variable[j]]
        t.residual[j] = 0.0
    for i in range(basic.size):
        residual = -t.primal[n + i]
        for e in range(np.int64(shared.row_starts[i]), np.int64(shared.row_starts[i + 1])):
            residual = multiply_add(shared.entries.data[e], t.primal[shared.entry_columns[e]], residual)
        t.residual[n + i] = residual * t.inverse_scale[n + i]
    for b in range(nonbasic.blocks):
        nonbasic.line.vectors[b] = t.residual[nonbasic.variable.vectors[b]]
    multiply(t, basic, nonbasic)
    for i in range(basic.size):
        basic.value[i] += t.residual[basic.variable[i]] - basic.line[i]

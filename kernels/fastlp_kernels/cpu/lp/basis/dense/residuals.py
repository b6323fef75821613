"""The entries of the caller's dense matrix, for residuals."""

import numpy as np

from ....native import Floats, implements, inline, kernel, multiply_add
from .. import interface
from .tableau import Tableau, multiply


@implements(interface.matrix_entries)
@inline
def matrix_entries(t: Tableau, v: int) -> range:
    return range(t.basic.size if v < t.nonbasic.size else t.nonbasic.size)


@implements(interface.matrix_entry)
@inline
def matrix_entry(t: Tableau, A: Floats, v: int, e: int) -> tuple[int, float]:
    n = t.nonbasic.size
    i, j = (e, v) if v < n else (v - n, e)
    return n + i if v < n else j, A[i * n + j] * t.inverse_scale[n + i] * t.scale[j]


@kernel
def correct_basic_values(t: Tableau) -> None:
    """One step of iterative refinement in working precision, which removes the error that pivots have accumulated."""
    basic, nonbasic, n = t.basic, t.nonbasic, t.nonbasic.size
    for i in range(basic.size):
        t.primal[basic.variable[i]] = basic.value[i] * t.scale[basic.variable[i]]
    for j in range(n):
        t.primal[nonbasic.variable[j]] = t.point[j] * t.scale[nonbasic.variable[j]]
        t.residual[j] = 0.0
    for i in range(basic.size):
        residual = -t.primal[n + i]
        for e in range(np.int64(t.row_starts[i]), np.int64(t.row_starts[i + 1])):
            residual = multiply_add(t.entries[e], t.primal[t.entry_columns[e]], residual)
        t.residual[n + i] = residual * t.inverse_scale[n + i]
    for b in range(nonbasic.blocks):
        nonbasic.alpha.vectors[b] = t.residual[nonbasic.variable.vectors[b]]
    multiply(t, basic, nonbasic)
    for i in range(basic.size):
        basic.value[i] += t.residual[basic.variable[i]] - basic.alpha[i]

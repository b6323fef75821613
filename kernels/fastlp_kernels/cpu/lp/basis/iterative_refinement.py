"""Iterative refinement against the original data, with residuals summed in twice the working precision."""

from ...native import Floats, kernel
from .interface import column_residuals, multiply, row_residuals
from .state import Simplex, spread_values

ROUNDS = 2


@kernel
def refine_primal(lp: Simplex, A: Floats) -> None:
    """Correct the basic entries of lp.primal so that the rows' activities equal A x."""
    basic, nonbasic = lp.basic, lp.nonbasic
    for _ in range(ROUNDS):
        for j in range(nonbasic.size):
            lp.residual[j] = 0.0
        row_residuals(lp, A)
        for b in range(nonbasic.blocks):
            nonbasic.line.vectors[b] = lp.residual[nonbasic.variable.vectors[b]]
        multiply(lp, basic, nonbasic)
        for i in range(basic.size):
            lp.primal[basic.variable[i]] += lp.residual[basic.variable[i]] - basic.line[i]


@kernel
def refine_dual(lp: Simplex, A: Floats, cost_weight: float) -> None:
    """Correct the nonbasic entries of lp.dual so that the columns' entries equal cost_weight * c - A'y."""
    basic, nonbasic = lp.basic, lp.nonbasic
    for _ in range(ROUNDS):
        column_residuals(lp, A, cost_weight)
        for i in range(basic.size):
            lp.residual[nonbasic.size + i] = 0.0
        for b in range(basic.blocks):
            basic.line.vectors[b] = lp.residual[basic.variable.vectors[b]]
        multiply(lp, nonbasic, basic)
        for j in range(nonbasic.size):
            lp.dual[nonbasic.variable[j]] += lp.residual[nonbasic.variable[j]] + nonbasic.line[j]


@kernel
def refine_values(lp: Simplex, A: Floats) -> None:
    spread_values(lp)
    refine_primal(lp, A)
    refine_dual(lp, A, 1.0)
    for i in range(lp.basic.size):
        lp.basic.value[i] = lp.primal[lp.basic.variable[i]]
    for j in range(lp.nonbasic.size):
        lp.nonbasic.value[j] = lp.dual[lp.nonbasic.variable[j]]

"""Iterative refinement of the solves with a fixed basis. Residuals are summed in twice the working precision."""

from ...native import Floats, add_product, inline, kernel
from .interface import matrix_entries, matrix_entry, multiply
from .state import Simplex, spread_values

ROUNDS = 2


@inline
def accurate_product(lp: Simplex, A: Floats, v: int, values: Floats, start: float) -> float:
    """start + variable v's row or column of the scaled A times `values`, with a compensated sum."""
    total = start
    error = 0.0
    for e in matrix_entries(lp, v):
        other, entry = matrix_entry(lp, A, v, e)
        total, error = add_product(total, error, entry, values[other])
    return total + error


@kernel
def refine_primal(lp: Simplex, A: Floats) -> None:
    """Correct the basic entries of lp.primal so that the rows' activities equal A x."""
    basic, nonbasic = lp.basic, lp.nonbasic
    for _ in range(ROUNDS):
        for j in range(nonbasic.size):
            lp.residual[j] = 0.0
        for row in range(nonbasic.size, nonbasic.size + basic.size):
            lp.residual[row] = accurate_product(lp, A, row, lp.primal, -lp.primal[row])
        for b in range(nonbasic.blocks):
            nonbasic.alpha.vectors[b] = lp.residual[nonbasic.variable.vectors[b]]
        multiply(lp, basic, nonbasic)
        for i in range(basic.size):
            lp.primal[basic.variable[i]] += lp.residual[basic.variable[i]] - basic.alpha[i]


@kernel
def refine_dual(lp: Simplex, A: Floats, cost_weight: float) -> None:
    """Correct the nonbasic entries of lp.dual so that the columns' entries equal cost_weight * c - A'y."""
    basic, nonbasic = lp.basic, lp.nonbasic
    for _ in range(ROUNDS):
        for j in range(nonbasic.size):
            lp.residual[j] = -accurate_product(lp, A, j, lp.dual, lp.dual[j] - cost_weight * lp.cost[j])
        for i in range(basic.size):
            lp.residual[nonbasic.size + i] = 0.0
        for b in range(basic.blocks):
            basic.alpha.vectors[b] = lp.residual[basic.variable.vectors[b]]
        multiply(lp, nonbasic, basic)
        for j in range(nonbasic.size):
            lp.dual[nonbasic.variable[j]] += lp.residual[nonbasic.variable[j]] + nonbasic.alpha[j]


@kernel
def refine_values(lp: Simplex, A: Floats) -> None:
    spread_values(lp)
    refine_primal(lp, A)
    refine_dual(lp, A, 1.0)
    for i in range(lp.basic.size):
        lp.basic.value[i] = lp.primal[lp.basic.variable[i]]
    for j in range(lp.nonbasic.size):
        lp.nonbasic.value[j] = lp.dual[lp.nonbasic.variable[j]]

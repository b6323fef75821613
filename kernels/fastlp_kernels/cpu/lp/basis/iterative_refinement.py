"""Iterative refinement of the solves with a fixed basis. Residuals are summed in twice the working precision."""

from ...native import Floats, add_product, dispatched, inline, kernel
from .interface import matrix_entries, matrix_entry, multiply
from .state import Side, Simplex, spread_values

ROUNDS = 2
CONVERGED = 1e-13  # after a correction below this share of the largest value, the next would be about its square


@inline
def accurate_product(lp: Simplex, A: Floats, v: int, values: Floats, start: float) -> float:
    """start + variable v's row or column of the scaled A times `values`, with a compensated sum."""
    total = start
    error = 0.0
    for e in matrix_entries(lp, v):
        other, entry = matrix_entry(lp, A, v, e)
        total, error = add_product(total, error, entry, values[other])
    return total + error


@dispatched
def add_row_products(lp: Simplex, A: Floats) -> None:
    """Add the scaled A times lp.primal to the rows' lp.residual, with compensated sums."""
    for row in range(lp.nonbasic.size, lp.nonbasic.size + lp.basic.size):
        lp.residual[row] = accurate_product(lp, A, row, lp.primal, lp.residual[row])


@dispatched
def subtract_column_products(lp: Simplex, A: Floats) -> None:
    """Likewise, subtract A' times lp.dual from the columns' lp.residual."""
    for j in range(lp.nonbasic.size):
        lp.residual[j] = -accurate_product(lp, A, j, lp.dual, -lp.residual[j])


@inline
def _add_corrections(lp: Simplex, values: Floats, side: Side, sign: float) -> bool:
    """Returns whether the refinement has converged."""
    largest_value = largest_correction = 0.0
    for i in range(side.size):
        v = side.variable[i]
        correction = lp.residual[v] + sign * side.alpha[i]
        values[v] += correction
        largest_value = max(largest_value, abs(values[v]))
        largest_correction = max(largest_correction, abs(correction))
    return largest_correction <= CONVERGED * largest_value


@kernel
def refine_primal(lp: Simplex, A: Floats) -> None:
    """Correct the basic entries of lp.primal so that the rows' activities equal A x."""
    basic, nonbasic = lp.basic, lp.nonbasic
    for _ in range(ROUNDS):
        for j in range(nonbasic.size):
            lp.residual[j] = 0.0
        for row in range(nonbasic.size, nonbasic.size + basic.size):
            lp.residual[row] = -lp.primal[row]
        add_row_products(lp, A)
        for b in range(nonbasic.blocks):
            nonbasic.alpha.vectors[b] = lp.residual[nonbasic.variable.vectors[b]]
        multiply(lp, basic, nonbasic)
        if _add_corrections(lp, lp.primal, basic, -1.0):
            break


@kernel
def refine_dual(lp: Simplex, A: Floats, cost_weight: float) -> None:
    """Correct the nonbasic entries of lp.dual so that the columns' entries equal cost_weight * c - A'y."""
    basic, nonbasic = lp.basic, lp.nonbasic
    for _ in range(ROUNDS):
        for j in range(nonbasic.size):
            lp.residual[j] = cost_weight * lp.cost[j] - lp.dual[j]
        subtract_column_products(lp, A)
        for i in range(basic.size):
            lp.residual[nonbasic.size + i] = 0.0
        for b in range(basic.blocks):
            basic.alpha.vectors[b] = lp.residual[basic.variable.vectors[b]]
        multiply(lp, nonbasic, basic)
        if _add_corrections(lp, lp.dual, nonbasic, 1.0):
            break


@kernel
def refine_values(lp: Simplex, A: Floats) -> None:
    spread_values(lp)
    refine_primal(lp, A)
    refine_dual(lp, A, 1.0)
    for i in range(lp.basic.size):
        lp.basic.value[i] = lp.primal[lp.basic.variable[i]]
    for j in range(lp.nonbasic.size):
        lp.nonbasic.value[j] = lp.dual[lp.nonbasic.variable[j]]

"""Writing a candidate answer from the final basis: unscaled, and cleared of rounding noise."""

from ....codes import INFEASIBLE, OPTIMAL, UNBOUNDED
from ....lp import tolerances
from ...native import WIDTH, Bytes, Floats, Vector, as_bytes, inline, kernel, largest, maximum, minimum, select, splat
from ...runtime.sources import numbers
from ..basis.iterative_refinement import refine_dual, refine_primal
from ..basis.state import Side, Simplex, record_basis
from ..batch import Batch
from ..rules import Rules
from .certificates import clear_certificate, polish_certificate, spread_certificate


@inline
def snap(value: Vector, lower: Vector, upper: Vector, noise: Vector) -> Vector:
    """Clip values to their limits, and put those within `noise` of a limit or of zero exactly on it."""
    value = select(abs(value) <= noise, 0.0, value)
    value = select(value - lower <= noise, lower, select(upper - value <= noise, upper, value))
    return minimum(maximum(value, lower), upper)


@inline
def _noise(side: Side, is_refined: int) -> float:
    """Unless they are refined, the values carry noise in proportion to the largest of them."""
    peak = splat(0.0)
    if not is_refined:
        for b in range(side.blocks):
            peak = maximum(abs(side.value.vectors[b]), peak)
    return max(tolerances.NOISE * side.tolerance, min(tolerances.DRIFT * largest(peak), side.tolerance))


@kernel
def _spread_snapped(lp: Simplex, side: Side, is_refined: int) -> None:
    """Snap the side's values, and write x for each of its columns, and y for each of its rows, to lp.primal."""
    noise, wanted = _noise(side, is_refined), lp.ratios
    for b in range(side.blocks):
        value = snap(side.value.vectors[b], side.lower.vectors[b], side.upper.vectors[b], noise)
        side.value.vectors[b] = value
        is_column = side.variable.vectors[b] < lp.nonbasic.size
        wanted.vectors[b] = (
            select(is_column, value, 0.0) if side.is_basic else select(is_column, lp.point.vectors[b], value)
        )
    for position in range(side.size):
        lp.primal[side.variable[position]] = wanted[position]


@kernel
def _write_scaled(target: Floats, values: Floats, factors: Floats, sign: float, count: int) -> None:
    for b in range(count // WIDTH):
        target.vectors[b] = sign * values.vectors[b] * factors.vectors[b] + 0.0  # adding 0 clears the sign of a zero
    for i in range(count // WIDTH * WIDTH, count):
        target[i] = sign * values[i] * factors[i] + 0.0


@inline
def _write_basis(lp: Simplex, basis: Bytes, count: int) -> None:
    record_basis(lp)
    for b in range(count // WIDTH):
        basis.vectors[b] = as_bytes(lp.state.vectors[b])
    for v in range(count // WIDTH * WIDTH, count):
        basis[v] = int(lp.state[v])


@kernel
def write_farkas(lp: Simplex, batch: Batch, k: int, rules: Rules, refines: int) -> None:
    """From the certificate in lp.dual."""
    m, n = batch.m, batch.n
    A = numbers(batch.A, k)
    if refines:
        refine_dual(lp, A, 0.0)
    clear_certificate(lp, lp.dual, False, tolerances.NOISE * rules.pivot_tol)
    if refines:
        polish_certificate(lp, A, lp.nonbasic, lp.basic, lp.dual)
        clear_certificate(lp, lp.dual, False, 0.0)
    _write_scaled(batch.farkas + k * m, lp.dual + n, lp.inverse_scale + n, -1.0, m)


@kernel
def write_status(lp: Simplex, batch: Batch, k: int, status: int) -> None:
    """With the basis and the count of pivots."""
    batch.status[k] = status
    batch.nit[k] = lp.pivots
    _write_basis(lp, batch.basis + k * (batch.m + batch.n), batch.m + batch.n)


@kernel
def write_answer(lp: Simplex, batch: Batch, k: int, rules: Rules, status: int) -> None:
    m, n = batch.m, batch.n
    A = numbers(batch.A, k)
    write_status(lp, batch, k, status)
    if status == INFEASIBLE:
        spread_certificate(lp, lp.nonbasic, lp.basic, lp.dual)
        write_farkas(lp, batch, k, rules, rules.is_retry)
    if status == UNBOUNDED:
        spread_certificate(lp, lp.basic, lp.nonbasic, lp.primal)
        if rules.is_retry:
            refine_primal(lp, A)
        clear_certificate(lp, lp.primal, True, tolerances.NOISE * rules.pivot_tol)
        _write_scaled(batch.ray + k * n, lp.primal, lp.scale, 1.0, n)
    if status == OPTIMAL or status == UNBOUNDED:  # noqa: SIM109
        _spread_snapped(lp, lp.basic, rules.is_retry)
        _spread_snapped(lp, lp.nonbasic, rules.is_retry)
        _write_scaled(batch.x + k * n, lp.primal, lp.scale, 1.0, n)
        _write_scaled(batch.row_duals + k * m, lp.primal + n, lp.inverse_scale + n, batch.sense, m)

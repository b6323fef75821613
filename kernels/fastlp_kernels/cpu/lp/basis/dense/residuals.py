"""The entries of the caller's dense matrix, for residuals."""

import numpy as np

from ....native import (
    WIDTH,
    Floats,
    Vector,
    any_of,
    implements,
    inline,
    kernel,
    load_first,
    multiply_add,
    product_error,
    rounded,
    splat,
    two_sum,
)
from .. import interface, iterative_refinement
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


@inline
def _add_products(total: Vector, error: Vector, first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """In each lane, as `add_product`."""
    product = rounded(first * second)
    total, sum_error = two_sum(total, product)
    return total, error + (product_error(first, second, product) + sum_error)


@implements(iterative_refinement.add_row_products)
@kernel
def add_row_products(t: Tableau, A: Floats) -> None:
    """Scales are powers of two, so they can be applied to the vectors instead."""
    n, x = t.nonbasic.size, t.ratios.vectors
    busy = 0
    for j in range(0, n, WIDTH):
        x[busy] = load_first(t.primal + j, n - j) * load_first(t.scale + j, n - j)
        t.places[busy] = j
        busy += any_of(x[busy] != 0.0)
    for i in range(t.basic.size):
        totals = errors = splat(0.0)
        for k in range(busy):
            totals, errors = _add_products(totals, errors, load_first(A + (i * n + t.places[k]), n - t.places[k]), x[k])
        total, error = t.residual[n + i] * t.scale[n + i], 0.0
        for lane in range(WIDTH):
            total, sum_error = two_sum(total, totals[lane])
            error += sum_error + errors[lane]
        t.residual[n + i] = (total + error) * t.inverse_scale[n + i]


@implements(iterative_refinement.subtract_column_products)
@kernel
def subtract_column_products(t: Tableau, A: Floats) -> None:
    n, totals, errors = t.nonbasic.size, t.ratios, t.factors
    for j in range(0, n, WIDTH):
        (totals + j).vectors[0] = load_first(t.residual + j, n - j) * load_first(t.inverse_scale + j, n - j)
        (errors + j).vectors[0] = 0.0
    for i in range(t.basic.size):
        y = t.dual[n + i] * t.inverse_scale[n + i]
        for b in range(t.nonbasic.blocks if y else 0):
            entries = load_first(A + (i * n + b * WIDTH), n - b * WIDTH)
            totals.vectors[b], errors.vectors[b] = _add_products(
                totals.vectors[b], errors.vectors[b], entries, splat(-y)
            )
    for j in range(n):
        t.residual[j] = (totals[j] + errors[j]) * t.scale[j]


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

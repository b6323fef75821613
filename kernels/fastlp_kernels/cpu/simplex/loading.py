"""Loading one problem of a batch into a tableau, scaled."""

import math

from ... import tolerances
from ..basis.dense.scaling import is_moderate
from ..basis.dense.tableau import Tableau, adopt, fill
from ..batch import Batch, numbers
from ..native import (
    WIDTH,
    Floats,
    all_of,
    any_of,
    inline,
    kernel,
    largest,
    load_first,
    maximum,
    minimum,
    select,
    smallest,
    splat,
)
from .rules import Rules


@kernel
def load_matrix(t: Tableau, A: Floats) -> bool:
    """T = A, unscaled, with the rows basic. Returns whether A is well scaled as it is."""
    along, across, m, n = t.along, t.across, t.basic.size, t.nonbasic.size
    if along.is_basic:
        for j in range(n):
            for i in range(m):
                t.table[j * across.stride + i] = A[i * n + j]
    peaks, is_fine, last = along.line.vectors, True, along.blocks - 1
    fill(along, along.line, 0.0)
    for i in range(across.size if along.size else 0):
        line = (t.table + i * across.stride).vectors
        source = line if along.is_basic else (A + i * n).vectors
        line[last] = load_first(source + last * WIDTH, along.size - last * WIDTH)
        peak = abs(line[last])
        peaks[last] = maximum(peak, peaks[last])
        for b in range(last):
            line[b] = entries = source[b]
            peak, peaks[b] = maximum(abs(entries), peak), maximum(abs(entries), peaks[b])
        is_fine &= is_moderate(largest(peak))
    for b in range(along.blocks):
        is_fine &= all_of(is_moderate(peaks[b]))
    for i in range(across.size, across.blocks * WIDTH):  # a NaN in an earlier problem may have reached the padding
        fill(along, t.table + i * across.stride, 0.0)
    for j in range(n):
        t.nonbasic.variable[j] = j
    for i in range(m):
        t.basic.variable[i] = n + i
    adopt(t, t.table)
    t.age, t.has_weights = 0, False
    return is_fine


@kernel
def reset_scales(t: Tableau) -> None:
    for b in range((t.basic.size + t.nonbasic.size) // WIDTH + 1):
        t.scale.vectors[b] = t.inverse_scale.vectors[b] = 1.0
    t.is_scaled = False


@kernel
def _load_scaled(target: Floats, source: Floats, factors: Floats, sign: float, count: int) -> None:
    """Also writes zeros up to a vector beyond `count`, which makes the dummy variable."""
    for j in range(0, count + 1, WIDTH):
        (target + j).vectors[0] = load_first(source + j, count - j) * (factors + j).vectors[0] * sign


@kernel
def _unit(first: Floats, second: Floats, count: int) -> float:
    """The size that tolerances are relative to: 1, unless the finite nonzero numbers all lie to one side of it."""
    least, greatest = splat(math.inf), splat(0.0)
    for b in range(count // WIDTH + 1):
        for size in (abs(first.vectors[b]), abs(second.vectors[b])):
            least = minimum(select(size > 0.0, size, math.inf), least)
            greatest = maximum(select(size < math.inf, size, 0.0), greatest)
    return min(max(1.0, smallest(least)), largest(greatest)) if largest(greatest) > 0.0 else 1.0


@kernel
def load_bounds(t: Tableau, batch: Batch, k: int, rules: Rules) -> None:
    m, n, factors = batch.m, batch.n, t.inverse_scale
    _load_scaled(t.lower, numbers(batch.col_lower, k), factors, 1.0, n)
    _load_scaled(t.upper, numbers(batch.col_upper, k), factors, 1.0, n)
    _load_scaled(t.lower + n, numbers(batch.row_lower, k), factors + n, 1.0, m)
    _load_scaled(t.upper + n, numbers(batch.row_upper, k), factors + n, 1.0, m)
    unit = min(_unit(t.lower, t.upper, m + n), tolerances.LARGEST_UNIT)
    t.basic.tolerance, t.far = rules.feasibility_tol * unit, tolerances.FAR * unit
    is_crossed = False
    for b in range((m + n) // WIDTH + 1):
        is_crossed |= any_of(t.lower.vectors[b] > t.upper.vectors[b])
    t.is_crossed = is_crossed


@inline
def load_costs(t: Tableau, batch: Batch, k: int, rules: Rules) -> None:
    _load_scaled(t.cost, numbers(batch.c, k), t.scale, batch.sense, batch.n)
    t.nonbasic.tolerance = rules.optimality_tol * _unit(t.cost, t.cost, batch.n)

"""Loading one problem of a batch into the engine, scaled."""

import math

from ....lp import tolerances
from ...native import (
    WIDTH,
    Floats,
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
from ...runtime.sources import numbers
from ..basis.state import Simplex
from ..batch import Batch
from ..rules import Rules


@kernel
def _load_scaled(target: Floats, source: Floats, factors: Floats, sign: float, count: int) -> None:
    """Also writes zeros up to a vector beyond `count`, which makes the dummy variable."""
    for j in range(0, count + 1, WIDTH):
        (target + j).vectors[0] = load_first(source + j, count - j) * (factors + j).vectors[0] * sign


@kernel
def _magnitudes(first: Floats, second: Floats, count: int) -> tuple[float, float]:
    """The least and the greatest of the finite nonzero ones."""
    least, greatest = splat(math.inf), splat(0.0)
    for b in range(count // WIDTH + 1):
        for size in (abs(first.vectors[b]), abs(second.vectors[b])):
            least = minimum(select(size > 0.0, size, math.inf), least)
            greatest = maximum(select(size < math.inf, size, 0.0), greatest)
    return smallest(least), largest(greatest)


@inline
def _unit(least: float, greatest: float) -> float:
    """The scale of the tolerances: the number nearest to 1 in a range of magnitudes."""
    return min(max(1.0, least), greatest) if greatest > 0.0 else 1.0


@kernel
def _drop_huge_bounds(lp: Simplex, count: int) -> None:
    """A step to such a bound would swamp all other numbers."""
    for v in range(count):
        if lp.lower[v] > -math.inf and lp.lower[v] * lp.scale[v] <= -tolerances.HUGE_BOUND < lp.upper[v] * lp.scale[v]:
            lp.lower[v] = -math.inf
            lp.has_dropped_bounds = True
        if lp.upper[v] < math.inf and lp.upper[v] * lp.scale[v] >= tolerances.HUGE_BOUND > lp.lower[v] * lp.scale[v]:
            lp.upper[v] = math.inf
            lp.has_dropped_bounds = True


@kernel
def _uncross_rows(lp: Simplex, m: int, n: int) -> bool:
    """Make equations of the rows whose bounds cross only by rounding. Returns whether any bounds still cross."""
    is_crossed = False
    for v in range(n + m):
        if v >= n and lp.lower[v] - lp.upper[v] <= tolerances.DATA_ROUNDING * tolerances.COMPUTED * abs(lp.upper[v]):
            lp.lower[v] = min(lp.lower[v], lp.upper[v])
        is_crossed |= lp.lower[v] > lp.upper[v]
    return is_crossed


@kernel
def load_bounds(lp: Simplex, batch: Batch, k: int, rules: Rules, drops_huge: int) -> None:
    m, n, factors = batch.m, batch.n, lp.inverse_scale
    _load_scaled(lp.lower, numbers(batch.col_lower, k), factors, 1.0, n)
    _load_scaled(lp.upper, numbers(batch.col_upper, k), factors, 1.0, n)
    _load_scaled(lp.lower + n, numbers(batch.row_lower, k), factors + n, 1.0, m)
    _load_scaled(lp.upper + n, numbers(batch.row_upper, k), factors + n, 1.0, m)
    least, greatest = _magnitudes(lp.lower, lp.upper, m + n)
    lp.has_dropped_bounds = False
    if drops_huge and greatest > tolerances.LARGE_BOUND:
        _drop_huge_bounds(lp, m + n)
        least, greatest = _magnitudes(lp.lower, lp.upper, m + n)
    unit = min(_unit(least, greatest), tolerances.LARGEST_UNIT)
    lp.basic.tolerance = rules.feasibility_tol * unit
    lp.large_bound = tolerances.LARGE_BOUND * unit
    is_crossed = False
    for b in range((m + n) // WIDTH + 1):
        is_crossed |= any_of(lp.lower.vectors[b] > lp.upper.vectors[b])
    lp.is_crossed = is_crossed and _uncross_rows(lp, m, n)


@inline
def load_costs(lp: Simplex, batch: Batch, k: int, rules: Rules) -> None:
    _load_scaled(lp.cost, numbers(batch.c, k), lp.scale, batch.sense, batch.n)
    least, greatest = _magnitudes(lp.cost, lp.cost, batch.n)
    lp.nonbasic.tolerance = rules.optimality_tol * _unit(least, greatest)
    lp.largest_cost = greatest if greatest > 0.0 else 1.0

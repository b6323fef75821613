"""Scaling the dense table."""

import math

from .....lp import tolerances
from ....native import Floats, inline, kernel, largest, maximum, minimum, select, smallest, splat
from ...rules import GEOMETRIC
from ..scaling import scale_factor
from ..state import fill
from .tableau import DenseSide, Tableau


@inline
def _scaling_pass(t: Tableau, geometric: bool) -> bool:
    """One pass over the rows and the columns, with the factors in side.weight. Returns whether any changed much."""
    along, across = t.along, t.across
    fill(along, along.lower, math.inf)
    fill(along, along.upper, 0.0)
    for i in range(across.size):
        line = (t.table + i * across.stride).vectors
        least = splat(math.inf)
        greatest = splat(0.0)
        for b in range(along.blocks):
            size = abs(line[b]) * along.weight.vectors[b]
            least, greatest = minimum(select(size > 0.0, size, math.inf), least), maximum(size, greatest)
        across.weight[i] = scale_factor(smallest(least), largest(greatest), geometric)
        for b in range(along.blocks):
            size = abs(line[b]) * across.weight[i]
            along.lower.vectors[b] = minimum(select(size > 0.0, size, math.inf), along.lower.vectors[b])
            along.upper.vectors[b] = maximum(size, along.upper.vectors[b])
    has_moved = False
    for j in range(along.size):
        factor = scale_factor(along.lower[j], along.upper[j], geometric)
        has_moved |= not 0.5 <= factor / along.weight[j] <= 2.0
        along.weight[j] = factor
    return has_moved


@kernel
def choose_scales(t: Tableau, scaling: int) -> None:
    """Set t.scale for the unscaled A in t.table: passes of geometric scaling, then one of equilibration."""
    fill(t.along, t.along.weight, 1.0)
    passes = tolerances.SCALING_PASSES if scaling == GEOMETRIC else 0
    while passes >= 0:
        has_moved = _scaling_pass(t, passes > 0)
        passes = passes - 1 if has_moved or passes == 0 else 0
    n = t.nonbasic.size
    for j in range(n):
        t.scale[j] = t.nonbasic.weight[j]
        t.inverse_scale[j] = 1.0 / t.nonbasic.weight[j]
    for i in range(t.basic.size):
        t.scale[n + i] = 1.0 / t.basic.weight[i]
        t.inverse_scale[n + i] = t.basic.weight[i]


@inline
def _factors(t: Tableau, side: DenseSide) -> Floats:
    return t.inverse_scale + t.nonbasic.size if side.is_basic else t.scale


@kernel
def apply_scales(t: Tableau) -> None:
    along = _factors(t, t.along).vectors
    across = _factors(t, t.across)
    for i in range(t.across.size):
        line = (t.table + i * t.across.stride).vectors
        for b in range(t.along.blocks):
            line[b] *= along[b] * across[i]

"""Scaling of rows and columns by powers of two, which changes no digit of the data."""

import math

from ....lp import tolerances
from ...native import WIDTH, inline, kernel, power_of_two
from .state import Simplex


@inline
def is_well_scaled(peak: float) -> bool:
    return (peak == 0.0) | ((peak > 1.0 / tolerances.WELL_SCALED) & (peak < tolerances.WELL_SCALED))


@inline
def scale_factor(least: float, greatest: float, geometric: bool) -> float:
    """The factor for a row or column with these smallest and largest magnitudes."""
    if not 1e-150 < greatest < 1e150:
        return 1.0
    return power_of_two(
        1.0 / (math.sqrt(max(least, tolerances.MIN_SCALED_RATIO * greatest) * greatest) if geometric else greatest)
    )


@kernel
def reset_scales(lp: Simplex) -> None:
    for b in range((lp.basic.size + lp.nonbasic.size) // WIDTH + 1):
        lp.scale.vectors[b] = lp.inverse_scale.vectors[b] = 1.0

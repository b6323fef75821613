"""Scaling of rows and columns by powers of two, which changes no digit of the data."""

import math

from ....lp import tolerances
from ...native import WIDTH, inline, kernel, power_of_two
from .state import Simplex


@inline
def is_moderate(peak: float) -> bool:
    return (peak == 0.0) | ((peak > 1.0 / tolerances.MODERATE) & (peak < tolerances.MODERATE))


@inline
def scale_factor(least: float, greatest: float, geometric: bool) -> float:
    """For a line with these least and greatest magnitudes."""
    if not 1e-150 < greatest < 1e150:
        return 1.0
    return power_of_two(
        1.0 / (math.sqrt(max(least, tolerances.WIDEST * greatest) * greatest) if geometric else greatest)
    )


@kernel
def reset_scales(lp: Simplex) -> None:
    for b in range((lp.basic.size + lp.nonbasic.size) // WIDTH + 1):
        lp.scale.vectors[b] = lp.inverse_scale.vectors[b] = 1.0

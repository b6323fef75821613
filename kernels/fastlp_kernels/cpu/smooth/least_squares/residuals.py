"""From the function's values to the residuals (values - observed) / sigma, which are 0 for a point that is omitted.

It follows every evaluation, whatever made it, and comes before any finite differences.
"""

import math

from ...native import WIDTH, Mask, any_of, entry, inline, kernel, no_lanes, select, with_lane
from ...runtime.sources import numbers
from ..evaluation.differences import is_at_centre
from ..evaluation.lanes import Lanes
from .qr import column
from .state import Fit, attach


@kernel
def _load_points(w: Fit, lane: int) -> None:
    """Without observations, the points that are missing are those whose first residuals are NaN."""
    lanes = w.lanes
    k, kept, free = int(lanes.problems.floats[lane]), 0, 0
    for i in range(lanes.m):
        at = i * WIDTH + lane
        observed = numbers(lanes.observed, k)[i] if w.has_observed else 0.0
        sigma = numbers(lanes.sigma, k)[i] if w.has_sigma else 1.0
        is_nan = math.isnan(observed if w.has_observed else lanes.values.floats[at]) or math.isnan(sigma)
        is_omitted = abs(sigma) == math.inf or (is_nan and w.omits_nan != 0)
        w.observed.floats[at] = 0.0 if is_omitted else observed
        w.inverse_sigma.floats[at] = 0.0 if is_omitted else 1.0 / sigma if w.has_sigma else 1.0
        kept += not is_omitted
    for j in range(w.d):
        free += lanes.lowest.floats[j * WIDTH + lane] < lanes.highest.floats[j * WIDTH + lane]
    w.state.points = with_lane(w.state.points, lane, float(kept if kept >= max(free, 1) else -1))


@inline
def _weigh_values(w: Fit, is_wanted: Mask) -> Mask:
    """Returns the lanes where some factor is not 1."""
    values = w.lanes.values
    is_scaled, has_returned = no_lanes(), no_lanes()
    for i in range(w.lanes.m):
        factor, value = w.inverse_sigma[i], values[i]
        is_scaled |= factor != 1.0
        has_returned |= (factor == 0.0) & (value == value)
        values[i] = select(is_wanted, select(factor == 0.0, 0.0, factor * (value - w.observed[i])), value)
    if not w.has_observed:  # such a NaN came from the start, not from missing data
        w.state.points = select(is_wanted & has_returned, -1.0, w.state.points)
    return is_scaled & is_wanted


@entry
def weigh(w: Fit, lanes: Lanes) -> None:
    attach(w, lanes.memory)
    is_wanted = lanes.wanted[0] != 0.0
    is_new = is_wanted & (lanes.fresh[0] != 0.0) & is_at_centre(lanes)
    for lane in range(WIDTH):
        if is_new[lane]:
            _load_points(w, lane)
    if any_of(_weigh_values(w, is_wanted)) and not lanes.differences_words:
        for j in range(w.d):
            derivatives = column(lanes.derivatives, j, lanes.m)
            for i in range(lanes.m):
                derivatives[i] = select(w.inverse_sigma[i] == 0.0, 0.0, w.inverse_sigma[i] * derivatives[i])

"""Restarts from plateaus.

Where the model has stopped depending on a parameter, as on a time constant of 0, the gradient vanishes however bad the
fit is. So the fit starts again from there, with such parameters back at their initial values. The better end is kept.
"""

import math

from ....codes import RESTART_POINT
from ....smooth import tolerances
from ...native import Mask, inline, kernel, no_lanes, select
from .state import Fit


@inline
def _has_vanished(w: Fit, j: int) -> Mask:
    """Whether column j has shrunk so far that, by the linear model, the whole way back to x0[j] would hardly matter."""
    effect = w.column_norms[j] * abs(w.x[j] - w.start[j])
    has_shrunk = w.column_norms[j] < tolerances.VANISHED * w.scale[j]
    return has_shrunk & (effect < math.sqrt(w.state.squares)) & (w.x[j] != w.start[j])


@kernel
def restart_from_plateau(w: Fit, mask: Mask) -> Mask:
    """Returns the lanes that restart."""
    state, lanes = w.state, w.lanes
    restarts = no_lanes()
    for j in range(w.d):
        restarts |= _has_vanished(w, j)
    restarts &= mask & (state.restarts < tolerances.MAX_RESTARTS)
    for j in range(w.d):
        lanes.points[j] = select(restarts, select(_has_vanished(w, j), w.start[j], w.x[j]), lanes.points[j])
    state.restarts += select(restarts, 1.0, 0.0)
    state.damping = select(restarts, tolerances.FIRST_DAMPING, state.damping)
    state.kinks = select(restarts, 0.0, state.kinks)
    state.phase = select(restarts, RESTART_POINT, state.phase)
    return restarts

"""Before the first step, a direct test of the parameters that hardly change the residuals over their own size.

Damping by the Jacobian's columns lets those go very far. That suits a small amplitude, but its rate would leap to where
it does nothing. So each is moved on its own, and one whose column does not hold is damped by its own size instead.
"""

import math

from ....smooth import tolerances
from ...native import Mask, kernel, maximum, select
from ..evaluation.lanes import clip
from .qr import column, dot
from .state import Fit


@kernel
def aim_at_faint(w: Fit, mask: Mask) -> None:
    """Where there is another one, its test takes the place of the step."""
    at, lanes = w.at, w.lanes
    misfit = math.sqrt(at.squares)
    is_looking = mask & (at.nfev <= tolerances.MOST_TESTS)
    is_found = mask & ~mask
    for j in range(w.d):
        effect = abs(w.x[j]) * w.lengths[j]
        picks = is_looking & ~is_found & (at.suspect <= j) & (effect > 0.0) & (effect < tolerances.FAINT * misfit)
        at.suspect = select(picks, j + 1.0, at.suspect)
        is_found |= picks
    at.suspect = select(is_found, at.suspect, 0.0)
    for j in range(w.d):
        move = tolerances.TESTED_SHARE * misfit / w.lengths[j]
        moved = clip(w.x[j] + select(w.gradient[j] < 0.0, move, -move), lanes.lowest[j], lanes.highest[j])
        lanes.points[j] = select(at.suspect == j + 1.0, moved, select(is_found, w.x[j], lanes.points[j]))


@kernel
def judge_faint(w: Fit, mask: Mask) -> None:
    m = w.lanes.m
    for j in range(w.d):
        slopes = column(w.lanes.slopes, j, m)
        holds = abs(math.sqrt(dot(slopes, slopes, m)) - w.lengths[j]) < 0.5 * w.lengths[j]
        by_size = maximum(math.sqrt(w.at.squares) / abs(w.x[j]), w.scale[j])
        w.scale[j] = select(mask & (w.at.suspect == j + 1.0) & ~holds, by_size, w.scale[j])

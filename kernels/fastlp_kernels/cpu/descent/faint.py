"""Before the first step, a direct test of the variables that hardly change f over their scale.

Such a slope is either rounding noise, or that of a variable far larger than its start shows, like an amplitude of 0.
So each is moved on its own, by a share of the size that its slope suggests. If the slope holds, that size is its scale.
If the slope turns, the curvature gives the scale. If f just levels off, as it does in a rate, the scale stays.
"""

import math

from ... import tolerances
from ..native import Mask, kernel, select
from .start import faint_effect, largest_effect
from .state import Descent, entry_of, set_entry


@kernel
def aim_at_faint(w: Descent, mask: Mask) -> Mask:
    """Point the direction along the next one. Returns where there is one."""
    at = w.at
    effect = largest_effect(w)
    is_looking = mask & (at.nfev <= tolerances.MOST_TESTS)
    is_found = mask & ~mask
    for i in range(w.d):
        slope = entry_of(w, w.gradient, i)
        step = -tolerances.TESTED_SHARE * effect / slope
        is_faint = (abs(slope * entry_of(w, w.scale, i)) < faint_effect(w, effect)) & (abs(step) < math.inf)
        picks = is_looking & ~is_found & (at.suspect <= i) & is_faint
        set_entry(w, w.direction, i, select(mask, select(picks, step, 0.0), entry_of(w, w.direction, i)))
        at.suspect = select(picks, i + 1.0, at.suspect)
        is_found |= picks
    at.suspect = select(mask & ~is_found, 0.0, at.suspect)
    at.step = select(is_found, 1.0, at.step)
    return is_found


@kernel
def judge_faint(w: Descent, mask: Mask) -> None:
    effect = largest_effect(w)
    for b in range(w.blocks):
        move = abs(w.trial[b] - w.x[b])
        kept = w.trial_gradient[b] / w.gradient[b]
        by_curvature = math.sqrt(effect * move / abs(w.trial_gradient[b] - w.gradient[b]))
        size = select(kept < 0.0, by_curvature, select(abs(kept - 1.0) < 0.5, move / tolerances.TESTED_SHARE, 0.0))
        w.scale[b] = select(mask & (size > w.scale[b]), size, w.scale[b])

"""Before the first step, a direct test of the variables that hardly change f over their scale.

Such a slope is either rounding noise, or that of a variable far larger than its start shows, like an amplitude of 0.
So each is moved on its own, by a share of the size that its slope suggests. If the slope holds, that size is its scale.
If the slope turns, the curvature gives the scale. If f just levels off, as it does in a rate, the scale stays.
Where no variable turns out to be larger than it shows, none hides another's slope, and all get the usual scales.
"""

import math

from ....smooth import tolerances
from ...native import Mask, kernel, select, splat
from .start import choose_scales, faint_effect, has_moving_zeros, largest_effect
from .state import Descent, entry_of, set_entry, summed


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
    """Those whose slopes hold are counted in at.tests."""
    effect = largest_effect(w)
    count = splat(0.0)
    for b in range(w.blocks):
        move = abs(w.trial[b] - w.x[b])
        kept = w.trial_gradient[b] / w.gradient[b]
        by_curvature = math.sqrt(effect * move / abs(w.trial_gradient[b] - w.gradient[b]))
        holds = mask & (move > 0.0) & (abs(kept - 1.0) < 0.5)
        size = select(kept < 0.0, by_curvature, select(holds, move / tolerances.TESTED_SHARE, 0.0))
        w.scale[b] = select(mask & (size > w.scale[b]), size, w.scale[b])
        count += select(holds, 1.0, 0.0)
    w.at.tests += summed(w, count)


@kernel
def end_tests(w: Descent, mask: Mask) -> None:
    choose_scales(w, False, mask & (w.at.tests == 0.0) & ~has_moving_zeros(w))
    w.at.tests = select(mask, 0.0, w.at.tests)

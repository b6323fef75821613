"""A stop stands only after a direct test of the variables whose slopes have hardly fallen since the start.

The stopping rule infers a variable's curvature from steps that moved others too. Near a saddle, or from noise, that can
come out far too large. So each suspect is moved on its own, just far enough to gain something. If f has stopped falling
there it is cleared, and otherwise the test goes on as an ordinary line search.
"""

from ....smooth import tolerances
from ...native import Mask, Vector, kernel, maximum, select
from .state import Descent, dot, entry_of, set_entry
from .stopping import noisy_margins


@kernel
def aim_at_suspect(w: Descent, mask: Mask) -> Mask:
    """Point the direction along the next one. Returns where there is one."""
    at, tol = w.at, w.lanes.tol
    margins = noisy_margins(w, abs(at.f) + tolerances.NOISY_F * at.fall)  # f itself may be 0
    gain, share = tolerances.LENIENCE * margins.of_f, margins.of_travel
    is_looking = mask & (at.tests < tolerances.MOST_TESTS) & (w.lanes.gtol < 0.0)
    is_found = mask & ~mask
    for i in range(w.d):
        slope, x = entry_of(w, w.gradient, i), entry_of(w, w.x, i)
        is_steep = abs(slope) > tolerances.SUSPECT * tol * abs(entry_of(w, w.start_gradient, i))
        picks = is_looking & ~is_found & (at.suspect <= i) & is_steep
        length = maximum(gain / abs(slope), share * maximum(abs(x), abs(entry_of(w, w.start, i))))
        step = select(picks, select(slope < 0.0, length, -length), 0.0)
        set_entry(w, w.direction, i, select(mask, step, entry_of(w, w.direction, i)))
        at.suspect = select(picks, i + 1.0, at.suspect)
        is_found |= picks
    at.tests += select(is_found, 1.0, 0.0)
    return is_found


@kernel
def judge_suspect(w: Descent, f: Vector, mask: Mask) -> Mask:
    """Returns where it is cleared. Elsewhere the point will move, so all tests start again."""
    at = w.at
    falls = mask & (dot(w, w.trial_gradient, w.direction) < 0.0) & (f < at.f)
    at.doubts += select(falls, 1.0, 0.0)
    at.idle = select(falls, 0.0, at.idle)
    at.suspect = select(falls, 0.0, at.suspect)
    at.tests = select(falls, 0.0, at.tests)
    return mask & ~falls

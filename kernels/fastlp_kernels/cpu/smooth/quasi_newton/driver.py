"""The quasi-Newton methods, driven by reverse communication (see lanes.py)."""

from ....codes import RUNNING
from ...native import WIDTH, all_lanes, any_of, entry, inline, kernel, splat
from ..evaluation.lanes import IDLE, Lanes, finish, is_busy
from .loop import advance
from .start import begin
from .state import Descent, attach, deliver, fetch, row_of, write_out


@kernel
def write_minimum(w: Descent, lane: int, k: int, status: float) -> None:
    d, state, results = w.d, w.state, w.lanes.results
    write_out(w, results.x + k * d, w.x, lane)
    write_out(w, results.jac + k * d, w.jac, lane)
    if len(results.hess_inv):
        for i in range(d):
            write_out(w, results.hess_inv + (k * d + i) * d, row_of(w, w.H, i), lane)
    finish(w.lanes, k, status, state.nit[lane], state.nfev[lane], state.f[lane])


@inline
def _step(w: Descent, lanes: Lanes, first: int, last: int) -> None:
    """Of the problems in these lanes, which share a state."""
    f = lanes.values[0]
    is_fresh = lanes.fresh[0] != 0.0
    is_running = is_busy(lanes)
    if not w.is_side_by_side:
        f = splat(f[first])
        is_fresh = splat(lanes.fresh.floats[first]) != 0.0
        is_running = all_lanes()
    if any_of(is_fresh):
        fetch(w, w.trial, lanes.points, first)
        fetch(w, w.lowest, lanes.lowest, first)
        fetch(w, w.highest, lanes.highest, first)
        begin(w, is_fresh)
    fetch(w, w.trial_gradient, lanes.derivatives, first)
    status = advance(w, f, is_running)
    deliver(w, lanes.points, w.trial, first)
    if any_of(is_running & (status != RUNNING)):
        for lane in range(first, last):
            if is_running[lane] and status[lane] != RUNNING:
                write_minimum(w, lane, int(lanes.problems.floats[lane]), status[lane])
                lanes.problems.floats[lane] = IDLE


@entry
def descend(w: Descent, lanes: Lanes) -> None:
    sharing = lanes.width if w.is_side_by_side else 1
    for first in range(0, lanes.width, sharing):
        if w.is_side_by_side or lanes.problems.floats[first] != IDLE:
            attach(w, lanes.memory + first * w.words * WIDTH)
            _step(w, lanes, first, first + sharing)

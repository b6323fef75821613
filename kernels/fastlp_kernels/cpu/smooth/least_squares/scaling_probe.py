"""Scaling probes: before the first step, each parameter that hardly changes the residuals is moved on its own.

Marquardt's scaling by the Jacobian's column norms lets such a parameter take a huge step. That suits a small amplitude,
but it would send the amplitude's decay rate to where the model is flat. So if a column's norm does not hold over the
probe, the parameter is damped according to its own size instead.
"""

import math

from ....codes import SCALING_PROBE
from ....smooth import tolerances
from ...native import Mask, kernel, maximum, no_lanes, select
from ..evaluation.lanes import clip
from .qr import column, dot
from .state import Fit


@kernel
def start_scaling_probe(w: Fit, mask: Mask) -> None:
    """In the lanes that have another insensitive parameter, replace the trial step by its probe."""
    state, lanes = w.state, w.lanes
    residual_norm = math.sqrt(state.squares)
    may_probe = mask & (state.nfev <= tolerances.MAX_PROBES)
    is_found = no_lanes()
    for j in range(w.d):
        effect = abs(w.x[j]) * w.column_norms[j]
        is_insensitive = (effect > 0.0) & (effect < tolerances.INSENSITIVE * residual_norm)
        is_chosen = may_probe & ~is_found & (state.probed < j) & is_insensitive
        state.probed = select(is_chosen, float(j), state.probed)
        is_found |= is_chosen
    state.phase = select(is_found, SCALING_PROBE, state.phase)
    for j in range(w.d):
        move = tolerances.PROBE_SHARE * residual_norm / w.column_norms[j]
        moved = clip(w.x[j] + select(w.gradient[j] < 0.0, move, -move), lanes.lowest[j], lanes.highest[j])
        lanes.points[j] = select(is_found, select(state.probed == j, moved, w.x[j]), lanes.points[j])


@kernel
def finish_scaling_probe(w: Fit, mask: Mask) -> None:
    m = w.lanes.m
    for j in range(w.d):
        derivatives = column(w.lanes.derivatives, j, m)
        is_linear = abs(math.sqrt(dot(derivatives, derivatives, m)) - w.column_norms[j]) < 0.5 * w.column_norms[j]
        by_size = maximum(math.sqrt(w.state.squares) / abs(w.x[j]), w.scale[j])
        w.scale[j] = select(mask & (w.state.probed == j) & ~is_linear, by_size, w.scale[j])

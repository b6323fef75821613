"""The state of a group of fits: a FitScalars record, the vectors, R with Q'r beside it, and the residuals."""

from ....smooth import tolerances
from ...native import WIDTH, PerLane, Record, Vectors, aligned, inline, laid_over
from ..evaluation.lanes import Lanes

BLOCK_ROWS = 32  # of the Jacobian, taken in at a time


class FitScalars(Record):
    phase: PerLane  # INITIAL_POINT, SCALING_PROBE, TRIAL_STEP or RESTART_POINT
    squares: PerLane  # the sum of the squared residuals
    initial_squares: PerLane
    recorded_squares: PerLane  # of the fit in the results, which a restart tries to improve
    predicted: PerLane  # the reduction that the linear model predicts for the trial step
    damping: PerLane
    growth: PerLane  # of the damping, if this step fails too
    stalls: PerLane  # trials in a row whose predicted reduction was below the rounding error
    probed: PerLane  # the last parameter that had a scaling probe, or -1
    restarts: PerLane
    nit: PerLane
    nfev: PerLane


HEAD = FitScalars.footprint()


class Fit(Record):
    lanes: Lanes
    d: int
    words: int
    rank_tolerance: float

    state: FitScalars
    x: Vectors
    start: Vectors
    travel: Vectors  # the running maximum of abs(x - start)
    gradient: Vectors
    column_norms: Vectors  # of the Jacobian's columns
    scale: Vectors  # their running maximum: Marquardt's scaling of the damping
    R: Vectors
    residuals: Vectors

    # Scratch.
    block: Vectors
    factor: Vectors
    step: Vectors
    is_held: Vectors
    weights: Vectors  # the square roots of the diagonal that damps a step
    solution: Vectors


def new_fit(d: int, m: int, has_derivatives: bool) -> Fit:
    sizes = {"block": max(BLOCK_ROWS, d) * (d + 1), "factor": d * (d + 1)}
    sizes |= dict.fromkeys(("step", "is_held", "weights", "solution"), d)
    return Fit(
        d=d,
        words=HEAD // WIDTH + d * (d + 7) + m,
        rank_tolerance=tolerances.RANK_TOLERANCE if has_derivatives else tolerances.RANK_TOLERANCE_BY_DIFFERENCES,
        **{name: aligned(size * WIDTH) for name, size in sizes.items()},
    )


@inline
def attach(w: Fit, block: Vectors) -> None:
    length = w.d * WIDTH
    w.state = laid_over(w.state, block)
    w.x = block + HEAD
    w.start = w.x + length
    w.gradient = w.x + 2 * length
    w.column_norms = w.x + 3 * length
    w.scale = w.x + 4 * length
    w.travel = w.x + 5 * length
    w.R = w.x + 6 * length
    w.residuals = w.R + (w.d + 1) * length

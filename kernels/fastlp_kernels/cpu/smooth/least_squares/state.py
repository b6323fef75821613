"""The state of a group of fits: a FitScalars record, the vectors, R with Q'r beside it, and the residuals."""

from ....smooth import tolerances
from ....smooth.problems import LINEAR, Functions, Settings
from ...native import WIDTH, PerLane, Record, Vectors, aligned, inline, laid_over
from ..evaluation.lanes import Lanes

BLOCK_ROWS = 32  # of the Jacobian, taken in at a time


class FitScalars(Record):
    phase: PerLane  # INITIAL_POINT, SCALING_PROBE, TRIAL_STEP or RESTART_POINT
    squares: PerLane  # twice the cost: the sum of the squared residuals, or of their losses
    initial_squares: PerLane
    recorded_squares: PerLane  # of the fit in the results, which a restart tries to improve
    predicted: PerLane  # the reduction that the linear model predicts for the trial step
    damping: PerLane
    growth: PerLane  # of the damping, if this step fails too
    stalls: PerLane  # trials in a row whose predicted reduction was below the rounding error
    probed: PerLane  # the last parameter that had a scaling probe, or -1
    restarts: PerLane
    points: PerLane  # the residuals that are not omitted, or -1 if the problem is invalid
    has_normal: PerLane  # whether a rejected step has shown a kink
    patience: PerLane  # how many more may show one before it is followed without a stall
    kinks: PerLane  # how many the steps are kept along
    kink_squares: PerLane  # where the first of those was met
    nit: PerLane
    nfev: PerLane


HEAD = FitScalars.footprint()


class Fit(Record):
    lanes: Lanes
    d: int
    words: int
    rank_tolerance: float
    has_derivatives: int
    min_kink_gain: float
    loss: int
    f_scale: float
    omits_nan: int
    is_absolute: int
    max_nfev: float
    has_observed: int
    has_sigma: int
    is_weighed: int  # see residuals.py

    state: FitScalars
    x: Vectors
    start: Vectors
    travel: Vectors  # the running maximum of abs(x - start)
    gradient: Vectors
    column_norms: Vectors  # of the Jacobian's columns
    scale: Vectors  # their running maximum: Marquardt's scaling of the damping
    R: Vectors
    normal: Vectors  # of the last kink that was seen: the jump in the gradient across it
    penalties: Vectors  # the triangular factor of the rows that keep steps along kinks
    residuals: Vectors
    observed: Vectors
    inverse_sigma: Vectors  # 0 for a point that is omitted

    # Scratch.
    working: Vectors  # the residuals whose linear model has the gradient of the loss
    block: Vectors
    factor: Vectors
    step: Vectors
    is_held: Vectors
    weights: Vectors  # the square roots of the diagonal that damps a step
    solution: Vectors


def _rank_tolerance(settings: Settings, has_derivatives: bool) -> float:
    if has_derivatives:
        return tolerances.RANK_TOLERANCE
    if settings.prefers_forward:
        return tolerances.RANK_TOLERANCE_BY_FORWARD_DIFFERENCES
    return tolerances.RANK_TOLERANCE_BY_DIFFERENCES


def new_fit(problems: Functions, settings: Settings, has_derivatives: bool) -> Fit:
    d, m, fitting = problems.size, problems.m, settings.fitting
    has_observed = "observed" in problems.operands
    is_weighed = has_observed or fitting.omits_nan
    sizes = {"block": max(BLOCK_ROWS, d) * (d + 1), "factor": d * (d + 1), "working": m * (fitting.loss != LINEAR)}
    sizes |= dict.fromkeys(("step", "is_held", "weights", "solution"), d)
    return Fit(
        d=d,
        words=HEAD // WIDTH + d * (2 * d + 9) + m * (3 if is_weighed else 1),
        rank_tolerance=_rank_tolerance(settings, has_derivatives),
        min_kink_gain=tolerances.MIN_KINK_GAIN if has_derivatives else tolerances.DIFFERENCE,
        has_derivatives=has_derivatives,
        has_observed=has_observed,
        has_sigma="sigma" in problems.operands,
        is_weighed=is_weighed,
        **{name: getattr(fitting, name) for name in ("loss", "f_scale", "omits_nan", "is_absolute", "max_nfev")},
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
    w.normal = w.R + (w.d + 1) * length
    w.penalties = w.normal + length
    w.residuals = w.penalties + (w.d + 1) * length
    if w.is_weighed:
        w.observed = w.residuals + w.lanes.m * WIDTH
        w.inverse_sigma = w.observed + w.lanes.m * WIDTH

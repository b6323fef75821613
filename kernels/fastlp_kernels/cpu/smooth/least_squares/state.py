"""The state of a group of fits: a Progress record, the vectors, R with Q'r beside it, and the residuals."""

from ....smooth import tolerances
from ...native import WIDTH, PerLane, Record, Vectors, aligned, inline, laid_over
from ..evaluation.lanes import Lanes

BLOCK_ROWS = 32  # of the Jacobian, taken in at a time


class Progress(Record):
    squares: PerLane  # the sum of those of the residuals
    first_squares: PerLane
    predicted: PerLane  # its fall over the step being tried, if the residuals were linear
    damping: PerLane
    growth: PerLane  # of the damping, if this step fails too
    idle: PerLane  # trials since the squares fell, whose predicted fall was lost in rounding
    suspect: PerLane  # the parameter that the trial tests, counted from 1, or 0
    nit: PerLane  # -1 until the start is accepted
    nfev: PerLane


HEAD = Progress.footprint()


class Fit(Record):
    lanes: Lanes
    d: int
    words: int
    no_rank: float

    at: Progress
    x: Vectors
    start: Vectors
    gradient: Vectors
    lengths: Vectors  # of the Jacobian's columns
    scale: Vectors  # the greatest of those so far, by which steps are damped
    R: Vectors
    residuals: Vectors

    # Scratch.
    block: Vectors
    factor: Vectors
    step: Vectors
    is_held: Vectors
    solution: Vectors


def new_fit(d: int, m: int, has_slopes: bool) -> Fit:
    sizes = {"block": max(BLOCK_ROWS, d) * (d + 1), "factor": d * (d + 1), "step": d, "is_held": d, "solution": d}
    return Fit(
        d=d,
        words=HEAD // WIDTH + d * (d + 6) + m,
        no_rank=tolerances.NO_RANK if has_slopes else tolerances.NO_RANK_BY_DIFFERENCES,
        **{name: aligned(size * WIDTH) for name, size in sizes.items()},
    )


@inline
def pick_up(w: Fit, block: Vectors) -> None:
    length = w.d * WIDTH
    w.at = laid_over(w.at, block)
    w.x = block + HEAD
    w.start = w.x + length
    w.gradient = w.x + 2 * length
    w.lengths = w.x + 3 * length
    w.scale = w.x + 4 * length
    w.R = w.x + 5 * length
    w.residuals = w.R + (w.d + 1) * length

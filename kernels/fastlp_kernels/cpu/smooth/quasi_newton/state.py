"""The state of a descent, which lies in one block of memory so that it can be put down and picked up again.

Small problems lie side by side, one in each lane of every vector. A large one has a state to itself, with its variables
along the lanes, padded with zeros, and each of its scalars in all lanes. Only this file knows which: the steps are
written once, on masks, and leave the lanes outside their mask exactly as they were.

The block is a Progress record, the vectors, then H: the estimate of the inverse Hessian.
"""

import math

from ....smooth.problems import Settings
from ...native import (
    WIDTH,
    Floats,
    Mask,
    PerLane,
    Record,
    Vector,
    Vectors,
    all_of,
    inline,
    kernel,
    laid_over,
    largest,
    maximum,
    select,
    splat,
    total,
)
from ..evaluation.lanes import Lanes

MOST_SIDE_BY_SIDE = 20  # variables; beyond this, a group's matrices leave the first cache
VECTORS = 19


class Progress(Record):
    f: PerLane
    fall: PerLane  # of f so far, by the slopes, which rounding spoils less
    norm: PerLane  # of the gradient, in the variables' scales
    nit: PerLane
    nfev: PerLane
    begun: PerLane  # the evaluations before the first step
    age: PerLane  # steps since the direction was last reset; -1 before the start is evaluated and tested
    reach: PerLane  # the multiple of the scaled gradient that it was reset to

    # The line search. `low` is the best step so far; a step that meets Wolfe's conditions lies between it and `high`.
    slope: PerLane
    step: PerLane
    room: PerLane  # the step that reaches the first bound
    low: PerLane
    low_f: PerLane
    low_slope: PerLane
    high: PerLane
    high_f: PerLane
    high_slope: PerLane
    trials: PerLane

    # For the stopping rule.
    gain: PerLane  # the last trial that showed curvature: its step times the change of the gradient
    peak_norm: PerLane
    least_norm: PerLane
    idle: PerLane  # evaluations since f or the gradient last fell
    doubts: PerLane
    suspect: PerLane  # the variable that the trial tests, counted from 1, or 0
    tests: PerLane  # of suspects, at this point


class Descent(Record):
    lanes: Lanes
    d: int
    blocks: int  # vectors that hold one number for each variable
    is_side_by_side: int
    words: int  # vectors in one state

    at: Progress
    x: Vectors
    start: Vectors
    gradient: Vectors  # 0 for a variable that is held at a bound
    jac: Vectors  # the whole gradient
    direction: Vectors
    trial: Vectors
    trial_gradient: Vectors
    shift: Vectors  # from x to the trial
    change: Vectors  # of the gradient over that
    image: Vectors  # H times that
    spare: Vectors
    scale: Vectors  # each variable's natural size
    curvature: Vectors  # at least this, along each variable, by the last trial
    recent_curvature: Vectors  # by the last few
    start_gradient: Vectors
    lowest: Vectors
    highest: Vectors
    free: Vectors  # 1, or 0 for a variable that is held at a bound
    was_free: Vectors
    H: Vectors


def new_descent(d: int, settings: Settings) -> Descent:
    is_side_by_side = d <= MOST_SIDE_BY_SIDE
    blocks = d if is_side_by_side else -(-d // WIDTH)
    words = Progress.footprint() // WIDTH + blocks * (VECTORS + d * settings.keeps_matrix)
    return Descent(d=d, blocks=blocks, is_side_by_side=is_side_by_side, words=words)


HEAD = Progress.footprint()


@inline
def pick_up(w: Descent, block: Vectors) -> None:
    length = w.blocks * WIDTH
    w.at = laid_over(w.at, block)
    w.x = block + HEAD
    w.start = w.x + length
    w.gradient = w.x + 2 * length
    w.jac = w.x + 3 * length
    w.direction = w.x + 4 * length
    w.trial = w.x + 5 * length
    w.trial_gradient = w.x + 6 * length
    w.shift = w.x + 7 * length
    w.change = w.x + 8 * length
    w.image = w.x + 9 * length
    w.spare = w.x + 10 * length
    w.scale = w.x + 11 * length
    w.curvature = w.x + 12 * length
    w.recent_curvature = w.x + 13 * length
    w.start_gradient = w.x + 14 * length
    w.lowest = w.x + 15 * length
    w.highest = w.x + 16 * length
    w.free = w.x + 17 * length
    w.was_free = w.x + 18 * length
    w.H = w.x + VECTORS * length


@inline
def place_of(w: Descent, i: int, lane: int) -> int:
    """Where variable i of a lane's problem is among a vector's floats."""
    return i * WIDTH + lane if w.is_side_by_side else i


@inline
def entry_of(w: Descent, vector: Vectors, i: int) -> Vector:
    return vector[i] if w.is_side_by_side else splat(vector.floats[i])


@inline
def row_of(w: Descent, matrix: Vectors, i: int) -> Vectors:
    return matrix + i * w.blocks * WIDTH


@inline
def block_of(w: Descent, i: int) -> int:
    return i if w.is_side_by_side else i // WIDTH


@inline
def summed(w: Descent, terms: Vector) -> Vector:
    """Each problem's total, of what was added up block by block."""
    return terms if w.is_side_by_side else splat(total(terms))


@inline
def peak_of(w: Descent, peaks: Vector) -> Vector:
    return peaks if w.is_side_by_side else splat(largest(peaks))


@inline
def set_entry(w: Descent, vector: Vectors, i: int, value: Vector) -> None:
    if w.is_side_by_side:
        vector[i] = value
    else:
        vector.floats[i] = value[0]


@inline
def fetch(w: Descent, target: Vectors, source: Vectors, lane: int) -> None:
    """From the lanes of a group."""
    if w.is_side_by_side:
        for i in range(w.d):
            target[i] = source[i]
    else:
        target[w.blocks - 1] = 0.0
        for i in range(w.d):
            target.floats[i] = source.floats[i * WIDTH + lane]


@inline
def deliver(w: Descent, target: Vectors, source: Vectors, lane: int) -> None:
    """To the lanes of a group."""
    for i in range(w.d):
        if w.is_side_by_side:
            target[i] = source[i]
        else:
            target.floats[i * WIDTH + lane] = source.floats[i]


@inline
def write_out(w: Descent, target: Floats, source: Vectors, lane: int) -> None:
    """One problem's numbers. Other lanes can decide the sign of a zero, so it is dropped."""
    for i in range(w.d):
        target[i] = source.floats[place_of(w, i, lane)] + 0.0


@inline
def assign(w: Descent, target: Vectors, source: Vectors, mask: Mask) -> None:
    for b in range(w.blocks):
        target[b] = select(mask, source[b], target[b])


@inline
def dot(w: Descent, first: Vectors, second: Vectors) -> Vector:
    products = splat(0.0)
    for b in range(w.blocks):
        products += first[b] * second[b]
    return summed(w, products)


@inline
def holds_numbers(w: Descent, vector: Vectors) -> Mask:
    """Whether all its entries are finite."""
    zeros = splat(0.0)
    for b in range(w.blocks):
        zeros += 0.0 * vector[b]
    return summed(w, zeros) == 0.0


@kernel
def _careful_norm(w: Descent, vector: Vectors) -> Vector:
    peak, squares = splat(1e-300), splat(0.0)
    for b in range(w.blocks):
        peak = maximum(abs(vector[b]), peak)
    peak = peak_of(w, peak)
    for b in range(w.blocks):
        share = vector[b] / peak
        squares += share * share
    return peak * math.sqrt(summed(w, squares))


@inline
def norm(w: Descent, vector: Vectors, mask: Mask) -> Vector:
    """Right in the mask's lanes even where the squares overflow or vanish."""
    squares = dot(w, vector, vector)
    is_plain = (squares > 1e-290) & (squares < math.inf) | ~mask
    return math.sqrt(squares) if all_of(is_plain) else select(is_plain, math.sqrt(squares), _careful_norm(w, vector))


@inline
def scaled_norm(w: Descent, gradient: Vectors, mask: Mask) -> Vector:
    for b in range(w.blocks):
        w.spare[b] = w.scale[b] * gradient[b]
    return norm(w, w.spare, mask)


@kernel
def multiply(w: Descent, target: Vectors, matrix: Vectors, vector: Vectors) -> None:
    """target = matrix @ vector, for a symmetric matrix. Two columns at a time keep the processor busy."""
    for b in range(0, w.blocks, 2):
        other = min(b + 1, w.blocks - 1)
        first = second = splat(0.0)
        for i in range(w.d):
            row = row_of(w, matrix, i)
            factor = entry_of(w, vector, i)
            first += row[b] * factor
            second += row[other] * factor
        target[b] = first
        target[other] = second

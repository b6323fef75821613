"""The state of a descent. It lies in one block of memory, so that many can be kept between evaluations.

Small problems lie side by side, one in each lane of every vector. A large one has a state to itself, with its variables
along the lanes, padded with zeros, and each of its scalars in all lanes. Only this file knows which: the steps are
written once, on masks, and leave the lanes outside their mask exactly as they were.

The block is a Scalars record, the vectors, then H: the estimate of the inverse Hessian.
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

MAX_SIDE_BY_SIDE = 20  # variables; with more, a group's matrices outgrow the L1 cache
VECTORS = 19


class Scalars(Record):
    phase: PerLane  # see loop.py
    f: PerLane
    decrease: PerLane  # of f since the start, summed from g's so that it has no cancellation
    norm: PerLane  # of scale * gradient
    nit: PerLane
    nfev: PerLane
    start_nfev: PerLane  # nfev when the first line search began
    age: PerLane  # iterations since the last restart
    gamma: PerLane  # the last restart set H = gamma * diag(scale**2)

    # The line search. `low` is the best step length so far. One that meets the Wolfe conditions lies between `low` and
    # `high`, which is infinite until there is a bracket.
    slope: PerLane  # the directional derivative at step 0
    step: PerLane
    max_step: PerLane  # the step length that reaches the first bound
    low: PerLane
    low_f: PerLane
    low_slope: PerLane
    high: PerLane
    high_f: PerLane
    high_slope: PerLane
    trials: PerLane  # inside the bracket; MAX_TRIALS + 1 marks the last trial

    # The stopping rule.
    sy: PerLane  # s'y of the last trial where that was positive
    max_norm: PerLane
    min_norm: PerLane
    stalls: PerLane  # evaluations since f or the gradient's norm last decreased
    false_convergences: PerLane
    next_probe: PerLane  # the first variable that has not been considered for a probe
    probes: PerLane  # coordinate probes at this point; before the first step, scaling probes that enlarged a scale


class Descent(Record):
    lanes: Lanes
    d: int
    blocks: int  # vectors that hold one number for each variable
    is_side_by_side: int
    words: int  # vectors in one state

    state: Scalars
    x: Vectors
    start: Vectors
    gradient: Vectors  # 0 for a variable that is held at a bound
    jac: Vectors  # the whole gradient
    direction: Vectors
    trial: Vectors
    trial_gradient: Vectors
    s: Vectors  # the step: trial - x
    y: Vectors  # the change of the gradient over that step
    Hy: Vectors
    spare: Vectors
    scale: Vectors  # each variable's typical size
    curvature: Vectors  # y[i]**2 / s'y of the last trial: if f is convex, a lower bound on the Hessian's diagonal
    recent_curvature: Vectors  # its decaying maximum over the last few trials
    start_gradient: Vectors
    lowest: Vectors
    highest: Vectors
    free: Vectors  # 1, or 0 for a variable that is held at a bound
    was_free: Vectors
    H: Vectors


def new_descent(d: int, settings: Settings) -> Descent:
    is_side_by_side = d <= MAX_SIDE_BY_SIDE
    blocks = d if is_side_by_side else -(-d // WIDTH)
    words = Scalars.footprint() // WIDTH + blocks * (VECTORS + d * settings.keeps_matrix)
    return Descent(d=d, blocks=blocks, is_side_by_side=is_side_by_side, words=words)


HEAD = Scalars.footprint()


@inline
def attach(w: Descent, block: Vectors) -> None:
    length = w.blocks * WIDTH
    w.state = laid_over(w.state, block)
    w.x = block + HEAD
    w.start = w.x + length
    w.gradient = w.x + 2 * length
    w.jac = w.x + 3 * length
    w.direction = w.x + 4 * length
    w.trial = w.x + 5 * length
    w.trial_gradient = w.x + 6 * length
    w.s = w.x + 7 * length
    w.y = w.x + 8 * length
    w.Hy = w.x + 9 * length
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
    """Each problem's sum, from sums that were accumulated vector by vector."""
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
    """Copy a vector from the lanes' layout to the state's."""
    if w.is_side_by_side:
        for i in range(w.d):
            target[i] = source[i]
    else:
        target[w.blocks - 1] = 0.0
        for i in range(w.d):
            target.floats[i] = source.floats[i * WIDTH + lane]


@inline
def deliver(w: Descent, target: Vectors, source: Vectors, lane: int) -> None:
    """Copy a vector from the state's layout to the lanes'."""
    for i in range(w.d):
        if w.is_side_by_side:
            target[i] = source[i]
        else:
            target.floats[i * WIDTH + lane] = source.floats[i]


@inline
def write_out(w: Descent, target: Floats, source: Vectors, lane: int) -> None:
    """Write one problem's vector. The sign of a zero can depend on other lanes, so it is cleared."""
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
def all_finite(w: Descent, vector: Vectors) -> Mask:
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
    """The Euclidean norm. In the mask's lanes it is safe from overflow and underflow."""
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

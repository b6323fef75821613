"""The state of one minimisation, which lies in one block of memory so that it can be put down and picked up again.

The block is a Progress record, the vectors, then H: the estimate of the inverse Hessian. Vectors and H's rows are
padded with zeros to whole SIMD vectors, and the loops below rely on that.
"""

import math

import numpy as np

from ...codes import INVALID, OPTIMAL
from ...smooth import Minima, Settings
from ..native import (
    WIDTH,
    Bytes,
    Floats,
    Ints,
    Record,
    aligned,
    all_of,
    copy,
    inline,
    inner,
    kernel,
    laid_over,
    largest,
    maximum,
    splat,
    total,
)

VECTORS = 7


class Progress(Record):
    f: float
    norm: float  # of the gradient
    nit: int
    nfev: int
    age: int  # steps since the direction was last reset
    reach: float  # the multiple of the gradient that it was reset to

    # The line search. `low` is the best step so far; a step that meets Wolfe's conditions lies between it and `high`.
    slope: float
    step: float
    low: float
    low_f: float
    low_slope: float
    high: float
    high_f: float
    high_slope: float
    trials: int


HEAD = -(-Progress.footprint() // WIDTH) * WIDTH


class Descent(Record):
    d: int
    blocks: int
    method: int
    maxiter: int
    gtol: float
    step_size: float
    stop: Ints

    states: Floats
    words: int  # of one state
    at: Progress
    x: Floats
    gradient: Floats
    direction: Floats
    trial: Floats
    trial_gradient: Floats
    change: Floats  # of the gradient over the last step
    image: Floats  # H times that
    H: Floats

    status: Bytes
    nit: Ints
    nfev: Ints
    fun: Floats
    points: Floats
    jac: Floats
    hess_inv: Floats


def state_words(d: int, settings: Settings) -> int:
    return HEAD + -(-d // WIDTH) * WIDTH * (VECTORS + d * settings.keeps_matrix)


def new_descent(settings: Settings, minima: Minima, states: np.ndarray | None, stop: np.ndarray) -> Descent:
    """With `states`, there is one for each problem; otherwise one serves all."""
    d, outputs = minima.x.shape[1], minima._asdict()
    outputs["points"], words = outputs.pop("x"), state_words(d, settings)
    states = aligned(words) if states is None else states
    return Descent(d=d, blocks=-(-d // WIDTH), states=states, words=words, stop=stop, **settings._asdict(), **outputs)


@inline
def pick_up(w: Descent, number: int) -> None:
    block, length = w.states + number * w.words, w.blocks * WIDTH
    w.at, w.x = laid_over(w.at, block), block + HEAD
    w.gradient, w.direction, w.trial = w.x + length, w.x + 2 * length, w.x + 3 * length
    w.trial_gradient, w.change, w.image = w.x + 4 * length, w.x + 5 * length, w.x + 6 * length
    w.H = w.x + VECTORS * length


@inline
def dot(w: Descent, first: Floats, second: Floats) -> float:
    return inner(first, second, w.blocks)


@inline
def holds_numbers(w: Descent, vector: Floats) -> bool:
    """Whether all its entries are finite."""
    zeros = splat(0.0)
    for b in range(w.blocks):
        zeros += 0.0 * vector.vectors[b]
    return all_of(zeros == 0.0)


@kernel
def _careful_norm(w: Descent, vector: Floats) -> float:
    peak, squares = splat(1e-300), splat(0.0)
    for b in range(w.blocks):
        peak = maximum(abs(vector.vectors[b]), peak)
    for b in range(w.blocks):
        share = vector.vectors[b] / largest(peak)
        squares += share * share
    return largest(peak) * math.sqrt(total(squares))


@inline
def norm(w: Descent, vector: Floats) -> float:
    """Right even where the squares overflow or vanish."""
    squares = dot(w, vector, vector)
    return math.sqrt(squares) if 1e-290 < squares < math.inf else _careful_norm(w, vector)


@inline
def _multiply_strip(w: Descent, target: Floats, rows: Floats, vector: Floats, factor: float) -> None:
    strip = rows[0] * vector[0]
    for i in range(1, w.d):
        strip += (rows + i * w.blocks * WIDTH)[0] * vector[i]
    target[0] = strip * factor


@inline
def multiply(w: Descent, target: Floats, matrix: Floats, vector: Floats, factor: float) -> None:
    """target = factor * matrix @ vector, for a symmetric matrix."""
    quads, pairs = w.blocks // 4 * 4 * WIDTH, w.blocks // 2 * 2 * WIDTH
    for j in range(0, quads, 4 * WIDTH):
        _multiply_strip(w, target.quads + j, matrix.quads + j, vector, factor)
    if quads < pairs:
        _multiply_strip(w, target.pairs + quads, matrix.pairs + quads, vector, factor)
    if w.blocks % 2:
        _multiply_strip(w, target.vectors + pairs, matrix.vectors + pairs, vector, factor)


@kernel
def write_minimum(w: Descent, k: int, status: int) -> None:
    d, rows = w.d, w.d if len(w.hess_inv) else 0
    w.status[k], w.nit[k], w.nfev[k], w.fun[k] = status, w.at.nit, w.at.nfev, w.at.f
    copy(w.points + k * d, w.x, d)
    copy(w.jac + k * d, w.gradient, d)
    for i in range(rows):
        copy(w.hess_inv + (k * d + i) * d, w.H + i * w.blocks * WIDTH, d)
    if status == INVALID:
        w.fun[k] = math.nan
        for i in range(k * d, (k + 1) * d):
            w.points[i] = w.jac[i] = math.nan
        for i in range(k * rows * d, (k + 1) * rows * d):
            w.hess_inv[i] = math.nan
    if status != OPTIMAL:  # NaN may have reached the padding, which the next problem needs to be zero
        for i in range(HEAD, w.words):
            w.x[i - HEAD] = 0.0

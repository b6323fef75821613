"""A fast first attempt for tiny problems: one in each vector lane, all pivoting in lockstep.

It is a minimal form of the engine: a dual crash, then primal simplex, with steepest edge and no scaling, bound flips or
anti-cycling. Its only candidates are optima; every other problem goes on to the engine.

Each side has a spare last position. A lane with nothing to do pivots there, which changes nothing. A `place` is
position * WIDTH + lane, the index of one lane's number in an array of vectors.
"""

import math

import numpy as np

from ....codes import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE, NUMERICAL, OPTIMAL
from ....lp import tolerances
from ...native import (
    WIDTH,
    Ints,
    Mask,
    Record,
    Vector,
    Vectors,
    aligned,
    all_of,
    any_of,
    entry,
    from_lanes,
    inline,
    lane_numbers,
    maximum,
    minimum,
    rough_ratio,
    select,
    splat,
    tag,
    tags_of,
)
from ..batch import Batch, gather, is_new
from ..rules import Rules
from ..simplex.answer import snap
from ..simplex.ratio import smaller_ratio

NO_SCORE = 1e-300
TAG_MASK = 0xFFF
ROUNDS = 2
SPREAD = 2.0**20


class LockstepSide(Record):
    size: int
    stride: int
    tolerance: float
    variable: Ints  # as places in the arrays that go by variable
    value: Vectors
    lower: Vectors
    upper: Vectors
    weight: Vectors
    alpha: Vectors


class Lockstep(Record):
    basic: LockstepSide
    nonbasic: LockstepSide
    table: Vectors
    point: Vectors
    pivots: Vectors
    # By variable.
    lower: Vectors
    upper: Vectors
    state: Vectors
    solution: Vectors


def new_lockstep(m: int, n: int) -> Lockstep:
    def side(size: int, stride: int) -> LockstepSide:
        arrays = {name: aligned((size + 1) * WIDTH) for name in ("value", "lower", "upper", "weight", "alpha")}
        return LockstepSide(size=size, stride=stride, variable=np.zeros((size + 1) * WIDTH, np.int64), **arrays)

    sizes = {"table": (m + 1) * (n + 1), "point": n + 1, "pivots": 1}
    sizes |= dict.fromkeys(("lower", "upper", "state", "solution"), m + n + 1)
    arrays = {name: aligned(size * WIDTH) for name, size in sizes.items()}
    return Lockstep(basic=side(m, n + 1), nonbasic=side(n, 1), **arrays)


@inline
def _load_vectors(t: Lockstep, batch: Batch, first: int) -> None:
    m, n = batch.m, batch.n
    problems = (batch.todo + first).vectors[0]
    for target, source, count in (
        (t.lower, batch.col_lower, n),
        (t.upper, batch.col_upper, n),
        (t.lower + n * WIDTH, batch.row_lower, m),
        (t.upper + n * WIDTH, batch.row_upper, m),
    ):
        if is_new(batch, source, first):
            gather(target, source, problems, count)
    gather(t.nonbasic.value, batch.c, problems, n)


@inline
def _place_columns(t: Lockstep, sense: float) -> None:
    """Put each column at the bound that its cost favours."""
    side = t.nonbasic
    for j in range(side.size):
        side.value[j] = cost = side.value[j] * sense
        lower, upper = t.lower[j], t.upper[j]
        has_lower, has_upper = lower > -tolerances.LARGE_BOUND, upper < tolerances.LARGE_BOUND
        t.point[j] = point = select(has_upper & ((cost < 0.0) | ~has_lower), upper, select(has_lower, lower, 0.0))
        side.lower[j] = select(point < upper, 0.0, -math.inf)
        side.upper[j] = select(point > lower, 0.0, math.inf)
        side.weight[j] = 1.0
        side.variable.vectors[j] = lane_numbers() + j * WIDTH


@inline
def _load_rows(t: Lockstep, batch: Batch, first: int) -> Mask:
    """Returns the lanes whose rows are close enough in norm to need no scaling."""
    basic = t.basic
    m, n = batch.m, batch.n
    packed = t.table + (m + n + 1) * WIDTH  # at the table's end, from where each row moves forward to its place
    gather(packed, batch.A, (batch.todo + first).vectors[0], m * n)
    shortest = longest = splat(1.0)
    for i in range(m):
        row = t.table + i * basic.stride * WIDTH
        value = length = splat(0.0)
        for j in range(n):
            row[j] = entry = packed[i * n + j]
            value += entry * t.point[j]
            length += entry * entry
        shortest = minimum(select(length > 0.0, length, 1.0), shortest)
        longest = maximum(length, longest)
        row[n] = 0.0
        basic.value[i] = value
        basic.weight[i] = 1.0 + length
        basic.lower[i], basic.upper[i] = t.lower[n + i], t.upper[n + i]
        basic.variable.vectors[i] = lane_numbers() + (n + i) * WIDTH
    return longest < SPREAD**2 * shortest


@inline
def _load(t: Lockstep, batch: Batch, first: int) -> Mask:
    """Returns the lanes that are worth trying."""
    m, n = batch.m, batch.n
    _load_vectors(t, batch, first)
    _place_columns(t, batch.sense)
    is_alive = _load_rows(t, batch, first)
    for j in range(n + 1):
        t.table[m * t.basic.stride + j] = 0.0
    t.basic.variable.vectors[m] = t.nonbasic.variable.vectors[n] = lane_numbers() + (m + n) * WIDTH
    t.basic.value[m] = t.nonbasic.value[n] = t.point[n] = t.pivots[0] = 0.0
    return is_alive


@inline
def _choose_violated(side: LockstepSide, is_alive: Mask) -> Ints:
    best = tag(splat(NO_SCORE), side.size, TAG_MASK)
    tolerance = select(is_alive, side.tolerance, math.inf)
    for i in range(side.size):
        excess = maximum(side.lower[i] - side.value[i], side.value[i] - side.upper[i])
        best = maximum(
            tag(select(excess > tolerance, rough_ratio(excess * excess, side.weight[i]), 0.0), i, TAG_MASK), best
        )
    return tags_of(best, TAG_MASK)


@inline
def _take_entry(t: Lockstep, side: LockstepSide, i: int, places: Ints) -> Vector:
    """Move an entry of the pivot's row or column to side.alpha. The update then adds the new one to a zero."""
    entries = t.table.floats + i * side.stride * WIDTH
    side.alpha[i] = entry = entries[places]
    entries[places] = splat(0.0)
    return entry


@inline
def _choose_blocking(
    t: Lockstep, side: LockstepSide, other: LockstepSide, position: Ints, move: Vector, margin: Vector
) -> Ints:
    """The ratio test, which also moves the pivot row or column to side.alpha. Ties at 0 go to the largest pivot."""
    best = tag(splat(NO_SCORE), side.size, TAG_MASK), splat(1.0)
    places = position * (other.stride * WIDTH) + lane_numbers()
    for i in range(side.size):
        rate = _take_entry(t, side, i, places) * move
        distance = select(rate > 0.0, side.upper[i] - side.value[i], side.value[i] - side.lower[i])
        speed = select(abs(rate) > tolerances.SMALL_PIVOT, tag(abs(rate), i, TAG_MASK), 0.0)
        best = smaller_ratio(best, speed, maximum(distance, 0.0) + margin)
    return tags_of(best[0], TAG_MASK)


@inline
def _update_side(side: LockstepSide, place: Ints, step: Vector, factor: Vector, at_pivot: Vector, new: Vector) -> None:
    """Move the values, and turn side.alpha into this side's half of the rank-one update."""
    for i in range(side.size):
        side.value[i] += step * side.alpha[i]
        side.alpha[i] *= factor
    side.value.floats[place], side.alpha.floats[place] = new, at_pivot
    side.alpha[side.size] = 0.0


@inline
def _update_table(t: Lockstep, priced: LockstepSide, ratio_side: LockstepSide) -> None:
    """The rank-one update, two rows or columns at a time. It computes their steepest-edge weights on the way."""
    for i in range(0, priced.size, 2):
        first, second = t.table + i * priced.stride * WIDTH, t.table + (i + 1) * priced.stride * WIDTH
        upper = priced.alpha[i]
        lower = priced.alpha[i + 1]
        upper_weight = splat(1.0)
        lower_weight = splat(1.0)
        for j in range(ratio_side.size):
            update = ratio_side.alpha[j]
            at = j * ratio_side.stride
            above, below = first[at] + upper * update, second[at] + lower * update
            first[at], second[at] = above, below
            upper_weight, lower_weight = upper_weight + above * above, lower_weight + below * below
        priced.weight[i], priced.weight[i + 1] = upper_weight, lower_weight


@inline
def _exchange(t: Lockstep, row: Ints, column: Ints, bound: Vector) -> None:
    """Swap the variables at two places, with their limits."""
    basic, nonbasic = t.basic, t.nonbasic
    leaving, entering = basic.variable[row], nonbasic.variable[column]
    nonbasic.lower.floats[column] = select(bound < basic.upper.floats[row], 0.0, -math.inf)
    nonbasic.upper.floats[column] = select(bound > basic.lower.floats[row], 0.0, math.inf)
    basic.lower.floats[row] = t.lower.floats[entering]
    basic.upper.floats[row] = t.upper.floats[entering]
    basic.variable[row] = entering
    nonbasic.variable[column] = leaving
    t.point.floats[column] = bound


@inline
def _sum_of_sizes(side: LockstepSide) -> Vector:
    even = odd = splat(0.0)
    for i in range(0, side.size, 2):  # it may take in the spare position, which is zero
        even += abs(side.value[i])
        odd += abs(side.value[i + 1])
    return even + odd


@inline
def _iterate(t: Lockstep, is_dual: bool, is_alive: Mask, softness: Vector, maxiter: int) -> Mask:
    """One primal or dual phase. Returns the lanes that completed it."""
    basic, nonbasic = t.basic, t.nonbasic
    lanes = lane_numbers()
    priced, ratio_side = (basic, nonbasic) if is_dual else (nonbasic, basic)
    while True:
        position = _choose_violated(priced, is_alive)
        is_busy = position < priced.size
        if not any_of(is_busy):
            return is_alive
        place = position * WIDTH + lanes
        must_rise = priced.value.floats[place] < priced.lower.floats[place]
        direction = select(is_busy, select(must_rise, 1.0, -1.0), 0.0)
        margin = splat(tolerances.NOISE * ratio_side.tolerance)
        if is_dual:
            margin += softness * _sum_of_sizes(nonbasic)
        blocker = _choose_blocking(t, ratio_side, priced, position, -direction if is_dual else direction, margin)
        is_alive &= ~is_busy | (blocker < ratio_side.size) & (t.pivots[0] < maxiter)

        places = blocker * (ratio_side.stride * WIDTH) + lanes
        for i in range(priced.size):
            _take_entry(t, priced, i, places)
        entry = ratio_side.alpha.floats[blocker * WIDTH + lanes]
        inverse = select(is_busy, 1.0 / entry, 0.0)
        rows, columns = (position, blocker) if is_dual else (blocker, position)
        row, column = rows * WIDTH + lanes, columns * WIDTH + lanes
        to_lower = must_rise if is_dual else direction * entry < 0.0
        bound = select(is_busy, select(to_lower, basic.lower.floats[row], basic.upper.floats[row]), 0.0)
        primal_step, dual_step = (bound - basic.value.floats[row]) * inverse, nonbasic.value.floats[column] * inverse
        _update_side(basic, row, primal_step, splat(1.0), splat(1.0), t.point.floats[column] + primal_step)
        _update_side(nonbasic, column, -dual_step, -inverse, inverse, dual_step)
        _exchange(t, row, column, bound)
        _update_table(t, priced, ratio_side)
        t.pivots[0] += select(is_busy, 1.0, 0.0)


@inline
def _solve(t: Lockstep, is_alive: Mask, maxiter: int) -> Mask:
    """A boxed variable may overshoot in the primal phase, so the phases repeat."""
    basic, nonbasic = t.basic, t.nonbasic
    is_done = is_alive
    for _ in range(ROUNDS):
        softness = select(
            _choose_violated(nonbasic, is_alive) < nonbasic.size, tolerances.CRASH_MARGIN / nonbasic.size, 0.0
        )
        is_alive = _iterate(t, True, is_alive, softness, maxiter)
        for j in range(nonbasic.size):
            weight = splat(1.0)
            for i in range(basic.size):
                weight += t.table[i * basic.stride + j] * t.table[i * basic.stride + j]
            nonbasic.weight[j] = weight
        is_alive = _iterate(t, False, is_alive, softness, maxiter)
        is_done = _choose_violated(basic, is_alive) == basic.size
        if all_of(is_done):
            break
    return is_alive & is_done


@inline
def _write_answers(t: Lockstep, batch: Batch, problems: Ints, is_solved: Mask) -> None:
    basic, nonbasic, m, n = t.basic, t.nonbasic, batch.m, batch.n
    # A nonbasic variable's value is its point, and a basic one's dual is 0, so one array can hold both solutions.
    for i in range(m):
        variable = basic.variable.vectors[i]
        value = snap(basic.value[i], basic.lower[i], basic.upper[i], tolerances.NOISE * basic.tolerance)
        t.solution.floats[variable] = select(variable < n * WIDTH, value, 0.0)
        t.state.floats[variable] = splat(BASIC)
    for j in range(n):
        variable = nonbasic.variable.vectors[j]
        lower = nonbasic.lower[j]
        upper = nonbasic.upper[j]
        dual = batch.sense * snap(nonbasic.value[j], lower, upper, tolerances.NOISE * nonbasic.tolerance) + 0.0
        t.solution.floats[variable] = select(variable < n * WIDTH, t.point[j], dual)
        t.state.floats[variable] = select(
            lower == 0.0, select(upper == 0.0, FREE, AT_LOWER), select(upper == 0.0, AT_UPPER, FIXED)
        )
    from_lanes(batch.x, problems * n, t.solution, n)
    from_lanes(batch.row_duals, problems * m, t.solution + n * WIDTH, m)
    for v in range(m + n):
        (batch.basis + v)[problems * (m + n)] = t.state[v]
    batch.status[problems] = select(is_solved, OPTIMAL, NUMERICAL)
    batch.nit[problems] = t.pivots[0]


@entry
def try_lockstep(t: Lockstep, batch: Batch, first: int, rules: Rules) -> None:
    t.basic.tolerance = rules.feasibility_tol
    t.nonbasic.tolerance = rules.optimality_tol
    is_solved = _solve(t, _load(t, batch, first), min(rules.maxiter, 3 * (batch.m + batch.n)))
    _write_answers(t, batch, (batch.todo + first).vectors[0], is_solved)

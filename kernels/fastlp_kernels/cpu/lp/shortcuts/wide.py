"""A fast first attempt for problems with few rows and many columns: revised simplex with an explicit inverse.

It keeps only the m x m matrix R, with T = R @ [A, -I], and forms the pivot row from the caller's A. Nothing is copied
or scaled. Its only candidates are optima; every other problem goes on to the engine.

Arrays by variable hold the columns, padding up to `first_row`, then the rows. A variable's sign is 1 if it may
increase, -1 if it may decrease, and 0 if it is basic or fixed.
"""

import math

import numpy as np

from ....codes import AT_LOWER, AT_UPPER, BASIC, FIXED, NUMERICAL, OPTIMAL
from ....lp import tolerances
from ...native import (
    WIDTH,
    Floats,
    Indices,
    Ints,
    Record,
    Vector,
    aligned,
    any_of,
    as_bytes,
    entry,
    inline,
    kernel,
    lane_numbers,
    largest,
    load_first,
    maximum,
    minimum,
    prefetch,
    select,
    splat,
    tag,
    tags_of,
    total,
    untag,
)
from ...runtime.polling import is_stopped
from ...runtime.sources import numbers
from ..basis.state import Side, fill, side_fields
from ..batch import Batch, group_size, write_row_basis
from ..rules import Rules
from ..simplex.answer import snap
from ..simplex.breakpoints import FEW_FLIPS, append_finite, heapify, pop_least
from ..simplex.pricing import choose_violated, is_violated
from ..simplex.ratio import choose_in_one_pass, feasible_direction, limit_toward, smaller_ratio

QUAD = 4 * WIDTH
NO_SCORE = 1e-300
ROUNDS = 3
# In each lane of four vectors: the best rate so far, tagged with its variable, and its distance.
Blockers = tuple[Vector, Vector]


class Wide(Record):
    basic: Side
    R: Floats  # column by column
    first_row: int
    tag_mask: int
    tolerance: float  # of the reduced costs
    pivots: int
    fetched: int  # how far A, and after it the next problem's, has been prefetched
    # By variable.
    numbers: Ints
    lower: Floats
    upper: Floats
    point: Floats  # 0 where basic
    sign: Floats
    cost: Floats  # reduced
    weight: Floats
    alpha: Floats
    # Scratch.
    factors: Floats
    places: Ints
    ratios: Floats
    heap: Indices


def new_wide(m: int, n: int) -> Wide:
    rows, first_row = -(-m // WIDTH) * WIDTH, -(-n // WIDTH) * WIDTH
    length = -(-(first_row + rows) // QUAD) * QUAD
    return Wide(
        basic=Side(**side_fields(m, np.zeros(rows, np.int64), aligned(4 * rows))),
        R=aligned(m * rows),
        first_row=first_row,
        tag_mask=(1 << length.bit_length()) - 1,
        numbers=np.arange(length),
        factors=aligned(m + 1),
        places=np.zeros(m + 1, np.int64),
        ratios=np.empty(length + 1),
        heap=np.zeros(length + 1, np.int32),
        **{name: aligned(length) for name in ("lower", "upper", "point", "sign", "cost", "weight", "alpha")},
    )


@inline
def _activity(w: Wide, row: Floats, n: int) -> float:
    products = splat(0.0)
    for j in range(0, n, WIDTH):
        products += load_first(row + j, n - j) * (w.point + j).vectors[0]
    return total(products)


@inline
def _load(w: Wide, batch: Batch, k: int) -> bool:
    """Returns False if some column has no bound to start from."""
    basic = w.basic
    m, n = batch.m, batch.n
    A = numbers(batch.A, k)
    is_free = is_moved = False
    for j in range(0, n, WIDTH):
        b, cost = j // WIDTH, batch.sense * load_first(numbers(batch.c, k) + j, n - j)
        lower = load_first(numbers(batch.col_lower, k) + j, n - j)
        upper = load_first(numbers(batch.col_upper, k) + j, n - j)
        is_up = (upper < tolerances.LARGE_BOUND) & ((cost < 0.0) | (lower <= -tolerances.LARGE_BOUND))
        w.point.vectors[b] = point = select(is_up, upper, lower)
        w.sign.vectors[b] = select(lower == upper, 0.0, select(is_up, -1.0, 1.0))
        w.lower.vectors[b] = lower
        w.upper.vectors[b] = upper
        w.cost.vectors[b] = cost
        is_free, is_moved = is_free | any_of(point <= -tolerances.LARGE_BOUND), is_moved | any_of(point != 0.0)
    prefetch(numbers(batch.c, k) + n, n)
    for i in range(m):
        v = w.first_row + i
        basic.value[i] = _activity(w, A + i * n, n) if is_moved else 0.0
        basic.lower[i] = w.lower[v] = numbers(batch.row_lower, k)[i]
        basic.upper[i] = w.upper[v] = numbers(batch.row_upper, k)[i]
        basic.variable[i] = v
        w.point[v] = w.sign[v] = w.cost[v] = 0.0
        fill(basic, w.R + i * len(basic.value), 0.0)
        w.R[i * len(basic.value) + i] = 1.0
    fill(basic, basic.weight, 1.0)
    w.pivots = 0
    w.fetched = m * n
    return not is_free


@inline
def _no_blocker(w: Wide) -> Blockers:
    zeros = select(w.numbers.quads[0] < 0, 1.0, 0.0)
    return zeros, zeros + 1.0


@inline
def _test_ratios(w: Wide, q: int, alpha: Vector, direction: float, margin: float, best: Blockers) -> Blockers:
    """The dual ratio test on four vectors of the pivot row, for a basic value that must move in `direction`."""
    sign = w.sign.quads[q]
    rate, distance = alpha * sign * direction - tolerances.PIVOT, w.cost.quads[q] * sign
    return smaller_ratio(best, tag(rate, w.numbers.quads[q], w.tag_mask), maximum(distance + margin, margin))


@inline
def _choose_entering(w: Wide, first_quad: int, direction: float, margin: float, best: Blockers) -> int:
    for q in range(first_quad, len(w.alpha.quads)):
        best = _test_ratios(w, q, w.alpha.quads[q], direction, margin, best)
    score = largest(maximum(tag(best[0] / best[1], tags_of(best[0], w.tag_mask), w.tag_mask), 0.0))
    return untag(score, w.tag_mask) if score > NO_SCORE else -1


@kernel
def _read_row(w: Wide, A: Floats, n: int, row: int, direction: float, margin: float) -> int:
    """Compute the pivot row. Given a direction, also return the entering variable: the test hides memory latency."""
    terms = 0
    whole = n // QUAD * QUAD
    fetched = w.fetched
    best = _no_blocker(w)
    for i in range(w.basic.size):
        factor = w.R[i * len(w.basic.value) + row]
        w.alpha[w.first_row + i] = -factor
        w.factors[terms] = factor
        w.places[terms] = i * n
        terms += factor != 0.0
    for j in range(0, whole, QUAD):
        block = w.factors[0] * (A + (w.places[0] + j)).quads[0]
        for k in range(1, terms):
            block += w.factors[k] * (A + (w.places[k] + j)).quads[0]
        (w.alpha + j).quads[0] = block
        prefetch(A + fetched, QUAD)  # the next problem's A, which would otherwise be waited for
        fetched = min(fetched + QUAD, 2 * w.basic.size * n)
        if direction:
            best = _test_ratios(w, j // QUAD, block, direction, margin, best)
    w.fetched = fetched
    for j in range(whole, n, WIDTH):
        rest = splat(0.0)
        for k in range(terms):
            rest += w.factors[k] * load_first(A + (w.places[k] + j), n - j)
        (w.alpha + j).vectors[0] = rest
    return _choose_entering(w, whole // QUAD, direction, margin, best)


@kernel
def _read_column(w: Wide, A: Floats, n: int, variable: int) -> None:
    basic = w.basic
    for b in range(basic.blocks):
        block = splat(0.0)
        for i in range(basic.size):
            factor = A[i * n + variable] if variable < n else -1.0 * (variable == w.first_row + i)
            block += factor * w.R.vectors[i * basic.blocks + b]
        basic.alpha.vectors[b] = block


@inline
def _can_improve(w: Wide) -> bool:
    least = splat(0.0)
    for b in range(len(w.alpha.vectors)):
        least = minimum(w.cost.vectors[b] * w.sign.vectors[b], least)
    return any_of(least < -w.tolerance)


@inline
def _choose_improving(w: Wide) -> int:
    best = splat(0.0)
    positions = lane_numbers()
    for b in range(len(w.alpha.vectors)):
        infeasibility = -w.cost.vectors[b] * w.sign.vectors[b]
        score = select(infeasibility > w.tolerance, infeasibility * infeasibility / w.weight.vectors[b], 0.0)
        best = maximum(tag(score, positions, w.tag_mask), best)
        positions += WIDTH
    return untag(largest(best), w.tag_mask)


@inline
def _other_bound(w: Wide, variable: int) -> float:
    return w.upper[variable] if w.sign[variable] > 0.0 else w.lower[variable]


@inline
def _flip(w: Wide, variable: int) -> None:
    """Move a nonbasic variable to its other bound. Its column of T has been computed."""
    bound = _other_bound(w, variable)
    for b in range(w.basic.blocks):
        w.basic.value.vectors[b] += (bound - w.point[variable]) * w.basic.alpha.vectors[b]
    w.point[variable] = bound
    w.sign[variable] = -w.sign[variable]


@kernel
def _pivot(w: Wide, row: int, entering: int, bound: float) -> bool:
    """Given the pivot row and column. Returns whether the pivot was of a size to trust in unscaled data."""
    basic = w.basic
    pivot = w.alpha[entering]
    leaving = w.basic.variable[row]
    primal_step, dual_step = (bound - basic.value[row]) / pivot, w.cost[entering] / pivot
    for q in range(len(w.alpha.quads)):
        w.cost.quads[q] -= dual_step * w.alpha.quads[q]
    for i in range(basic.size):
        w.factors[i] = w.alpha[w.first_row + i] / pivot
    for b in range(basic.blocks):
        is_pivot = lane_numbers() == row - b * WIDTH
        weight = splat(0.0)
        column = select(is_pivot, 1.0, basic.alpha.vectors[b])
        for i in range(basic.size):
            place = i * basic.blocks + b
            w.R.vectors[place] = new = select(is_pivot, 0.0, w.R.vectors[place]) + w.factors[i] * column
            weight += new * new
        basic.weight.vectors[b] = weight
        basic.value.vectors[b] = select(is_pivot, w.point[entering], basic.value.vectors[b]) + primal_step * column
    basic.variable[row] = entering
    basic.lower[row] = w.lower[entering]
    basic.upper[row] = w.upper[entering]
    w.point[entering] = w.sign[entering] = w.cost[entering] = 0.0
    w.point[leaving], w.cost[leaving] = bound, dual_step
    w.sign[leaving] = int(bound < w.upper[leaving]) - int(bound > w.lower[leaving])
    w.pivots += 1
    return tolerances.SMALL_PIVOT < abs(pivot) < 1.0 / tolerances.SMALL_PIVOT


@inline
def _crash_margin(w: Wide) -> float:
    size = splat(0.0)
    for b in range(len(w.alpha.vectors)):
        size += abs(w.cost.vectors[b])
    return tolerances.CRASH_MARGIN * total(size) / len(w.alpha)


@kernel
def _heap_breakpoints(w: Wide, direction: float, margin: float) -> int:
    count = 0
    for b in range(len(w.alpha.vectors)):
        sign = w.sign.vectors[b]
        rate, distance = w.alpha.vectors[b] * sign * direction, maximum(w.cost.vectors[b] * sign, 0.0)
        ratios = select(rate > tolerances.PIVOT, (distance + margin) / rate, math.inf)
        count = append_finite(w.ratios, w.heap, count, ratios, w.numbers.vectors[b])
    heapify(w.ratios, w.heap, count)
    return count


@inline
def _flip_blockers(w: Wide, A: Floats, n: int, row: int, blocker: int, margin: float) -> int:
    """The bound-flipping ratio test. Returns the entering variable, or -1."""
    basic = w.basic
    direction = feasible_direction(basic, row)
    target = limit_toward(basic, row, -direction)
    flips = heaped = 0
    while blocker >= 0:  # it ends, as a flipped variable no longer helps
        reached = basic.value[row] + (_other_bound(w, blocker) - w.point[blocker]) * w.alpha[blocker]
        if not direction * (target - reached) > basic.tolerance:
            break
        _read_column(w, A, n, blocker)
        _flip(w, blocker)
        flips += 1
        if flips < FEW_FLIPS:
            blocker = _choose_entering(w, 0, direction, margin, _no_blocker(w))
        else:
            heaped = _heap_breakpoints(w, direction, margin) if flips == FEW_FLIPS else heaped - 1
            blocker = pop_least(w.ratios, w.heap, heaped) if heaped else -1
    return blocker


@inline
def _dual_phase(w: Wide, A: Floats, n: int, is_crash: bool, maxiter: int) -> bool:
    basic = w.basic
    while w.pivots < maxiter:
        row = choose_violated(basic)
        if not 0 <= row < basic.size:
            return row < 0
        direction = feasible_direction(basic, row)
        margin = 0.5 * w.tolerance + (_crash_margin(w) if is_crash else 0.0)
        target = limit_toward(basic, row, -direction)
        entering = _read_row(w, A, n, row, direction, margin)
        if not is_crash:
            entering = _flip_blockers(w, A, n, row, entering, margin)
        if entering < 0:
            return False
        _read_column(w, A, n, entering)
        if not _pivot(w, row, entering, target):
            return False
    return False


@inline
def _primal_phase(w: Wide, A: Floats, n: int, maxiter: int) -> bool:
    basic = w.basic
    for q in range(len(w.alpha.quads)):
        w.weight.quads[q] = 1.0
    while w.pivots < maxiter:
        entering = _choose_improving(w)
        if entering < 0:
            return True
        _read_column(w, A, n, entering)
        row = choose_in_one_pass(basic, w.sign[entering], 0.5 * basic.tolerance, tolerances.PIVOT)
        bound = limit_toward(basic, row, w.sign[entering] * basic.alpha[row]) if row >= 0 else math.inf
        step = abs((bound - basic.value[row]) / basic.alpha[row]) if row >= 0 else math.inf
        if w.upper[entering] - w.lower[entering] < step:
            _flip(w, entering)
            w.pivots += 1
            continue
        if not 0 <= row < basic.size:
            return False
        _read_row(w, A, n, row, 0.0, 1.0)
        share = w.weight[entering] / (w.alpha[entering] * w.alpha[entering])
        for q in range(len(w.alpha.quads)):
            w.weight.quads[q] += share * w.alpha.quads[q] * w.alpha.quads[q]
        w.weight[basic.variable[row]] = max(share, 1.0)
        if not _pivot(w, row, entering, bound):
            return False
    return False


@inline
def _solve(w: Wide, A: Floats, n: int, maxiter: int) -> bool:
    for _ in range(ROUNDS):
        if not _dual_phase(w, A, n, _can_improve(w), maxiter):
            return False
        if _can_improve(w) and not _primal_phase(w, A, n, maxiter):
            return False
        if not is_violated(w.basic):
            return True
    return False


@inline
def _write_answer(w: Wide, batch: Batch, k: int) -> None:
    basic, m, n = w.basic, batch.m, batch.n
    x = batch.x + k * n
    basis = batch.basis + k * (m + n)
    states = w.alpha
    for b in range(len(states.vectors)):
        states.vectors[b] = select(w.sign.vectors[b] > 0.0, AT_LOWER, select(w.sign.vectors[b] < 0.0, AT_UPPER, FIXED))
    for b in range(basic.blocks):
        limits = basic.lower.vectors[b], basic.upper.vectors[b]
        basic.value.vectors[b] = snap(basic.value.vectors[b], *limits, tolerances.NOISE * basic.tolerance)
    for i in range(m):
        w.point[basic.variable[i]] = basic.value[i]
        states[basic.variable[i]] = BASIC
    for b in range(n // WIDTH):
        x.vectors[b] = w.point.vectors[b]
        basis.vectors[b] = as_bytes(states.vectors[b])
    for j in range(n // WIDTH * WIDTH, n):
        x[j], basis[j] = w.point[j], int(states[j])
    for i in range(m):
        v = w.first_row + i
        is_noise = states[v] == BASIC or abs(w.cost[v]) < tolerances.NOISE * w.tolerance or w.cost[v] * w.sign[v] < 0.0
        batch.row_duals[k * m + i], basis[n + i] = 0.0 if is_noise else batch.sense * w.cost[v], int(states[v])


@inline
def _try_problem(w: Wide, batch: Batch, k: int, rules: Rules) -> None:
    maxiter = min(rules.maxiter, 10 * batch.m + batch.n // 2)
    is_solved = not is_stopped(rules.stop) and _load(w, batch, k) and _solve(w, numbers(batch.A, k), batch.n, maxiter)
    batch.status[k] = OPTIMAL if is_solved else NUMERICAL
    batch.nit[k] = w.pivots
    if is_solved:
        _write_answer(w, batch, k)
    else:  # the check may yet find it invalid or crossed, and then no engine sees it
        write_row_basis(batch, k)
    for q in range(len(w.alpha.quads)):  # the padding must be zero again, and may now be a code or NaN
        w.alpha.quads[q] = w.cost.quads[q] = 0.0
    fill(w.basic, w.basic.value, 0.0)


@entry
def try_wide(w: Wide, batch: Batch, first: int, rules: Rules) -> None:
    w.basic.tolerance = rules.feasibility_tol
    w.tolerance = rules.optimality_tol
    for i in range(group_size(batch, first)):
        _try_problem(w, batch, batch.todo[first + i], rules)

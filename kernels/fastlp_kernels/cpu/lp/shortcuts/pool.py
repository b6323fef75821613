"""Bunching: a pool of optimal bases and Farkas vectors answers problems that share A, with no pivot.

For a fixed basis, each basic value is a linear form in the nonbasic bounds, and each reduced cost one in the costs. A
slot of the pool lists the forms that can change, with their limits, unscaled and sparse. If all are within their
limits, the basis is optimal. A Farkas vector is a single such form. Forms are evaluated for a vector of scenarios at
once.

`inputs` holds those scenarios' numbers: 0, -inf and inf, then by variable the lower bounds, upper bounds and costs.
"""

import math

import numpy as np

from ....codes import AT_UPPER, BASIC, FIXED, FREE, INFEASIBLE, OPTIMAL, POOL
from ....lp import tolerances
from ...native import WIDTH, Bytes, Floats, Ints, Mask, Record, Vectors, aligned, any_of, copy, inline, kernel, reserved
from ..basis.dense.tableau import DenseSide, Tableau, flush
from ..batch import Batch, bounds_vary, gather, is_new
from ..simplex.answer import snap

SLOTS, TERMS = 128, 1 << 19  # at most 8 MB of terms for each thread
ZERO, LEAST, MOST, LOWER = range(4)  # places in `inputs`


class Pool(Record):
    variables: int
    inputs: Vectors
    values: Vectors  # of the forms of the slot last tested
    outputs: Vectors  # those of them that go into the solution
    output_places: Ints

    work: int  # in rough processor cycles, for the caller to weigh against what it saves
    size: int
    ranking: Ints  # the slots, the most useful first
    hits: Ints
    statuses: Ints
    first_forms: Ints
    solutions: Floats  # x and y, or the Farkas vector, of the scenario that each slot came from
    bases: Bytes

    forms: int
    order: Ints  # within a slot, the forms that fail most often come first
    first_terms: Ints
    lowers: Ints
    uppers: Ints
    form_tolerances: Floats
    targets: Ints  # where a form's value goes in the solution, or -1

    first_guards: Ints
    guard_count: int
    guards: Ints  # the inputs that a slot needs to be zero

    terms: int
    factors: Floats
    places: Ints

    # While a slot is made: the positions of a side that have an input.
    listed: int
    line_offsets: Ints
    line_places: Ints
    line_scales: Floats


def new_pool(m: int, n: int) -> Pool:
    variables = m + n
    slots = max(min(SLOTS, TERMS // (8 * variables)), 1)
    forms = slots * (variables + n) + 1
    terms = min(TERMS, 2 * slots * (m + 1) * (n + 1))
    integers = dict.fromkeys(("ranking", "hits", "statuses"), slots) | {"places": terms, "guards": 2 * n * slots}
    integers |= dict.fromkeys(("first_forms", "first_guards"), slots + 1)
    integers |= dict.fromkeys(("order", "first_terms", "lowers", "uppers", "targets"), forms)
    integers |= dict.fromkeys(("line_offsets", "line_places", "output_places"), variables + 1)
    inputs = aligned((LOWER + 3 * variables) * WIDTH)
    inputs[: LOWER * WIDTH] = np.repeat([0, -math.inf, math.inf], WIDTH)
    return Pool(
        variables=variables,
        inputs=inputs,
        values=aligned((variables + n) * WIDTH),
        outputs=aligned(variables * WIDTH),
        solutions=np.empty(slots * variables),
        bases=np.zeros(slots * variables, np.int8),
        line_scales=aligned(variables + 1),
        form_tolerances=np.empty(forms),
        factors=reserved(terms),
        **{name: reserved(size, np.int64) for name, size in integers.items()},
    )


@inline
def load_scenarios(pool: Pool, batch: Batch, first: int) -> None:
    problems = (batch.todo + first).vectors[0]
    m, n = batch.m, batch.n
    count = pool.variables
    for place, source, size in (
        (0, batch.col_lower, n),
        (n, batch.row_lower, m),
        (count, batch.col_upper, n),
        (count + n, batch.row_upper, m),
        (2 * count, batch.c, n),
    ):
        if is_new(batch, source, first):
            gather(pool.inputs + (LOWER + place) * WIDTH, source, problems, size)


@inline
def _varies(batch: Batch, variable: int) -> bool:
    """Whether its bounds differ between scenarios."""
    if variable < batch.n:
        return batch.col_lower.stride + batch.col_upper.stride > 0
    return batch.row_lower.stride + batch.row_upper.stride > 0


@inline
def _add_term(pool: Pool, factor: float, place: int) -> None:
    """Terms that do not fit are still counted, so that `remember` sees the overflow."""
    if pool.terms < len(pool.places):
        pool.factors[pool.terms], pool.places[pool.terms] = factor, place
    pool.terms += 1


@kernel
def _end_form(pool: Pool, lower: int, upper: int, tolerance: float, target: int) -> None:
    form = pool.forms
    pool.lowers[form] = lower
    pool.uppers[form] = upper
    pool.form_tolerances[form] = tolerance
    pool.targets[form] = target
    pool.order[form] = form
    pool.first_terms[form + 1] = pool.terms
    pool.forms = form + 1


@inline
def _assume_zero(pool: Pool, place: int, may_vary: bool) -> int:
    """An input that is zero here is usually zero in all scenarios. So it gets no terms, only a test that it is zero."""
    if may_vary:
        pool.guards[pool.guard_count] = place
        pool.guard_count += 1
    return ZERO


@inline
def _list_input(t: Tableau, pool: Pool, side: DenseSide, position: int, place: int) -> None:
    """For `_add_line`: the input that a position of the side stands for."""
    variable = side.variable[position]
    pool.line_offsets[pool.listed] = position * side.stride
    pool.line_places[pool.listed] = place
    pool.line_scales[pool.listed] = t.scale[variable] if side.is_basic else t.inverse_scale[variable]
    pool.listed += place != ZERO


@kernel
def _add_line(t: Tableau, pool: Pool, side: DenseSide, position: int) -> None:
    """Add the terms of a row or column of T, at the other side's listed inputs."""
    line = t.base + position * side.stride
    variable = side.variable[position]
    terms = pool.terms
    scale = t.scale[variable] if side.is_basic else t.inverse_scale[variable]
    if terms + pool.listed >= len(pool.places):
        pool.terms = len(pool.places) + 1
        return
    for i in range(pool.listed):
        entry = line[pool.line_offsets[i]]
        pool.factors[terms] = entry * scale * pool.line_scales[i]
        pool.places[terms] = pool.line_places[i]
        terms += abs(entry) > tolerances.NOISE * tolerances.SINGULAR
    pool.terms = terms
    pool.work += 40 + 6 * pool.listed


@inline
def _add_primal_forms(t: Tableau, pool: Pool, batch: Batch) -> None:
    count, n = pool.variables, batch.n
    pool.listed = 0
    for column in range(n):
        v = t.nonbasic.variable[column]
        place = ZERO if t.state[v] == FREE else LOWER + v + count * (t.state[v] == AT_UPPER)
        term = place if t.point[column] else _assume_zero(pool, place, _varies(batch, v))
        _list_input(t, pool, t.nonbasic, column, term)
        if _varies(batch, v) and (v < n or place == ZERO):
            _add_term(pool, 1.0, place)
            _end_form(pool, LOWER + v, LOWER + count + v, 0.0, v if v < n else -1)
    for row in range(batch.m):
        v = t.basic.variable[row]
        _add_line(t, pool, t.basic, row)
        _end_form(pool, LOWER + v, LOWER + count + v, t.basic.tolerance * t.scale[v], v if v < n else -1)


@inline
def _add_dual_forms(t: Tableau, pool: Pool, batch: Batch) -> None:
    side = t.nonbasic
    costs = LOWER + 2 * pool.variables
    n = batch.n
    pool.listed = 0
    for row in range(batch.m):
        v = t.basic.variable[row]
        _list_input(t, pool, t.basic, row, costs + v if t.cost[v] else _assume_zero(pool, costs + v, v < n))
    for column in range(n):
        v = side.variable[column]
        first_term = pool.terms
        _add_line(t, pool, side, column)
        if t.cost[v]:
            _add_term(pool, 1.0, costs + v)
        else:
            _assume_zero(pool, costs + v, v < n)
        if pool.terms == first_term:
            continue
        has_floor, has_ceiling = side.lower[column] == 0.0, side.upper[column] == 0.0
        if batch.sense < 0.0:
            has_floor, has_ceiling = has_ceiling, has_floor
        tolerance = side.tolerance * t.inverse_scale[v]
        _end_form(pool, ZERO if has_floor else LEAST, ZERO if has_ceiling else MOST, tolerance, v if v >= n else -1)


@inline
def _add_proof(t: Tableau, pool: Pool) -> None:
    """The form for the maximum of the Farkas combination in t.dual over the bounds, which must stay negative."""
    for v in range(pool.variables):
        if t.dual[v] != 0.0:
            _add_term(pool, t.dual[v] * t.inverse_scale[v], LOWER + v + pool.variables * (t.dual[v] > 0.0))
    _end_form(pool, LEAST, ZERO, -t.basic.tolerance, -1)


@kernel
def remember(t: Tableau, pool: Pool, batch: Batch, k: int) -> None:
    """Add the answer that has just been written for problem k, unless the pool is full."""
    slot = pool.size
    m, n = batch.m, batch.n
    status = batch.status[k]
    if slot == len(pool.ranking) or pool.terms > len(pool.places) or (status != OPTIMAL and status != INFEASIBLE):
        return
    if status == INFEASIBLE:
        _add_proof(t, pool)
    else:
        pool.work += m * n * (4 + t.deferred) // WIDTH
        flush(t)
        if bounds_vary(batch):
            _add_primal_forms(t, pool, batch)
        if batch.c.stride:
            _add_dual_forms(t, pool, batch)
    if pool.terms <= len(pool.places):
        solution = pool.solutions + slot * (m + n)
        copy(solution, batch.x + k * n, n)
        copy(solution + n, (batch.row_duals if status == OPTIMAL else batch.farkas) + k * m, m)
        copy(pool.bases + slot * (m + n), batch.basis + k * (m + n), m + n)
        pool.ranking[slot] = slot
        pool.hits[slot] = 0
        pool.statuses[slot] = status
        pool.first_forms[slot + 1] = pool.forms
        pool.first_guards[slot + 1] = pool.guard_count
        pool.size = slot + 1


@inline
def _test(pool: Pool, slot: int, is_open: Mask) -> Mask:
    """Which of the open scenarios have all the slot's forms within their limits."""
    start = pool.first_forms[slot]
    inputs = pool.inputs
    for i in range(start, pool.first_forms[slot + 1]):
        form, value = pool.order[i], inputs[ZERO]
        for term in range(pool.first_terms[form], pool.first_terms[form + 1]):
            value += pool.factors[term] * inputs[pool.places[term]]
        pool.work += 20 + 3 * (pool.first_terms[form + 1] - pool.first_terms[form])
        tolerance = pool.form_tolerances[form]
        is_open &= (value >= inputs[pool.lowers[form]] - tolerance) & (value <= inputs[pool.uppers[form]] + tolerance)
        if not any_of(is_open):
            pool.order[i] = pool.order[(start + i) // 2]
            pool.order[(start + i) // 2] = form
            break
        pool.values[form - start] = value
    return is_open


@inline
def _meets_assumptions(pool: Pool, batch: Batch, slot: int, fits: Mask) -> Mask:
    """The slot's guards must be zero, and the same nonbasic variables fixed."""
    size = pool.inputs[ZERO]
    for guard in range(pool.first_guards[slot], pool.first_guards[slot + 1]):
        size += abs(pool.inputs[pool.guards[guard]])
    fits &= size == 0.0
    count, n = pool.variables, batch.n
    for v in range(0 if _varies(batch, 0) else n, count if _varies(batch, n) else n):
        code = pool.bases[slot * count + v]
        lower = pool.inputs[LOWER + v]
        upper = pool.inputs[LOWER + count + v]
        if code != BASIC:
            fits &= lower == upper if code == FIXED else lower < upper
    return fits


@inline
def _list_outputs(pool: Pool, slot: int, low: int, high: int, count: int) -> int:
    """Append the slot's forms whose targets are from `low` up to `high`, with their values snapped."""
    start = pool.first_forms[slot]
    for form in range(start, pool.first_forms[slot + 1]):
        if low <= pool.targets[form] < high:
            limits = pool.inputs[pool.lowers[form]], pool.inputs[pool.uppers[form]]
            pool.outputs[count] = snap(
                pool.values[form - start], *limits, tolerances.NOISE * pool.form_tolerances[form]
            )
            pool.output_places[count] = pool.targets[form] - low
            count += 1
    return count


@inline
def _write_solution(pool: Pool, target: Floats, fixed: Floats, size: int, start: int, end: int, lane: int) -> None:
    copy(target, fixed, size)
    for i in range(start, end):
        target[pool.output_places[i]] = pool.outputs.floats[i * WIDTH + lane]


@inline
def _write_hits(pool: Pool, batch: Batch, slot: int, first: int, fits: Mask) -> None:
    m, n = batch.m, batch.n
    status = pool.statuses[slot]
    solution = pool.solutions + slot * (m + n)
    duals = batch.row_duals if status == OPTIMAL else batch.farkas
    in_x = _list_outputs(pool, slot, 0, n, 0)
    in_all = _list_outputs(pool, slot, n, n + m, in_x)
    for lane in range(WIDTH):
        if fits[lane]:
            k = batch.todo[first + lane]
            batch.status[k] = status
            batch.nit[k] = 0
            batch.path[k] = POOL
            _write_solution(pool, batch.x + k * n, solution, n, 0, in_x, lane)
            _write_solution(pool, duals + k * m, solution + n, m, in_x, in_all, lane)
            copy(batch.basis + k * (m + n), pool.bases + slot * (m + n), m + n)
            pool.hits[slot] += 1


@kernel
def answer_from_pool(pool: Pool, batch: Batch, first: int, is_open: Mask, from_rank: int) -> Mask:
    """Answer what the pool can of the loaded scenarios, and return those that are still open."""
    for rank in range(from_rank, pool.size):
        slot = pool.ranking[rank]
        fits = _test(pool, slot, is_open)
        pool.work += 150
        if any_of(fits):
            fits = _meets_assumptions(pool, batch, slot, fits) if pool.statuses[slot] == OPTIMAL else fits
            _write_hits(pool, batch, slot, first, fits)
            if rank and pool.hits[slot] > pool.hits[pool.ranking[rank - 1]]:
                pool.ranking[rank] = pool.ranking[rank - 1]
                pool.ranking[rank - 1] = slot
            is_open &= ~fits
            if not any_of(is_open):
                break
    return is_open

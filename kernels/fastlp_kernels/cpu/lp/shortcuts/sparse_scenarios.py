"""Scenarios on the sparse engine. Each starts from the nominal problem's basis, factors and weights."""

import math

from ....codes import OPTIMAL
from ...native import Floats, Record, entry, inline, select, splat, total
from ...runtime.sources import numbers
from ..basis.interface import measure_weights, reinvert, restore, save
from ..basis.iterative_refinement import refine_values
from ..basis.sparse import Revised
from ..basis.sparse.building import load_values
from ..basis.sparse.checkpoint import Checkpoint, new_checkpoint
from ..basis.sparse.products import correct_basic_values
from ..basis.sparse.weights import reset_weights
from ..batch import Batch, bounds_vary, group_size
from ..rules import Rules
from ..simplex.answer import write_answer
from ..simplex.driver import load_problem, solve_loaded
from ..simplex.loading import load_bounds, load_costs
from ..simplex.pricing import violation
from ..simplex.start import restart
from ..simplex.values import compute_basic_values, compute_reduced_costs, place_nonbasic
from .history import History, needs_rebuild, record_start, starts_from_last

DRIFTING = 16  # after this many pivots, iterative refinement costs less than the retries that it saves
MAX_ENTRY_RATIO = 1e4  # a matrix starts cold if one entry differs from the nominal by this factor, or 1 in 4 by 2
MAX_DUAL_INFEASIBILITIES = 200  # with more than this + 2 m of them, a cold start is quicker


class WarmStarts(Record):
    lp: Revised
    cold: Revised  # for a scenario that is too unlike the nominal one to share its scales or its basis
    checkpoint: Checkpoint
    history: History
    nominal: Batch
    nominal_rules: Rules


def new_warm_starts(lp: Revised, cold: Revised, capacity: int) -> WarmStarts:
    lp.estimated_pivots = 100 + lp.basic.size // 2  # measured weights stay good for about as long
    return WarmStarts(lp=lp, history=History(), cold=cold, checkpoint=new_checkpoint(lp, capacity))


@inline
def _keep_nominal(s: WarmStarts, batch: Batch) -> None:
    lp = s.lp
    load_problem(lp, s.nominal, 0, s.nominal_rules)
    refine_values(lp, s.nominal.A.data)
    for side, is_priced in ((lp.basic, bounds_vary(batch)), (lp.nonbasic, batch.c.stride > 0)):
        if is_priced or batch.A.stride:
            measure_weights(lp, side)
        else:
            reset_weights(lp, side)
    save(lp, s.checkpoint, 0)
    s.history.has_nominal = True


@inline
def _load_scenario(s: WarmStarts, batch: Batch, k: int, rules: Rules, is_from_last: bool) -> None:
    lp = s.lp
    A = numbers(batch.A, k)
    if not is_from_last:
        restore(lp, s.checkpoint, 0)
    elif needs_rebuild(lp):
        restart(lp, A, rules)
    lp.pivots = 0
    lp.has_weights = not is_from_last
    if bounds_vary(batch):
        load_bounds(lp, batch, k, rules, rules.drops_huge_bounds)
        place_nonbasic(lp, math.inf)
    if batch.c.stride:
        load_costs(lp, batch, k, rules)
    if batch.A.stride:
        load_values(lp, A)
        if not reinvert(lp):
            restart(lp, A, rules)
    if bounds_vary(batch) or batch.A.stride:
        compute_basic_values(lp)
    if batch.c.stride or batch.A.stride:
        compute_reduced_costs(lp)


@inline
def _differs_much(A: Floats, nominal: Floats, count: int) -> bool:
    doubled = 0
    for e in range(count):
        least, greatest = min(abs(A[e]), abs(nominal[e])), max(abs(A[e]), abs(nominal[e]))
        doubled += count if greatest > MAX_ENTRY_RATIO * least > 0.0 else greatest > 2.0 * least
    return 4 * doubled > count


@inline
def _has_many_dual_infeasibilities(lp: Revised) -> bool:
    """A wide model takes few pivots from a cold start, and many more from a basis for unrelated costs."""
    side = lp.nonbasic
    most = MAX_DUAL_INFEASIBILITIES + 2 * lp.basic.size
    wrong = splat(0.0)
    if most < side.size:
        for b in range(side.blocks):
            wrong += select(violation(side, b)[1], 1.0, 0.0)
    return total(wrong) > most


@inline
def _start(s: WarmStarts, batch: Batch, k: int, rules: Rules, is_from_last: bool) -> bool:
    """Returns whether the start is cold."""
    is_cold = batch.A.stride > 0 and _differs_much(numbers(batch.A, k), s.nominal.A.data, batch.A.stride)
    if not is_cold:
        _load_scenario(s, batch, k, rules, is_from_last)
        is_cold = _has_many_dual_infeasibilities(s.lp)
    if is_cold:
        load_problem(s.cold, batch, k, rules)
    return is_cold


@inline
def _adopt_basis(lp: Revised, batch: Batch, k: int, rules: Rules) -> None:
    count = batch.m + batch.n
    for v in range(count):
        lp.state[v] = batch.basis[k * count + v]
    restart(lp, numbers(batch.A, k), rules)


@entry
def solve_warm(s: WarmStarts, batch: Batch, first: int, rules: Rules) -> None:
    if not s.history.has_nominal:
        _keep_nominal(s, batch)
    for i in range(group_size(batch, first)):
        k = batch.todo[first + i]
        is_from_last = starts_from_last(s.history)
        is_cold = _start(s, batch, k, rules, is_from_last)
        lp = s.cold if is_cold else s.lp
        status = solve_loaded(lp, batch, k, rules, True)
        if status == OPTIMAL and lp.pivots >= DRIFTING:
            correct_basic_values(lp)
            status = solve_loaded(lp, batch, k, rules, True)
        record_start(s.history, lp, is_from_last, False, status)  # a cold start counts against the one that it replaced
        write_answer(lp, batch, k, rules, status)
        if is_cold and s.history.has_last:
            _adopt_basis(s.lp, batch, k, rules)

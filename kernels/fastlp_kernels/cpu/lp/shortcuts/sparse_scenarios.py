"""Scenarios on the sparse engine. Each starts from the nominal problem's basis, from the last one, or cold."""

import math

from ....codes import NUMERICAL, OPTIMAL
from ....lp import tolerances
from ...native import Floats, Record, aligned, copy, entry, inline, kernel
from ...runtime.sources import numbers
from ..basis.interface import measure_weights, reinvert, restore, save
from ..basis.iterative_refinement import refine_values
from ..basis.sparse import Revised
from ..basis.sparse.building import load_values
from ..basis.sparse.checkpoint import Checkpoint, new_checkpoint
from ..basis.sparse.products import correct_basic_values, correct_reduced_costs
from ..basis.sparse.refactorisation import refactorise_in_place
from ..basis.sparse.weights import reset_weights
from ..basis.state import count_violations
from ..batch import Batch, bounds_vary, group_size
from ..rules import Rules
from ..simplex.answer import write_answer
from ..simplex.driver import load_problem, solve_loaded
from ..simplex.loading import load_bounds, load_costs
from ..simplex.pricing import is_violated
from ..simplex.sparse.dual_phase_one import needs_cost_shifts
from ..simplex.start import restart
from ..simplex.values import compute_basic_values, compute_reduced_costs, place_nonbasic
from .history import LAST, NOMINAL, History, needs_rebuild, record_start, starts_from_last

DRIFTING = 16  # after this many pivots, iterative refinement costs less than the retries that it saves
DUALS_DRIFTING = 128  # the same for the duals, unless postsolve is to magnify their errors
MAX_WARM_COST = 2  # times that of a cold start: a warm one is given up then
MAX_ENTRY_RATIO = 1e4  # a matrix starts cold if one entry differs from the nominal by this factor
MAX_DUAL_INFEASIBILITIES = 200  # with more than this + 2 m of them, a cold start is quicker


class WarmStarts(Record):
    lp: Revised
    cold: Revised  # for a scenario that is too unlike the nominal one to share its scales or its basis
    checkpoint: Checkpoint
    history: History
    nominal: Batch
    nominal_rules: Rules
    reduced_costs: Floats  # of the problem whose basis a scenario starts from
    is_presolved: int
    cold_pivots: int  # what a cold start costs, in pivots; 0 if that is not known
    prefers_cold: int  # in this chunk, a start from the nominal basis has cost more than that


def new_warm_starts(lp: Revised, cold: Revised, capacity: int) -> WarmStarts:
    lp.is_warm = True
    return WarmStarts(
        lp=lp,
        history=History(),
        cold=cold,
        reduced_costs=aligned(len(lp.point)),
        checkpoint=new_checkpoint(lp, capacity),
    )


@inline
def _keep_nominal(s: WarmStarts, batch: Batch) -> None:
    lp = s.lp
    load_problem(lp, s.nominal, 0, s.nominal_rules)
    refine_values(lp, s.nominal.A.data)
    starts_primal = batch.c.stride > 0 and not bounds_vary(batch)  # only the first phase can use these weights
    for side, is_priced in ((lp.basic, bounds_vary(batch)), (lp.nonbasic, starts_primal)):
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
        keeps_pattern = not is_from_last and refactorise_in_place(lp)
        if not (keeps_pattern or reinvert(lp)):
            restart(lp, A, rules)
    if bounds_vary(batch) or batch.A.stride:
        compute_basic_values(lp)
    if batch.c.stride or batch.A.stride:
        copy(s.reduced_costs, lp.nonbasic.value, len(s.reduced_costs))
        compute_reduced_costs(lp)


@inline
def _differs_much(A: Floats, nominal: Floats, count: int, m: int) -> bool:
    """Whether one entry differs hugely, or a factor of 2 is common among the rows and among the entries that vary."""
    changed = doubled = 0
    for e in range(count):
        least, greatest = min(abs(A[e]), abs(nominal[e])), max(abs(A[e]), abs(nominal[e]))
        if greatest > MAX_ENTRY_RATIO * least > 0.0:
            return True
        changed += greatest > least
        doubled += greatest > 2.0 * least
    return 4 * doubled > changed and 32 * doubled > m + 256


@inline
def _has_many_dual_infeasibilities(lp: Revised) -> bool:
    """A wide model takes few pivots from a cold start, and many more from a basis for unrelated costs."""
    most = MAX_DUAL_INFEASIBILITIES + 2 * lp.basic.size
    return most < lp.nonbasic.size and count_violations(lp.nonbasic) > most


@inline
def _postpone_costs(s: WarmStarts) -> None:
    """Where the basis is neither primal nor dual feasible, the dual simplex has to run on shifted costs.

    Those of the last problem make it stay near the optimum. Arbitrary shifts lead it far astray.
    """
    if is_violated(s.lp.basic) and needs_cost_shifts(s.lp):
        copy(s.lp.nonbasic.value, s.reduced_costs, len(s.reduced_costs))
        s.lp.nonbasic.is_shifted = True


@inline
def _start_warm(s: WarmStarts, batch: Batch, k: int, rules: Rules, is_from_last: bool) -> bool:
    """Returns False if a cold start promises to be quicker."""
    is_cold = s.prefers_cold != 0 and not is_from_last
    is_cold |= batch.A.stride > 0 and _differs_much(numbers(batch.A, k), s.nominal.A.data, batch.A.stride, batch.m)
    if not is_cold:
        _load_scenario(s, batch, k, rules, is_from_last)
        is_cold = _has_many_dual_infeasibilities(s.lp)
    if not is_cold and (batch.A.stride or (batch.c.stride and bounds_vary(batch))):
        _postpone_costs(s)
    return not is_cold


@inline
def _adopt_basis(lp: Revised, batch: Batch, k: int, rules: Rules) -> None:
    count = batch.m + batch.n
    for v in range(count):
        lp.state[v] = batch.basis[k * count + v]
    restart(lp, numbers(batch.A, k), rules)


@kernel
def _solve(s: WarmStarts, lp: Revised, batch: Batch, k: int, rules: Rules) -> int:
    status = solve_loaded(lp, batch, k, rules, True)
    if status != OPTIMAL or lp.age < DRIFTING:
        return status
    correct_basic_values(lp)
    if s.is_presolved or lp.age >= DUALS_DRIFTING:
        correct_reduced_costs(lp)
    return solve_loaded(lp, batch, k, rules, True)


@inline
def _solve_cold(s: WarmStarts, batch: Batch, k: int, rules: Rules, spent: int) -> int:
    """After a warm start has been given up with that many pivots spent."""
    margin, rules.first_margin = rules.first_margin, tolerances.WIDE_MARGIN
    rules.maxiter -= spent
    load_problem(s.cold, batch, k, rules)
    status = _solve(s, s.cold, batch, k, rules)
    s.cold.pivots += spent
    rules.maxiter += spent
    rules.first_margin = margin
    return status


@inline
def _solve_scenario(s: WarmStarts, batch: Batch, k: int, rules: Rules) -> None:
    is_from_last = starts_from_last(s.history, batch, k)
    lp, status, spent = s.lp, NUMERICAL, 0
    is_cold = not _start_warm(s, batch, k, rules, is_from_last)
    if not is_cold:
        status, spent = _solve(s, lp, batch, k, rules), lp.pivots
        s.prefers_cold |= not is_from_last and spent > s.cold_pivots > 0
        is_cold = status == NUMERICAL and s.cold_pivots > 0 and not lp.is_crossed
    if is_cold:
        lp, status = s.cold, _solve_cold(s, batch, k, rules, spent)
    record_start(s.history, lp, LAST if is_from_last else NOMINAL, status)  # also if a cold start replaced it
    write_answer(lp, batch, k, rules, status)
    if is_cold and s.history.has_last and (s.history.is_kept or len(batch.is_near)):
        _adopt_basis(s.lp, batch, k, rules)


@entry
def solve_warm(s: WarmStarts, batch: Batch, first: int, rules: Rules) -> None:
    if not s.history.has_nominal:
        _keep_nominal(s, batch)
    s.prefers_cold &= first > 0
    s.lp.max_pivots = MAX_WARM_COST * s.cold_pivots
    for i in range(group_size(batch, first)):
        _solve_scenario(s, batch, batch.todo[first + i], rules)

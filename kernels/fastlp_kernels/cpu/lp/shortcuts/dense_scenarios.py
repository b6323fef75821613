"""Problems that share A. The pool answers those that it can, and the rest start from the nominal problem's tableau.

Every chunk starts with an empty pool, so an answer does not depend on which thread solved what before.
"""

import math

from ....codes import NUMERICAL, OPTIMAL
from ...native import WIDTH, Record, aligned, entry, inline, lane_numbers
from ...runtime.sources import numbers
from ..basis.dense.checkpoints import Checkpoints, new_checkpoints, restore, save
from ..basis.dense.residuals import correct_basic_values
from ..basis.dense.tableau import Tableau, drop_noise, store_transpose
from ..basis.interface import measure_weights
from ..basis.iterative_refinement import refine_values
from ..batch import Batch, bounds_vary, group_size
from ..rules import Rules
from ..simplex.answer import write_answer
from ..simplex.driver import load_problem, solve_loaded, solve_problem
from ..simplex.loading import load_bounds, load_costs
from ..simplex.start import restart
from ..simplex.values import compute_basic_values, compute_reduced_costs, flip_violated, place_nonbasic
from .history import FLIPPED, LAST, SLACK_BASIS, History, choose_dense_start, forget_pivots, needs_rebuild, record_start
from .pool import Pool, answer_from_pool, load_scenarios, new_pool, remember

MAX_LOSS = 0.05  # the share of a chunk's work that the pool may waste before its less useful half is dropped
KEPT_CHUNK = 4096  # problems that a Solver keeps one pool for


class Scenarios(Record):
    tableau: Tableau
    pool: Pool
    checkpoints: Checkpoints
    history: History
    nominal: Batch
    nominal_rules: Rules
    corrects_drift: int  # the check has rejected an answer in this chunk, so optima get iterative refinement
    # In rough processor cycles, like pool.work.
    warm_work: float  # of all warm starts in this chunk
    warm_starts: int
    answered: int  # since the pool was emptied
    balance: float  # what the pool has saved, less what it has cost
    is_growing: int


def new_scenarios(t: Tableau) -> Scenarios:
    t.transpose = aligned(len(t.table))
    return Scenarios(
        tableau=t,
        pool=new_pool(t.basic.size, t.nonbasic.size),
        checkpoints=new_checkpoints(t, 1),
        history=History(),
    )


@inline
def _keep_nominal(t: Tableau, s: Scenarios) -> None:
    solve_problem(t, s.nominal, 0, s.nominal_rules)
    refine_values(t, s.nominal.A.data)
    measure_weights(t, t.basic)
    measure_weights(t, t.nonbasic)
    drop_noise(t)
    save(t, s.checkpoints, 0)
    store_transpose(t)
    s.history.has_nominal = True
    _empty_pool(s)


@inline
def _empty_pool(s: Scenarios) -> None:
    s.pool.size = s.pool.forms = s.pool.terms = s.pool.guard_count = s.pool.work = 0
    s.pool.first_forms[0] = s.pool.first_terms[0] = s.pool.first_guards[0] = 0
    s.warm_work = s.balance = 0.0
    s.warm_starts = s.answered = s.corrects_drift = 0
    s.is_growing = True
    if not s.history.is_kept:
        forget_pivots(s.history)


@inline
def _load_scenario(t: Tableau, s: Scenarios, batch: Batch, k: int, rules: Rules, is_from_last: bool) -> None:
    if not is_from_last:
        restore(t, s.checkpoints, 0)
        t.has_transpose = True
    elif needs_rebuild(t):
        restart(t, numbers(batch.A, k), rules)
    t.pivots = 0
    t.has_weights = not is_from_last
    if bounds_vary(batch):
        load_bounds(t, batch, k, rules, rules.drops_huge_bounds)
        place_nonbasic(t, math.inf)
        compute_basic_values(t)
    if batch.c.stride:
        load_costs(t, batch, k, rules)
        compute_reduced_costs(t)


@inline
def _solve_scenario(t: Tableau, s: Scenarios, batch: Batch, k: int, rules: Rules) -> int:
    start = choose_dense_start(s.history, t, batch, k)
    if start == SLACK_BASIS:
        load_problem(t, batch, k, rules)  # the scales equal the nominal problem's, so its saved tableau stays valid
    else:
        _load_scenario(t, s, batch, k, rules, start == LAST)
    if start == FLIPPED:
        flip_violated(t)
    status = solve_loaded(t, batch, k, rules, True)
    if s.corrects_drift and status == OPTIMAL:
        correct_basic_values(t)
        status = solve_loaded(t, batch, k, rules, True)
    record_start(s.history, t, start, status)
    return status


@inline
def _account_for_pool(s: Scenarios, hits: int, chunk: int) -> None:
    pool = s.pool
    usual = s.warm_work / max(s.warm_starts, 1)
    most_loss = MAX_LOSS * chunk * usual
    s.balance = min(s.balance + hits * usual - pool.work, most_loss)
    pool.work = 0
    if s.balance < -most_loss:
        pool.size = pool.size // 2
        s.balance = -0.9 * most_loss
        s.is_growing = False


@inline
def _solve_group(t: Tableau, s: Scenarios, batch: Batch, first: int, rules: Rules) -> None:
    pool = s.pool
    count = group_size(batch, first)
    starts = s.warm_starts
    is_open = lane_numbers() < count
    if pool.size or s.is_growing:
        load_scenarios(pool, batch, first)
        is_open = answer_from_pool(pool, batch, first, is_open, 0)
    for lane in range(count):
        if is_open[lane]:
            k = batch.todo[first + lane]
            known = pool.size
            write_answer(t, batch, k, rules, _solve_scenario(t, s, batch, k, rules))
            s.warm_work += 20 * pool.variables + t.pivots * (250 + 8 * pool.variables)
            s.warm_starts += 1
            if s.is_growing:
                remember(t, pool, batch, k)
                is_open = answer_from_pool(pool, batch, first, is_open & (lane_numbers() > lane), known)
    _account_for_pool(s, count - (s.warm_starts - starts), KEPT_CHUNK if s.history.is_kept else batch.remaining)
    s.answered += count


@entry
def solve_scenarios(s: Scenarios, batch: Batch, first: int, rules: Rules) -> None:
    if not s.history.has_nominal:
        _keep_nominal(s.tableau, s)
    if s.answered >= KEPT_CHUNK if s.history.is_kept else first == 0:
        _empty_pool(s)
    for i in range(max(first - WIDTH, 0), first):
        s.corrects_drift |= batch.status[batch.todo[i]] == NUMERICAL and len(s.tableau.row_starts) > 0
    _solve_group(s.tableau, s, batch, first, rules)

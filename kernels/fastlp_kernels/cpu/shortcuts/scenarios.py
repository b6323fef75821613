"""Problems that share A. The pool answers those that it can, and the rest start from the nominal problem's tableau.

Every chunk starts with an empty pool, so an answer does not depend on which thread solved what before.
"""

import math

from ..basis.dense.checkpoints import Checkpoints, new_checkpoints, restore, save
from ..basis.dense.tableau import Tableau
from ..basis.interface import measure_weights
from ..batch import Batch, bounds_vary, group_size
from ..native import Record, entry, inline, lane_numbers
from ..simplex.answer import write_answer
from ..simplex.driver import solve_loaded, solve_problem
from ..simplex.loading import load_bounds, load_costs
from ..simplex.rules import Rules
from ..simplex.values import compute_basic_values, compute_reduced_costs, place_nonbasic
from .pool import Pool, answer_from_pool, load_scenarios, new_pool, remember

MOST_LOSS = 0.05  # how much of a chunk's work the pool may lose before its less useful half is dropped


class Scenarios(Record):
    tableau: Tableau
    pool: Pool
    checkpoints: Checkpoints
    has_nominal: int
    nominal: Batch
    nominal_rules: Rules
    # In rough processor cycles, like pool.work.
    warm_work: float  # of all warm starts in this chunk
    warm_starts: int
    balance: float  # what the pool has saved, less what it has cost
    is_learning: int


def new_scenarios(t: Tableau) -> Scenarios:
    return Scenarios(tableau=t, pool=new_pool(t.basic.size, t.nonbasic.size), checkpoints=new_checkpoints(t, 1))


@inline
def _keep_nominal(t: Tableau, s: Scenarios) -> None:
    solve_problem(t, s.nominal, 0, s.nominal_rules)
    measure_weights(t, t.basic)
    measure_weights(t, t.nonbasic)
    save(t, s.checkpoints, 0)
    s.has_nominal = True


@inline
def _start_chunk(s: Scenarios) -> None:
    s.pool.size = s.pool.forms = s.pool.terms = s.pool.guard_count = s.pool.work = 0
    s.warm_work = s.balance = 0.0
    s.warm_starts = 0
    s.is_learning = True


@inline
def _solve_warm(t: Tableau, s: Scenarios, batch: Batch, k: int, rules: Rules) -> int:
    restore(t, s.checkpoints, 0)
    t.pivots, t.has_weights = 0, True
    if bounds_vary(batch):
        load_bounds(t, batch, k, rules)
        place_nonbasic(t, math.inf)
        compute_basic_values(t)
    if batch.c.stride:
        load_costs(t, batch, k, rules)
        compute_reduced_costs(t)
    return solve_loaded(t, batch, k, rules)


@inline
def _weigh_pool(s: Scenarios, hits: int, chunk: int) -> None:
    pool, usual = s.pool, s.warm_work / max(s.warm_starts, 1)
    most_loss = MOST_LOSS * chunk * usual
    s.balance, pool.work = min(s.balance + hits * usual - pool.work, most_loss), 0
    if s.balance < -most_loss:
        pool.size, s.balance, s.is_learning = pool.size // 2, -0.9 * most_loss, False


@inline
def _solve_group(t: Tableau, s: Scenarios, batch: Batch, first: int, rules: Rules) -> None:
    pool, count, starts = s.pool, group_size(batch, first), s.warm_starts
    is_open = lane_numbers() < count
    if pool.size or s.is_learning:
        load_scenarios(pool, batch, first)
        is_open = answer_from_pool(pool, batch, first, is_open, 0)
    for lane in range(count):
        if is_open[lane]:
            k, known = batch.todo[first + lane], pool.size
            write_answer(t, batch, k, rules, _solve_warm(t, s, batch, k, rules))
            s.warm_work += 20 * pool.variables + t.pivots * (250 + 8 * pool.variables)
            s.warm_starts += 1
            if s.is_learning:
                remember(t, pool, batch, k)
                is_open = answer_from_pool(pool, batch, first, is_open & (lane_numbers() > lane), known)
    _weigh_pool(s, count - (s.warm_starts - starts), batch.remaining)


@entry
def solve_scenarios(s: Scenarios, batch: Batch, first: int, rules: Rules) -> None:
    if not s.has_nominal:
        _keep_nominal(s.tableau, s)
    if first == 0:
        _start_chunk(s)
    _solve_group(s.tableau, s, batch, first, rules)

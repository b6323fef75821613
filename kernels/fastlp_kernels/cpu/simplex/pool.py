"""Problems that share A: a pool of solved tableaux answers most of them with a matrix product and no pivot.

Slot 0 holds the nominal problem's. A scenario that a slot does not settle leaves it by its worst violation, and a link
from there leads to the slot that settled the last such scenario. Where the links end, it is pivoted on from that
slot, and its own tableau joins the pool. A pool that keeps missing is dropped, all but slot 0.

Every chunk starts again from slot 0 alone, so an answer does not depend on which thread solved what before.
"""

import math

import numpy as np

from ...codes import INFEASIBLE, NUMERICAL, OPTIMAL
from ..batch import Batch, numbers
from ..native import Ints, Record, entry, inline, kernel
from .answer import write_answer
from .driver import solve_from_here, solve_problem
from .loading import load_bounds, load_costs
from .pricing import choose_violated, measure_weights
from .rules import Rules
from .shelf import Shelf, new_shelf, restore, save, slot_bytes
from .tableau import Tableau, flush
from .values import compute_basic_values, compute_reduced_costs, record_basis, seat_nonbasic

MOST_SLOTS = 64
MOST_BYTES = 8 << 20  # for each thread
MOST_HOPS = 4
CREDIT = 24  # by how many the misses may outnumber the hits


class Pool(Record):
    shelf: Shelf
    size: int
    credit: int
    links: Ints  # by slot and exit: the next slot, or 0 for none
    keys: Ints  # a hash of each slot's basis
    proofs: Ints  # the row by which a slot proved infeasibility, or -1
    bounds_vary: int
    costs_vary: int
    slot: int  # where the last search ended
    exit: int


def new_pool(t: Tableau) -> Pool:
    slots = max(1, min(MOST_SLOTS, MOST_BYTES // slot_bytes(t)))
    links, keys, proofs = (np.zeros(size, np.int64) for size in (slots * len(t.labels), slots, slots))
    return Pool(shelf=new_shelf(t, slots), links=links, keys=keys, proofs=proofs)


@inline
def _key(t: Tableau, status: int) -> int:
    record_basis(t)
    key = t.basic.variable[t.witness] if status == INFEASIBLE else -1
    for v in range(t.basic.size + t.nonbasic.size):
        key = key * 1000003 + int(t.state[v])
    return key


@inline
def _unlink(t: Tableau, pool: Pool, slot: int) -> None:
    for i in range(len(t.labels)):
        pool.links[slot * len(t.labels) + i] = 0


@kernel
def _keep(t: Tableau, pool: Pool, status: int) -> int:
    """The slot of the current basis, which is added if it is new; 0 if there is no room."""
    key, slot = _key(t, status), 0
    while slot < pool.size and pool.keys[slot] != key:
        slot += 1
    if slot == pool.shelf.slots:
        return 0
    if slot == pool.size:
        flush(t)
        measure_weights(t, t.basic)
        measure_weights(t, t.nonbasic)
        pool.keys[slot], pool.proofs[slot] = key, t.witness if status == INFEASIBLE else -1
        if status == INFEASIBLE:
            t.basic.weight[t.witness] = 1e-100  # so that pricing tries the known proof first
        save(t, pool.shelf, slot)
        _unlink(t, pool, slot)
        pool.size += 1
    return slot


@inline
def _visit(t: Tableau, pool: Pool, slot: int) -> int:
    """Put the loaded scenario on a slot's basis. Returns the exit: the worst violation, or -1 if it is optimal."""
    restore(t, pool.shelf, slot)
    t.has_weights = True
    if pool.bounds_vary:
        seat_nonbasic(t, math.inf)
        compute_basic_values(t)
    if pool.costs_vary:
        compute_reduced_costs(t)
    row = choose_violated(t.basic)
    column = choose_violated(t.nonbasic) if row < 0 else -1
    return row if column < 0 else t.basic.size + column


@inline
def _search(t: Tableau, pool: Pool) -> None:
    pool.slot = 0
    for hops in range(MOST_HOPS + 1):
        pool.exit = _visit(t, pool, pool.slot)
        if pool.exit < 0 or pool.exit == pool.proofs[pool.slot] or pool.credit == 0 or hops == MOST_HOPS:
            return
        link = pool.links[pool.slot * len(t.labels) + pool.exit]
        if link == 0:
            return
        pool.slot = link


@inline
def _solve_scenario(t: Tableau, pool: Pool, batch: Batch, k: int, rules: Rules) -> int:
    t.pivots = 0
    if pool.costs_vary:
        load_costs(t, batch, k, rules)
    if pool.bounds_vary:
        load_bounds(t, batch, k, rules)
    _search(t, pool)
    if t.is_crossed:
        return NUMERICAL
    status = OPTIMAL if pool.exit < 0 else solve_from_here(t, numbers(batch.A, k), rules)
    if pool.credit and t.pivots == 0:
        pool.credit = min(pool.credit + 1, CREDIT)
    elif pool.credit:
        pool.credit -= 1
        if status == OPTIMAL or status == INFEASIBLE:  # noqa: SIM109
            pool.links[pool.slot * len(t.labels) + pool.exit] = _keep(t, pool, status)
    return status


@entry
def solve_scenarios(t: Tableau, pool: Pool, batch: Batch, rules: Rules, nominal: Batch, nominal_rules: Rules) -> None:
    if pool.size == 0 and batch.remaining:
        _keep(t, pool, solve_problem(t, nominal, 0, nominal_rules))
    pool.size, pool.credit = min(pool.size, 1), CREDIT
    _unlink(t, pool, 0)
    for i in range(batch.remaining):
        k = batch.todo[i]
        write_answer(t, batch, k, rules, _solve_scenario(t, pool, batch, k, rules))

"""One attempt at each problem of a group: load, start, solve, write the answer."""

from ....codes import INFEASIBLE, NUMERICAL, OPTIMAL, UNBOUNDED
from ...native import entry, inline, kernel, shared
from ...runtime.sources import numbers
from ..basis.interface import load_matrix
from ..basis.iterative_refinement import refine_values
from ..basis.state import Simplex, record_basis
from ..batch import Batch, group_size
from ..rules import COLD, GIVEN_BASIS, Rules
from .answer import write_answer, write_farkas, write_status
from .loading import load_bounds, load_costs
from .lp_refinement import write_refined_answer
from .phase_one import run_phase_one
from .phases import solve_from_here
from .start import restart, start_cold

WRITTEN = -1  # in place of a status: the answer is in the batch already


@kernel
def _solve_with_true_bounds(lp: Simplex, batch: Batch, k: int, rules: Rules) -> int:
    record_basis(lp)
    load_bounds(lp, batch, k, rules, False)
    restart(lp, numbers(batch.A, k), rules)
    return solve_from_here(lp, numbers(batch.A, k), rules, False)


@inline
def solve_loaded(lp: Simplex, batch: Batch, k: int, rules: Rules, may_stall: bool) -> int:
    """A problem with crossed bounds is not solved. The check finds it infeasible."""
    lp.is_stalled = False
    return NUMERICAL if lp.is_crossed else solve_from_here(lp, numbers(batch.A, k), rules, may_stall)


@shared
def load_problem(lp: Simplex, batch: Batch, k: int, rules: Rules) -> None:
    A = numbers(batch.A, k)
    count = batch.m + batch.n
    load_matrix(lp, A, rules)
    load_costs(lp, batch, k, rules)
    load_bounds(lp, batch, k, rules, rules.drops_huge_bounds)
    lp.pivots = batch.nit[k] if rules.is_retry else 0
    if rules.start == COLD:
        start_cold(lp, A, rules)
    else:
        for v in range(count):
            lp.state[v] = numbers(batch.start, k)[v] if rules.start == GIVEN_BASIS else batch.basis[k * count + v]
        restart(lp, A, rules)


@kernel
def solve_problem(lp: Simplex, batch: Batch, k: int, rules: Rules) -> int:
    load_problem(lp, batch, k, rules)
    return solve_loaded(lp, batch, k, rules, False)


@kernel
def _solve_by_primal(lp: Simplex, batch: Batch, k: int, rules: Rules) -> int:
    """Start again with the primal method. If its phase 1 proves infeasibility, that answer is written here."""
    status = run_phase_one(lp, batch, k, rules)
    load_bounds(lp, batch, k, rules, rules.drops_huge_bounds)
    if status == INFEASIBLE:
        write_status(lp, batch, k, status)
        write_farkas(lp, batch, k, rules, True)
    for row in range(batch.n, batch.n + batch.m):
        lp.cost[row] = 0.0
    load_costs(lp, batch, k, rules)
    if status != OPTIMAL:
        return WRITTEN if status == INFEASIBLE else status
    record_basis(lp)
    restart(lp, numbers(batch.A, k), rules)
    return solve_loaded(lp, batch, k, rules, False)


@inline
def _attempt(lp: Simplex, batch: Batch, k: int, rules: Rules) -> int:
    load_problem(lp, batch, k, rules)
    status = solve_loaded(lp, batch, k, rules, True)
    if lp.is_stalled or (status == INFEASIBLE and rules.confirms_infeasible):
        status = _solve_by_primal(lp, batch, k, rules)
    if status == UNBOUNDED and lp.has_dropped_bounds:
        status = _solve_with_true_bounds(lp, batch, k, rules)
    return status


@entry
def solve_group(lp: Simplex, batch: Batch, first: int, rules: Rules) -> None:
    """A retry solves only the first problem of the group, as there is one set of low-order digits."""
    for i in range(1 if rules.is_retry else group_size(batch, first)):
        k = batch.todo[first + i]
        status = _attempt(lp, batch, k, rules)
        if status == WRITTEN:
            continue
        if rules.is_retry:
            write_refined_answer(lp, batch, k, rules, status)
            return
        if rules.refines_optimum and status == OPTIMAL:
            refine_values(lp, numbers(batch.A, k))
        write_answer(lp, batch, k, rules, status)

"""One attempt at each problem of a group: load, start, solve, write the answer."""

from ....codes import NUMERICAL, OPTIMAL
from ...native import entry, inline, kernel
from ...runtime.sources import numbers
from ..basis.interface import load_matrix
from ..basis.iterative_refinement import refine_values
from ..basis.state import Simplex
from ..batch import Batch, group_size
from ..rules import COLD, GIVEN_BASIS, Rules
from .answer import write_answer
from .loading import load_bounds, load_costs
from .lp_refinement import write_refined_answer
from .phases import solve_from_here
from .start import restart, start_cold


@inline
def solve_loaded(lp: Simplex, batch: Batch, k: int, rules: Rules) -> int:
    """A problem with crossed bounds is not solved. The check finds it infeasible."""
    return NUMERICAL if lp.is_crossed else solve_from_here(lp, numbers(batch.A, k), rules)


@kernel
def load_problem(lp: Simplex, batch: Batch, k: int, rules: Rules) -> None:
    A = numbers(batch.A, k)
    count = batch.m + batch.n
    load_matrix(lp, A, rules)
    load_costs(lp, batch, k, rules)
    load_bounds(lp, batch, k, rules)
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
    return solve_loaded(lp, batch, k, rules)


@entry
def solve_group(lp: Simplex, batch: Batch, first: int, rules: Rules) -> None:
    """A retry solves only the first problem of the group, as there is one set of low-order digits."""
    for i in range(1 if rules.is_retry else group_size(batch, first)):
        k = batch.todo[first + i]
        status = solve_problem(lp, batch, k, rules)
        if rules.is_retry:
            write_refined_answer(lp, batch, k, rules, status)
            return
        if rules.refines_optimum and status == OPTIMAL:
            refine_values(lp, numbers(batch.A, k))
        write_answer(lp, batch, k, rules, status)

"""One attempt at each problem of a chunk: load, start, alternate the two methods, write the answer."""

import math

from ... import tolerances
from ...codes import NUMERICAL, OPTIMAL, UNBOUNDED
from ..basis.dense.scaling import apply_scales, choose_scales
from ..basis.dense.tableau import Side, Tableau, fill, flush
from ..batch import Batch, numbers
from ..native import Floats, entry, inline, kernel
from .answer import write_answer
from .loading import load_bounds, load_costs, load_matrix, reset_scales
from .loop import STALE, crash, iterate
from .pricing import is_violated, measure_weights
from .refine import refine_values
from .rules import AUTO, COLD, DUAL, GIVEN_BASIS, STEEPEST, UNSCALED, Rules
from .start import choose_cold_start, rebuild
from .values import (
    compute_basic_values,
    compute_reduced_costs,
    flip_violated,
    place_nonbasic,
    record_basis,
    shift_violated,
)

CONFIRMATIONS = 8  # how often a retry rebuilds to confirm a verdict


@inline
def start_weights(t: Tableau, lead: Side, rules: Rules) -> None:
    if rules.pricing == STEEPEST:
        flush(t)
        measure_weights(t, lead)
    elif rules.pricing != AUTO or not t.has_weights:
        fill(lead, lead.weight, 1.0)
    t.has_weights = False


@kernel
def optimise(t: Tableau, rules: Rules, budget: int) -> int:
    """Alternate the two methods until both sides are within their limits, or one cannot be.

    If both are violated, one side is shifted within its limits while the other is made feasible, and then shifted back.
    """
    basic, nonbasic = t.basic, t.nonbasic
    is_primal_first = rules.method == DUAL
    for phase in range(tolerances.MOST_PHASES):
        if is_violated(basic):
            flip_violated(t)
        is_dual = is_violated(basic)
        if is_primal_first and phase == 0 and is_violated(nonbasic):
            is_dual = False
        elif not is_dual and not is_violated(nonbasic):
            return OPTIMAL
        lead, follow = (basic, nonbasic) if is_dual else (nonbasic, basic)
        shift_violated(follow)
        start_weights(t, lead, rules)
        outcome = iterate(t, lead, follow, rules, budget, phase < tolerances.PERTURBED_PHASES)
        if follow.is_shifted and is_dual:
            compute_reduced_costs(t)
        elif follow.is_shifted:
            compute_basic_values(t)
        # A ray proves nothing until there is a feasible point.
        if outcome != OPTIMAL and not (outcome == UNBOUNDED and is_violated(basic)):
            return outcome
    return NUMERICAL


@kernel
def restart(t: Tableau, A: Floats, rules: Rules) -> None:
    """Start from the basis in t.state, with nothing carried over but the original data."""
    rebuild(t, A, rules)
    place_nonbasic(t, math.inf)
    compute_basic_values(t)
    compute_reduced_costs(t)
    if rules.is_retry:
        refine_values(t, A)


@kernel
def solve_from_here(t: Tableau, A: Floats, rules: Rules) -> int:
    """Optimise, rebuilding the tableau whenever it is in doubt. The budget of pivots makes sure that this ends."""
    budget = t.pivots + 2000 + 100 * (t.basic.size + t.nonbasic.size)
    confirmations = CONFIRMATIONS if rules.is_retry else 0
    while True:
        before = t.pivots
        status = optimise(t, rules, budget)
        if status != STALE:
            if t.pivots == before or confirmations == 0 or t.pivots >= budget:
                return status
            confirmations -= 1
        record_basis(t)
        restart(t, A, rules)


@kernel
def solve_problem(t: Tableau, batch: Batch, k: int, rules: Rules) -> int:
    A, count = numbers(batch.A, k), batch.m + batch.n
    is_well_scaled = load_matrix(t, A)
    if rules.scaling != UNSCALED and (rules.is_retry or not is_well_scaled):
        choose_scales(t, rules.scaling)
        apply_scales(t)
    else:
        reset_scales(t)
    load_costs(t, batch, k, rules)
    load_bounds(t, batch, k, rules)
    t.pivots = batch.nit[k] if rules.is_retry else 0
    if rules.start == COLD:
        choose_cold_start(t)
        place_nonbasic(t, t.far)
        compute_basic_values(t)
        compute_reduced_costs(t)
        if rules.may_crash and is_violated(t.nonbasic) and not t.is_crossed:
            crash(t, rules)
    else:
        for v in range(count):
            t.state[v] = numbers(batch.start, k)[v] if rules.start == GIVEN_BASIS else batch.basis[k * count + v]
        restart(t, A, rules)
    return NUMERICAL if t.is_crossed else solve_from_here(t, A, rules)  # crossed bounds are the check's to declare


@entry
def solve_chunk(t: Tableau, batch: Batch, rules: Rules) -> None:
    for i in range(batch.remaining):
        k = batch.todo[i]
        status = solve_problem(t, batch, k, rules)
        if rules.is_polished and status == OPTIMAL:
            refine_values(t, numbers(batch.A, k))
        write_answer(t, batch, k, rules, status)

"""Batches, small calls, a Solver and a Solver in numba get the same deadlines, interrupts and fallbacks."""

import gc
import weakref
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import fastlp
from fastlp import Model, Solver, Status, solve
from fastlp._bench.workloads import battery, factory, knapsack, scenarios
from fastlp_kernels.cpu.lp import session
from fastlp_kernels.cpu.lp.integer.search import search
from fastlp_kernels.cpu.lp.simplex.driver import solve_group
from fastlp_kernels.cpu.runtime import deadline
from tests.kernels.faults import inject, keep_no_sessions
from tests.problems import INF, diet


@numba.njit
def solve_in_numba(solver, c):
    return solver.solve(c=c)


def in_a_batch(model, c, **options):
    return solve(model.replace(c=[c, c]), threads=1, **options)[0]


CALLERS = {
    "batch": in_a_batch,
    "small call": lambda model, c, **options: solve(model.replace(c=c), **options),
    "Solver": lambda model, c, **options: Solver(model, **options).solve(c=c),
    "numba": lambda model, c, **options: solve_in_numba(Solver(model, **options), c),
}
every_caller = pytest.mark.parametrize("call", CALLERS.values(), ids=CALLERS)


def hard_knapsack(rng):
    """Its search takes far more nodes than any test allows it."""
    A = rng.uniform(1, 10, (20, 60)).round(2)
    return Model(A.sum(0) * rng.uniform(0.98, 1.02, 60), A, -INF, 3 * A.sum(1), maximize=True, integrality=1)


@every_caller
def test_a_search_that_runs_out_of_time_keeps_its_best_point(rng, clock, call):
    model = hard_knapsack(rng)
    result = call(model, model.c, time_limit=30)
    assert result.status == Status.LIMIT and result.fun == pytest.approx(model.c @ result.x)
    assert (model.A @ result.x <= model.row_upper + 1e-9).all()
    assert clock.monotonic() < 70


@every_caller
def test_a_search_that_ends_at_the_node_limit_runs_once(rng, monkeypatch, call):
    runs = inject(monkeypatch, search, 1, 0, times=0)
    model = hard_knapsack(rng)
    assert call(model, model.c, node_limit=50).status == Status.LIMIT
    assert runs.item() == (2 if call is in_a_batch else 1)


@every_caller
def test_factors_that_outgrow_their_memory_get_more(rng, monkeypatch, call):
    model = factory(300, 400)
    c = model.c * rng.uniform(0.5, 1.5, 400)
    expected = solve(model.replace(c=c)).fun
    monkeypatch.setattr(session, "initial_capacity", lambda plan: 50)
    keep_no_sessions(monkeypatch)
    assert call(model, c, engine="sparse").fun == pytest.approx(expected)


@every_caller
def test_exact_arithmetic_stands_behind_the_retries(monkeypatch, call):
    inject(monkeypatch, solve_group, np.nan, 0, times=10**9)
    monkeypatch.setattr("fastlp_kernels.cpu.lp.workspace.Workspace._add_warm_starts", no_warm_starts)
    result = call(diet(), np.array([1.0, 3]))
    assert (result.status, result.fun, result.x.tolist()) == (Status.OPTIMAL, 40, [40, 0])


def no_warm_starts(workspace, cold):
    workspace.scenarios = SimpleNamespace(tableau=cold)


@pytest.mark.parametrize("ask", [lambda solver, c: solver.solve(c=c), solve_in_numba], ids=["Python", "numba"])
def test_an_interrupt_reaches_the_caller_and_leaves_the_solver_usable(rng, monkeypatch, ask):
    model = hard_knapsack(rng)
    solver = Solver(model)

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(deadline.Deadline, "has_passed", interrupt)
        ask(solver, model.c)
    assert ask(solver, -model.c).fun == 0


def test_a_small_batch_that_turns_out_long_gives_the_same_bits_on_any_number_of_threads(rng, monkeypatch):
    monkeypatch.setattr(session, "POLL_WORK", 0)
    model = knapsack(rng, 9, 3, 20)
    assert len({solve(model, threads=threads).x.tobytes() for threads in (1, 2, 5)}) == 1


def test_a_session_that_is_kept_does_not_keep_the_callers_matrices():
    model = scenarios(battery(120), "coef", 50)
    values = weakref.ref(model._operands["A"].values.parts[0])
    assert fastlp.solve(model).success.all()
    del model
    gc.collect()
    assert values() is None

"""Presolve behind every way to solve, on models that are full of redundancy."""

import pickle
from types import SimpleNamespace
from unittest.mock import Mock

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastlp
from fastlp import Solver, Status, simplify, solve
from fastlp._bench import generated
from fastlp._bench.workloads import packing
from fastlp_kernels import codes
from fastlp_kernels.cpu.lp.presolve import finding
from fastlp_kernels.cpu.runtime.deadline import NEVER, Deadline
from fastlp_kernels.lp.problems import Problems
from tests.oracles import assert_answers, assert_proved, highs_answers, paths
from tests.problems import rescaled
from tests.redundancy import assert_basis_is_optimal, redundant_model, scenarios, tall_model

VARIED = [(), ("c",), ("row",), ("col",), ("A",), ("c", "row", "col"), ("c", "A", "row", "col")]


@pytest.mark.parametrize("fields", VARIED, ids=str)
def test_postsolve_proves_every_verdict(reductions, engine, rng, fields):
    statuses, retried = [], []
    for i in range(6 if engine["backend"] == "gpu" else 80):
        model = scenarios(rng, tall_model(rng) if i % 6 == 5 else redundant_model(rng), 11, fields)
        result = solve(model, **engine)
        assert_answers(result, *highs_answers(model))
        assert_proved(model, result)
        assert_basis_is_optimal(model, result)
        assert result.backend == engine["backend"]
        statuses.extend(np.ravel(result.status))
        retried.extend(np.ravel(result._answers.path >= codes.RETRY)[np.ravel(result.success)])
    assert len(reductions) >= 3
    if engine["backend"] == "cpu":  # the GPU's few models are too small a sample
        assert sum(retried) <= 0.1 * len(retried)
        assert {Status.OPTIMAL, Status.INFEASIBLE} <= set(statuses)


def test_badly_scaled_models(reductions, rng):
    for _ in range(150):
        model = redundant_model(rng)
        assert_answers(solve(rescaled(rng, model)), *highs_answers(model))


def test_what_the_check_rejects_is_solved_without_presolve(reductions, monkeypatch):
    """Here the analysis sees only the first problem, so its reductions are false for the second."""
    envelope = finding._envelope
    monkeypatch.setattr(finding, "_envelope", lambda batch, *rest: envelope(batch.subset(np.array([0])), *rest))
    result = solve(fastlp.Model([[1, 1], [-1, 1]], [[1, 1]], -np.inf, 4, 0, 3))
    assert result.fun.tolist() == [0, -3] and result._answers.path[1] >= codes.RETRY


@pytest.mark.parametrize("field", ["c", "A", "row_lower", "col_upper"])
def test_nan_in_a_number_that_presolve_removes_spoils_only_its_problem(reductions, rng, field):
    for _ in range(20):
        model = redundant_model(rng)
        numbers = np.stack([getattr(model, field)] * 9)
        numbers[4].flat[rng.integers(numbers[4].size)] = np.nan
        with pytest.warns(RuntimeWarning, match="1 of 9"):
            result = solve(model.replace(**{field: numbers}))
        status, fun = highs_answers(model)
        assert_answers(result[np.arange(9) != 4], np.full(8, status), np.full(8, fun))


@pytest.mark.parametrize("name", generated.GENERATED)
def test_generated_models_shrink_and_keep_their_optima_whatever_the_threads(reductions, name):
    model = generated.GENERATED[name][0](3 if "168" in name else 20)
    one, two = (solve(model, threads=threads, backend="cpu") for threads in (1, 2))
    assert all(a.tobytes() == b.tobytes() for a, b in ((one.x, two.x), (one.nit, two.nit), (one.basis, two.basis)))
    assert_allclose(one.fun[:2], solve(model[:2], presolve=False).fun, rtol=1e-9)
    assert one.success.all() and reductions[0].shape[0] < 0.6 * model._shape[0]


def test_presolve_is_on_by_default_and_can_be_turned_off(monkeypatch):
    calls, analysed = [], finding._analysed
    monkeypatch.setattr(finding, "_analysed", lambda *arguments: calls.append(1) or analysed(*arguments))
    model = generated.arbitrage(2)[0]
    is_upper = np.isfinite(model.row_upper)
    ways = [
        lambda **options: solve(model, **options),
        lambda **options: Solver(model, **options),
        lambda **options: fastlp.sweep(model, {"cost:x0": "5%"}, n=9, **options),
        lambda **options: fastlp.linprog(model.c, model.A[is_upper], model.row_upper[is_upper], options=options),
    ]
    for way in ways:
        way(presolve=False)
        assert not calls
        way()
        assert calls
        calls.clear()
    solve(packing(np.random.default_rng(0), 5000, 5, 5))
    solve(packing(np.random.default_rng(0), 4, 200, 200))
    assert not calls


@pytest.mark.parametrize("engine_name", ["dense", "sparse"])
def test_a_solver_takes_any_costs_and_bounds(reductions, rng, engine_name):
    for _ in range(25):
        model = redundant_model(rng)
        solver, m = Solver(model, engine=engine_name), len(model.A)
        for fields in [(), ("c",), ("row",), ("c", "col"), ("row", "col")]:
            batch = scenarios(rng, model, 3, fields)
            batch = batch.replace(row_upper=np.where(rng.random(m) < 0.1, np.inf, batch.row_upper))
            changes = {name: getattr(batch, name) for name in ("c", "row_lower", "row_upper", "col_lower", "col_upper")}
            changes = {name: it for name, it in changes.items() if not np.array_equal(it, getattr(model, name))}
            result = solver.solve(**changes)
            assert_answers(result, *highs_answers(batch))
            assert_proved(batch, result)


def test_a_presolving_solver_in_numba_starts_from_its_basis():
    model = generated.arbitrage(4)
    solver = Solver(model[0])
    assert solver._session.plan.reduced.m <= 96 and solver.solve().nit == 0
    in_numba = numba.njit(lambda solver, c: solver.solve(c=c).fun)
    assert_allclose([in_numba(solver, c) for c in model.c], solve(model, presolve=False).fun)


@pytest.mark.parametrize("name", ["control", "cvar frontier", "expansion 72 h"])
def test_a_given_basis_is_the_start(name):
    one = generated.GENERATED[name][0](2)[0]
    first = solve(one)
    assert solve(one, basis=first.basis).nit == 0
    again = solve(one.replace(offset=np.arange(9.0)), basis=first.basis)
    assert_allclose(again.fun, first.fun + np.arange(9))
    assert again.nit.max() == 0


def test_ranging_speaks_of_the_callers_rows():
    model = generated.least_deviations(2, 200, 3)[0]
    with_it, without = (fastlp.ranging(model, solve(model, presolve=it)) for it in (True, False))
    assert_allclose(with_it.cost_upper[:3], without.cost_upper[:3], atol=1e-8)


def test_limits_leave_a_basis_to_go_on_from():
    model = generated.power_system(2, 24, False)[0]
    cut = solve(model, maxiter=20)
    assert cut.status == Status.LIMIT and np.count_nonzero(cut.basis == 0) == model._shape[0]
    assert solve(model, basis=cut.basis).fun == pytest.approx(solve(model).fun)
    assert_array_equal(solve(generated.arbitrage(40), time_limit=0).status, Status.LIMIT)


@pytest.mark.parametrize("fields", VARIED, ids=str)
def test_simplify_uses_the_same_presolve(rng, fields):
    left = whole = 0
    for _ in range(25):
        model = scenarios(rng, redundant_model(rng), 5, fields)
        simplified, expected = pickle.loads(pickle.dumps(simplify(model))), highs_answers(model)
        assert_answers(small := solve(simplified.model), *expected)
        assert_answers(restored := simplified.restore(small), *expected)
        assert_proved(model, restored)
        assert all(name[0] == "r" for name in simplified.model.row_names)
        assert all(name[0] == "x" for name in simplified.model.col_names)
        left, whole = left + len(simplified.model.row_names), whole + model._shape[0]
    assert left < 0.85 * whole


def test_a_simplified_problem_stays_invalid():
    model = fastlp.Model([1, 1], [[2, 0], [1, 1]], [[4, 3], [np.nan, 3]], np.inf)
    with pytest.warns(RuntimeWarning):
        assert solve(simplify(model).model).status.tolist() == [Status.OPTIMAL, Status.INVALID]


def test_a_simplified_problem_keeps_crossed_and_huge_bounds():
    model = fastlp.Model([1, -1], [[1, 1], [1, -1]], [[3, -np.inf]] * 2, [np.inf, 9], [[2, 0], [1, 0]], [1, 1e16])
    result = solve(simplify(model).model)
    assert result.status.tolist() == [Status.INFEASIBLE, Status.OPTIMAL] and result.fun[1] == pytest.approx(-1e16)


def test_tiny_reduced_problems_take_the_shortcuts(rng):
    small = packing(rng, 4000, 4, 4)
    A = np.concatenate([small.A, np.broadcast_to(np.tile(np.eye(4), (3, 1)), (4000, 12, 4))], axis=1)
    model = small.replace(
        A=A, row_lower=-np.inf, row_upper=np.c_[small.row_upper, np.tile(np.arange(1, 13), (4000, 1))]
    )
    result = solve(model)
    assert codes.LOCKSTEP in paths(result)
    assert_allclose(result.fun, solve(small.replace(col_upper=[1, 2, 3, 4])).fun)


@pytest.mark.parametrize("name", ["control", "cvar frontier", "arbitrage"])
def test_gradients_and_ranges_speak_of_the_callers_model(reductions, rng, name):
    torch = pytest.importorskip("torch")
    model = generated.GENERATED[name][0](3)
    model = model.replace(c=model.c + 1e-3 * rng.random(model.c.shape[-1]) * (model.c > 0))  # no ties
    bounds = torch.tensor(np.broadcast_to(model.row_upper, (3, model._shape[0])).copy(), requires_grad=True)
    costs = torch.tensor(np.broadcast_to(model.c, (3, model._shape[1])).copy(), requires_grad=True)
    fastlp.torch.solve(model, c=costs, row_upper=bounds).fun.sum().backward()
    assert reductions
    plain = solve(model, presolve=False)
    assert_allclose((costs.grad.numpy() * model.c).sum(1), plain.fun, rtol=1e-7)
    assert np.isfinite(bounds.grad.numpy()).all() and (bounds.grad.numpy() * (-1 if model.maximize else 1) <= 0).all()
    ranges = fastlp.ranging(model[0], solve(model[0]))
    assert (ranges.cost_lower <= model[0].c + 1e-9).all() and (model[0].c <= ranges.cost_upper + 1e-9).all()


def test_the_gradient_of_x_through_a_presolved_solve(reductions):
    """Rows 2 to 4 are a bound, a duplicate and an empty row."""
    torch = pytest.importorskip("torch")
    model = fastlp.Model([12, 16], [[1, 2], [1, 1], [0, 2], [2, 2], [0, 0]], [40, 30, 4, 10, -1], np.inf)
    needs = torch.tensor([[40.0, 30, 4, 10, -1], [40, 30, 36, 10, -1], [40, 30, 4, 70, -1]], requires_grad=True)
    fastlp.torch.solve(model, row_lower=needs).x[:, 0].sum().backward()
    assert reductions[0].shape[0] < 4
    assert_allclose(needs.grad, [[-1, 2, 0, 0, 0], [0, 1, -0.5, 0, 0], [-1, 0, 0, 1, 0]], atol=1e-12)


def test_the_analysis_stops_at_the_deadline_and_at_ctrl_c(monkeypatch):
    model = generated.arbitrage(2)
    problems = Problems(model.batch_shape, model._operands, model.maximize).for_sparse_engine()

    def rows_left(deadline):
        return finding._analysed(problems, finding._envelope(problems, NEVER), False, True, deadline).shape[0]

    assert rows_left(NEVER) <= 96 and rows_left(Deadline(0)) == model._shape[0]
    monkeypatch.setattr(finding, "POLL_ENTRIES", 10)
    interrupted = SimpleNamespace(has_passed=Mock(side_effect=[False, False, KeyboardInterrupt]))
    with pytest.raises(KeyboardInterrupt):
        rows_left(interrupted)

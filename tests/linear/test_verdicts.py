"""No size of a coefficient or a bound widens a tolerance, and the stated tolerances can be relied on."""

import gzip
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import fastlp
from fastlp import Model, Status, linprog, solve
from fastlp_kernels import codes
from fastlp_kernels.cpu.lp.simplex.driver import solve_group
from tests import traps
from tests.kernels.faults import inject
from tests.oracles import assert_proved, paths
from tests.problems import INF, degenerate, diet, power_flow


def assert_exact(result, status, fun):
    assert_array_equal(result.status, status)
    assert_allclose(result.fun, fun, rtol=1e-5, atol=1e-9)  # at an optimum of 0, the check allows a gap of 1e-9


@pytest.mark.parametrize("family", traps.CONTINUOUS)
def test_traps_alone_and_in_a_batch(engine, rng, family):
    model = family(rng, 25)
    status, fun = traps.exact_answers(model)
    assert_exact(solve(model, **engine), status, fun)
    for k in range(8):
        assert_exact(solve(model[k], **engine), status[k], fun[k])


@pytest.mark.parametrize("M", [1e6, 1e9, 1e13, 1e15])
def test_a_big_m_of_any_size(rng, M):
    model = traps.indicators(rng, 60, M)
    assert_exact(solve(model), *traps.exact_answers(model))


def test_a_big_m_in_a_row_that_is_scaled_down(rng):
    """The scaled numbers are long decimals, and M magnifies the difference between those and their binary values."""
    model, rows = traps.indicators(rng, 60, 1e11), np.array([2.0**-37] * 5 + [1])
    scaled = model.replace(A=model.A * rows[:, None], row_upper=model.row_upper * rows)
    status, of_binary = traps.exact_answers(model)
    is_exact = np.isclose(solve(scaled).fun, [of_binary, traps.exact_answers(scaled)[1]], rtol=1e-7).any(axis=0)
    is_comparable = status == Status.OPTIMAL
    assert is_comparable.any() and is_exact[is_comparable].all()


@pytest.mark.parametrize("family", [traps.indicators, traps.timestamps, traps.penalties, traps.magnified_indicators])
def test_many_traps_in_one_problem_too_large_for_exact_arithmetic(rng, family):
    blocks = family(rng, 60)
    status, fun = traps.exact_answers(blocks)
    for chosen in (np.flatnonzero(status == Status.OPTIMAL), np.arange(60)):
        parts = [blocks[k] for k in chosen]
        vectors = ("c", "row_lower", "row_upper", "col_lower", "col_upper")
        fields = {name: np.concatenate([getattr(part, name) for part in parts]) for name in vectors}
        for name in ("dense", "sparse"):
            A = scipy.sparse.block_diag([part.A for part in parts])
            result = solve(Model(A=A, maximize=blocks.maximize, **fields), engine=name)
            assert_exact(result, status[chosen].max(), fun[chosen].sum())
            assert codes.EXACT not in paths(result)


@pytest.mark.parametrize("family", traps.BINARY)
@pytest.mark.parametrize("options", [{}, {"feasibility_tol": 1e-9}], ids=str)
def test_integer_traps(rng, family, options):
    model = family(rng, 20)
    assert_exact(solve(model, **options), *traps.exact_answers(model))


@pytest.mark.parametrize("family", [traps.magnified_indicators, traps.chains, traps.chains_with_slack_rows])
def test_a_chain_is_right_in_scenarios_in_a_solver_and_with_an_integer(rng, family):
    models = family(rng, 12)
    for model, status, fun in zip(models, *traps.exact_answers(models)):
        assert_exact(solve(model.replace(offset=np.zeros(40), c=np.tile(model.c, (40, 1)))), status, fun)
        solver = fastlp.Solver(model)
        for factor in (2, 4):  # calls after the first have a check of their own
            assert_exact(solver.solve(c=factor * model.c), status, factor * fun)
        assert_exact(solve(model.replace(integrality=model.col_lower == 1)), status, fun)


def test_a_degenerate_optimum_with_no_steep_chain_needs_no_retry(rng):
    assert max(paths(solve(degenerate(rng, 500, 7, 9), backend="cpu"))) < codes.RETRY
    assert paths(solve(power_flow(rng, 300, 20), backend="cpu")) == {codes.SPARSE}


def test_known_cases():
    chain = [[0.01, 0, -1e5], [2e5, 1, 0]], [-1e5, -INF], [INF, 0], [-INF, 0, 1], [INF, 0.1, INF]
    assert solve(Model([0, 1, 0], *chain, maximize=True)).fun == 0
    assert solve(Model([1, 0], [[1, 1e11], [0, 1]], [-INF, 1], [1e11 + 3, INF], 0, [10, 1], maximize=True)).fun == 3
    result = linprog([1, -1], [[-1, 1e6]], [1e6 - 0.001], bounds=[(0, None), (0, 1)], integrality=[0, 1])
    assert_allclose(result.x, [0.001, 1], atol=1e-9)
    assert linprog([1], A_eq=[[2]], b_eq=[1000000001], integrality=1).status == Status.INFEASIBLE
    assert linprog([1, 1], [[150_000_000, 150_000_001]], [3e8], bounds=(0, 1), integrality=1, maximize=True).fun == 1
    assert_allclose(linprog(np.tile([-1e-12, 1], (9, 1)), [[1e-12, 1]], [3]).fun, -3)
    assert linprog([398, 153, 561], [[-38, -15, -55]], [-136834902], integrality=1).fun == least_cover(136834902)


def least_cover(need):
    """More than 15 of the first, or 11 of the second, can be swapped for a cheaper or equal lot of the others."""
    lots = itertools.product(range(16), range(12))
    return min(398 * a + 153 * b + 561 * -((38 * a + 15 * b - need) // 55) for a, b in lots)


def test_large_whole_objectives_are_right_to_the_unit(rng):
    needs = rng.integers(10**9, 10**11, (30, 1))
    result = linprog([398, 153, 561], [[-38, -15, -55]], -needs, integrality=1)
    assert result.fun.tolist() == [least_cover(need) for need in needs.ravel().tolist()]


@pytest.mark.parametrize(("row", "side"), [([2, 2], 1), ([50, -38], 143), ([0.2, -0.6], 0.3)])
def test_a_row_that_no_whole_numbers_meet_needs_no_search(row, side):
    result = linprog([0, 0], A_eq=[row], b_eq=[side], bounds=(None, None), integrality=1)
    assert result.status == Status.INFEASIBLE and result.mip_node_count == 1


def test_a_dive_finds_a_first_packing(rng):
    for sizes in rng.integers(20, 70, (5, 14)):
        placed = np.c_[np.kron(np.eye(14), np.ones(14)), np.zeros((14, 14))]
        A = np.r_[placed, np.c_[np.kron(sizes, np.eye(14)), -100 * np.eye(14)]]
        model = Model([0] * 196 + [1] * 14, A, [1] * 14 + [-INF] * 14, [1] * 14 + [0] * 14, 0, 1, integrality=1)
        assert solve(model, node_limit=5000).fun <= 14


@pytest.mark.parametrize("tolerance", [1e-10, 1e-8, 1e-6, 1e-3])
def test_the_feasibility_tolerance_accepts_violations_up_to_its_value(engine, tolerance):
    model = Model([1], [[1]], 1 + tolerance * np.array([[0], [0.5], [0.9], [1.1], [5]]), INF, 0, 1)
    result = solve(model, feasibility_tol=tolerance, **engine)
    assert result.status.tolist() == [0, 0, 0, 2, 2]


def test_the_tolerance_is_both_absolute_and_relative():
    for size, conflict in ((1e6, 1e-4), (1e-6, 1e-10)):
        assert solve(Model([1], [[1]], size + conflict, INF, 0, size)).status == Status.INFEASIBLE


def test_the_tolerance_applies_only_where_no_point_is_strictly_feasible():
    model = Model([1], [[1]], -INF, 1 - 5e-7, 0, 1, maximize=True)
    assert solve(model, feasibility_tol=1e-6).fun == 1 - 5e-7
    assert solve(model.replace(integrality=1), feasibility_tol=1e-6).fun == 0
    assert solve(model.replace(integrality=1, row_lower=1 - 5e-7), feasibility_tol=1e-6).fun == 1


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
@pytest.mark.parametrize("total", [1, 100])
def test_coarse_numbers_get_a_tolerance_for_their_rounding(engine, rng, dtype, total):
    sides = np.hstack([total * rng.dirichlet(np.ones(4), 40) for _ in range(2)]).astype(dtype)
    model = Model(rng.random(16), np.r_[np.kron(np.eye(4), np.ones(4)), np.kron(np.ones(4), np.eye(4))], sides, sides)
    assert solve(model, **engine).success.all() and solve(model[0].replace(offset=1), **engine).success
    assert not solve(model, feasibility_tol=1e-12, **engine).success.all()
    wrong = sides * np.repeat([1, 1.05], 4).astype(dtype)
    assert not solve(model.replace(row_lower=wrong, row_upper=wrong), **engine).success.any()


def test_an_infeasible_message_says_by_how_much(engine):
    model = Model([1], [[1], [1]], [[1.5, -INF], [1 + 4e-6, -INF]], [INF, 1])
    assert solve(model[0], **engine).message.endswith("Every point misses a row or a bound by at least 0.25.")
    assert solve(model, **engine).message.endswith("by at least 2e-06 to 0.25.")
    assert "missed by   at least 3" in str(solve(diet().replace(col_lower=4, col_upper=1), **engine))


def test_exact_arithmetic_gives_every_field(monkeypatch, rng):
    models = list(degenerate(rng, 30, 4, 4)) + list(traps.fixed_charges(rng, 2))
    expected = [solve(model) for model in models]
    inject(monkeypatch, solve_group, np.nan, 0, times=10**9)
    for model, known in zip(models, expected):
        result = solve(model)
        assert_exact(result, known.status, known.fun)
        assert paths(result) == {codes.EXACT} or result.status == Status.INFEASIBLE
        if model.integrality is None:
            assert_proved(model, result)


def test_the_basis_is_written_where_a_shortcut_gives_up(rng):
    lower = np.where(np.arange(64)[:, None] == 5, [900, -INF], -INF)
    result = solve(Model(rng.random((64, 60)), rng.random((64, 2, 60)), lower, 1, 0, 1, maximize=True))
    assert result.basis[5].tolist() == [codes.AT_LOWER] * 60 + [codes.BASIC] * 2


def test_simplify_keeps_a_feasible_model_feasible(rng):
    for x, first, second in rng.integers(1, 99, (100, 3)):
        sides = [round(first * x / 100, 2), round(second * x / 100, 2)]
        model = Model([1, 1], [[first / 100, 0], [second / 100, 0]], [sides[0], -INF], sides)
        assert solve(fastlp.simplify(model).model).fun == pytest.approx(x)


def test_recorded_traps():
    with gzip.open(Path(__file__).with_name("traps.jsonl.gz")) as file:
        for case in map(json.loads, file):
            result = solve(Model(**case["model"]), **case["options"])
            assert result.status == case["status"], case["family"]
            assert not result.success or abs(result.fun - case["fun"]) <= case["tolerance"], case["family"]

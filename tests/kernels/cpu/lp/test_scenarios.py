"""Batches with one A, which start from a pool of known bases."""

import numpy as np
import pytest

import fastlp
from fastlp import Status, solve
from fastlp._bench.workloads import packing, scenarios
from fastlp_kernels import codes
from tests.oracles import DATA, assert_answers, assert_proved, highs_answers, needs_data, paths
from tests.problems import degenerate, diet, gaussian

BOUNDS = ("row_lower", "row_upper", "col_lower", "col_upper")


@pytest.mark.parametrize("varied", [("c",), BOUNDS, ("c", *BOUNDS), ("offset",)], ids=str)
@pytest.mark.parametrize("shape", [(2, 3), (7, 9), (18, 14)], ids=str)
def test_any_operands_may_vary(engine, rng, varied, shape):
    for base in degenerate(rng, 3, *shape):
        rows, columns = (rng.integers(-1, 2, (40, size)) * (rng.random((40, size)) < 0.3) for size in shape)
        moves = dict(zip(BOUNDS, (rows, rows, columns, columns)), c=columns[::-1], offset=np.arange(40))
        model = base.replace(**{name: getattr(base, name) + moves[name] for name in varied})
        result = solve(model, **engine)
        assert_answers(result, *highs_answers(model))
        assert_proved(model, result)


def test_a_known_basis_is_reused_only_where_it_is_true(rng):
    """Rare moves of zero bounds and costs, and variables that are fixed in some scenarios only."""
    for base in degenerate(rng, 60, 5, 6):
        dearer, lower, higher = rng.random((3, 200, 6)) < 0.05
        model = base.replace(c=base.c + dearer, col_lower=base.col_lower - lower, col_upper=base.col_upper + higher)
        result = solve(model, backend="cpu")
        assert_proved(model, result)
        for code, bound in ((1, model.col_lower), (2, model.col_upper), (3, model.col_lower), (3, model.col_upper)):
            is_there = (result.basis[:, :6] == code) & result.success[:, None]
            assert (result.x == bound)[is_there].all()


def test_known_bases_and_proofs_settle_most_scenarios_without_a_pivot(rng):
    model = diet().replace(row_lower=rng.uniform(0, 100, (20_000, 2)), col_upper=35)
    result = solve(model)
    for status in (Status.OPTIMAL, Status.INFEASIBLE):
        pivots = result.nit[result.status == status]
        assert len(pivots) > 4000 and np.mean(pivots == 0) > 0.95
    alone = solve(model.replace(A=np.tile(model.A, (20_000, 1, 1))))
    assert_answers(result, alone.status, alone.fun)


def test_scenarios_that_share_no_basis_still_start_warm(engine, rng):
    alone = None
    while alone is None or len(np.unique(alone.basis, axis=0)) < 5:
        base = gaussian(rng, 1, 30, 30)[0]
        model = base.replace(row_upper=base.row_upper + rng.uniform(0, 0.1, (60, 30)))
        alone = solve(model.replace(A=np.tile(model.A, (60, 1, 1))))
    result = solve(model, **engine)
    assert_answers(result, alone.status, alone.fun)
    assert 0 < result.nit.mean() < alone.nit.mean() / 3


@needs_data
@pytest.mark.parametrize("what", ["rhs", "cost"])
def test_scenarios_of_a_badly_scaled_model_seldom_need_a_retry(what):
    result = fastlp.solve(scenarios(fastlp.read(DATA / "netlib/israel.mps"), what, 4000), backend="cpu")
    assert result.success.all() and (result._answers.path >= codes.RETRY).mean() < 0.02


@pytest.mark.parametrize("most", [0, 8], ids=["well scaled", "badly scaled"])
def test_unrelated_scenarios_start_cold_whatever_the_threads(rng, most):
    problems, rows = packing(rng, 1600, 40, 40), 2.0 ** rng.integers(-most, most + 1, 40)
    shared = problems.replace(A=rows[:, None] * problems.A[0], row_upper=rows * problems.row_upper)
    apart = solve(shared.replace(A=np.tile(shared.A, (1600, 1, 1))), backend="cpu")
    one, two = (solve(shared, threads=threads, backend="cpu") for threads in (1, 2))
    assert_answers(one, apart.status, apart.fun)
    assert one.nit.sum() < 1.5 * apart.nit.sum() and max(paths(one)) < codes.RETRY
    np.testing.assert_array_equal(one.x, two.x)


def test_a_small_batch_has_the_same_bits_whatever_came_before(rng):
    first, second = (scenarios(gaussian(rng, 1, 25, 40)[0], "rhs", 32) for _ in range(2))
    before, _, after = (fastlp.solve(model, backend="cpu") for model in (first, second, first))
    assert before.x.tobytes() == after.x.tobytes() and before.nit.tobytes() == after.nit.tobytes()
    assert_answers(after, *highs_answers(first))
    assert after.nit[0] == 0  # it is the nominal problem

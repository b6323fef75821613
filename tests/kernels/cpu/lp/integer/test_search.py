import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastlp
from fastlp import InputError, Model, Status, linprog, solve
from fastlp._bench.workloads import knapsack
from fastlp_kernels.cpu.lp.integer import relaxation
from fastlp_kernels.cpu.lp.integer.search import search
from tests.kernels.faults import inject
from tests.oracles import DATA, assert_answers, assert_matches_reference, highs_answers, references
from tests.problems import INF, degenerate


def assert_integer_points(model, result):
    has_point = ~np.isnan(result.fun)
    model, x = model[has_point], result.x[has_point]
    activity = np.einsum("...mn,...n->...m", model.A, x)
    assert (x == x.round())[:, model.integrality == 1].all()
    assert (model.col_lower <= x).all() and (x <= model.col_upper).all()
    assert (model.row_lower - 1e-7 <= activity).all() and (activity <= model.row_upper + 1e-7).all()
    assert_allclose(result.fun[has_point], (model.c * x).sum(axis=1) + model.offset, atol=1e-9)


def boxed(rng, count, m, n):
    """With bounds that are not whole, so that many have a feasible relaxation and no integer point."""
    model = degenerate(rng, count, m, n)
    shift = rng.choice([0, 0, 0.5], (count, m))
    model = model.replace(row_lower=model.row_lower + shift, row_upper=model.row_upper + shift)
    return model.replace(col_lower=model.col_lower.clip(-3.5, 3), col_upper=model.col_upper.clip(-3, 3))


@pytest.mark.parametrize("unit", [1, 6, 0.37, 1e-9])
def test_pure_integer_problems_against_brute_force(rng, unit):
    model = boxed(rng, 400, 3, 4).replace(integrality=1, maximize=True)
    points = np.array(list(itertools.product(range(-3, 4), repeat=4)))
    activity = model.A @ points.T
    is_feasible = ((model.row_lower[..., None] <= activity) & (activity <= model.row_upper[..., None])).all(axis=1)
    is_feasible &= ((model.col_lower[..., None] <= points.T) & (model.col_upper[..., None] >= points.T)).all(axis=1)
    best = np.where(is_feasible, model.c @ points.T, -INF).max(axis=1)
    result = solve(model := model.replace(c=model.c * unit))
    assert result.status.tolist() == np.where(best > -INF, Status.OPTIMAL, Status.INFEASIBLE).tolist()
    assert_allclose(result.fun[best > -INF] / unit, best[best > -INF], atol=1e-9)
    assert_integer_points(model, result)
    assert (solve(model.relaxed()).success & ~result.success).sum() > 20


@pytest.mark.parametrize("has_checkpoints", [True, False])
def test_mixed_problems_against_highs(rng, monkeypatch, has_checkpoints):
    if not has_checkpoints:
        monkeypatch.setattr(relaxation, "MAX_CHECKPOINTS", 1)
    model = boxed(rng, 120, 7, 10).replace(integrality=np.arange(10) % 3 != 0, offset=1.5)
    expected = highs_answers(model)
    rows = 2.0 ** rng.integers(-12, 13, (120, 7))
    scaled = model.replace(
        A=model.A * rows[..., None], row_lower=model.row_lower * rows, row_upper=model.row_upper * rows
    )
    for variant in (scaled, model):
        result = solve(variant)
        assert result.status.tolist() == expected[0].tolist()
        assert_allclose(result.fun, expected[1], atol=1e-5)  # HiGHS allows itself 1e-6 in each row
    assert_integer_points(model, result)
    assert not result.mip_gap[result.success].any() and np.isnan(result.row_duals).all()


def test_unbounded_integers_and_relaxations(rng):
    model = degenerate(rng, 300, 3, 4).replace(integrality=[1, 1, 1, 0])
    result, relaxed = solve(model, node_limit=100_000), solve(model.relaxed())
    wide = model.replace(col_lower=model.col_lower.clip(-60), col_upper=model.col_upper.clip(max=60))
    status, fun = highs_answers(wide)
    status[(status == Status.OPTIMAL) & (relaxed.status == Status.UNBOUNDED)] = Status.UNBOUNDED
    has_ended = result.status != Status.LIMIT
    assert has_ended.mean() > 0.97 and set(status) == {0, 2, 3}
    assert result.status[has_ended].tolist() == status[has_ended].tolist()
    assert_allclose(result.fun[result.success], fun[result.success], atol=1e-5)


def test_an_unbounded_relaxation_with_no_integer_point_is_infeasible():
    assert linprog([-1, 0], A_eq=[[0, 2]], b_eq=[1], integrality=1).status == Status.INFEASIBLE


@pytest.mark.parametrize("big", [1e6, 1e10, 1e13])
def test_a_big_m_does_not_leak_through_a_tiny_fraction(big):
    result = linprog([1, 100], [[1, -big], [-1, 0]], [0, -1], bounds=[(0, None), (0, 1)], integrality=[0, 1])
    assert (result.status, result.x.tolist()) == (Status.OPTIMAL, [1, 1])


def test_limits_return_the_best_point_and_a_true_bound(rng):
    model = knapsack(rng, 60, 3, 30)
    full = solve(model)
    for options, status in (({"node_limit": 12}, Status.LIMIT), ({"mip_rel_gap": 0.05}, Status.OPTIMAL)):
        result = solve(model, **options)
        assert np.mean(result.status == status) > 0.5 and result.mip_node_count.sum() < full.mip_node_count.sum() / 2
        assert (result.fun <= full.fun).all() and (full.fun <= result.mip_dual_bound + 1e-9).all()
        assert_allclose(result.mip_gap, result.mip_dual_bound / result.fun - 1, atol=1e-12)
        assert_integer_points(model, result)
    assert (result.mip_gap <= 0.05).all()


def test_the_check_rejects_a_bad_point(rng, monkeypatch):
    factors, shifts = np.ones((4, 9)), np.zeros((4, 9))
    shifts[0, 0] = 0.5  # not whole
    factors[1], shifts[1] = 0, 1  # too heavy
    shifts[2, 0] = -2  # below its bound
    monkeypatch.setattr("fastlp._linear.last_resort.MAX_ENTRIES", 0)
    statuses = []
    for factor, shift in zip(factors, shifts):
        inject(monkeypatch, search, factor, shift, times=1)
        statuses.append(solve(knapsack(rng, 1, 2, 9)[0]).status)
    assert statuses == [Status.NUMERICAL] * 3 + [Status.OPTIMAL]


def test_sweeps_threads_and_back_ends(rng):
    model = knapsack(rng, 1, 2, 12)[0]
    result = fastlp.sweep(model, {"rhs:*": "20%"}, n=40, seed=0)
    batch = model.replace(row_upper=np.transpose(list(result.inputs.values())))
    assert_answers(result, *highs_answers(batch))
    assert result.x.tobytes() == solve(batch, threads=1).x.tobytes() and "optimum" in str(result.summary())
    with pytest.raises(InputError, match="lacks integer variables"):
        solve(model, backend="gpu")
    with pytest.warns(RuntimeWarning):
        assert solve(Model([[1], [np.nan]], [[2]], 1, 9, integrality=1)).status.tolist() == [0, Status.INVALID]


@pytest.mark.parametrize("row", references("milp"))
def test_miplib(row):
    assert_matches_reference(solve(fastlp.read(DATA / row["path"])), row)

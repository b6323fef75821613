"""Variables that are 0 or within their bounds. The reference tries both for each of them."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastlp
from fastlp import Model, Status, solve
from tests.problems import INF

KINDS = np.array([2, 3, 2, 3, 1, 0])


def random_models(rng, count):
    lower = rng.choice([-4.5, -1, 0, 1, 2.5], (count, 6))
    upper = lower + rng.choice([0, 1.5, 3, 1e9, INF], (count, 6))
    flips = rng.random((count, 6)) < 0.3
    lower, upper = np.where(flips, -upper, lower), np.where(flips, -lower, upper)
    A = np.concatenate([rng.integers(-3, 4, (count, 2, 6)), np.broadcast_to(np.eye(6), (count, 6, 6))], axis=1)
    return Model(rng.normal(size=(count, 6)), A, -7.25, 8.25, lower, upper, integrality=KINDS)


def by_enumeration(model):
    is_off = np.array(list(itertools.product([False, True], repeat=4)))
    is_off = np.pad(is_off, ((0, 0), (0, 2)))[:, None]
    bounds = {name: np.where(is_off, 0, getattr(model, name)) for name in ("col_lower", "col_upper")}
    best = np.nan_to_num(solve(model.replace(integrality=KINDS % 2, **bounds)).fun, nan=INF).min(axis=0)
    return np.where(best < INF, best, np.nan)


@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_against_enumeration(rng, engine):
    model = random_models(rng, 300)
    result, expected = solve(model, engine=engine), by_enumeration(model)
    assert result.status.tolist() == np.where(np.isnan(expected), Status.INFEASIBLE, Status.OPTIMAL).tolist()
    assert_allclose(result.fun, expected, atol=1e-9)
    x = result.x[result.success]
    is_within = (model.col_lower[result.success] <= x) & (x <= model.col_upper[result.success])
    assert (is_within | ((x == 0) & (KINDS > 1))).all() and not is_within.all()
    assert (solve(model.relaxed()).fun[result.success] <= result.fun[result.success] + 1e-9).all()


def test_a_variable_at_its_bound_does_not_miss_it_by_rounding(rng):
    lower = rng.uniform(0.1, 3, (2000, 4))
    A = rng.uniform(0.1, 1, (2000, 2, 4))
    model = Model(rng.uniform(0.5, 1, 4), A, 2, INF, lower, lower * 1.7, integrality=2)
    result = solve(model)
    x, lower = result.x[result.success], lower[result.success]
    assert len(x) > 1000
    assert ((x == 0) | ((lower <= x) & (x <= lower * 1.7))).all()


def test_solvers_and_sweeps():
    model = Model([1, 3], [[1, 1]], 2, INF, [5, 0], [9, INF], integrality=[2, 0])
    assert [fastlp.Solver(model).solve(row_lower=[need]).x.tolist() for need in (1, 2)] == [[0, 1], [5, 0]]
    runs = fastlp.sweep(model, {"rhs:*": "uniform(0, 4)"}, n=64, seed=0)
    assert_allclose(runs.fun, np.minimum(3 * next(iter(runs.inputs.values())), 5))


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_files_keep_them(rng, tmp_path, name):
    for model in random_models(rng, 25):
        fastlp.write(model, tmp_path / name)
        again = fastlp.read(tmp_path / name)
        for field in ("integrality", "col_lower", "col_upper"):
            assert getattr(again, field).tolist() == getattr(model, field).tolist()


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_highs_reads_our_files_and_we_read_its(tmp_path, name):
    import highspy

    model = Model([1, 1, 3], [[1, 1, 1]], 3.2, INF, [5, 3.5, 0], [9, 8, 2], integrality=[2, 3, 0])
    fastlp.write(model, tmp_path / name)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / name))
    assert list(map(int, highs.getLp().integrality_)) == [2, 3, 0]
    highs.writeModel(str(tmp_path / f"theirs_{name}"))
    assert solve(fastlp.read(tmp_path / f"theirs_{name}")).x.tolist() == [0, 4, 0]


@pytest.mark.parametrize(("section", "x"), [("sec x;", 2.5), ("sec x;\nint x;", 3), ("sin x;", 3)])
def test_lp_solves_sections(tmp_path, section, x):
    for need, expected in ((0, 0), (1, x)):
        (tmp_path / "own.lp").write_text(f"min: x + 9 y;\nc: x + y >= {need};\nx >= 2.5;\nx <= 8;\n{section}\n")
        assert solve(fastlp.read(tmp_path / "own.lp"))["x"] == expected

"""Sweeps of sparse models, and storing only some of their results."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastlp import InputError, load_sweep, solve, sweep
from fastlp._bench.workloads import battery
from fastlp._model.targets import Finder
from fastlp._sweep.scenarios import scenario_model
from tests.problems import diet

VARY = {"cost:*": "10%"}


def test_coefficients_of_a_model_too_large_to_be_dense(tmp_path, monkeypatch):
    monkeypatch.setattr("fastlp._sweep.plan.MAX_PER_CHUNK", 2)
    model = battery(4000)
    vary = {"coef:r7*:*": "3%", "coef:r0:x5": [-0.1, 0, 0.1], "rhs:r0": [1, 2, 3]}
    result = sweep(model, vary, seed=0, keep=["x800*", "r1"], out=tmp_path)
    A = model.sparse_A.tolil()
    for key, values in result.inputs.items():
        if key.startswith("coef"):
            A[int(key.split(":")[1][1:]), int(key.split(":")[2][1:])] = values[2]
    sides = np.append(3, model.row_upper[1:])
    assert_allclose(result.fun[2], solve(model.replace(A=A, row_lower=sides, row_upper=sides)).fun)
    stored = load_sweep(tmp_path)
    assert stored.x.shape == (3, 11) and stored.row_names == ("r1",)
    assert (stored.model.sparse_A != model.sparse_A).nnz == 0


def test_what_is_kept_is_what_the_whole_sweep_gives():
    whole, kept = (sweep(diet(), VARY, n=50, seed=0, keep=keep) for keep in (None, ["y", "prot*"]))
    assert (kept.col_names, kept.row_names) == (("y",), ("protein",))
    assert_array_equal(kept.x, whole.x[:, 1:])
    assert_array_equal(kept.row_duals, whole.row_duals[:, :1])
    assert kept.summary()["variables"] == {"y": whole.summary()["variables"]["y"]}
    assert list(kept.to_pandas())[-3:] == ["x:y", "dual:protein", "binding:protein"]


def test_keeping_nothing_leaves_the_optima(tmp_path):
    result = sweep(diet(), VARY, n=50, seed=0, keep=[], out=tmp_path / "run")
    assert result.x.shape == (50, 0) and "optimum" in str(result.summary()) and result.plot()


def test_a_name_to_keep_must_exist_and_must_not_change_on_resuming(tmp_path):
    with pytest.raises(InputError, match="'protien' matches no column and no row; did you mean 'protein'"):
        sweep(diet(), VARY, n=5, keep="protien")
    sweep(diet(), VARY, n=5, keep="x", out=tmp_path)
    with pytest.raises(InputError, match="different keep"):
        sweep(diet(), VARY, n=5, out=tmp_path)


def test_what_does_not_vary_is_not_copied_into_each_scenario():
    model = battery(2000)
    targets = [Finder(model).find(key)[0] for key in ("cost:x3", "rhs:r1", "upper:x9", "coef:r0:x0")]
    tracemalloc.start()
    batch = scenario_model(model, targets, np.arange(4000.0).reshape(4, 1000))
    held = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert held < 8 * 1000 * 2000 / 10
    one = batch[7]
    assert (one.c[3], one.row_lower[1], one.col_upper[9], one.sparse_A[0, 0]) == (7, 1007, 2007, 3007)
    assert_array_equal(one.c[4:], model.c[4:])

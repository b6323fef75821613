"""Correlated inputs, grids, and the effects of drivers."""

import numpy as np
import pytest
import scipy.stats
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

from fastlp import InputError, Model, load_sweep, sweep
from fastlp._cli import main
from fastlp._sweep import plan
from tests.oracles import ROOT
from tests.problems import INF, diet

SUM = Model([1, 1, 1], np.eye(3), 1, INF)  # whose optimum is the sum of its right-hand sides
DISTRIBUTIONS = {"rhs:r0": scipy.stats.gamma(2), "rhs:r1": scipy.stats.uniform(1, 2), "rhs:r2": scipy.stats.lognorm(1)}


@pytest.mark.parametrize("sampler", ["random", "lhs", "sobol"])
def test_correlated_draws_have_the_asked_ranks_and_their_own_marginals_however_split(monkeypatch, sampler):
    options = {
        "n": 20_000,
        "seed": 1,
        "sampler": sampler,
        "correlation": {("rhs:r0", "rhs:r2"): -0.4, ("rhs:*", "rhs:*"): 0.5},
    }
    inputs = sweep(SUM, DISTRIBUTIONS, **options).inputs
    ranks = scipy.stats.spearmanr(np.transpose(list(inputs.values()))).statistic
    assert_allclose(ranks[np.triu_indices(3, 1)], [0.5, -0.4, 0.5], atol=0.03)  # five standard errors
    assert all(scipy.stats.kstest(inputs[key], it.cdf).pvalue > 1e-3 for key, it in DISTRIBUTIONS.items())
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 999)
    assert_array_equal(list(sweep(SUM, DISTRIBUTIONS, **options).inputs.values()), list(inputs.values()))


def test_an_effect_holds_the_other_inputs_still():
    vary = {"rhs:r0": "normal(9, 1)", "rhs:r1": "normal(9, 1)", "rhs:r2": 4}
    drivers = sweep(SUM, vary, n=9999, seed=1, correlation={("rhs:r0", "rhs:r1"): 0.8}).summary()["drivers"]
    assert drivers["rhs:r0"]["slope"] == pytest.approx(1.8, abs=0.03)
    assert [drivers[key]["effect"] for key in vary] == pytest.approx([1, 1, 0])
    tied = sweep(SUM, vary | {"rhs:r2": "5%"}, n=99, seed=1, correlation={("rhs:r0", "rhs:r1"): 1}).summary()["drivers"]
    assert [tied[key]["effect"] for key in vary] == pytest.approx([np.nan, np.nan, 1], nan_ok=True)


@pytest.mark.parametrize("chunk", [4, 64, 1 << 16])
def test_a_grid_runs_every_combination_with_the_same_draws(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", chunk)
    vary = {"rhs:r0": "grid(0, 2, 3)", "rhs:r1": "uniform(0, 1)", "rhs:r2": "values(10, 30)"}
    draws = sweep(SUM, {"rhs:r1": "uniform(0, 1)"}, n=7, seed=1).inputs["rhs:r1"]
    result = sweep(SUM, vary, n=7, seed=1, out=tmp_path)
    assert_allclose(result.fun.reshape(3, 2, 7), np.add.outer(np.add.outer([0, 1, 2], [10, 30]), draws))
    along = load_sweep(tmp_path).summary()["grid"]["rhs:r0"]
    assert along["values"] == [0, 1, 2] and along["mean"] == pytest.approx(np.arange(3) + 20 + draws.mean())
    assert "mean optimum" in str(result.summary())


def test_a_grid_needs_no_draws_and_is_plotted():
    result = sweep(diet(), {"bounds:x": "grid(0, 40, 5)", "upper:y": 25})
    assert result.summary()["grid"]["bounds:x"]["optimal"] == [0, 1, 1, 1, 1]
    assert_allclose(result.x[1:, 0], [10, 20, 30, 40])
    assert "bounds:x" in [axes.get_xlabel() for axes in result.plot().axes]


def test_a_percentage_within_a_distribution_is_around_the_models_number():
    values = sweep(diet(), {"rhs:protein": "normal(5%)"}, n=20_000, seed=1).inputs["rhs:protein"]
    assert [values.mean(), values.std()] == pytest.approx([40, 2], abs=0.05)


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        (
            {"rhs:*": "5%"},
            {"correlation": {("rhs:*", "rhs:*"): -0.6}},
            "rhs:r0, rhs:r1, rhs:r2 are impossible together",
        ),
        ({"rhs:*": "5%"}, {"correlation": {("rhs:r0", "rhs:r1"): 1.2}}, "between -1 and 1"),
        ({"rhs:*": "5%"}, {"correlation": {("rhs:r0", "cost:x0"): 0.2}}, "'cost:x0' is not drawn"),
        ({"rhs:*": "grid(0, 1, 9999)"}, {}, "grid is too large: 9,999 x 9,999 x 9,999"),
        ({"rhs:r0": "grid(0, 1, 1e12)"}, {}, "grid is too large"),
        ({"rhs:r0": "grid(0, 1)"}, {}, r"grid\(low, high, count\)"),
        ({"rhs:r0": "choice(1,500, 2,500)"}, {}, "ambiguous"),
        ({"rhs:r0": "normal(1,000)"}, {}, "ambiguous"),
        ({"bounds:x0": 1, "lower:*": 0}, {}, "vary the same number"),
        ({"r0": "10%"}, {}, "did you mean 'rhs:r0'"),
    ],
)
def test_what_cannot_be_run_is_refused_with_the_cause(vary, options, message):
    with pytest.raises(InputError, match=message):
        sweep(SUM, vary, n=9, **options)


def test_a_huge_bound_is_not_the_right_hand_side():
    assert sweep(Model([1], [[1]], 5, 1e30), {"rhs:r0": [4, 6]}).fun.tolist() == [4, 6]


def test_a_row_whose_terms_cancel_binds(rng):
    model = Model([1, 1, 1], [[0.1, 0.2, -0.3]], 0, INF)
    assert sweep(model, {"lower:*": rng.uniform(1, 9, 999)}).summary()["rows"]["r0"]["binding"] == 1


def test_an_infinite_input_is_not_said_to_have_no_effect():
    result = sweep(Model([1], [[1]], -INF, 9, maximize=True), {"upper:x0": [1, 2, 3, INF]})
    figures = result.summary()["drivers"]["upper:x0"]
    assert np.isnan([figures[name] for name in ("correlation", "slope", "effect")]).all() and figures["share"] > 0
    result.plot()


def test_the_command_line():
    varied = [
        "--vary",
        "cost:*=normal(5%)",
        "--vary",
        "rhs:flour=values(200,300)",
        "--correlate",
        "cost:*",
        "cost:*",
        "0.5",
    ]
    done = CliRunner().invoke(main, ["sweep", str(ROOT / "examples/bakery.mps"), "-n", "1e3", *varied])
    assert "2,000 scenarios" in done.output and "effect" in done.output
    assert "..." not in CliRunner().invoke(main, ["--help"]).output.partition("Commands")[2]

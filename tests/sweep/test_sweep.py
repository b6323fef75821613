import csv

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import fastlp
from fastlp import InputError, Status, sweep
from fastlp._sweep import plan
from tests.oracles import DATA, assert_answers, highs_answers, needs_file
from tests.problems import INF, diet

VARY = {"rhs:protein": "normal(40, 8)", "cost:*": "30%", "upper:x": "uniform(5, 40)", "upper:y": 14}


def test_each_kind_of_key_changes_its_own_number(rng):
    model = fastlp.Model([1, 2], [[1, 1], [1, -1], [2, 1], [1, 3]], [2, -INF, 5, 4], [INF, 3, 5, 9])
    a, b, c, d, cost, lower, upper, coef = rng.uniform(-0.5, 0.5, (8, 30))
    vary = {"rhs:r0": 2 + a, "rhs:r1": 3 + b, "rhs:r2": 5 + c, "rhs:r3": 6 + d, "cost:x0": cost}
    result = sweep(model, vary | {"lower:x1": lower, "upper:x0": 2 + upper, "coef:r2:x1": 1 + coef})
    A, zero = np.tile(model.A, (30, 1, 1)), 0 * a
    A[:, 2, 1] += coef
    rows = np.c_[2 + a, zero - INF, 5 + c, 1 + d], np.c_[zero + INF, 3 + b, 5 + c, 6 + d]
    batch = fastlp.Model(np.c_[cost, zero + 2], A, *rows, np.c_[zero, lower], np.c_[2 + upper, zero + INF])
    assert_answers(result, *highs_answers(batch))


@pytest.mark.parametrize(
    ("value", "law"),
    [
        ("normal(40, 8)", scipy.stats.norm(40, 8)),
        (" LogNormal (1, .5)", scipy.stats.lognorm(0.5, scale=np.e)),
        ("uniform(\u22121, 3e0)", scipy.stats.uniform(-1, 4)),
        ("triangular(1, 2, 5)", scipy.stats.triang(0.25, 1, 4)),
        ("±10 %", scipy.stats.uniform(36, 8)),
        ("pert(1, 2, 5)", scipy.stats.beta(2, 4, 1, 4)),
        ("pert(10%)", scipy.stats.beta(3, 3, 36, 8)),
        ("normal(260, 10%)", scipy.stats.norm(260, 26)),
        ("uniform(-10%, 20%)", scipy.stats.uniform(36, 12)),
        ("triangular(-10%, 0%, +30%)", scipy.stats.triang(0.25, 36, 16)),
        ("triangular(-10%, 100, 30%)", scipy.stats.triang(0.25, 90, 40)),
        (scipy.stats.gamma(2), scipy.stats.gamma(2)),
        (scipy.stats.Normal(mu=3, sigma=2), scipy.stats.norm(3, 2)),
    ],
)
@pytest.mark.parametrize("sampler", ["random", "lhs", "sobol"])
def test_draws_follow_their_distribution(value, law, sampler):
    drawn = sweep(diet(), {"rhs:protein": value}, n=4096, seed=1, sampler=sampler).inputs["rhs:protein"]
    assert scipy.stats.kstest(drawn, law.cdf).statistic < (0.03 if sampler == "random" else 1.001 / 4096)


def test_choice_draws_only_its_values():
    drawn = sweep(diet(), {"rhs:iron": "choice(1, 2, 7)"}, n=3000, seed=0, sampler="lhs").inputs["rhs:iron"]
    assert [values.tolist() for values in np.unique_counts(drawn)] == [[1, 2, 7], [1000] * 3]


@pytest.mark.parametrize("mean", [0, 0.01, 3.5, 1e6])
def test_poisson_draws_are_scipys(mean):
    ours, theirs = (
        sweep(diet(), {"rhs:iron": it}, n=999, seed=0) for it in (f"poisson({mean})", scipy.stats.poisson(mean))
    )
    assert_array_equal(ours.inputs["rhs:iron"], theirs.inputs["rhs:iron"])


def test_percentages_of_a_negative_number_and_of_a_given_one():
    vary = {"cost:x": "uniform(-10%, 20%)", "upper:x": "normal(9, 0%)"}
    inputs = sweep(diet().replace(c=[-50, 16]), vary, n=999, seed=0, sampler="lhs").inputs
    assert [min(inputs["cost:x"]), max(inputs["cost:x"]), *set(inputs["upper:x"])] == pytest.approx(
        [-60, -45, 9], abs=0.1
    )


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("lognormal(260, 25)", r"for a mean of 260 and an sd of 25, write lognormal\(5.5561, 0.095933\)"),
        ("lognormal(12, 1)", "its median is e.12"),
        ("uniform(90%, 110%)", "from 1.9 to 2.1 times the number"),
    ],
)
def test_a_distribution_that_was_probably_meant_otherwise_warns(value, message):
    with pytest.warns(UserWarning, match=message):
        sweep(diet(), {"cost:x": value}, n=3)


def test_sobol_points_are_scipys():
    inputs = sweep(diet(), {"cost:*": "uniform(0, 1)"}, n=256, seed=5, sampler="sobol").inputs
    assert_allclose(np.transpose(list(inputs.values())), scipy.stats.qmc.Sobol(2, rng=5).random(256), atol=1e-9)


@pytest.mark.parametrize("sampler", ["random", "lhs", "sobol"])
def test_a_scenario_does_not_depend_on_how_the_run_is_split(monkeypatch, sampler):
    whole = sweep(diet(), VARY, n=1001, seed=3, sampler=sampler)
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 100)
    pieces = sweep(diet(), VARY, n=1001, seed=3, sampler=sampler)
    assert list(whole.inputs) == ["rhs:protein", "cost:x", "cost:y", "upper:x", "upper:y"]
    assert_array_equal(list(whole.inputs.values()), list(pieces.inputs.values()))
    assert abs(np.corrcoef(whole.inputs["cost:x"], whole.inputs["cost:y"])[0, 1]) < 0.2  # six sigma
    assert_answers(pieces, whole.status, whole.fun)


def test_an_unseeded_run_records_its_seed():
    first, second = sweep(diet(), VARY, n=20), sweep(diet(), VARY, n=20)
    assert first.seed != second.seed
    assert_array_equal(sweep(diet(), VARY, n=20, seed=first.seed).fun, first.fun)


def test_a_name_wins_over_a_pattern_and_may_hold_odd_signs():
    model = diet().replace(row_names=["a:b[1]", "c"], col_names=["x", "y:z"])
    inputs = sweep(model, {"cost:x": 3, "COST:*": 5, "coef:a:b[1]:y:z": [7], "rhs:A*": [[9]]}).inputs
    assert {key: v[0] for key, v in inputs.items()} == {
        "cost:x": 3,
        "cost:y:z": 5,
        "coef:a:b[1]:y:z": 7,
        "rhs:a:b[1]": 9,
    }


def test_a_bad_value_spoils_one_scenario_and_warns_once():
    with pytest.warns(RuntimeWarning, match="1 scenarios") as caught:
        result = sweep(diet(), {"rhs:iron": [30, np.nan, 30]})
    assert result.status.tolist() == [0, Status.INVALID, 0] and len(caught) == 1


@pytest.mark.parametrize("maximize", [False, True])
def test_the_summary_equals_numpy_on_the_whole_arrays(monkeypatch, maximize):
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 512)
    result = sweep(diet().replace(offset=-420, maximize=maximize), VARY, n=5000, seed=2)
    summary, ok = result.summary(), result.status == 0
    fun, objective = result.fun[ok], result.summary()["objective"]
    assert summary["status"]["infeasible"] == {"count": (~ok).sum(), "share": (~ok).mean()}
    assert_allclose([objective["mean"], objective["standard_error"]], [fun.mean(), scipy.stats.sem(fun)])
    assert_allclose(list(objective["quantiles"].values()), np.percentile(fun, [1, 5, 25, 50, 75, 95, 99]))
    worst = np.sort(fun)[:: 1 if maximize else -1][: int(np.ceil(0.05 * len(fun)))]
    assert objective["tail_mean"] == pytest.approx(worst.mean())
    x = result.x[ok]
    assert_allclose(
        list(summary["variables"]["x"].values()), [x[:, 0].mean(), x[:, 0].std(ddof=1), min(x[:, 0]), max(x[:, 0])]
    )
    assert summary["rows"]["iron"]["binding"] == pytest.approx(np.mean(x.sum(1) < 30 + 1e-6))
    assert summary["rows"]["iron"]["shadow_price"] == pytest.approx(result.row_duals[ok, 1].mean())
    line = scipy.stats.linregress(result.inputs["cost:x"][ok], fun)
    assert_allclose(
        [summary["drivers"]["cost:x"][name] for name in ("correlation", "slope")], [line.rvalue, line.slope]
    )
    assert list(summary["drivers"])[-1] == "upper:y" and "worst 5%" in str(summary)


@pytest.mark.parametrize(
    "vary", [VARY | {"upper:y": 20}, {"upper:*": 1}, {"rhs:iron": 30}], ids=["some", "none", "same"]
)
@pytest.mark.parametrize("n", [1, 50])
def test_a_plot_and_a_report_come_from_any_sweep(tmp_path, vary, n):
    result = sweep(diet(), vary, n=n, seed=0)
    titles = [axes.get_title(loc="left") for axes in result.plot(tmp_path / "sweep.png").axes]
    assert titles[:3] == [
        "Distribution",
        "What drives it",
        "Binding rows" if result.summary()["rows"] else "Rows in conflict",
    ]
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert f"{n} scenario" in str(result.summary()) and f"{n} scenario" in result.to_html()


def test_names_stay_text_in_plots_and_csv_files(tmp_path):
    model = diet().replace(col_names=["=1+1", r"$\oops$"], row_names=["@a", "-b"])
    (tmp_path / "in.csv").write_text("case,cost:$*\n=cmd,16\n+1,-1\n")
    result = sweep(model, tmp_path / "in.csv")
    result.plot(tmp_path / "sweep.svg")
    result.to_csv(tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8-sig") as file:
        header, first, second = csv.reader(file)
    assert header == list(result.to_pandas()) and not any(name[0] in "=+-@" for name in header)
    assert first[:5] == ["0", "'=cmd", "16.0", "optimal", "400.0"]
    assert second[:5] == ["1", "'+1", "-1.0", "unbounded", ""]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"rhs:protien": "5%"}, {}, "no row named 'protien'; did you mean 'protein'"),
        ({"cost:z*": "5%"}, {}, "matches no column"),
        ({"rsh:iron": "5%"}, {}, "did you mean 'rhs'"),
        ({"coef:iron": "5%"}, {}, "expected coef:ROW:COL"),
        ({"upper:x": "5%"}, {}, "no finite number"),
        ({"cost:x": "-5%"}, {}, "takes no sign"),
        ({"cost:x": "normal(1)"}, {}, r"expected normal\(mean, sd\)"),
        ({"cost:x": "normal(1, -1)"}, {}, "sd >= 0"),
        ({"cost:x": "uniform(20%, -10%)"}, {}, "low <= high"),
        ({"cost:x": "uniform(5, 20%)"}, {}, "every limit as a percentage, or none"),
        ({"cost:x": "normal(5%, 10%)"}, {}, r"expected normal\(mean, sd\)"),
        ({"cost:x": "poisson(-1)"}, {}, "0 <= mean"),
        ({"cost:x": "nromal(1, 1)"}, {}, "did you mean 'normal'"),
        ({"cost:x": "normal(1+1, 2)"}, {}, "expected a finite number"),
        ({"cost:x": "__import__('os')"}, {}, "cannot read"),
        ({"cost:x": scipy.stats.gamma}, {}, "needs its parameters"),
        ({"cost:x": [1, 2]}, {}, "n gives 3 scenarios, but cost:x has 2"),
        ({"cost:x": 1, "cost:X": 2}, {}, "vary the same number"),
        ({"cost:x": "5%"}, {"n": None}, "n, the number of scenarios, is missing"),
        ({"cost:x": "5%"}, {"sampler": "grid"}, "sampler must be"),
        ({"cost:x": "5%"}, {"seed": -1}, "seed must be"),
        ({"cost:x": "5%"}, {"n": 10**12}, "out="),
        ({}, {}, "vary is empty"),
    ],
)
def test_bad_input_is_named(vary, options, message):
    with pytest.raises(InputError, match=message):
        sweep(diet(), vary, **{"n": 3} | options)


@needs_file("lands/lands.mps")
def test_the_million_lands_scenarios():
    fixed = {f"{side}:X{j}": value for j, value in enumerate((1, 3.5, 2, 5.5), 1) for side in ("lower", "upper")}
    demands = dict(zip(("rhs:S2C5", "rhs:S2C6", "rhs:S2C7"), 0.04 * np.indices((100, 100, 100)).reshape(3, -1)))
    summary = sweep(fastlp.read(DATA / "lands/lands.mps"), fixed | demands).summary()
    assert summary["status"] == {"optimal": {"count": 10**6, "share": 1}}
    assert_allclose([summary["objective"][it] for it in ("mean", "min", "max")], [225.7288065, 99.5, 383.92], rtol=1e-9)


@needs_file("dea/charnes1981.csv")
@pytest.mark.parametrize(("column", "weights_sum"), [(1, (0, INF)), (2, (1, 1))], ids=["ccr", "bcc"])
def test_the_efficiency_scores_of_seventy_schools(column, weights_sum):
    figures = np.loadtxt(DATA / "dea/charnes1981.csv", delimiter=",", skiprows=1, usecols=range(1, 9)).T
    A = np.c_[np.zeros(9), np.r_[figures, np.ones((1, 70))]]
    model = fastlp.Model(
        np.eye(71)[0], A, [-INF] * 5 + [0] * 3 + [weights_sum[0]], [0] * 5 + [INF] * 3 + [weights_sum[1]]
    )
    vary = {f"coef:r{i}:x0": -figures[i] for i in range(5)} | {f"rhs:r{i}": figures[i] for i in range(5, 8)}
    known = np.loadtxt(DATA / "dea/charnes1981_scores_highs.csv", delimiter=",", skiprows=1)
    assert_allclose(sweep(model, vary).fun, known[:, column], rtol=1e-8)

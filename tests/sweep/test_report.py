"""The figures of a report, and its text."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose

from fastlp import InputError, Model, Study, load_sweep, sweep
from fastlp._sweep import plan
from fastlp._sweep.report import distribution, failures
from tests.problems import INF, bakery, diet

RISKS = {"rhs:order": "normal(50, 10)", "rhs:flour": "5%", "cost:*": "30%"}  # the order fails above 60


def drivers_of(function, vary, n, **options):
    """A sweep whose optimum is any function of its inputs."""
    study = Study(Model([1], [[1]], -INF, INF), dict.fromkeys(vary, 1), {"bounds:x0": function})
    return sweep(study, vary, n=n, seed=1, **options).summary()["drivers"]


def test_failures_are_explained_and_said_to_be_left_out(monkeypatch):
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 1024)
    runs = sweep(bakery(), RISKS, n=5000, seed=1)
    summary, order, failed = runs.summary(), runs.inputs["rhs:order"], runs.status != 0
    (cause, figures), *others = summary["failures"]["drivers"].items()
    assert cause == "rhs:order" and figures["significant"] and figures["share"] > 0.8
    assert [figures["mean_if_failed"], figures["mean_if_optimal"]] == pytest.approx(
        [order[failed].mean(), order[~failed].mean()]
    )
    assert all(it["share"] < 0.01 for _, it in others)
    assert summary["failures"]["rows"] == {"oven": {"share": 1}, "order": {"share": 1}}
    assert list(summary["inputs"]["rhs:order"].values()) == pytest.approx(
        [order.mean(), order.std(ddof=1), min(order), max(order)]
    )
    assert f"leave out {failed.sum():,} scenarios" in str(summary) and "conflicting row" in str(summary)


@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_rows_are_ranked_by_how_often_they_conflict(engine):
    model = Model([1, 1], np.tile(np.eye(2), (2, 1)) * [[1e6], [1], [1e-3], [1]], [1, 1, -INF, -INF], [INF, INF, 1, 9])
    runs = sweep(model, {"rhs:r0": [1, 1, 1, 2e9, 1], "rhs:r1": [10, 11, 12, 1, 1]}, engine=engine)
    shares = {name: it["share"] for name, it in runs.summary()["failures"]["rows"].items()}
    assert list(shares.items()) == [("r1", 0.75), ("r3", 0.75), ("r0", 0.25), ("r2", 0.25)]


def test_failures_with_no_rows_to_blame():
    assert "No conflict among rows" in str(sweep(diet(), {"lower:x": [0, 9], "upper:x": 5}).summary())
    summary = sweep(diet(), {"cost:x": "uniform(-5, 20)"}, n=999, seed=1).summary()
    assert summary["failures"]["drivers"]["cost:x"]["significant"] and not summary["failures"]["rows"]
    assert sweep(diet(), {"cost:x": [1, 2]}).summary()["failures"] == {"drivers": {}, "rows": {}}


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("most_sorted", [100, 4000, 1 << 21])
def test_the_figures_of_an_output_equal_numpys(monkeypatch, tmp_path, maximize, most_sorted):
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 512)
    monkeypatch.setattr(distribution, "MAX_SORTED", most_sorted)
    outputs = {"value": "fun + bread", "partly": "log(bread - 50)", "never": "log(-1)"}
    model = bakery() if maximize else bakery().replace(c=[-3, -5], maximize=False)
    runs = sweep(Study(model, outputs=outputs), RISKS, n=2000, seed=1, out=tmp_path)
    for name, base in (("value", 380 * (1 if maximize else -1) + 60), ("partly", np.log(10))):
        values = runs.outputs[name]
        known = values[np.isfinite(values)]
        summary = runs.summary(name, target=known.mean())
        assert summary["base"] == pytest.approx(base)
        assert summary["objective"]["below_target"] == pytest.approx(np.mean(known < known.mean()))
        assert values[summary["objective"]["worst"]] == (known.min() if maximize else known.max())
        for figures in (summary["objective"], summary["outputs"][name]):
            assert_allclose(list(figures["quantiles"].values()), np.quantile(known, distribution.QUANTILES))
            assert_allclose(
                [figures[it] for it in ("mean", "std", "min")], [known.mean(), known.std(ddof=1), known.min()]
            )
    assert "in which partly is not finite" in str(summary) and np.isnan(summary["outputs"]["never"]["mean"])
    assert runs.summary("never")["objective"] is None and runs.to_html(of="never")


def test_a_plain_sweep_reports_on_a_variable_or_a_shadow_price():
    runs = sweep(diet(), {"rhs:protein": [40, 50, 70]})
    assert [runs.summary(of)["base"] for of in (None, "fun", "y", "x:y", "dual:iron")] == pytest.approx(
        [400, 400, 10, 10, 8]
    )
    assert runs.summary("y")["objective"]["quantiles"]["50%"] == pytest.approx(20)
    for arguments, message in ((["yy"], "did you mean 'y'"), ([3], "of must be"), ([None, np.nan], "target must be")):
        with pytest.raises(InputError, match=message):
            runs.summary(*arguments)


def test_shares_are_the_first_order_sobol_indices_of_ishigamis_function():
    vary = dict.fromkeys("abc", f"uniform({-np.pi}, {np.pi})")
    drivers = drivers_of(lambda a, b, c: np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a), vary, 40_000)
    assert list(drivers) == ["b", "a", "c"] and abs(drivers["b"]["correlation"]) < 0.03
    assert [it["share"] for it in drivers.values()] == pytest.approx([0.4424, 0.3139, 0], abs=0.02)
    assert drivers["a"]["significant"] and drivers["b"]["significant"]


@pytest.mark.parametrize(
    ("function", "law", "n"),
    [
        (lambda a, b: a + b / 99, "uniform(0, 1)", 60),
        (lambda a, b: abs(a) + b / 99, "uniform(-1, 1)", 200),
        (lambda a, b: a + b / 99, "lognormal(0, 1.5)", 1000),
        (lambda a, b: (a - 1e9) ** 2 + b / 99, "normal(1e9, 1)", 2000),
        (lambda a, b: 99 * a + b, scipy.stats.bernoulli(0.003), 20_000),
        (lambda a, b: (a == 2) + b / 99, "choice(1, 2, 3)", 2000),
    ],
)
def test_an_effect_of_any_shape_is_found(function, law, n):
    drivers = drivers_of(function, {"b": "uniform(0, 1)", "a": law}, n)
    assert next(iter(drivers)) == "a" and drivers["a"]["significant"] and drivers["a"]["share"] > 0.9


@pytest.mark.parametrize("law", ["uniform(0, 1)", "lognormal(0, 2)", scipy.stats.bernoulli(0.02)])
@pytest.mark.parametrize("function", ["real", "exp(3 * real)", lambda real: 1.0 * (real > 2)])
def test_noise_is_not_significant_even_with_outliers(law, function):
    factors, formulas = {"real": 0, "noise": np.ones(1000)}, {"bounds:x0": function, "upper:x1": "1"}
    study = Study(Model([1, 0], [[1, 1]], -INF, INF), factors, formulas, {"read": lambda result, noise: noise[:, 0]})
    summary = sweep(study, {"real": "normal(0, 1)", "noise": law}, n=200, seed=1).summary()
    assert sum(it["significant"] for key, it in summary["drivers"].items() if key != "real") <= 1


def test_thousands_of_small_effects_are_not_presented_as_drivers():
    even = Model(np.ones(2000), np.ones((1, 2000)), -INF, 1e9, 0, 1, maximize=True)
    summary = sweep(even, {"cost:*": "5%"}, n=200, seed=1, keep=[]).summary()
    assert "told from noise" in str(summary) or "Not significant: 1,999 other inputs" in str(summary)


def test_on_a_grid_an_axis_is_exact_and_repeated_draws_count_once():
    vary = {"a": "values(-1, 0, 1)", "c": "grid(0, 1, 300)", "real": "uniform(0, 1)", "noise": "uniform(0, 1)"}
    drivers = drivers_of(lambda a, c, real, noise: 9 * a**2 + real, vary, 20)
    assert [key for key, it in drivers.items() if it["significant"]] == ["a"] and drivers["a"]["share"] > 0.99


def test_named_cases_get_a_table_by_name_and_no_statistics_of_draws():
    cases = pd.DataFrame({"case": ["Usual", "Strike", "Flood"], "rhs:oven": [180, 90, 20], "cost:cake": [5, 6, 5]})
    for table in (cases, cases.set_index("case")):
        summary = sweep(bakery(), table).summary()
        assert [(it["label"], it["status"], it["value"]) for it in summary["cases"]] == [
            ("Usual", "optimal", pytest.approx(380)),
            ("Strike", "optimal", pytest.approx(240)),
            ("Flood", "infeasible", None),
        ]
        assert ["Strike", "optimal", "240", "-140", "90", "6"] in map(str.split, str(summary).splitlines())
        assert not any(word in str(summary) for word in ("seed", "standard error", "effect", "5%"))
        assert np.isnan(summary["drivers"]["rhs:oven"]["effect"])


def test_the_worst_of_many_labelled_scenarios_is_named():
    days = pd.DataFrame({"day": [f"day {i}" for i in range(2000)], "rhs:oven": 180 - np.arange(2000) % 1500 / 100})
    summary = sweep(bakery(), days).summary()
    assert "cases" not in summary and "is in scenario 1499 (day 1499)" in str(summary)


def test_an_older_folder_gets_its_base_case_and_conflicts_by_solving(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 256)
    monkeypatch.setattr(failures, "MAX_SOLVED_AGAIN", 7)
    expected = sweep(bakery(), RISKS, n=2000, seed=1, out=tmp_path).summary(target=350)
    manifest = json.loads((tmp_path / "_manifest.json").read_text())
    older = {
        key: it for key, it in manifest.items() if key not in ("factors", "formulas", "outputs", "is_drawn", "base")
    }
    (tmp_path / "_manifest.json").write_text(json.dumps(older | {"format_version": 2}))
    monkeypatch.delattr(failures, "_stored")
    assert load_sweep(tmp_path).summary(target=350) == expected and expected["base"] == pytest.approx(380)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_stored_version_has_a_report(version):
    runs = load_sweep(Path(__file__).parent / f"version_{version}")
    assert runs.summary()["base"] == pytest.approx(400 if version < 3 else 11_800) and "<svg" in runs.to_html()


def test_a_stopped_sweep_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 256)
    whole = sweep(bakery(), RISKS, n=1000, seed=1, out=tmp_path).fun
    for part, text in ((0, "744 of 1,000"), (1, "488 of"), (2, "232 of"), (3, "0 of 1,000")):
        (tmp_path / f"part-00000{part}.parquet").unlink()
        with pytest.warns(UserWarning, match=text):
            runs = load_sweep(tmp_path)
        assert text in str(runs.summary()) and text in runs.to_html()
        assert part == 3 or whole[runs.summary()["objective"]["worst"]] == np.nanmin(runs.fun)

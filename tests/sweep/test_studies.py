"""Sweeps of a Study."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastlp import InputError, Model, Status, Study, load_sweep, sweep
from fastlp._sweep import plan
from tests.problems import INF, diet, plants
from tests.processes import run

FACTORS = {"gas": 30, "load": 1, "coal": [80, 80]}
FORMULAS = {"cost:gas*": "gas / 0.5", "rhs:demand*": lambda base, load: base * load, "upper:coal*": "coal"}
OUTPUTS = {"co2": "0.4 * sum('gas*') + 0.9 * sum('coal*')", "prices": lambda result: result.dual("demand*")}
VARY = {"gas": "uniform(15, 60)", "load": "normal(5%)", "coal": "20%"}


def grid(factors=None, formulas=None, outputs=None, model=None):
    return Study(model or plants(), FACTORS | (factors or {}), FORMULAS | (formulas or {}), OUTPUTS | (outputs or {}))


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 128)


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


@pytest.mark.parametrize("sampler", ["random", "lhs", "sobol"])
def test_a_sweep_stores_what_the_study_gives_for_its_inputs(tmp_path, sampler):
    options = {"n": 512, "seed": 1, "sampler": sampler, "correlation": {("gas", "load"): 0.7}}
    held = sweep(grid(), VARY, **options)
    sweep(grid(), VARY, **options, out=tmp_path)
    for runs in (held, load_sweep(tmp_path)):
        assert list(runs.inputs) == ["gas", "load", "coal[0]", "coal[1]"] and runs.inputs["coal"].shape == (512, 2)
        direct = grid().solve(runs.inputs)
        assert list(runs.outputs) == list(grid().outputs) and runs.x.shape == runs.row_duals.shape == (512, 0)
        for name in (*grid().outputs, "prices[1]"):
            assert_allclose(runs.outputs[name], direct[name], atol=1e-9)
        assert runs.summary(of="co2") == held.summary(of="co2") and runs.summary(of="co2")["base"] == pytest.approx(180)
    assert np.corrcoef(held.inputs["gas"], held.inputs["load"])[0, 1] > 0.5
    assert list(pd.read_parquet(tmp_path))[:8] == ["scenario", *held.inputs, "status", "fun", "output:co2"]
    assert_array_equal(pickle.loads(pickle.dumps(held)).outputs["co2"], held.outputs["co2"])


def test_a_common_load_level_spreads_the_cost_more_than_separate_draws():
    towns = Model(np.ones(36), np.eye(36), 1, INF)
    common = sweep(Study(towns, {"load": 1}, {"rhs:*": "base * load"}), {"load": "10%"}, n=4000, seed=1)
    assert common.fun.std() / sweep(towns, {"rhs:*": "10%"}, n=4000, seed=1).fun.std() == pytest.approx(6, rel=0.1)


def test_a_drawn_number_is_the_base_of_its_formula():
    runs = sweep(grid(), {"load": [1, 2], "rhs:demand_north": [10, 20], "lower:gas_south": [100, 0]})
    assert_allclose(runs.outputs["gas_north"] + runs.outputs["coal_north"], [10, 40])
    assert_allclose(runs.outputs["gas_south"], [100, 220])


def test_grids_arrays_elements_and_tables(tmp_path):
    runs = sweep(grid(), {"gas": "values(10, 30)", "coal[1]": "grid(0, 150, 2)"})
    assert_allclose(runs.inputs["coal"], [[80, 0], [80, 150]] * 2)
    assert_allclose(runs.summary(of="coal_south")["grid"]["coal[1]"]["mean"], [0, 75])
    assert_allclose(sweep(grid(), {"coal": [[0, 0], [100, 150]]}).fun, [15_000, 10_000])
    (tmp_path / "t.csv").write_text(
        "Prices of 2030\ncase;Gas;coal[0];rhs:demand_south\ncheap;10,5;0;50\ndear;30;100;0\n"
    )
    runs = sweep(grid(), tmp_path / "t.csv")
    assert_allclose(runs.fun, [21 * 150, 4000])
    assert [case["label"] for case in runs.summary()["cases"]] == ["cheap", "dear"]


def test_keep_chooses_among_the_tools_outputs_and_adds_columns_and_rows():
    runs = sweep(grid(), VARY, n=5, keep=["coal*", "demand_south"])
    assert list(runs.outputs) == ["co2", "prices", "coal_north", "coal_south"]
    assert (runs.col_names, runs.row_names) == (("coal_north", "coal_south"), ("demand_south",))
    assert list(sweep(grid(), VARY, n=5, keep=[]).outputs) == ["co2", "prices"]
    with pytest.raises(KeyError, match="no output named 'gas_north'"):
        runs.outputs["gas_north"]


def test_a_factors_name_never_takes_another_column(tmp_path):
    study = Study(diet(), {"status": 1, "-2": 1}, {"rhs:*": lambda base, **all: base * all["status"] * all["-2"]})
    sweep(study, {"status": [1, 2], "-2": [1, 3]}, out=tmp_path)
    assert list(pd.read_parquet(tmp_path))[1:4] == ["factor:status", "factor:-2", "status"]
    assert load_sweep(tmp_path).inputs["status"].tolist() == [1, 2]


def test_a_formula_that_gives_nan_makes_the_scenario_invalid_even_in_the_base_case(tmp_path):
    study = Study(diet(), {"f": -1}, {"rhs:iron": "30 * sqrt(f)"})
    with pytest.warns(RuntimeWarning, match="1 scenarios"):
        runs = sweep(study, {"f": [1, -1]}, out=tmp_path)
    assert runs.status.tolist() == [0, Status.INVALID] and runs.summary()["base"] is None


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"gaz": "5%"}, r"'gaz' is none of the factors \(gas, load, coal\).*did you mean 'gas'"),
        ({"coal": [70, 90]}, r"expected \(scenarios, 2\)"),
        ({"cost:gas_north": "5%"}, r"'cost:gas_north' is varied, but formula 'cost:gas\*' sets that number too"),
        (pd.DataFrame({"gas": [1, 2], "lead": [1.1, 1.2]}), "no factor named 'lead'; did you mean 'load'"),
        (pd.DataFrame({"laod": [1.1, 1.2]}), "no factor named 'laod'; did you mean 'load'"),
    ],
)
def test_what_cannot_be_varied_is_named(vary, message):
    with pytest.raises(InputError, match=message):
        sweep(grid(), vary, n=2)


def test_a_number_that_a_varied_factor_drives_is_not_drawn_too():
    study = Study(lambda iron, cost: diet().replace(row_lower=[40, iron], c=[cost, 16]), {"iron": 30, "cost": 12})
    assert_allclose(sweep(study, {"iron": [30, 30], "cost:x": [12, 10]}).fun, [400, 360])
    with pytest.raises(InputError, match="'rhs:iron' is varied, but factor 'iron' sets"):
        sweep(study, {"iron": "5%", "rhs:*": "5%"}, n=2)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"formulas": {"cost:gas*": "gas / 0.6"}}, "formula"),
        ({"formulas": {"rhs:demand*": lambda base, load: base * load**1.001}}, "formula or model"),
        ({"formulas": {"rhs:demand*": lambda base, load: base * np.minimum(load, 1.08)}}, "formula or model"),
        ({"outputs": {"co2": "0.5 * sum('gas*')"}}, "output"),
        ({"outputs": {"prices": lambda result: result.dual("demand*").clip(max=1000)}}, "output"),
        ({"factors": {"gas": 31}}, "factor"),
        ({"model": plants().replace(offset=1)}, "model"),
    ],
)
def test_a_changed_study_is_refused_on_resuming(tmp_path, change, named):
    sweep(grid(), VARY, n=600, seed=1, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"different {named}"):
        sweep(grid(**change), VARY, n=600, seed=1, out=tmp_path)
    assert contents(tmp_path) == before


def test_a_source_whose_slopes_changed_is_refused_too(tmp_path):
    def study(slope):
        return Study(lambda f: diet().replace(row_lower=[40 + slope * f, 30]), {"f": 0})

    sweep(study(1), {"f": [1, 2]}, out=tmp_path)
    with pytest.raises(InputError, match="different formula or model"):
        sweep(study(2), {"f": [1, 2]}, out=tmp_path)


def test_the_same_study_resumes_however_it_is_spaced_or_rounded(tmp_path):
    sweep(grid(), VARY, n=600, out=tmp_path)
    before = contents(tmp_path)
    (tmp_path / "part-000002.parquet").unlink()
    sweep(grid(formulas={"cost:gas*": "gas/0.50"}), VARY, n=600, out=tmp_path)
    assert contents(tmp_path) == before
    rounded = {"rhs:demand*": lambda base, load: np.nextafter(base * load, INF)}
    assert sweep(grid(formulas=rounded), VARY, n=600, out=tmp_path).complete


def stored_version_3(out):
    """The call that made tests/sweep/version_3."""
    vary = {"gas": [10, 30, 30], "coal": [[80, 80], [100, 0], [0, 0]], "upper:gas_north": [999, 999, 50]}
    return sweep(grid(), vary, seed=7, keep=["coal_north", "demand_south"], out=out)


def test_a_folder_of_format_version_3_opens_whole_and_resumes(tmp_path):
    shutil.copytree(Path(__file__).parent / "version_3", out := tmp_path / "run")
    before, stored = contents(out), load_sweep(out)
    assert json.loads(before["_manifest.json"])["format_version"] == 3
    assert_allclose(stored.fun, [5000, 13_000, np.nan])
    assert_allclose(stored.outputs["co2"], [100, 150, np.nan])
    assert_allclose(stored.row_duals[:, 0], [20, 60, np.nan])
    assert stored.inputs["coal"].tolist() == [[80, 80], [100, 0], [0, 0]]
    summary = stored.summary(of="co2")
    assert summary["base"] == pytest.approx(180) and summary["failures"]["rows"] == {"demand_north": {"share": 1}}
    stored_version_3(out)
    assert contents(out) == before | {".lock": b""}
    (out / "part-000000.parquet").unlink()
    assert_allclose(stored_version_3(out).fun, [5000, 13_000, np.nan])


@pytest.mark.pins_draws
def test_a_cluster_gives_the_same_bits(tmp_path):
    def study():  # whose functions are pickled by value
        return grid(None, {"rhs:demand*": lambda base, load: base * load}, {"prices": lambda it: it.dual("demand*")})

    sweep(study(), VARY, n=500, seed=1, out=tmp_path / "local")
    settings = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        sweep(study(), VARY, n=500, seed=1, out=tmp_path / "cluster", client=client)
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")


def farmer(n, out):
    return (
        "import fastlp, numpy as np; from benchmarks.tool_models import farmer\n"
        "study = fastlp.Study(farmer(np.random.default_rng(0), 1)[0])\n"
        f"fastlp.sweep(study, dict(harvest='20%', price='20%'), n={n}, out='{out}')\n"
    )


def test_a_folder_opens_without_the_modelling_tool(tmp_path):
    run(farmer(99, tmp_path))
    code = f"""
        import sys; sys.modules["pyomo"] = None
        import fastlp
        runs = fastlp.load_sweep("{tmp_path}")
        print(runs.outputs["acres"].shape, round(runs.summary(of="acres[beet]")["base"]), "numba" in sys.modules)
    """
    assert run(code).split() == ["(99,", "3)", "300", "False"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's account of memory")
def test_memory_does_not_grow_with_the_number_of_scenarios(tmp_path):
    run(farmer(99, tmp_path / "first"))  # so that neither run compiles
    peak = "import re; print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    small, large = (int(run(farmer(n, tmp_path / str(n)) + peak)) for n in (250_000, 2_000_000))
    assert large < 1.2 * small
    shutil.rmtree(tmp_path)

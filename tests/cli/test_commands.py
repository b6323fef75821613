import json
import os
import subprocess
import sys

import distributed
import numpy as np
import pytest
from click.testing import CliRunner

import fastlp
from fastlp._bench import timing
from fastlp._cli import main
from tests.problems import diet


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fastlp.write(diet(), "diet.mps")
    fastlp.write(diet().replace(col_upper=5), "infeasible.lp")
    fastlp.write(diet().replace(row_lower=[41, 30.2], integrality=1), "integer.lp")
    return lambda line: CliRunner().invoke(main, line.split(), catch_exceptions=False)


def test_solve_prints_tables_or_json(run):
    assert ["objective", "400"] in map(str.split, run("solve diet.mps").stdout.splitlines())
    report = json.loads(run("solve diet.mps --json --pricing bland --no-presolve").stdout)
    assert (report["status"], report["objective"], report["x"]) == ("optimal", 400, {"x": 20, "y": 10})


def test_no_optimum_exits_1_with_valid_json(run):
    done = run("solve infeasible.lp --json --ranging --all-optima --exact")
    report = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.exit_code, report["status"], report["objective"], report["x"]) == (1, "infeasible", None, None)


def test_integers_are_kept_unless_relaxed(run):
    optima = [json.loads(run(f"solve integer.lp --json {flag}").stdout)["objective"] for flag in ("", "--relax")]
    assert optima == pytest.approx([412, 405.6])


def test_the_analyses(run):
    report = json.loads(run("solve diet.mps --json --ranging --all-optima --exact --steps").stdout)
    assert report["ranging"] == {"cost": {"x": [8, 16], "y": [12, 24]}, "rhs": {"protein": [30, 60], "iron": [20, 40]}}
    assert report["all_optima"] == {"vertices": [{"x": 20, "y": 10}], "rays": [], "complete": True}
    assert (report["exact"]["objective"], len(report["steps"])) == ("400", 3)
    text = run("solve diet.mps --ranging --all-optima --exact --steps").stdout
    assert all(part in text for part in ("[2]", "'y' enters", "exact objective  400", "vertex 1", "rhs of"))


def test_convert(run):
    assert run("convert diet.mps out.lp.gz").exit_code == 0
    assert fastlp.solve(fastlp.read("out.lp.gz")).fun == pytest.approx(400)


def test_sweep_with_a_table_and_every_output(run, tmp_path):
    (tmp_path / "table.csv").write_text("rhs:protein\n40\n50\n")
    line = "sweep diet.mps --scenarios table.csv --vary cost:y=16 --out run --csv all.csv --plot all.png --json"
    for _ in range(2):
        assert json.loads(run(line).stdout)["objective"]["mean"] == pytest.approx(420)
    assert {"all.csv", "all.png", "run"} <= {path.name for path in tmp_path.iterdir()}


def test_a_study_on_the_command_line_and_its_stored_report(run, tmp_path):
    study = (
        "--factor load=1 --factor price=[12,16] --formula rhs:*=base*load --formula cost:*=price --output bags=sum('*')"
    )
    report = "--of bags --target 40 --json"
    swept = run(f"sweep diet.mps {study} --vary load=values(1,2) --out run --html run/a.html {report}").stdout
    assert swept == run(f"report run {report} --html b.html --plot b.svg --csv b.xlsx").stdout
    figures = json.loads(swept)
    assert [figures["base"], figures["objective"]["max"], figures["objective"]["below_target"]] == pytest.approx(
        [30, 60, 0.5]
    )
    assert (tmp_path / "run" / "a.html").read_text() == (tmp_path / "b.html").read_text()
    assert (tmp_path / "b.xlsx").read_bytes().startswith(b"PK") and "below the target" in run(
        "report run --target 1"
    ).stdout


@pytest.mark.pins_draws  # the worker's seed is not offset
def test_sweep_on_a_scheduler_equals_the_local_one(run):
    line = "sweep diet.mps --vary cost:*=10% -n 500 --seed 1"
    settings = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        assert run(f"{line} --scheduler {cluster.scheduler_address}").stdout == run(line).stdout != ""


def test_what_a_peer_prints_from_c_stays_out_of_the_report(capfd):
    def noisy(sample, optima):
        return lambda: os.write(1, b"noise") and optima

    race = timing.Race("own", 2, 1, lambda: (np.ones(2), "cpu"), {"noisy": noisy})
    assert timing.run(race)["peers"]["noisy"]["agrees"]
    os.write(1, b"report")
    assert capfd.readouterr().out == "report"


def test_bench_agrees_with_its_peers(run, tmp_path, monkeypatch):
    rows = json.loads(run("bench diet.mps --quick --json --plot bench.png").stdout)["workloads"]
    peers = ("scipy", "highspy", "glpk", "clp")
    assert [row["peers"][peer]["agrees"] for row in rows.values() for peer in peers] == [True] * 8
    assert (tmp_path / "bench.png").exists()
    monkeypatch.setattr("fastlp._bench.races.PEERS", {"scipy": lambda model: lambda: [0] * model.batch_shape[0]})
    assert "optima of scipy differ" in run("bench diet.mps --quick").stdout


@pytest.mark.parametrize(("times", "spread"), [([9, 1, 1.1], "10%"), ([1, 2, 3], "100%")])
def test_bench_shows_the_spread_and_warns_of_a_busy_machine(run, monkeypatch, times, spread):
    monkeypatch.setattr("fastlp._bench.timing._times", lambda call, *_: (times, call()))
    done = run("bench diet.mps")
    assert done.stdout.count(f" {spread}\n") == 2
    assert ("may be busy" in done.stderr) == (spread == "100%")


def test_info_gives_the_reason_for_the_back_end(run, monkeypatch):
    report = json.loads(run("info --json").stdout)
    assert report["vector_width"] in (4, 8) and report["threads"] > 0 and report["backends"]["gpu"]["reason"]
    monkeypatch.setenv("FASTLP_BACKEND", "cpu")
    assert "FASTLP_BACKEND=cpu" in run("info").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.mps", "cannot read the file"),
        ("solve .", "cannot read the file"),
        ("solve integer.lp --exact", "--relax"),
        ("solve diet.mps --threads 0", "threads must be"),
        ("sweep diet.mps -n 5", "nothing to vary"),
        ("sweep diet.mps -n 5 --vary cost:x", "expected KEY=VALUES"),
        ("sweep diet.mps -n 5 --vary rhs:irn=5%", "did you mean 'iron'"),
        ("sweep diet.mps -n 5 --vary cost:x=5% --plot a.doc", "cannot plot"),
        ("sweep diet.mps -n 5 --vary cost:x=5% --csv absent/a.csv", "no folder"),
        ("sweep diet.mps -n 2e6 --vary cost:x=5% --csv a.xlsx", "a sheet holds 1,048,575 rows"),
        ("sweep diet.mps -n 1e12 --vary cost:x=5% --output bags=x --of bag", "did you mean 'bags'"),
        ("sweep diet.mps -n 5 --vary f=5% --factor f", "expected NAME=VALUE"),
        ("sweep diet.mps -n 5 --vary f=5% --factor f=1,5", "is ambiguous"),
        ("sweep diet.mps -n 5 --vary f=5% --formula rhs:*=f", "no factor named 'f'"),
        ("report .", "not a sweep's folder"),
        ("convert diet.mps out.txt", "cannot tell a format"),
    ],
)
def test_a_mistake_exits_2_with_one_line(run, line, message):
    done = run(line)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1) and message in done.stderr


def test_it_runs_as_a_module():
    done = subprocess.run([sys.executable, "-m", "fastlp", "--version"], capture_output=True, text=True)
    assert fastlp.__version__ in done.stdout

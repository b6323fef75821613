"""Sweeps on disk, and on a cluster."""

import json
import shutil
import signal
import sys
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose

from fastlp import InputError, load_sweep, sweep
from fastlp._sweep import folder, manifest, plan
from tests.problems import diet
from tests.processes import run, start

VARY = {"rhs:*": "50%", "cost:x": "normal(12, 2)", "upper:*": "uniform(10, 40)"}
SWEEP = (
    f"import fastlp; from tests.problems import diet; sweep = lambda **given: fastlp.sweep(diet(), {VARY}, **given)\n"
)
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 256)


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_pandas_and_load_sweep_read_what_memory_holds(tmp_path, small_parts):
    held = sweep(diet(), VARY, n=1000, seed=1)
    sweep(diet(), VARY, n=1000, seed=1, out=tmp_path / "new" / "run")
    loaded = load_sweep(tmp_path / "new" / "run")
    for frame in (pd.read_parquet(tmp_path / "new" / "run"), loaded.to_pandas()):
        pd.testing.assert_frame_equal(frame, held.to_pandas(), check_exact=True)
    assert loaded.summary() == held.summary()
    assert (loaded.seed, loaded.complete, loaded.model.row_names) == (1, True, ("protein", "iron"))


def test_a_second_run_makes_only_the_missing_parts_with_the_recorded_seed(tmp_path, small_parts, monkeypatch):
    sweep(diet(), VARY, n=1000, out=tmp_path)
    before, kept = contents(tmp_path), (tmp_path / "part-000000.parquet").stat().st_ino
    (tmp_path / "part-000002.parquet").rename(tmp_path / ".fastlp-left-over.tmp")
    with pytest.warns(UserWarning, match="744 of 1,000"):
        assert load_sweep(tmp_path).summary()["n"] == 744
    monkeypatch.undo()
    sweep(diet(), VARY, n=1000, out=tmp_path, threads=1)
    assert contents(tmp_path) == before and (tmp_path / "part-000000.parquet").stat().st_ino == kept


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed"),
        ({"model": diet().replace(offset=1)}, "model"),
        ({"n": 11}, "n"),
        ({"vary": VARY | {"cost:x": "normal(12, 3)"}}, "inputs"),
        ({"sampler": "lhs"}, "sampler"),
        ({"maxiter": 1}, "options"),
    ],
)
def test_another_sweep_is_refused_and_nothing_is_touched(tmp_path, change, named):
    arguments = {"model": diet(), "vary": VARY, "n": 10, "seed": 1, "out": tmp_path}
    sweep(**arguments)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"different {named},"):
        sweep(**arguments | change)
    assert contents(tmp_path) == before


def test_foreign_damaged_and_newer_folders_are_named(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="other files"):
        sweep(diet(), VARY, n=10, out=tmp_path)
    with pytest.raises(InputError, match="not a sweep's folder"):
        load_sweep(tmp_path)
    sweep(diet(), VARY, n=10, out=(out := tmp_path / "run"))
    (out / "part-000000.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"part-000000\.parquet is damaged"):
        load_sweep(out).summary()
    for text, message in (("{", "damaged"), (json.dumps({"format_version": 99}), "format version 99")):
        (out / "_manifest.json").write_text(text)
        with pytest.raises(InputError, match=message):
            load_sweep(out)


def test_a_folder_of_format_version_1_opens_whole():
    result = load_sweep(Path(__file__).parent / "version_1")
    assert (len(result), result.seed, list(result.inputs)) == (3, 7, ["rhs:protein"])
    assert_allclose(result.fun, [400, 440, 360])
    assert_allclose(result.x, [[20, 10], [10, 20], [30, 0]])
    assert_allclose(result.row_duals[0], [4, 8])
    assert result.model.A.tolist() == [[1, 2], [1, 1]]


@linux_only
@pytest.mark.pins_draws
def test_a_killed_run_resumes_to_the_same_bits(tmp_path):
    kill = "import os; replace = os.replace\n"  # between writing the third part and giving it its name
    kill += "os.replace = lambda old, new: os.kill(os.getpid(), 9) if '000002' in str(new) else replace(old, new)\n"
    with start(kill + SWEEP + f"sweep(n=300_000, seed=4, out='{tmp_path}/killed')") as process:
        assert process.wait() == -signal.SIGKILL
    assert len(list(tmp_path.glob("killed/part-*"))) == 2
    for name in ("killed", "calm"):
        sweep(diet(), VARY, n=300_000, seed=4, out=tmp_path / name)
    assert contents(tmp_path / "killed") == contents(tmp_path / "calm")


@linux_only
def test_a_full_disk_is_named_and_leaves_the_finished_parts_usable(tmp_path, small_parts, monkeypatch):
    def fills_up(path, *args, **options):
        return open("/dev/full" if len(list(tmp_path.glob("part-*"))) == 2 else path, *args, **options)

    with monkeypatch.context() as patch:
        patch.setattr("fastlp._support.files.open", fills_up, raising=False)
        with pytest.raises(OSError, match=r"part-000002.*the disk is full.*resumes"):
            sweep(diet(), VARY, n=1000, seed=1, out=tmp_path)
    assert len(pd.read_parquet(tmp_path)) == 512
    assert sweep(diet(), VARY, n=1000, seed=1, out=tmp_path).complete


@linux_only
def test_memory_does_not_grow_with_the_number_of_scenarios(tmp_path):
    sweep(diet(), VARY, n=100)  # so that neither run compiles
    peak = "import re; print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    small, large = (int(run(SWEEP + f"sweep(n={n}, out='{tmp_path}/{n}').summary()\n{peak}")) for n in (10**6, 10**7))
    assert large < 1.2 * small
    for part in tmp_path.glob("*/part-*"):
        part.unlink()


@pytest.mark.pins_draws
def test_a_cluster_that_loses_a_worker_gives_the_same_bits(tmp_path, small_parts, monkeypatch):
    local = sweep(diet(), VARY, n=20_000, seed=1, out=tmp_path / "local")
    write, in_flight = folder.Folder.write, []

    def write_and_disturb(self, start, encoded):
        write(self, start, encoded)
        in_flight.append(len(client.futures))
        if len(in_flight) == 10:
            cluster.workers[0].process.process.kill()

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        workers = set(client.nthreads())
        monkeypatch.setattr(folder.Folder, "write", write_and_disturb)
        sweep(diet(), VARY, n=20_000, seed=1, out=tmp_path / "cluster", client=client)
        held = sweep(diet(), VARY, n=20_000, seed=1, client=client)
        assert workers - set(client.nthreads())
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")
    assert held.x.tobytes() == local.x.tobytes() and max(in_flight) <= 8


def test_a_second_run_is_refused_while_the_first_is_writing(tmp_path, monkeypatch):
    write = folder.Folder.write

    def write_and_intrude(self, start, encoded):
        for seed, message in ((1, "another run is writing"), (2, "different seed")):
            with pytest.raises(InputError, match=message):
                sweep(diet(), VARY, n=10, seed=seed, out=tmp_path)
        write(self, start, encoded)

    monkeypatch.setattr(folder.Folder, "write", write_and_intrude)
    assert sweep(diet(), VARY, n=10, seed=1, out=tmp_path).complete


def test_damage_anywhere_in_a_part_is_found_and_resuming_solves_it_again(tmp_path, small_parts, rng):
    sweep(diet(), VARY, n=600, seed=1, out=tmp_path / "run")
    sweep(diet(), VARY, n=600, seed=1, out=tmp_path / "other", maxiter=1)
    before, part = contents(tmp_path / "run"), tmp_path / "run" / "part-000000.parquet"
    good = part.read_bytes()
    flipped = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in rng.integers(0, len(good), 20)]
    foreign = before["part-000001.parquet"], (tmp_path / "other" / part.name).read_bytes()
    for bad in (b"", good[:1000], *foreign, *flipped):
        part.write_bytes(bad)
        with pytest.raises(InputError, match="is damaged"):
            load_sweep(tmp_path / "run").summary()
        with pytest.warns(UserWarning, match="solved again"):
            sweep(diet(), VARY, n=600, seed=1, out=tmp_path / "run")
        assert contents(tmp_path / "run") == before


def test_a_result_opened_in_mid_run_keeps_one_length(tmp_path, small_parts):
    sweep(diet(), VARY, n=600, seed=1, out=tmp_path)
    (tmp_path / "part-000001.parquet").unlink()
    with pytest.warns(UserWarning, match="344 of 600"):
        stored = load_sweep(tmp_path)
    sweep(diet(), VARY, n=600, seed=1, out=tmp_path)
    assert {len(stored), len(stored.fun), len(stored.x), stored.summary()["n"]} == {344} and not stored.complete


class Spiked:
    """Uniform, but for one draw in 10,000."""

    def __init__(self, spike):
        self.ppf = lambda u: np.where(u > 0.9999, spike, u)


LABELLED = pd.DataFrame({"name": ["north", "south"], "rhs:iron": [1.0, 2.0]})


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("first", "second", "n"),
    [
        ({"rhs:iron": scipy.stats.bernoulli(0.0009)}, {"rhs:iron": scipy.stats.bernoulli(0.0001)}, 50_000),
        ({"rhs:iron": Spiked(5)}, {"rhs:iron": Spiked(6)}, 50_000),
        (LABELLED, LABELLED.assign(name=["south", "north"]), None),
    ],
)
def test_changed_rare_events_and_labels_are_refused(tmp_path, first, second, n, version):
    sweep(diet(), first, n=n, seed=1, out=tmp_path)
    if version == 1:
        (tmp_path / "_manifest.json").write_text(json.dumps(manifest.read(tmp_path) | {"format_version": 1}))
    with pytest.raises(InputError, match=r"different (inputs|labels)"):
        sweep(diet(), second, n=n, seed=1, out=tmp_path)


def test_a_folder_of_format_version_1_resumes(tmp_path):
    shutil.copytree(Path(__file__).parent / "version_1", out := tmp_path / "run")
    before, stored = contents(out), load_sweep(out)
    fun, vary = stored.fun, {"rhs:protein": stored.inputs["rhs:protein"]}
    sweep(stored.model, vary, out=out)
    assert contents(out) == before | {".lock": b""}
    (out / "part-000000.parquet").unlink()
    assert_allclose(sweep(stored.model, vary, out=out).fun, fun)


def stored_version_2(out):
    """The call that made tests/sweep/version_2."""
    vary = {"rhs:protein": "grid(40, 60, 2)", "cost:x": "normal(5%)", "cost:y": "10%"}
    correlation = {("cost:x", "cost:y"): 0.5}
    return sweep(diet(), vary, n=2, seed=7, sampler="lhs", correlation=correlation, keep=["x", "protein"], out=out)


@pytest.mark.pins_draws
def test_a_folder_of_format_version_2_opens_whole_and_resumes(tmp_path):
    shutil.copytree(Path(__file__).parent / "version_2", out := tmp_path / "run")
    before, stored = contents(out), load_sweep(out)
    costs = np.c_[stored.inputs["cost:x"], stored.inputs["cost:y"]]
    fun = stored.fun
    assert (stored.seed, stored.col_names, stored.row_names) == (7, ("x",), ("protein",))
    assert_allclose(stored.x[:, 0], [20, 20, 0, 0], atol=1e-12)
    assert_allclose(fun, (costs * [[20, 10], [20, 10], [0, 30], [0, 30]]).sum(axis=1))
    stored_version_2(out)
    assert contents(out) == before | {".lock": b""}
    (out / "part-000000.parquet").unlink()
    assert_allclose(stored_version_2(out).fun, fun)

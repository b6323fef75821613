"""The default number of threads, and the limits of nested control groups."""

import math

import pytest

from fastlp_kernels import cgroups
from fastlp_kernels.cpu.runtime import cores

JOB = "slurm/uid_7/job_9"
TREES = {
    "version 2": (
        f"0::/{JOB}/step_0",
        {f"{JOB}/memory.max": "4096", f"{JOB}/step_0/memory.max": "max", "slurm/memory.max": "9999"}
        | {"slurm/cpu.max": "250000 100000", f"{JOB}/cpu.max": "max 100000"},
    ),
    "version 1": (
        f"5:memory:/{JOB}\n3:cpu,cpuacct:/{JOB}\n1:name=systemd:/other",
        {f"memory/{JOB}/memory.limit_in_bytes": "4096", "memory/memory.limit_in_bytes": str(2**63)}
        | {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}
        | {"cpu/slurm/cpu.cfs_quota_us": "125000", "cpu/slurm/cpu.cfs_period_us": "50000"},
    ),
    "a container": ("0::/docker/unseen", {"memory.max": "4096", "cpu.max": "250000 100000"}),
}


@pytest.mark.parametrize("name", TREES)
def test_the_tightest_level_holds(tmp_path, monkeypatch, name):
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(cgroups, "MOUNT", tmp_path)
    assert cgroups.memory() == cgroups.cpu_quota() == math.inf
    membership, files = TREES[name]
    for path, text in (files | {"cgroup": membership}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text + "\n")
    assert (cgroups.memory(), cgroups.cpu_quota()) == (4096, 2.5)


@pytest.mark.parametrize(
    ("variables", "quota", "threads"),
    [
        ({}, math.inf, 8),
        ({}, 2.5, 3),
        ({"OMP": "4,2"}, math.inf, 4),
        ({"OMP": "64", "NUMBA": "5"}, math.inf, 5),
        ({"OMP": "", "NUMBA": "many"}, math.inf, 8),
        ({"FASTLP": "12", "OMP": "1"}, 2, 12),
    ],
)
def test_the_default_number_of_threads(monkeypatch, variables, quota, threads):
    monkeypatch.setattr(cores, "allowed_cores", lambda: list(range(8)))
    monkeypatch.setattr(cores, "_quota", lambda: quota)
    for name in ("FASTLP", "OMP", "NUMBA"):
        monkeypatch.delenv(f"{name}_NUM_THREADS", raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(f"{name}_NUM_THREADS", value)
    assert cores.available_cores() == threads


def test_a_bad_number_of_threads_is_named(monkeypatch):
    monkeypatch.setenv("FASTLP_NUM_THREADS", "all")
    with pytest.raises(ValueError, match="FASTLP_NUM_THREADS"):
        cores.available_cores()

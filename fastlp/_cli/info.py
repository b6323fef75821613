"""`fastlp info`."""

import importlib.metadata
import platform
from typing import Any

import click

from fastlp_kernels.lp.problems import flop_estimate

from .. import __version__
from .._backends import costs
from .._backends.selector import check_backend, find_gpu
from .._support.printing import table
from .common import json_option, say, say_json


def describe_machine() -> dict[str, Any]:
    from fastlp_kernels.cpu.native import WIDTH, processor_name
    from fastlp_kernels.cpu.native.cache import tier
    from fastlp_kernels.cpu.runtime.cores import available_cores

    versions = {"fastlp": __version__, "python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in ("numpy", "numba", "scipy")}
    return {
        "versions": versions,
        "processor": processor_name(),
        "threads": available_cores(),
        "vector_width": WIDTH,
        "tier": tier(),
    }


def _typical_workloads() -> dict[str, dict[str, Any]]:
    jobs = {}
    for count, size in ((10**7, 5), (10**6, 20), (10**5, 100), (10**4, 300)):
        workload = costs.Workload(count, flop_estimate(size, size), 8 * (size + 3) ** 2)
        estimates = {"cpu_seconds": workload.cpu_seconds, "gpu_seconds": workload.gpu_seconds}
        jobs[f"{count:,} LPs of {size}x{size}"] = estimates | {"backend": "gpu" if workload.suits_gpu else "cpu"}
    return jobs


@click.command()
@json_option
def info(as_json: bool) -> None:
    """Show the back ends, and why `auto` picks one or the other."""
    machine = describe_machine()
    gpu = find_gpu()
    preset = check_backend("auto")
    backend = preset if preset != "auto" else "gpu" if gpu.cupy else "cpu"
    reason = (
        "the GPU works; a job on host arrays takes it only if the estimates below favour it"
        if gpu.cupy
        else "the GPU is not available"
    )
    reason = reason if preset == "auto" else f"FASTLP_BACKEND={preset}"
    backends = {"cpu": {"available": True}, "gpu": {"available": bool(gpu.cupy), "reason": gpu.reason}}
    jobs = _typical_workloads() if gpu.cupy and preset == "auto" else {}
    if as_json:
        say_json(machine | {"backends": backends, "backend": backend, "reason": reason, "jobs": jobs})
        return
    say(", ".join(f"{name} {version}" for name, version in machine["versions"].items()))
    say(
        f"cpu      {machine['processor']}, {machine['threads']} threads, vector width {machine['vector_width']} doubles"
    )
    say(f"kernels  for {machine['tier']}")
    say(f"gpu      {'available' if gpu.cupy else 'not available'}: {gpu.reason}")
    say(f"backend  {backend}: {reason}")
    if jobs:
        say(
            "\n"
            + table(
                ("job", "CPU seconds", "GPU seconds", "auto"),
                [(name, *it.values()) for name, it in jobs.items()],
                2,
            )
        )
        say(
            f"\nThe CPU's estimate is for {machine['threads']} cores. The GPU is counted as {costs.GPU_CORES} "
            f"cores, plus copying at {costs.COPY_RATE / 1e9:g} GB/s, plus {costs.SETUP_SECONDS:g} s towards "
            "compiling. Device arrays always take the GPU."
        )

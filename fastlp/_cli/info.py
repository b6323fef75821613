"""`fastlp info`."""

import importlib.metadata
import platform
from typing import Any

import click

from .. import __version__
from .._support.selector import check_backend, find_gpu
from .common import json_option, say, say_json


def describe_machine() -> dict[str, Any]:
    from fastlp_kernels.cpu.native import WIDTH, processor_name
    from fastlp_kernels.cpu.threads import available_cores

    versions = {"fastlp": __version__, "python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in ("numpy", "numba", "scipy")}
    return {"versions": versions, "processor": processor_name(), "threads": available_cores(), "vector_width": WIDTH}


@click.command()
@json_option
def info(as_json: bool) -> None:
    """Show the back ends, and which one a large job would take."""
    machine, gpu, preset = describe_machine(), find_gpu(), check_backend("auto")
    backend = preset if preset != "auto" else "gpu" if gpu.cupy else "cpu"
    reason = "the GPU works; small jobs still take the CPU" if gpu.cupy else "the GPU is not available"
    reason = reason if preset == "auto" else f"FASTLP_BACKEND={preset}"
    backends = {"cpu": {"available": True}, "gpu": {"available": bool(gpu.cupy), "reason": gpu.reason}}
    if as_json:
        say_json(machine | {"backends": backends, "backend": backend, "reason": reason})
        return
    say(", ".join(f"{name} {version}" for name, version in machine["versions"].items()))
    say(
        f"cpu      {machine['processor']}, {machine['threads']} threads, vector width {machine['vector_width']} doubles"
    )
    say(f"gpu      {'available' if gpu.cupy else 'not available'}: {gpu.reason}")
    say(f"backend  {backend}: {reason}")

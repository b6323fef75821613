"""What the benchmarks share."""

import os

from fastlp._bench import peers, timing
from fastlp_kernels.cpu.threads import available_cores

BACKEND = os.environ.get("FASTLP_BACKEND", "cpu")


def ratio(benchmark):
    benchmark.unit = "times faster"
    return benchmark


def speedup(model, names, backend=BACKEND):
    """Over the fastest of these peers that gets the same optima."""
    timed = timing.compare(model, [name for name in names if name in peers.installed()], available_cores(), backend)
    return min(peer["speedup"] for peer in timed["peers"].values() if peer["agrees"])

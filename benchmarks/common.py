"""What the benchmarks share."""

import os
from pathlib import Path

import highspy

from fastlp._bench import peers, timing
from fastlp_kernels.cpu.threads import available_cores

BACKEND = os.environ.get("FASTLP_BACKEND", "cpu")
DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def ratio(benchmark):
    benchmark.unit = "times faster"
    return benchmark


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def speedup(model, names, backend=BACKEND):
    """Over the fastest of these peers that gets the same optima."""
    timed = timing.compare(model, [name for name in names if name in peers.installed()], available_cores(), backend)
    return min(peer["speedup"] for peer in timed["peers"].values() if peer["agrees"])

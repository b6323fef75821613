"""What the benchmarks share."""

import os
from pathlib import Path

import highspy

from fastlp._bench import peers, races, timing
from fastlp_kernels.cpu.runtime.cores import available_cores

BACKEND = os.environ.get("FASTLP_BACKEND", "cpu")
WARM = timing.WARM


def cases(names):
    """With FASTLP_BENCH_SMOKE, only the first: that shows in a few minutes that every benchmark still runs."""
    return list(names)[: 1 if os.environ.get("FASTLP_BENCH_SMOKE") else None]


def ratio(benchmark):
    benchmark.unit = "times faster"
    return benchmark


def public_model(name):
    """Its path. Without it, asv skips the benchmark."""
    path = Path(os.environ.get("FASTLP_DATA", "")) / name
    if not path.is_file():
        raise NotImplementedError(f"{name} is not in FASTLP_DATA")
    return path


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def lead(race, names):
    """Over the fastest of these peers that gets the same optima."""
    timed = timing.run(race._replace(peers={name: it for name, it in race.peers.items() if name in names}))
    return min(peer["speedup"] for peer in timed["peers"].values() if peer["agrees"])


def speedup(model, names=tuple(peers.PEERS), backend=BACKEND):
    return lead(races.batch_race("own", model, available_cores(), backend), names)

"""Timing one workload."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._linear.solve import solve
from .._model.model import Model
from .peers import PEERS

BUDGET = 0.1  # seconds for one run of a peer
PATIENCE = 1.0


def best_time(call: Callable[[], Any], repeats: int = 3, patience: float = math.inf) -> tuple[float, Any]:
    """The least of some runs, and the last one's answer. After two, it stops once `patience` seconds are up."""
    times: list[float] = []
    while len(times) < repeats and (len(times) < 2 or sum(times) < patience):
        started = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - started)
    return min(times), answer


def _time_peer(name: str, model: Model) -> tuple[float, np.ndarray, np.ndarray] | None:
    """Seconds for each problem, on as many of them as the budget allows; which those were; and their optima."""
    (count,), size = model.batch_shape, 2
    for repeats in (2, 3):
        sample = np.linspace(0, count - 1, min(size, count)).astype(int)
        if (loop := PEERS[name](model[sample])) is None:
            return None
        seconds, optima = best_time(loop, repeats, PATIENCE)
        size = int(np.clip(BUDGET / seconds * len(sample), 2, 500))
    return seconds / len(sample), sample, np.asarray(optima, float)


def compare(model: Model, peers: Iterable[str], threads: int, backend: str = "auto") -> dict[str, Any]:
    """Microseconds for each problem. A peer runs on one core, and is credited with perfect scaling over `threads`."""
    seconds, result = best_time(lambda: solve(model, threads=threads, backend=backend, progress=False), 5, PATIENCE)
    (count,), ours = model.batch_shape, (-1 if model.maximize else 1) * (result.fun - model.offset)
    row = {"problems": count, "backend": result.backend, "microseconds": seconds / count * 1e6, "peers": {}}
    for name in peers:
        if timed := _time_peer(name, model):
            each, sample, theirs = timed
            agrees = np.allclose(ours[sample], theirs, rtol=1e-6, atol=1e-6, equal_nan=True)
            speedup = each / threads / (seconds / count)
            row["peers"][name] = {"microseconds": each / threads * 1e6, "speedup": speedup, "agrees": agrees}
    return row

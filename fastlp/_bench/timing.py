"""Timing one workload beside its peers."""

import contextlib
import math
import os
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

Loop = Callable[[], Any]
TIME_BUDGET = 1.0  # seconds for all runs of one solver; a peer's sample is sized for a tenth of it
MAX_SAMPLED = 500
STDOUT = 1
MIP_GAP = 1e-4  # for every solver: the default of SciPy and HiGHS
WARM = ("highspy", "glpk", "clp", "daqp")  # the peers that start a scenario from the last one
MIN_SEARCHES = 6  # in a sample of integer problems, as their times differ widely


class Race(NamedTuple):
    """One workload. Each solver gives an optimum for each problem, or NaN."""

    kind: str
    problems: int
    threads: int  # that we use, and so the scaling that a peer is credited with
    ours: Callable[[], tuple[np.ndarray, str]]  # with the back end that was used
    # Given some problems' numbers and our optima for them, a peer makes its loop; or None, if it cannot take them.
    peers: dict[str, Callable[[np.ndarray, np.ndarray], Loop | None]]
    rtol: float = 1e-6  # to which the optima must agree
    is_ordered: bool = False  # each problem is next to the last, so a sample would cost a warm peer more pivots


class TooSlowError(Exception):
    """A peer has met its time limit, and leaves the race."""


class SelfTimed:
    """A peer's loop of which only some calls count."""

    problems: list[Any]
    seconds = 0.0  # of those, in the last run

    def solve(self, problem: Any) -> float:
        raise NotImplementedError

    def timed(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        started = time.perf_counter()
        answer = function(*arguments, **keywords)
        self.seconds += time.perf_counter() - started
        return answer

    def __call__(self) -> list[float]:
        self.seconds = 0.0
        return [self.solve(problem) for problem in self.problems]


def _times(call: Loop, repeats: int, budget: float) -> tuple[list[float], Any]:
    """Of some runs, and the last one's answer. After three, it stops once `budget` seconds are up."""
    times: list[float] = []
    first = time.perf_counter()
    while len(times) < repeats and (len(times) < 3 or time.perf_counter() - first < budget):
        started = time.perf_counter()
        answer = call()
        times.append(call.seconds if isinstance(call, SelfTimed) else time.perf_counter() - started)
    return times, answer


def best_time(call: Loop, repeats: int = 3, budget: float = math.inf) -> tuple[float, Any]:
    """The least of some runs, and the last one's answer."""
    times, answer = _times(call, repeats, budget)
    return min(times), answer


def _spread(times: list[float]) -> float:
    """By what share the median run is slower than the best. A first run that compiles does not move it much."""
    return statistics.median_low(times) / min(times) - 1


def agree(first: Any, second: Any, rtol: float = 1e-6) -> bool:
    return bool(np.allclose(first, np.asarray(second, float), rtol=rtol, atol=1e-6, equal_nan=True))


def _time_peer(race: Race, name: str, optima: np.ndarray, budget: float) -> dict[str, Any] | None:
    """On as many of the problems, evenly spaced, as there is time for."""
    size, min_sample = 2, MIN_SEARCHES if race.kind == "integer" else 2
    if race.is_ordered and name in WARM:
        size = min_sample = race.problems
    for repeats in (2, 5):
        sample = np.linspace(0, race.problems - 1, min(size, race.problems)).astype(int)
        if (loop := race.peers[name](sample, optima[sample])) is None:
            return None
        started = time.perf_counter()
        times, theirs = _times(loop, repeats, budget)
        each = min(times) / len(sample)
        elapsed = (time.perf_counter() - started) / len(times) / len(sample) if isinstance(loop, SelfTimed) else each
        size = int(max(min(budget / 10 / elapsed, MAX_SAMPLED), min_sample))
    microseconds = each / race.threads * 1e6
    return {"microseconds": microseconds, "spread": _spread(times), "agrees": agree(optima[sample], theirs, race.rtol)}


@contextlib.contextmanager
def _without_stdout() -> Iterator[None]:
    """SciPy's HiGHS prints from C whatever its options, which would spoil the report and its JSON."""
    kept = os.dup(STDOUT)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), STDOUT)
        yield
    finally:
        os.dup2(kept, STDOUT)
        os.close(kept)


def run(race: Race, budget: float = TIME_BUDGET) -> dict[str, Any]:
    """Microseconds for each problem, and ratios. A peer runs on one core, and is credited with perfect scaling."""
    times, (optima, backend) = _times(race.ours, 7, budget)
    microseconds = min(times) / race.problems * 1e6
    timed = {}
    for name in race.peers:
        with contextlib.suppress(TooSlowError), _without_stdout():
            timed[name] = _time_peer(race, name, optima, budget)
    peers = {name: it | {"speedup": it["microseconds"] / microseconds} for name, it in timed.items() if it}
    return {
        "kind": race.kind,
        "problems": race.problems,
        "backend": backend,
        "microseconds": microseconds,
        "spread": _spread(times),
        "peers": peers,
    }

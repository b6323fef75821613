"""The cores that this process may use, and pinning threads to them."""

import contextlib
import ctypes
import functools
import math
import os
from collections.abc import Callable

from ... import cgroups


def allowed_cores() -> list[int]:
    return list(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


@functools.cache
def _quota() -> float:
    return cgroups.cpu_quota()


def _count_in(text: str) -> int:
    """0 if there is none. OpenMP allows a list, whose first number is for the outermost level."""
    first = text.partition(",")[0].strip()
    return int(first) if first.isdecimal() else 0


def available_cores() -> int:
    """The default number of threads. Our own variable decides; the others, and a CPU quota, can only lower it."""
    if own := os.environ.get("FASTLP_NUM_THREADS", "").strip():
        if not own.isdecimal() or not int(own):
            raise ValueError(f"FASTLP_NUM_THREADS must be a whole number, 1 or more, not {own!r}")
        return int(own)
    asked = (_count_in(os.environ.get(name, "")) for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"))
    return math.ceil(min(len(allowed_cores()), _quota(), *filter(None, asked)))


@functools.cache
def _core_finder() -> Callable[[], int]:
    return getattr(ctypes.pythonapi, "sched_getcpu", lambda: -1)


def own_core_last(cores: list[int]) -> list[int]:
    """The cores in cyclic order, starting after the one that the calling thread is on."""
    own = _core_finder()()
    return sorted(cores, key=lambda core: (core <= own, core))


def pin(thread: int, cores: list[int]) -> None:
    with contextlib.suppress(AttributeError, OSError):
        os.sched_setaffinity(thread, cores)

"""The cores that this process may use, and pinning threads to them."""

import contextlib
import ctypes
import functools
import os
from collections.abc import Callable


def allowed_cores() -> list[int]:
    return list(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def available_cores() -> int:
    return len(allowed_cores())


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

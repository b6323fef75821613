"""Running a batch in chunks on threads that live only as long as the call.

There is no pool to share or to inherit, so concurrent calls and forks are safe. In a long call the calling thread
only watches: it stays free to take Ctrl-C, keep the time limit and report progress.
"""

import contextlib
import ctypes
import functools
import itertools
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

Progress = Callable[[int], object]
BRIEF = 4_000_000  # a job of less `effort` than this is not worth a thread
CHUNK_BYTES = 1 << 21
TICK = 0.1  # seconds between progress reports


class Pace(NamedTuple):
    """How a call is to be run; the last arguments of `run_on_threads`."""

    threads: int | None = None
    time_limit: float | None = None
    progress: Progress | None = None


def _cores() -> list[int]:
    return list(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def available_cores() -> int:
    return len(_cores())


@functools.cache
def _core_finder() -> Callable[[], int]:
    return getattr(ctypes.pythonapi, "sched_getcpu", lambda: -1)


def _own_last(cores: list[int]) -> list[int]:
    """In the order that follows the calling thread's."""
    own = _core_finder()()
    return sorted(cores, key=lambda core: (core <= own, core))


def _confine(thread: int, cores: list[int]) -> None:
    with contextlib.suppress(AttributeError, OSError):
        os.sched_setaffinity(thread, cores)


@contextlib.contextmanager
def touching_pages(arrays: list[np.ndarray], threads: int | None) -> Iterator[None]:
    """While the caller does serial work, a spare core has the system map the pages of new arrays."""
    if sum(array.nbytes for array in arrays) <= 4 * CHUNK_BYTES or (threads or available_cores()) == 1:
        yield
        return
    is_over = threading.Event()

    def touch() -> None:
        for flat in (array.reshape(-1) for array in arrays):
            for start in range(0, len(flat), CHUNK_BYTES // 8):
                if not is_over.is_set():
                    flat[start : start + CHUNK_BYTES // 8 : 512] = 0

    helper = threading.Thread(target=touch)
    helper.start()
    try:
        yield
    finally:
        is_over.set()
        helper.join()


class Chunks:
    """The slices of a batch, each handed to whichever thread asks first. Kernels poll `stop`.

    With a `granule`, they shrink to that towards the end, so that `threads` of them finish together.
    """

    def __init__(self, count: int, size: int, granule: int | None = None, threads: int | None = None) -> None:
        self.count = count
        self.size = size
        self.granule = granule or size
        self.shares = 2 * (threads or available_cores())
        self.stop = np.zeros(1, np.int64)
        self.started = self.done = 0
        self.is_abandoned = False
        self.lock = threading.Lock()

    def _next_size(self) -> int:
        left = self.count - self.started
        return min(-(-left // (self.shares * self.granule)) * self.granule, self.size, left)

    def __len__(self) -> int:
        """How many threads can have work."""
        return -(-self.count // self.granule)

    def __iter__(self) -> Iterator[slice]:
        size = 0
        while not self.is_abandoned:
            with self.lock:
                self.done += size
                start = self.started
                size = self._next_size()
                self.started += size
            if not size:
                return
            yield slice(start, start + size)

    def abandon(self) -> None:
        self.is_abandoned, self.stop[0] = True, 1


@contextlib.contextmanager
def _working(count: int, work: Callable[[Chunks], None], chunks: Chunks) -> Iterator[list[threading.Thread]]:
    """New threads that call work(chunks), for the caller to join. An error, there or here, stops them all."""
    errors: list[BaseException] = []
    gate = threading.Event()
    cores = _cores()

    def guarded() -> None:
        try:
            gate.wait()
            _confine(0, cores)
            work(chunks)
        except BaseException as error:
            errors.append(error)
            chunks.abandon()

    workers = [threading.Thread(target=guarded) for _ in range(count)]
    try:
        for worker in workers:
            worker.start()
        # Linux starts new threads on one core, and takes milliseconds to spread them. So each is woken on its own.
        for worker, core in zip(workers, itertools.cycle(_own_last(cores))):
            _confine(worker.native_id or 0, [core])
        gate.set()
        yield workers
    except BaseException:
        chunks.abandon()
        gate.set()
        raise
    if errors:
        raise errors[0]


def _thread_count(chunks: Chunks, threads: int | None) -> int:
    return min(threads or available_cores(), len(chunks))


def run_on_threads(
    work: Callable[[Chunks], None],
    chunks: Chunks,
    threads: int | None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> None:
    """Call work(chunks) on each thread. When time is up, `stop` is set and the remaining chunks are still offered."""
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    chunks.stop[0] = time_limit == 0
    with _working(_thread_count(chunks, threads), work, chunks) as workers:
        for worker in workers:
            while worker.is_alive():
                left = deadline - time.monotonic()
                chunks.stop[0] |= left <= 0
                worker.join(min(left, TICK) if left > 0 else TICK)
                if progress:
                    progress(chunks.done)


def run_unwatched(work: Callable[[Chunks], None], chunks: Chunks, threads: int | None) -> None:
    """The calling thread is one of those that work, and takes Ctrl-C only between chunks."""
    with _working(_thread_count(chunks, threads) - 1, work, chunks) as workers:
        work(chunks)
        for worker in workers:
            worker.join()

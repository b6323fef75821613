"""Cutting a batch into chunks, which threads take one after another."""

import threading
from collections.abc import Iterator

import numpy as np

from .cores import available_cores

CHUNK_BYTES = 1 << 21


class Chunks:
    """The slices of a batch, each handed to whichever thread asks first. Kernels stop when `stop[0]` is set.

    With a `granule`, chunks shrink to that size towards the end (guided scheduling), so that the threads finish
    together.
    """

    def __init__(self, count: int, size: int, granule: int | None = None, threads: int | None = None) -> None:
        self.count = count
        self.size = size
        self.granule = granule or size
        self.shares = 2 * (threads or available_cores()) if granule else 1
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

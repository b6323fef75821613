"""The time limit of a call. It does not count compilation."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator


class Deadline:
    """It is read on one host only. Another host is sent `remaining()`, and starts a Deadline of its own."""

    def __init__(self, seconds: float) -> None:
        self.end = time.monotonic() + seconds
        self.extension = 0.0  # the seconds by which compilation has put the end off
        self._extended_until = -math.inf
        self._pauses: list[float] = []  # when each pause that is in progress began
        self._lock = threading.Lock()

    def remaining(self) -> float:
        return max(self.end - min(self._pauses.copy(), default=time.monotonic()), 0.0)

    def has_passed(self) -> bool:
        return self.end < math.inf and self.remaining() == 0

    def extend(self, start: float, seconds: float) -> None:
        """Do not count this interval. Where it overlaps an earlier one, the end is put off only once."""
        with self._lock:
            extra = max(start + seconds - max(start, self._extended_until), 0.0)
            self._extended_until = max(self._extended_until, start + seconds)
            self.extension += extra
            self.end += extra

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock while some thread of the call compiles."""
        if self.end == math.inf:
            yield
            return
        self._pauses.append(start := time.monotonic())
        try:
            yield
        finally:
            self.extend(start, time.monotonic() - start)
            self._pauses.remove(start)


NEVER = Deadline(math.inf)


def deadline_after(time_limit: float | None) -> Deadline:
    return NEVER if time_limit is None else Deadline(time_limit)

"""How a kernel learns of a time limit or of Ctrl-C.

A kernel on a worker thread only reads a flag, which the calling thread sets. A kernel on the calling thread has nobody
to do that for it. So every so many pivots it polls: it calls Python, which handles signals and may set the flag.
"""

import numpy as np

from ..native import Callback, Ints, Record, call_python, inline, kernel
from .deadline import NEVER, Deadline

NO_POLLING = 2**62  # as a period


class Stop(Record):
    flag: Ints  # all threads of a call share it
    poll: Callback
    period: int  # pivots between polls
    work: int  # pivots since the last poll
    has_raised: int  # a poll has left an exception pending


class Clock:
    """A flag and a poll for a Stop, where a call has only one thread."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.int64)
        self.deadline = NEVER

    def start(self, deadline: Deadline) -> None:
        self.deadline = deadline
        self.poll()

    def poll(self) -> None:
        self.flag[0] = self.deadline.has_passed()


@inline
def is_stopped(stop: Stop) -> bool:
    return stop.flag[0] != 0


@kernel
def _poll(stop: Stop) -> None:
    stop.work = 0
    if not is_stopped(stop) and not call_python(stop.poll):
        stop.has_raised = stop.flag[0] = 1


@inline
def should_stop(stop: Stop, pivots: int) -> bool:
    """Like `is_stopped`, but it first counts that much work towards the next poll."""
    stop.work += pivots
    if stop.work >= stop.period:
        _poll(stop)
    return is_stopped(stop)


@inline
def clear_interrupt(stop: Stop) -> bool:
    """After a kernel has unwound. Returns whether a poll left an exception, for `raise_pending`."""
    has_raised = stop.has_raised != 0
    if has_raised:
        stop.has_raised = stop.flag[0] = 0
    return has_raised

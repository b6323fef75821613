"""Running the chunks of a batch on threads that live only as long as the call.

There is no pool to share or to inherit, so concurrent calls and forks are safe.
"""

import contextlib
import itertools
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np

from .chunks import CHUNK_BYTES, Chunks
from .cores import allowed_cores, available_cores, own_core_last, pin
from .deadline import NEVER, Deadline

MIN_PARALLEL_WORK = 4_000_000  # flops; less is done before a thread has started
PAGE, PIECE = 512, CHUNK_BYTES // 8  # floats
TICK = 0.1  # seconds between progress reports

Poll = Callable[[], None]


class RunOptions(NamedTuple):
    threads: int | None = None
    deadline: Deadline = NEVER
    progress: Callable[[int], object] | None = None  # gets the number of problems done


class _Workers:
    """Threads that each call work(chunks). The `with` block joins them. An error on any thread stops them all."""

    def __init__(self, work: Callable[[Chunks], None], chunks: Chunks, options: RunOptions) -> None:
        self.work = work
        self.chunks = chunks
        self.options = options
        self.count = min(options.threads or available_cores(), len(chunks))
        self.threads: list[threading.Thread] = []
        self.errors: list[BaseException] = []

    def _run(self, gate: threading.Event, cores: list[int]) -> None:
        try:
            gate.wait()
            pin(0, cores)
            self.work(self.chunks)
        except BaseException as error:
            self.errors.append(error)
            self.chunks.abandon()

    def start(self, count: int) -> None:
        """Only the first call starts any."""
        if self.threads or count < 1:
            return
        gate = threading.Event()
        cores = allowed_cores()
        self.threads = [threading.Thread(target=self._run, args=(gate, cores)) for _ in range(count)]
        try:
            for thread in self.threads:
                thread.start()
            # Linux starts new threads on one core, and takes milliseconds to spread them. So each is woken on its own.
            for thread, core in zip(self.threads, itertools.cycle(own_core_last(cores))):
                pin(thread.native_id or 0, [core])
        finally:
            gate.set()

    def poll(self) -> None:
        if self.options.deadline.has_passed():
            self.chunks.stop[0] = 1
        if self.options.progress:
            self.options.progress(self.chunks.done)

    def _join(self) -> None:
        for thread in self.threads:
            while thread.is_alive():
                thread.join(min(self.options.deadline.remaining() or TICK, TICK))
                self.poll()
        if self.errors:
            raise self.errors[0]

    def __enter__(self) -> Self:
        self.poll()
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            if not error:
                self._join()
        finally:
            self.chunks.abandon()


def run_on_threads(work: Callable[[Chunks], None], chunks: Chunks, options: RunOptions) -> None:
    """For long work. The calling thread only waits, and so is always free to take Ctrl-C and keep the deadline.

    When time is up, `chunks.stop` is set and the remaining chunks are still handed out.
    """
    with _Workers(work, chunks, options) as workers:
        workers.start(workers.count)


def run_alongside(work: Callable[..., None], chunks: Chunks, options: RunOptions, is_short: bool) -> None:
    """The calling thread works too, as work(chunks, poll), and has to call `poll` every few hundredths of a second.

    For work that is expected to be short, the other threads start only at the first poll.
    """
    with _Workers(work, chunks, options) as workers:

        def poll() -> None:
            workers.start(workers.count - 1)
            workers.poll()

        if not is_short:
            poll()
        work(chunks, poll)


@contextlib.contextmanager
def touching_pages(arrays: list[np.ndarray], threads: int | None) -> Iterator[None]:
    """While the caller does serial work, a spare core takes the page faults of these new arrays."""
    if sum(array.nbytes for array in arrays) <= 4 * CHUNK_BYTES or (threads or available_cores()) == 1:
        yield
        return
    pieces = [flat[start:][:PIECE] for flat in map(np.ravel, arrays) for start in range(0, len(flat), PIECE)]

    def touch(chunks: Chunks) -> None:
        for chunk in chunks:
            pieces[chunk.start][::PAGE] = 0

    chunks = Chunks(len(pieces), 1)
    with _Workers(touch, chunks, RunOptions(1)) as workers:
        workers.start(1)
        yield
        chunks.abandon()

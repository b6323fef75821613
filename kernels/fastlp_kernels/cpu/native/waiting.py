"""Compiling on another thread, while the caller shows progress and is free to take Ctrl-C.

On the compiling thread itself, a KeyboardInterrupt could land in one of LLVM's callbacks, which swallow exceptions.
"""

import contextlib
import functools
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

from . import cache

TICK, DOT_SECONDS = 0.05, 1.0
_local = threading.local()


class Cancelled(BaseException):
    """The caller has been interrupted. numba catches every Exception that it meets while typing."""


class _Job(threading.Thread):
    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(name="fastlp compiler")
        self.work = work
        self.result: Any = None
        self.error: BaseException | None = None
        self.is_slow = self.is_cancelled = False
        self.has_ended = threading.Event()

    def run(self) -> None:
        _local.job = self
        try:
            self.result = self.work()
        except BaseException as error:
            self.error = error
        finally:
            self.has_ended.set()


def compiling() -> None:
    """Called at intervals by work that has found nothing in the cache."""
    if job := getattr(_local, "job", None):
        job.is_slow = True
        if job.is_cancelled:
            raise Cancelled


def _say(text: str) -> None:
    with contextlib.suppress(AttributeError, OSError, ValueError):  # there may be no stream, or a closed one
        sys.stderr.write(text)
        sys.stderr.flush()


@functools.cache
def _explain() -> None:
    folder = cache.writable_folder()
    kept = (
        f"They are kept in {folder}." if folder else "No folder can keep them: set FASTLP_CACHE_DIR to a writable one."
    )
    _say(
        f"fastlp: compiling kernels on first use. {kept}\n"
        "fastlp: to avoid this wait, install a wheel (pip install without -e), or run `fastlp compile` beforehand.\n"
    )


def _show_progress(job: _Job, name: str) -> None:
    _explain()
    _say(f"fastlp: compiling {name} ")
    started = time.perf_counter()
    try:
        while not job.has_ended.wait(DOT_SECONDS):
            _say(".")
    finally:
        _say(f" {time.perf_counter() - started:.0f} s\n")


def run_aside(work: Callable[[], Any], name: str) -> Any:
    if hasattr(_local, "job") or global_compiler_lock.is_locked():  # another thread would wait for this one's lock
        return work()
    job = _Job(work)
    try:
        job.start()
        while not job.has_ended.wait(TICK):
            if job.is_slow:
                _show_progress(job, name)
    finally:
        job.is_cancelled = True
    if job.error:
        raise job.error
    return job.result

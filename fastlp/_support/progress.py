"""The progress bar of long calls."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from .arguments import flag

DELAY = 1.0  # seconds before an automatic bar appears


def wants_bar(progress: Any) -> bool:
    """ "auto" shows one only on a terminal."""
    if progress is None or (isinstance(progress, str) and progress == "auto"):
        return sys.stderr is not None and sys.stderr.isatty()
    return flag("progress", progress)


def progress_bar(total: int, progress: Any, unit: str = "problems") -> contextlib.AbstractContextManager[Any]:
    """Gives a function to call with the number done so far, or None if no bar is wanted."""
    return timed_bar(total, progress, unit) if wants_bar(progress) else contextlib.nullcontext()


@contextlib.contextmanager
def timed_bar(total: int, progress: Any, unit: str) -> Iterator[Callable[[int], None]]:
    """It appears wherever stderr goes: at once if `progress` is True, and otherwise after a delay."""
    due = time.monotonic() + (0 if progress is True else DELAY)
    bar = None

    def report(done: int) -> None:
        nonlocal bar
        if bar is None and time.monotonic() >= due:
            from tqdm import tqdm

            bar = tqdm(total=total, initial=done, unit=f" {unit}", unit_scale=total >= 1000, leave=progress is True)
        if bar is not None:
            bar.total = max(bar.total, done)
            bar.update(done - bar.n)

    try:
        yield report
        report(max(total, bar.n if bar is not None else 0))
    finally:
        if bar is not None:
            bar.close()

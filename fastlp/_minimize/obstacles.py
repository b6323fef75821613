"""Saying what kept a function from being traced or compiled, and where."""

import linecache
import os
import re
import traceback
from types import FrameType

from .rebinding import LIBRARIES
from .tracing import UntraceableError

MAX_LENGTH = 120


def _place(file: str, line: int) -> str:
    source = linecache.getline(file, line).strip()[:MAX_LENGTH]
    return f" ({os.path.basename(file)}, line {line}{source and ': ' + source})"


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def why_untraceable(error: BaseException) -> str:
    """The innermost line of the user's, and the library function that it called."""
    frames = list(traceback.walk_tb(error.__traceback__))
    own = max((k for k, (frame, _) in enumerate(frames) if _package(frame) not in LIBRARIES), default=None)
    cause = error.__cause__ if isinstance(error.__cause__, UntraceableError) else error
    reason = str(cause) if isinstance(cause, UntraceableError) else f"it raises {cause!r}"[:MAX_LENGTH]
    if own is None:
        return reason
    callees = (frame.f_code.co_name for frame, _ in frames[own + 1 :] if _package(frame) not in ("fastlp", "numpy"))
    named = next((name for name in callees if name.isidentifier() and name[0] != "_" and "wrap" not in name), None)
    return (f"it calls {named}" if named else reason) + _place(frames[own][0].f_code.co_filename, frames[own][1])


def why_uncompilable(error: BaseException) -> str:
    """Numba's messages run to pages. The innermost complaint names the trouble, and its place comes first."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    lines = [line.strip() for line in text.splitlines()]
    telling = [line for line in lines if line and not line.startswith("Failed in")] or [type(error).__name__]
    details = [line.removeprefix(">>> ") for line in telling[1:2] if line.startswith(">>>")]
    reason = (f"no implementation of {details[0]}" if details else telling[0])[:MAX_LENGTH]
    places = re.findall(r'File "(.*)", line (\d+):', text)
    own = [(file, int(line)) for file, line in places if not LIBRARIES & set(file.split(os.sep)[-3:-1])]
    return reason + (_place(*own[0]) if own else "")

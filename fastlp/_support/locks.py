"""A lock on a file. The system frees it when its process ends, however that comes about."""

import contextlib
import errno
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from .errors import warn

BUSY, READ_ONLY = (errno.EAGAIN, errno.EACCES), (errno.EACCES, errno.EROFS)


def _set(file: IO[bytes], is_locked: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if is_locked else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if is_locked else fcntl.LOCK_UN)


@contextlib.contextmanager
def locked(path: Path) -> Iterator[bool]:
    """Gives False if another holds the lock. A folder that cannot be written to needs none."""
    with contextlib.ExitStack() as stack:
        file, is_ours = None, True
        try:
            file = stack.enter_context(open(path, "ab"))
            _set(file, True)
            stack.callback(_set, file, False)  # a forked child has the file open too
        except OSError as error:
            if file is None and error.errno not in READ_ONLY:
                raise
            is_ours = file is None or error.errno not in BUSY
            if file and is_ours:
                warn(f"{path.parent} cannot be locked ({error.strerror}); run only one sweep in it at a time")
        yield is_ours

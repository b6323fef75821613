"""Writing a file so that it is either whole or untouched."""

import contextlib
import errno
import os
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from .errors import InputError

TEMPORARY = ".fastlp-*.tmp"


def check_writable(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise InputError(f"cannot write {path}: {cause}")


def _copy_access(target: Path, draft: Path) -> None:
    """Before anything is written, as the file may be private. Setting an owner or a mode may be refused."""
    with contextlib.suppress(OSError):
        old = target.stat()
        for owner in (old.st_uid, -1) if hasattr(os, "chown") else ():
            with contextlib.suppress(OSError):
                os.chown(draft, owner, old.st_gid)
        draft.chmod(stat.S_IMODE(old.st_mode))


@contextlib.contextmanager
def replacing(path: Path, mode: str = "wb", **options: Any) -> Iterator[IO[Any]]:
    check_writable(path)
    is_special = path.exists() and not path.is_file()  # a pipe or a device must not be replaced
    target = path if is_special else path.resolve()
    draft = target if is_special else target.with_name(TEMPORARY.replace("*", uuid.uuid4().hex))
    try:
        with open(draft, mode, **options) as file:
            if not is_special:
                _copy_access(target, draft)
            yield file
            if not is_special:
                file.flush()
                os.fsync(file.fileno())
        if not is_special:
            draft.replace(target)
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = f"the disk is full ({error.strerror})" if is_full else error.strerror
        raise OSError(error.errno, f"cannot write {path}: {cause}") from error
    finally:
        if not is_special:
            with contextlib.suppress(OSError):
                draft.unlink()

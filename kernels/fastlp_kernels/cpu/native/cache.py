"""Compiled kernels on disk. Neither a read-only folder, a full disk nor a damaged file can fail a solve.

A cache folder holds sets of kernels. A set is a folder that is named for everything its code depends on, with one file
for each entry and signature. Sets are read from any of the cache folders, and written to the first that allows it.
"""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import llvmlite
import numba
from llvmlite import binding
from numba.misc.appdirs import user_cache_dir

from . import fingerprint
from .tiers import runnable_tiers

SHIPPED = fingerprint.PACKAGE / "compiled"  # in a wheel
PREFIX = "kernels-"
COMPLETE = "complete"  # a file in a set that has every kernel
STALE_SECONDS = 30 * 24 * 3600  # after which another installation's set is deleted, if it is of other source
OWNER = f"owner-{fingerprint.digest(os.fsencode(fingerprint.PACKAGE))}"  # a file in the sets that we have written to


def writable_candidates() -> list[Path]:
    named = os.environ.get("FASTLP_CACHE_DIR"), numba.config.CACHE_DIR and Path(numba.config.CACHE_DIR, "fastlp")
    usual = fingerprint.PACKAGE / "__pycache__", user_cache_dir("fastlp", False)
    return [Path(os.path.expanduser(folder)).absolute() for folder in (*named, *usual) if folder]


def _folders() -> list[Path]:
    return [SHIPPED, *writable_candidates()]


def _read(file: Path) -> bytes | None:
    """Corrupt machine code would crash, so each file starts with a checksum."""
    try:
        content = file.read_bytes()
    except OSError:
        return None
    return content[32:] if hashlib.sha256(content[32:]).digest() == content[:32] else None


def write(file: Path, content: bytes) -> None:
    """A reader sees all of it or nothing."""
    partial = file.with_name(f"{file.name}.{os.urandom(4).hex()}.partial")
    try:
        partial.write_bytes(hashlib.sha256(content).digest() + content)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def _alias(folder: Path) -> Path:
    return folder / f"{PREFIX}{fingerprint.of_text()}-{sys.implementation.cache_tag}.alias"


@functools.cache
def source_digest() -> str:
    known = next(filter(None, (_read(_alias(folder)) for folder in _folders())), None)
    return known.decode() if known else fingerprint.of_code()


def _set_name(tier: str) -> str:
    settings = numba.config.BOUNDSCHECK, os.environ.get("FASTLP_VECTOR_WIDTH")
    system = binding.get_process_triple().rstrip(".0123456789"), getattr(sys, "abiflags", ""), llvmlite.__version__
    rest = fingerprint.digest(repr((settings, system)).encode())[:6]
    return f"{PREFIX}{source_digest()}-{sys.implementation.cache_tag}-numba{numba.__version__}-{tier}-{rest}"


@functools.cache
def tier() -> str:
    """The best one that has every kernel compiled; or else the best that this processor can run."""
    tiers = runnable_tiers()
    complete = (it for it in tiers if any(os.path.exists(folder / _set_name(it) / COMPLETE) for folder in _folders()))
    return next(complete, tiers[0])


def set_in(folder: Path) -> Path:
    return folder / _set_name(tier())


def load(name: str) -> bytes | None:
    return next(filter(None, (_read(set_in(folder) / name) for folder in _folders())), None)


def has(folder: Path, name: str) -> bool:
    return _read(set_in(folder) / name) is not None


def open_for_writing(folder: Path) -> Path:
    """Returns our set there. Raises OSError if the folder cannot be written."""
    set_in(folder).mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=set_in(folder)).close()
    with contextlib.suppress(OSError):  # another user may own these
        _delete_stale(folder)
        (set_in(folder) / OWNER).touch()
        write(_alias(folder), source_digest().encode())
    return set_in(folder)


@functools.cache
def writable_folder() -> Path | None:
    for folder in writable_candidates():
        with contextlib.suppress(OSError):
            open_for_writing(folder)
            return folder
    return None


def _delete_stale(folder: Path) -> None:
    """The sets of other source, if they are this installation's or are old. Installations may share a folder."""
    for old in folder.glob(f"{PREFIX}*-{sys.implementation.cache_tag}-numba*"):
        is_abandoned = (old / OWNER).exists() or time.time() - old.stat().st_mtime > STALE_SECONDS
        if is_abandoned and not old.name.startswith(PREFIX + source_digest()):
            shutil.rmtree(old, ignore_errors=True)
    for alias in folder.glob(f"{PREFIX}*.alias"):
        if not any(folder.glob(f"{PREFIX}{(_read(alias) or b'none').decode()}-*numba*")):
            alias.unlink(missing_ok=True)
    if folder.parent == fingerprint.PACKAGE:  # earlier releases used numba's own cache, beside each module
        for file in fingerprint.PACKAGE.rglob("__pycache__/*.nb[ic]"):
            file.unlink(missing_ok=True)


def save(name: str, content: bytes) -> None:
    if folder := writable_folder():
        with contextlib.suppress(OSError):
            write(set_in(folder) / name, content)


@contextlib.contextmanager
def lock(name: str, timeout: float) -> Iterator[bool]:
    """Among processes, so that one compiles while the others wait. Yields False if another still holds it.

    The system releases it if its holder dies. Where locks do not work, each process goes ahead.
    """
    import filelock

    folder = writable_folder()
    with contextlib.ExitStack() as held:
        is_ours = True
        try:
            if folder:
                held.enter_context(filelock.FileLock(set_in(folder) / f"{name}.lock", timeout=timeout))
        except filelock.Timeout:
            is_ours = False
        except (OSError, NotImplementedError):
            pass
        yield is_ours

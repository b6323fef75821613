"""The stated limits on size. Each is tested before the memory is asked for."""

import contextlib
import functools
import os
from pathlib import Path

from .errors import InputError

MOST_ENTRIES = 30_000_000  # rows times columns of one problem
MOST_FILE_BYTES = 256 << 20  # of a model file, once unpacked
SMALL = 16 << 20  # results of fewer bytes are not worth asking the system about


def check_size(m: int, n: int, what: str = "the problem") -> None:
    if max(m, 1) * n > MOST_ENTRIES:
        raise InputError(
            f"{what} is too large: {m:,} rows by {n:,} columns, and the limit of a dense tableau is "
            f"{MOST_ENTRIES:,} entries"
        )


@functools.cache
def _installed_memory() -> float:
    sizes = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for container_limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            sizes.append(int(Path(container_limit).read_text()))
    return min(sizes)


def _address_space() -> float:
    with contextlib.suppress(ImportError):
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            return cap
    return float("inf")


def check_memory(count: int, bytes_each: int, advice: str = "solve the batch in pieces") -> None:
    needed = count * bytes_each
    if needed > SMALL and needed > (memory := min(_installed_memory(), _address_space())):
        raise InputError(
            f"the results of {count:,} problems need {needed / 1e9:,.1f} GB of memory, and there are "
            f"{memory / 1e9:,.1f} GB; {advice}"
        )

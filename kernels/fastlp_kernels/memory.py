"""How much memory this process may have."""

import contextlib
import functools
import os

from . import cgroups


class FactorsTooLargeError(MemoryError):
    """The sparse factors of a basis would not fit."""


@functools.cache
def _installed_memory() -> float:
    sizes = [cgroups.memory()]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min(sizes)


def _address_space() -> float:
    with contextlib.suppress(ImportError):
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            return cap
    return float("inf")


def memory_limit() -> float:
    return min(_installed_memory(), _address_space())

"""The limits that Linux's control groups put on this process, as containers and Slurm set them.

A group's limit holds for all groups below it, so each level counts. Libraries that read these look at one level only.
"""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

MEMBERSHIP, MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _levels(controller: str) -> Iterator[Path]:
    """Our own group's folder and those above it. In a container some do not exist, and the root is our own."""
    try:
        memberships = [line.split(":", 2) for line in MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if not controllers or controller in controllers.split(","):  # version 2 has one tree for all
            root, group = MOUNT / controller if controllers else MOUNT, Path(path.lstrip("/"))
            yield from (root / level for level in (group, *group.parents))


def _numbers(folder: Path, *names: str) -> list[float]:
    """None at all if a file is missing, or says "max" or -1, which mean no limit."""
    with contextlib.suppress(OSError, ValueError):
        numbers = [float(word) for name in names for word in (folder / name).read_text().split()]
        return numbers if min(numbers) > 0 else []
    return []


def memory() -> float:
    """In bytes."""
    names = ("memory.max", "memory.limit_in_bytes")
    return min((it for level in _levels("memory") for name in names for it in _numbers(level, name)), default=math.inf)


def cpu_quota() -> float:
    """In cores."""
    forms = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    pairs = (_numbers(level, *names) for level in _levels("cpu") for names in forms)
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)

"""Whether a job on host arrays is worth the GPU. These are fixed estimates, never timings, so the same call on the same
machine always takes the same back end. `fastlp bench` shows where they are wrong.
"""

import math
from typing import NamedTuple

from fastlp_kernels.cpu.runtime.threads import available_cores
from fastlp_kernels.lp.problems import Problems, effort
from fastlp_kernels.operand import Operand

CORE_RATE = 5e9  # of effort, in a second
GPU_CORES = 32  # a card with slow doubles is taken to be worth this many cores
COPY_RATE = 4e9  # bytes in a second, with the copy through pinned memory
SETUP_SECONDS = 1.0  # a kernel's first compilation takes about six, and is spread over as many calls
LEAST_COUNT = 64  # fewer problems leave most of a device idle


class Job(NamedTuple):
    count: int  # type: ignore[assignment]
    effort: float  # of each problem
    copied: float  # bytes, for each
    threads: int | None = None

    @property
    def cpu_seconds(self) -> float:
        return self.count * self.effort / CORE_RATE / min(self.threads or math.inf, available_cores())

    @property
    def gpu_seconds(self) -> float:
        return SETUP_SECONDS + self.count * (self.copied / COPY_RATE + self.effort / CORE_RATE / GPU_CORES)

    @property
    def suits_gpu(self) -> bool:
        return self.count >= LEAST_COUNT and self.gpu_seconds < self.cpu_seconds


def own_bytes(*operands: Operand) -> int:
    """Of one problem's numbers that it does not share."""
    return 8 * sum(math.prod(operand.shape) for operand in operands if not operand.shared)


def linear_job(problems: Problems, threads: int | None) -> Job:
    """Scenarios of one matrix need only a few pivots."""
    m, n = problems.shape
    each = 8 * (m + 8) * (n + 8) if problems.shares_matrix else effort(m, n)
    return Job(problems.count, each, own_bytes(*problems.operands.values()) + 17 * (m + n + 1), threads)


def smooth_job(count: int, d: int, each: float, operands: list[Operand], threads: int | None) -> Job:
    return Job(count, each, own_bytes(*operands) + 8 * (d + 2) ** 2, threads)

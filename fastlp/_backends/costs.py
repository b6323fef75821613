"""Whether a job on host arrays is worth the GPU. These are fixed estimates, never timings, so the same call on the same
machine always takes the same back end. `fastlp bench` shows where they are wrong.
"""

import math
from typing import NamedTuple

from fastlp_kernels.cpu.runtime.cores import available_cores
from fastlp_kernels.lp.problems import Problems, flop_estimate
from fastlp_kernels.operand import Operand

CORE_RATE = 5e9  # flops in a second
GPU_CORES = 32  # a card with slow doubles is taken to be worth this many cores
COPY_RATE = 4e9  # bytes in a second, with the copy through pinned memory
SETUP_SECONDS = 1.0  # a kernel's first compilation takes about six, and is spread over as many calls
MIN_COUNT = 64  # fewer problems leave most of a device idle


class Workload(NamedTuple):
    count: int  # type: ignore[assignment]
    flop_estimate: float  # of each problem
    copied: float  # bytes, for each
    threads: int | None = None

    @property
    def cpu_seconds(self) -> float:
        return self.count * self.flop_estimate / CORE_RATE / min(self.threads or math.inf, available_cores())

    @property
    def gpu_seconds(self) -> float:
        return SETUP_SECONDS + self.count * (self.copied / COPY_RATE + self.flop_estimate / CORE_RATE / GPU_CORES)

    @property
    def suits_gpu(self) -> bool:
        return self.count >= MIN_COUNT and self.gpu_seconds < self.cpu_seconds


def own_bytes(*operands: Operand) -> int:
    """The bytes of one problem's operands that it does not share with the others."""
    return 8 * sum(math.prod(operand.shape) for operand in operands if not operand.shared)


def lp_workload(problems: Problems, threads: int | None) -> Workload:
    """Scenarios of one matrix need only a few pivots."""
    m, n = problems.shape
    each = 8 * (m + 8) * (n + 8) if problems.shares_matrix else flop_estimate(m, n)
    return Workload(problems.count, each, own_bytes(*problems.operands.values()) + 17 * (m + n + 1), threads)


def smooth_workload(count: int, d: int, each: float, operands: list[Operand], threads: int | None) -> Workload:
    return Workload(count, each, own_bytes(*operands) + 8 * (d + 2) ** 2, threads)

"""Finding out whether the GPU can be used, and if not, what is missing."""

import importlib
import re
from typing import Any, NamedTuple

import numpy as np

from ..codes import INFEASIBLE, OPTIMAL
from ..lp.problems import OPERANDS, Problems, Settings
from ..operand import Operand
from .lp.solve import solve_linear

INSTALL = "install fastlp's 'cuda12' or 'cuda13' extra, whichever fits the driver (pip install 'fastlp[cuda13]')"
MIN_VERSION = (14, 2)
NO_MEMORY = 2  # cudaErrorMemoryAllocation
NO_DEVICE = 100  # cudaErrorNoDevice
NO_DRIVER = (34, 35)  # cudaErrorStubLibrary and cudaErrorInsufficientDriver


class GpuStatus(NamedTuple):
    cupy: Any  # None unless the GPU works
    reason: str
    is_broken: bool = False  # something is there, but faulty
    is_transient: bool = False  # it may work next time


def probe() -> GpuStatus:
    try:
        cupy = importlib.import_module("cupy")
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            return GpuStatus(None, f"CuPy is not installed; {INSTALL}")
        return GpuStatus(None, f"CuPy is installed but fails to import ({_brief(error)}); {INSTALL}", is_broken=True)
    if tuple(map(int, re.findall(r"\d+", cupy.__version__)[:2])) < MIN_VERSION:
        return GpuStatus(None, f"CuPy {cupy.__version__} is older than 14.2; {INSTALL}", is_broken=True)
    try:
        devices = cupy.cuda.runtime.getDeviceCount()
    except Exception as error:
        status = getattr(error, "status", None)
        if status != NO_DEVICE:
            reason = f"there is no usable NVIDIA driver ({_brief(error)}); install or update it, and check nvidia-smi"
            return GpuStatus(None, reason, is_broken=status not in NO_DRIVER)
        devices = 0
    if not devices:
        return GpuStatus(None, "there is no CUDA device; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    try:
        is_right = _self_test(cupy)
    except Exception as error:
        if is_out_of_memory(error):
            return GpuStatus(None, "the GPU's memory is full", is_transient=True)
        advice = f"it needs NVRTC and the CUDA headers, so {INSTALL}"
        return GpuStatus(
            None, f"the GPU's self-test did not compile or run ({_brief(error)}); {advice}", is_broken=True
        )
    if not is_right:
        return GpuStatus(None, "the GPU's self-test gave wrong answers; update the driver and CuPy", is_broken=True)
    return GpuStatus(
        cupy, f"CuPy {cupy.__version__} with {devices} CUDA device{'s' * (devices > 1)} passed the self-test"
    )


def is_out_of_memory(error: Exception) -> bool:
    """On the device."""
    is_cupys = type(error).__module__.startswith("cupy")
    return is_cupys and (isinstance(error, MemoryError) or getattr(error, "status", None) == NO_MEMORY)


def _brief(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:160]}"


def _self_test(cupy: Any) -> bool:
    """A diet problem with optimum 400, and the same with its rows negated, which is infeasible."""
    A = np.array([[1.0, 2], [1, 1]])
    infinite = np.full(2, np.inf)
    arrays = ([12.0, 16], [A, -A], [40.0, 30], infinite, np.zeros(2), infinite, 0.0)
    operands = {name: Operand([np.array(a)], rank) for name, a, rank in zip(OPERANDS, arrays, (1, 2, 1, 1, 1, 1, 0))}
    answers = solve_linear(cupy, Problems((2,), operands, maximize=False), Settings(), None)
    return answers.status.tolist() == [OPTIMAL, INFEASIBLE] and np.allclose(answers.x[0], [20, 10])

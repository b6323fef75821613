"""The real CuPy on a machine with no GPU. Its calls to the CUDA runtime and driver come here instead.

Device memory is the host's. Kernels, CuPy's own too, are built by g++ and run on fibres. Streams are as lazy as CUDA
allows, so a missing wait gives wrong numbers. Only sorting and `linalg` are NumPy's.
"""

import functools
import importlib.util
import os
import shutil
import sys

from tests.emulator.machine import machine

__all__ = ["install", "machine", "what_is_missing"]


def what_is_missing():
    if sys.platform != "linux" or not shutil.which("g++"):
        return "the CUDA emulator needs Linux and g++"
    if not importlib.util.find_spec("cupy"):
        return "the CUDA emulator needs CuPy; see the nvrtc extra"
    return "there is a real NVIDIA driver" if shutil.which("nvidia-smi") else None


@functools.cache
def install():
    """Returns CuPy, which must not have been imported yet: its modules look the runtime's functions up as they load."""
    assert "cupy" not in sys.modules
    os.environ["CUPY_ACCELERATORS"] = ""
    from tests.emulator import driver, libraries, runtime

    runtime.install()
    driver.install()
    import cupy

    libraries.install(cupy)
    return cupy

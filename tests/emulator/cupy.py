"""The part of CuPy that the launcher uses, on the emulator. Tests put this module in sys.modules as "cupy"."""

import ctypes
from types import SimpleNamespace

import numpy as np

from tests.emulator.arrays import OutOfMemoryError, Stream, array, asarray, empty, machine, ndarray, on_device
from tests.emulator.compiler import build

__all__ = ["RawModule", "array", "asarray", "cuda", "empty", "machine", "ndarray"]
__version__ = "emulated"
SHARED_BYTES = 99 << 10

cuda = SimpleNamespace(
    Device=lambda: SimpleNamespace(
        id=0, attributes={"MaxSharedMemoryPerBlockOptin": SHARED_BYTES, "MultiProcessorCount": 1}
    ),
    Stream=Stream,
    get_current_stream=lambda: machine.streams[-1],
    alloc_pinned_memory=bytearray,
    memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
    runtime=SimpleNamespace(getDeviceCount=lambda: 1, memGetInfo=lambda: (1 << 32, 1 << 32)),
)
linalg = SimpleNamespace(inv=on_device(np.linalg.inv), eigvalsh=on_device(np.linalg.eigvalsh))


def __getattr__(name):
    if name.startswith("_"):
        raise AttributeError(name)
    return on_device(getattr(np, name))


def get_default_memory_pool():
    return SimpleNamespace(free_bytes=lambda: 0, free_all_blocks=lambda: None)


def from_dlpack(tensor):
    return tensor.__dlpack__()


class RawModule:
    def __init__(self, code, options, name_expressions):
        self.functions = {name: RawKernel(code, name) for name in name_expressions}

    def get_function(self, name):
        return self.functions[name]


class RawKernel:
    def __init__(self, code, name):
        self.code, self.name, self.max_dynamic_shared_size_bytes = code, name, 48 << 10

    def __call__(self, grid, block, arguments, shared_mem):
        assert shared_mem <= self.max_dynamic_shared_size_bytes <= SHARED_BYTES and block[0] % 32 == 0
        machine.launches.append(SimpleNamespace(name=self.name, stream=machine.streams[-1]))
        values = [np.array(a.data.ctypes.data if isinstance(a, ndarray) else a) for a in arguments]
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        library = build(self.code, self.name, machine.flags)
        library.launch.restype = ctypes.c_bool
        if not library.launch(library.kernel, pointers, *grid, *block, ctypes.c_size_t(shared_mem), machine.seed):
            raise RuntimeError("threads diverged at a barrier")

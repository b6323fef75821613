"""What CuPy takes from NVIDIA's libraries. The real NVRTC is tested apart, in test_nvrtc.py."""

import ctypes
import math

import numpy as np

from tests.emulator.machine import machine


def install(cupy):
    def compile_module(source, options=(), name_expressions=None, **_):
        module = cupy.cuda.function.Module()
        module.load(source.encode())
        module._set_mapping({name: name for name in name_expressions or ()})
        return module

    def sort(dtype, address, keys, shape):
        memory = (ctypes.c_char * (math.prod(shape) * np.dtype(dtype).itemsize)).from_address(address)
        machine.queue(cupy.cuda.get_current_stream().ptr).append(np.frombuffer(memory, dtype).reshape(shape).sort)

    cupy.cuda.compiler._compile_module_with_cache = compile_module
    cupy.cuda.thrust.sort = sort
    cupy.linalg.inv = lambda matrices: cupy.asarray(np.linalg.inv(matrices.get()))
    cupy.linalg.eigvalsh = lambda matrices: cupy.asarray(np.linalg.eigvalsh(matrices.get()))

"""The CUDA driver: modules and launches. A module's image is its source, which g++ builds when it is launched."""

import ctypes
from dataclasses import dataclass

from cupy_backends.cuda.api import driver

from tests.emulator import compiler
from tests.emulator.cython import replace
from tests.emulator.machine import Launch, machine
from tests.emulator.runtime import SHARED_BYTES

sources, functions = {}, {}  # by handle


@dataclass
class Function:
    source: str
    name: str
    device: int
    shared_bytes: int = 48 << 10


def load_module(image):
    sources[handle := next(machine.handles)] = image.decode()
    return handle


def get_function(module, name):
    functions[handle := next(machine.handles)] = Function(sources[module], name, machine.device)
    return handle


def set_attribute(handle, attribute, value):
    assert attribute == driver.CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES and value <= SHARED_BYTES
    functions[handle].shared_bytes = value


def launch(handle, blocks, rows, layers, threads, high, deep, shared_bytes, stream, parameters, extra):
    """The arguments are copied now, and the kernel runs when something waits for it."""
    function, is_ours = functions[handle], "<" in functions[handle].name
    assert rows == layers == high == deep == 1 and shared_bytes <= function.shared_bytes
    assert function.device == machine.device
    library = compiler.build(function.source, function.name, machine.flags if is_ours else None)
    arguments, seed = library.capture(parameters), machine.seed * is_ours
    if is_ours:
        machine.launches.append(Launch(function.name, blocks, stream, machine.device))

    def run():
        barriers = compiler.fibres().launch(
            library.kernel, ctypes.c_void_p(arguments), blocks, threads, shared_bytes, seed
        )
        assert barriers >= 0, f"the threads of {function.name} diverged at a barrier"
        machine.barriers += barriers * is_ours

    machine.queue(stream).append(run)


FUNCTIONS = {
    "ctxGetCurrent": lambda: 1,
    "ctxGetDevice": lambda: machine.device,
    "moduleLoadData": load_module,
    "moduleUnload": lambda module: None,
    "moduleGetFunction": get_function,
    "funcSetAttribute": set_attribute,
    "launchKernel": launch,
}


def install():
    for name, function in FUNCTIONS.items():
        replace(driver, name, function)

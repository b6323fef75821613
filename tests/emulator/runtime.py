"""The CUDA runtime: devices, memory, copies, streams and events."""

import ctypes

from cupy_backends.cuda.api import runtime

from tests.emulator.cython import replace
from tests.emulator.machine import DEVICES, HOST, machine

MEMORY, SHARED_BYTES, NOT_READY = 8 << 30, 99 << 10, 600
events = {}  # each with its queue, and a list that is filled once the queue has reached it


def attribute(number, device):
    return {
        75: 8,  # the compute capability, for which CuPy exports no names
        76: 6,
        runtime.cudaDevAttrMaxSharedMemoryPerBlock: 48 << 10,
        runtime.cudaDevAttrMaxSharedMemoryPerBlockOptin: SHARED_BYTES,
        runtime.cudaDevAttrMaxThreadsPerBlock: 1024,
        runtime.cudaDevAttrMultiProcessorCount: machine.multiprocessors,
        runtime.cudaDevAttrWarpSize: 32,
    }.get(number, 0)


def memory_type(address):
    block = machine.block_at(address)
    return 0 if block is None else 1 if block.device == HOST else 2


def pointer_attributes(address):
    block = machine.block_at(address)
    return runtime.PointerAttributes(max(block.device, 0) if block else 0, address, 0, memory_type(address))


def copy(target, source, size, kind=None, stream=0):
    """Memory that is not pinned is read at once, and a copy to it blocks. Anything else waits its turn."""
    if not size:
        return
    if machine.is_on_device(target) != machine.is_on_device(source):
        (machine.uploads if machine.is_on_device(target) else machine.downloads).append(size)
    data = source if machine.block_at(source) else ctypes.string_at(source, size)
    machine.queue(stream).append(lambda: ctypes.memmove(target, data, size))
    if not machine.block_at(target):
        machine.finish(machine.queue(stream))


def copy_and_wait(target, source, size, kind):
    copy(target, source, size)
    machine.finish(machine.queue(0))


def fill(address, value, size, stream=0):
    machine.queue(stream).append(lambda: ctypes.memset(address, value, size))


def record(event, stream):
    events[event] = queue, reached = machine.queue(stream), []
    queue.append(lambda: reached.append(True))


def waiting_for(event):
    queue, reached = events.get(event, ((), ()))
    return lambda: machine.finish(queue, lambda: reached)


def new_handle(*_):
    return next(machine.handles)


FUNCTIONS = {
    "_ensure_context": lambda: None,
    "runtimeGetVersion": lambda: 13000,
    "driverGetVersion": lambda: 13000,
    "getDeviceCount": lambda: DEVICES,
    "getDevice": lambda: machine.device,
    "setDevice": lambda device: setattr(machine, "device", device),
    "getDeviceProperties": lambda device: {"name": b"emulated", "major": 8, "minor": 6, "warpSize": 32},
    "deviceGetAttribute": attribute,
    "deviceCanAccessPeer": lambda device, peer: 0,
    "deviceSynchronize": machine.finish_all,
    "memGetInfo": lambda: (MEMORY - machine.used(machine.device), MEMORY),
    "malloc": lambda size: machine.allocate(size, machine.device),
    "hostAlloc": lambda size, flags: machine.allocate(size, HOST),
    "free": machine.free,
    "freeHost": machine.free,
    "pointerGetAttributes": pointer_attributes,
    "pointerGetMemoryType": memory_type,
    "memcpy": copy_and_wait,
    "memcpyAsync": copy,
    "memcpyPeer": lambda target, _, source, __, size: copy(target, source, size),
    "memcpyPeerAsync": lambda target, _, source, __, size, stream: copy(target, source, size, stream=stream),
    "memset": fill,
    "memsetAsync": fill,
    "streamCreateWithFlags": new_handle,
    "streamCreateWithPriority": new_handle,
    "streamDestroy": lambda stream: machine.finish(machine.queue(stream)),
    "streamSynchronize": lambda stream: machine.finish(machine.queue(stream)),
    "streamIsCapturing": lambda stream: 0,
    "streamWaitEvent": lambda stream, event, *_: machine.queue(stream).append(waiting_for(event)),
    "eventCreateWithFlags": new_handle,
    "eventDestroy": lambda event: events.pop(event, None),
    "eventRecord": record,
    "eventQuery": lambda event: 0 if events[event][1] else NOT_READY,
    "eventSynchronize": lambda event: waiting_for(event)(),
}


def install():
    for name, function in FUNCTIONS.items():
        replace(runtime, name, function)

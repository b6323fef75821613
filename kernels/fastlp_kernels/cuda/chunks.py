"""Sending a batch through the device in chunks.

Host batches alternate between two streams, so that one chunk's copies overlap the other's kernel. Device batches stay
where they are, on the caller's stream. Running out of device memory halves the chunk.
"""

import collections
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..codes import INFEASIBLE, UNBOUNDED
from ..operand import Operand
from .launch import Layout

CHUNK_BYTES = 16 << 20  # that pass through pinned memory
SCRATCH_BYTES = 1 << 30
# For each multiprocessor: an estimated 50 ms on a card with slow doubles. Ctrl-C and a display's watchdog have to wait
# for a launch to end.
LAUNCH_FLOPS = 100_000_000
WANTED_ONLY_IF = {"farkas": INFEASIBLE, "min_violation": INFEASIBLE, "ray": UNBOUNDED}
Launch = Callable[[int, dict[str, Any], Any], Any]  # of a count, the inputs by name, and the outputs


class Transfer(NamedTuple):
    chunk: slice
    stream: Any
    downloads: dict[str, np.ndarray]
    outputs: Any
    held: Any  # what the stream may still be using


@functools.cache
def _side_streams(cupy: Any, device: int) -> list[Any]:
    """Kept, because CuPy reuses freed memory only on the stream that had it."""
    return [cupy.cuda.Stream(non_blocking=True) for _ in range(2)]


def chunk_size(cupy: Any, layout: Layout, words: int, copied: int, flop_estimate: float) -> int:
    """Enough problems for 256 threads on every multiprocessor, if memory allows. The arguments are per problem."""
    multiprocessors = cupy.cuda.Device().attributes["MultiProcessorCount"]
    scratch = 8 * words * (not layout.in_shared)
    size_limit = min(
        multiprocessors * LAUNCH_FLOPS // flop_estimate, CHUNK_BYTES // max(copied, 1), SCRATCH_BYTES // max(scratch, 1)
    )
    free_bytes = (cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()) // 4
    return int(
        max(min(max(size_limit, multiprocessors * 256 // layout.team), free_bytes // max(copied + scratch, 1)), 1)
    )


def copied_bytes(operands: dict[str, Operand], answers: Any) -> int:
    """For each problem, to or from the device. Device arrays count only if a chunk of them must be rearranged."""
    count = len(answers[0])
    copied = [
        it for it in operands.values() if not it.shared and not (it.is_on_device and it.flat((count,)) is not None)
    ]
    results = sum(array[:1].nbytes for array in answers if isinstance(array, np.ndarray))
    return 8 * sum(math.prod(operand.shape) for operand in copied) + results


def run_in_chunks(
    cupy: Any,
    batch_shape: tuple[int, ...],
    operands: dict[str, Operand],
    answers: Any,
    launch: Launch,
    size: int,
    progress: Callable[[int], object] | None,
) -> None:
    """Fill `answers`, a named tuple of arrays with one row for each problem, all on the host or all on the device."""
    count = len(answers[0])
    is_on_host = isinstance(answers[0], np.ndarray)
    shared = {name: cupy.asarray(operand.flat(())) for name, operand in operands.items() if operand.shared}
    current = cupy.cuda.get_current_stream()
    current.synchronize()
    streams = collections.deque(_side_streams(cupy, cupy.cuda.Device().id) if is_on_host else [current])
    in_flight: collections.deque[Transfer] = collections.deque()

    def send(chunk: slice) -> Transfer:
        streams.rotate()
        with streams[0]:
            taken = {name: operand.take(batch_shape, chunk) for name, operand in operands.items() if not operand.shared}
            inputs = shared | {name: cupy.asarray(array) for name, array in taken.items()}
            outputs = [cupy.empty(a[chunk].shape, a.dtype) if is_on_host else a[chunk] for a in answers]
            scratch = launch(chunk.stop - chunk.start, inputs, made := answers._make(outputs))
            usual = {name: array for name, array in made._asdict().items() if is_on_host and name not in WANTED_ONLY_IF}
            downloads = {name: _download(cupy, array) for name, array in usual.items()}
        return Transfer(chunk, streams[0], downloads, made, (taken, inputs, scratch))

    def collect(leaving: int) -> None:
        while len(in_flight) > leaving:
            transfer = in_flight.popleft()
            transfer.stream.synchronize()
            if is_on_host:
                _store(answers, transfer)
            if progress:
                progress(transfer.chunk.stop)

    start = 0
    try:
        while start < count:
            collect(leaving=1)
            try:
                in_flight.append(send(slice(start, min(start + size, count))))
                start = in_flight[-1].chunk.stop
            except cupy.cuda.memory.OutOfMemoryError:
                if min(size, count - start) == 1 and not in_flight:
                    raise
                size = max(min(size, count - start) // 2, 1)
                streams[0].synchronize()
                collect(leaving=0)
                cupy.get_default_memory_pool().free_all_blocks()
        collect(leaving=0)
    finally:
        for stream in streams:
            stream.synchronize()
        if is_on_host and min(size, count) * copied_bytes(operands, answers) > CHUNK_BYTES // 2:
            cupy.get_default_pinned_memory_pool().free_all_blocks()


def _store(answers: Any, transfer: Transfer) -> None:
    for name, array in answers._asdict().items():
        if name in transfer.downloads:
            array[transfer.chunk] = transfer.downloads[name]
        elif WANTED_ONLY_IF[name] in transfer.downloads["status"]:
            array[transfer.chunk] = getattr(transfer.outputs, name).get(transfer.stream)


def _download(cupy: Any, array: Any) -> np.ndarray:
    """Start copying to pinned memory, without which the copy would block."""
    if not array.size:
        return np.empty(array.shape, array.dtype)
    pinned = np.frombuffer(cupy.cuda.alloc_pinned_memory(array.nbytes), array.dtype, array.size).reshape(array.shape)
    return array.get(out=pinned, blocking=False)

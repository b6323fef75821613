"""Sending a batch through the device in chunks.

Host batches alternate between two streams, so that one chunk's copies overlap the other's kernel. Device batches stay
where they are, on the caller's stream. Running out of device memory halves the chunk.
"""

import collections
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..operand import Operand

CHUNK_BYTES = 256 << 20
CHUNK_EFFORT = 2e10  # so that a chunk takes well under a second, and Ctrl-C gets through between chunks
Launch = Callable[[int, dict[str, Any], Any], Any]  # of a count, the inputs by name, and the outputs


class Flight(NamedTuple):
    chunk: slice
    stream: Any
    downloads: list[np.ndarray]
    held: Any  # what the stream may still be using


@functools.cache
def _side_streams(cupy: Any, device: int) -> list[Any]:
    """Kept, because CuPy reuses freed memory only on the stream that had it."""
    return [cupy.cuda.Stream(non_blocking=True) for _ in range(2)]


def chunk_size(cupy: Any, bytes_each: int, effort_each: float) -> int:
    budget = min(CHUNK_BYTES, (cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()) // 4)
    return max(int(min(budget // bytes_each, max(CHUNK_EFFORT // effort_each, 256))), 1)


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
    count, is_on_host = len(answers[0]), isinstance(answers[0], np.ndarray)
    shared = {name: cupy.asarray(operand.flat(())) for name, operand in operands.items() if operand.shared}
    current = cupy.cuda.get_current_stream()
    current.synchronize()
    streams = collections.deque(_side_streams(cupy, cupy.cuda.Device().id) if is_on_host else [current])
    flights: collections.deque[Flight] = collections.deque()

    def send(chunk: slice) -> Flight:
        streams.rotate()
        with streams[0]:
            taken = {name: operand.take(batch_shape, chunk) for name, operand in operands.items() if not operand.shared}
            inputs = shared | {name: cupy.asarray(array) for name, array in taken.items()}
            outputs = [cupy.empty(a[chunk].shape, a.dtype) if is_on_host else a[chunk] for a in answers]
            scratch = launch(chunk.stop - chunk.start, inputs, answers._make(outputs))
            downloads = [_download(cupy, array) for array in outputs] if is_on_host else []
        return Flight(chunk, streams[0], downloads, (taken, inputs, outputs, scratch))

    def land(leaving: int) -> None:
        while len(flights) > leaving:
            flight = flights.popleft()
            flight.stream.synchronize()
            for array, download in zip(answers, flight.downloads):
                array[flight.chunk] = download
            if progress:
                progress(flight.chunk.stop)

    start = 0
    try:
        while start < count:
            land(leaving=1)
            try:
                flights.append(send(slice(start, min(start + size, count))))
                start = flights[-1].chunk.stop
            except cupy.cuda.memory.OutOfMemoryError:
                if min(size, count - start) == 1 and not flights:
                    raise
                size = max(min(size, count - start) // 2, 1)
                streams[0].synchronize()
                land(leaving=0)
                cupy.get_default_memory_pool().free_all_blocks()
        land(leaving=0)
    finally:
        for stream in streams:
            stream.synchronize()


def _download(cupy: Any, array: Any) -> np.ndarray:
    """Start copying to pinned memory, without which the copy would block."""
    if not array.size:
        return np.empty(array.shape, array.dtype)
    pinned = np.frombuffer(cupy.cuda.alloc_pinned_memory(array.nbytes), array.dtype, array.size).reshape(array.shape)
    return array.get(out=pinned, blocking=False)

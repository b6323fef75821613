"""A caching allocator for large results, which a loop or a sweep asks for in the same sizes again and again.

The system has to map and clear every new page, and that can take as long as solving the problems that fill it.
"""

import math
import weakref
from typing import Any

import numpy as np

MIN_BYTES = 1 << 20  # malloc keeps smaller blocks itself
MAX_SPARE_BYTES = 1 << 28

# By id. There is no lock, as the garbage collector may return a block at any point, on any thread.
_spare: dict[int, np.ndarray] = {}


class _Loan:
    """The base of every view of a block, so it dies with the last of them."""

    def __init__(self, block: np.ndarray) -> None:
        self.__array_interface__ = block.__array_interface__
        weakref.finalize(self, _keep, block).atexit = False


def _keep(block: np.ndarray) -> None:
    if block.nbytes + sum(other.nbytes for other in _spare.copy().values()) <= MAX_SPARE_BYTES:
        _spare[id(block)] = block


def _block_of(nbytes: int) -> np.ndarray:
    """If no spare one has that size, all are freed, so that they do not add to the new one."""
    for key in [key for key, block in _spare.copy().items() if block.nbytes == nbytes]:
        if (block := _spare.pop(key, None)) is not None:
            return block
    _spare.clear()
    return np.empty(nbytes, np.uint8)


def recycled(shape: tuple[int, ...], dtype: Any = float) -> np.ndarray:
    """As `np.empty`."""
    nbytes = math.prod(shape) * np.dtype(dtype).itemsize
    if not MIN_BYTES <= nbytes <= MAX_SPARE_BYTES:
        return np.empty(shape, dtype)
    return np.asarray(_Loan(_block_of(nbytes))).view(dtype).reshape(shape)

"""One array of a batch as the caller holds it: host or device, any dtype and strides, broadcast or in pieces."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np


class Operand:
    """One or more arrays whose last `rank` axes belong to one problem. They are concatenated along the first of those.

    Converting, broadcasting and concatenating happen in `take`, for the problems asked for, never for the whole batch.
    """

    def __init__(self, parts: list[Any], rank: int, nan_means: float | None = None, dtype: Any = float) -> None:
        self.parts = parts
        self.rank = rank
        self.nan_means = nan_means
        self.dtype = dtype
        first = parts[0]
        self.batch_shape: tuple[int, ...] = first.shape[: first.ndim - rank]
        self.shape: tuple[int, ...] = first.shape[first.ndim - rank :]
        self.is_on_device = not isinstance(first, np.ndarray)
        for part in parts[1:]:
            if part.ndim > rank:
                self.batch_shape = np.broadcast_shapes(self.batch_shape, part.shape[:-rank])
            self.shape = (self.shape[0] + part.shape[-rank], *self.shape[1:])
            self.is_on_device |= not isinstance(part, np.ndarray)
        self.shared = not self.batch_shape or all(is_shared(part, rank) for part in parts)

    def whole(self) -> Any:
        """As one float64 array, which is a copy only if it has to be."""
        return self._join([self._spread(part, self.batch_shape) for part in self.parts], order="K")

    def flat(self, batch_shape: tuple[int, ...]) -> Any:
        """The problems back to back, or the one that they share; None if that would copy a batch."""
        if not self.batch_shape:
            return self._join(self.parts)
        if self.shared:
            return self._join([part[(0,) * (part.ndim - self.rank) + (...,)] for part in self.parts])
        part = self.parts[0]
        is_ready = part.dtype == np.float64 and part.flags.c_contiguous and getattr(part.flags, "aligned", True)
        is_complete = len(self.parts) == 1 and math.prod(self.batch_shape) == math.prod(batch_shape)
        return part if is_ready and is_complete and self.nan_means is None else None

    def take(self, batch_shape: tuple[int, ...], problems: slice | np.ndarray) -> Any:
        """Some problems of the flattened batch, back to back."""
        index: Any = problems
        if len(batch_shape) != 1:
            batch_shape = batch_shape or (1,)
            numbers = np.arange(problems.start, problems.stop) if isinstance(problems, slice) else problems
            index = np.unravel_index(numbers, batch_shape)
        return self._join([self._spread(part, batch_shape)[index] for part in self.parts])

    def subset(self, batch_shape: tuple[int, ...], problems: np.ndarray) -> "Operand":
        """As `take`, but what they share stays shared."""
        return self if self.shared else Operand([self.take(batch_shape, problems)], self.rank, dtype=self.dtype)

    def compact(self) -> Any:
        """As one array, which is the caller's own where that needs no change but of dtype."""
        return self.parts[0] if len(self.parts) == 1 and self.nan_means is None else self.whole()

    def pick(self, batch_shape: tuple[int, ...], index: Any) -> "Operand":
        """The problems at a NumPy index into the batch. What they share stays shared."""
        if self.shared:
            picked = pick(np.broadcast_to(False, batch_shape), len(batch_shape), index).shape
            return Operand([namespace(self).broadcast_to(self.flat(()), picked + self.shape)], self.rank)
        parts = [pick(self._spread(part, batch_shape), len(batch_shape), index) for part in self.parts]
        return Operand(parts, self.rank, self.nan_means)

    def on_host(self) -> "Operand":
        return Operand([to_host(part) for part in self.parts], self.rank, self.nan_means, self.dtype)

    def _spread(self, part: Any, batch_shape: tuple[int, ...]) -> Any:
        shape = batch_shape + part.shape[part.ndim - self.rank :]
        return part if part.shape == shape else namespace(part).broadcast_to(part, shape)

    def _join(self, parts: list[Any], order: Any = "C") -> Any:
        arrays = sys.modules["cupy"] if self.is_on_device else np
        joined = parts[0]
        if len(parts) > 1:
            joined = arrays.concatenate(list(map(arrays.asarray, parts)) if self.is_on_device else parts, -self.rank)
        if self.nan_means is not None:
            joined = arrays.where(joined != joined, self.nan_means, joined)
        return joined.astype(self.dtype, order=order, copy=not getattr(joined.flags, "aligned", True))


class LazyOperand(Operand):
    """Its numbers are computed on the host when they are taken, by `compute(numbers of problems)`."""

    def __init__(self, batch_shape: tuple[int, ...], shape: tuple[int, ...], compute: Callable[[Any], Any]) -> None:
        self.compute = compute
        self.rank = len(shape)
        self.shape = shape
        self.batch_shape = batch_shape
        self.dtype = float
        self.shared = self.is_on_device = False

    def whole(self) -> Any:
        return self.compute(np.arange(math.prod(self.batch_shape))).reshape(self.batch_shape + self.shape)

    def flat(self, batch_shape: tuple[int, ...]) -> None:
        return None

    def take(self, batch_shape: tuple[int, ...], problems: slice | np.ndarray) -> Any:
        numbers = np.arange(problems.start, problems.stop) if isinstance(problems, slice) else problems
        if batch_shape != self.batch_shape:
            own = np.arange(math.prod(self.batch_shape)).reshape(self.batch_shape)
            numbers = np.broadcast_to(own, batch_shape).flat[numbers]
        return self.compute(numbers)

    def compact(self) -> Any:
        return self.whole()

    def pick(self, batch_shape: tuple[int, ...], index: Any) -> Operand:
        numbers = pick(np.arange(math.prod(batch_shape)).reshape(batch_shape), len(batch_shape), index)
        return Operand([self.take(batch_shape, numbers.ravel()).reshape(numbers.shape + self.shape)], self.rank)

    def on_host(self) -> Operand:
        return self


def namespace(*things: Any) -> Any:
    """CuPy if any of these arrays or operands is on the device, else NumPy."""
    if cupy := sys.modules.get("cupy"):
        for thing in things:
            if thing.is_on_device if type(thing) is Operand else isinstance(thing, cupy.ndarray):
                return cupy
    return np


def to_host(array: Any) -> np.ndarray:
    return array if namespace(array) is np else array.get()


def is_shared(array: Any, rank: int) -> bool:
    """Whether every problem sees the same memory."""
    for size, stride in zip(array.shape[: array.ndim - rank], array.strides):
        if size == 0 or (size > 1 and stride):
            return False
    return True


def pick(array: Any, batch_rank: int, index: Any) -> Any:
    """Index the batch axes only. The result is always an array."""
    index = tuple(map(to_host, index if isinstance(index, tuple) else (index,)))
    np.broadcast_to(False, array.shape[:batch_rank])[index]  # raises if the index reaches beyond the batch
    if not any(i is ... for i in index):
        index += (...,)
    return array[index + (slice(None),) * (array.ndim - batch_rank)]

"""How kernels address the operands of a batch."""

import math
from typing import Any

import numpy as np

from ...operand import Operand
from ..native import Floats, Ints, Record, inline


class OperandView(Record):
    """Problem k's numbers start at data[(k - first) * stride]. The stride of a shared operand is 0."""

    data: Floats
    first: int
    stride: int


@inline
def numbers(source: OperandView, k: int) -> Floats:
    """Problem k's numbers. Given a vector of problems, use `offsets`."""
    return source.data + (k - source.first) * source.stride


@inline
def offsets(source: OperandView, problems: Ints) -> Ints:
    return (problems - source.first) * source.stride


class OperandViews:
    """A view of each operand. Those that kernels cannot read in place are converted one chunk at a time."""

    def __init__(self, batch_shape: tuple[int, ...], operands: dict[str, Operand], flat: dict[str, Any]) -> None:
        self.batch_shape = batch_shape
        self.staged = []
        self.by_name = {}
        for name, operand in operands.items():
            self.by_name[name] = source = OperandView(stride=0 if operand.shared else math.prod(operand.shape))
            if flat[name] is None:
                self.staged.append((source, operand))
            else:
                source.data = flat[name]

    def stage(self, chunk: slice | np.ndarray) -> None:
        """Scattered problems keep their distances in memory, and the gaps between them are never touched."""
        for source, operand in self.staged:
            taken = operand.take(self.batch_shape, chunk)
            if isinstance(chunk, slice):
                source.data, source.first = taken, chunk.start
            else:
                source.data, source.first = np.empty((np.ptp(chunk) + 1, *operand.shape)), chunk.min()
                source.data[chunk - chunk.min()] = taken

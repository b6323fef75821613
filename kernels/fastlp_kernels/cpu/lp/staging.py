"""Staging: arrays that are set up once, into which small calls copy their numbers.

For a few small problems that is far quicker than pointing the kernels' records at the caller's arrays.
"""

import math

import numpy as np

from ...lp.problems import Answers, Problems
from ...operand import Operand
from ..native import Floats, Record, copy, inline
from ..runtime.sources import OperandView
from .batch import Batch, ChunkLoader

VECTORS = ("c", "row_lower", "row_upper", "col_lower", "col_upper", "offset")
BITS = {name: 1 << bit for bit, name in enumerate(VECTORS)}


class Request(Record):
    """Some problems of a batch for a session to solve."""

    batch: Batch
    start: int
    stop: int

    # For a staged batch: where the caller puts each of the VECTORS that it gives.
    is_staged: int
    c: Floats
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    offset: Floats


@inline
def _bind(view: OperandView, staged: Floats, default: OperandView, count: int, is_varied: int, is_given: int) -> None:
    size = len(staged) // count
    view.data = staged if is_varied else default.data
    view.stride = size if is_varied else 0
    if is_varied and not is_given:
        for k in range(count):
            copy(staged + k * size, default.data, size)


@inline
def bind_operands(request: Request, defaults: Batch, varied: int, given: int) -> None:
    """Point the batch at the staged vectors that vary, and at the defaults for the others. Both sets are BITS."""
    batch = request.batch
    bit = 1
    for view, staged, default in (
        (batch.c, request.c, defaults.c),
        (batch.row_lower, request.row_lower, defaults.row_lower),
        (batch.row_upper, request.row_upper, defaults.row_upper),
        (batch.col_lower, request.col_lower, defaults.col_lower),
        (batch.col_upper, request.col_upper, defaults.col_upper),
        (batch.offset, request.offset, defaults.offset),
    ):
        _bind(view, staged, default, request.stop, varied & bit, given & bit)
        bit <<= 1


class Packing:
    """Where each field of the answers lies in one block of floats, so that a single copy takes them all."""

    def __init__(self, like: Answers, batch_shape: tuple[int, ...]) -> None:
        self.batch_shape = batch_shape
        self.fields = {}
        self.size = 0
        for name, array in like._asdict().items():
            self.fields[name] = array.shape[1:], array.dtype, 8 * self.size
            self.size += -(-array.nbytes // 8)

    def unpack(self, block: np.ndarray, batch_shape: tuple[int, ...]) -> Answers:
        return Answers._make(
            np.ndarray(batch_shape + shape, dtype, block, at) for shape, dtype, at in self.fields.values()
        )


class Staging:
    """The inputs and answers for calls of one batch shape. Operands other than `names` are those of `like`."""

    def __init__(self, like: Problems, batch_shape: tuple[int, ...], names: tuple[str, ...]) -> None:
        count = math.prod(batch_shape)
        self.inputs = {name: np.zeros(batch_shape + like.operands[name].shape) for name in names}
        operands = {name: Operand([array], like.operands[name].rank) for name, array in self.inputs.items()}
        problems = Problems(
            batch_shape, like.operands | operands, like.maximize, like.wants_slack, like.integrality, like.pattern
        )
        self.packing = Packing(Answers.allocate(count, problems), batch_shape)
        self.block = np.zeros(self.packing.size)
        self.answers = self.packing.unpack(self.block, (count,))
        batch = ChunkLoader(problems, self.answers).load(slice(0, count))
        self.request = Request(batch=batch, stop=count, is_staged=True, **{name: self.inputs[name] for name in VECTORS})

    def flat_inputs(self, given: int) -> dict[str, np.ndarray]:
        """The vectors with those BITS, with one batch axis."""
        count, rank = self.request.stop, len(self.packing.batch_shape)
        arrays = {name: self.inputs[name] for name, bit in BITS.items() if given & bit}
        return {name: array.reshape(count, *array.shape[rank:]) for name, array in arrays.items()}

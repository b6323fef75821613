"""Transposing between problems that are contiguous in memory and vectors with one problem in each lane."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .compiler import inline, kernel
from .span import Floats, Indices, Ints, SpanType, Vectors, load, store
from .vector import INT32, WIDTH, as_ints, lane_numbers


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Each round swaps the blocks off the diagonal, of twice the size of the last."""
    size = 1
    while size < WIDTH:
        low = [lane + (WIDTH - size) * bool(lane & size) for lane in range(WIDTH)]
        for i in (i for i in range(WIDTH) if not i & size):
            first, second = vectors[i], vectors[i + size]
            for shift in (0, size):
                lanes = ir.VectorType(INT32, WIDTH)([lane + shift for lane in low])
                vectors[i + shift] = builder.shuffle_vector(first, second, lanes)
        size *= 2
    return vectors


@intrinsic
def _transpose(typing: Any, target: Any, target_places: Any, source: Any, source_places: Any) -> Any:
    """A square, whose rows start at those places. Of equal target places, the lowest lane's wins."""
    kind = SpanType(source.number, WIDTH)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        written, read = ([builder.extract_element(args[i], INT32(lane)) for lane in range(WIDTH)] for i in (1, 3))
        rows = _transposed(builder, [load(context, builder, kind, args[2], place) for place in read])
        for place, row in reversed(list(zip(written, rows))):
            store(context, builder, kind, args[0], place, row)

    return types.none(target, target_places, source, source_places), emit


@kernel
def to_lanes(target: Vectors, source: Floats, places: Ints, count: int) -> None:
    """target[i] = (source + i)[places] for i < count."""
    if count < WIDTH:
        for i in range(count):
            target[i] = (source + i)[places]
        return
    for start in range(0, count, WIDTH):
        i = min(start, count - WIDTH)  # the last square overlaps the one before
        _transpose(target + i * WIDTH, lane_numbers() * WIDTH, source + i, places)


@kernel
def from_lanes(target: Floats, places: Ints, source: Vectors, count: int) -> None:
    """(target + i)[places] = source[i] for i < count."""
    if count < WIDTH:
        for i in range(count):
            (target + i)[places] = source[i]
        return
    for start in range(0, count, WIDTH):
        i = min(start, count - WIDTH)
        _transpose(target + i, places, source + i * WIDTH, lane_numbers() * WIDTH)


@inline
def _picked(picks: Indices, i: int) -> Ints:
    """Where the vectors picks[i], picks[i + 1], ... start."""
    return as_ints((picks + i).vectors[0]) * WIDTH


@kernel
def to_picked_lanes(target: Vectors, picks: Indices, source: Floats, places: Ints) -> None:
    """target[picks[i]] = (source + i)[places], for floats or for bytes."""
    count = len(picks)
    for i in range(0, count - WIDTH + 1, WIDTH):
        _transpose(target, _picked(picks, i), source + i, places)
    for i in range(count // WIDTH * WIDTH, count):
        for lane in range(WIDTH):
            target.floats[picks[i] * WIDTH + lane] = source[places[lane] + i]


@kernel
def from_picked_lanes(target: Floats, places: Ints, source: Vectors, picks: Indices) -> None:
    """(target + i)[places] = source[picks[i]]."""
    count = len(picks)
    for i in range(0, count - WIDTH + 1, WIDTH):
        _transpose(target + i, places, source, _picked(picks, i))
    for i in range(count // WIDTH * WIDTH, count):
        (target + i)[places] = source[picks[i]]

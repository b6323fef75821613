"""Single instructions on a 64-bit word."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .vector import INT64


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """Its number. The word must not be zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), emit


@intrinsic
def highest_bit(typing: Any, word: Any) -> Any:
    """Its number. The word must not be zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(INT64(63), builder.ctlz(args[0], context.get_constant(types.boolean, True)))

    return types.int64(types.int64), emit


@intrinsic
def bits_of(typing: Any, mask: Any) -> Any:
    """A word with one bit for each lane of the mask, and the number that are set."""
    pair = types.UniTuple(types.int64, 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = builder.zext(builder.bitcast(args[0], ir.IntType(mask.lanes)), INT64)
        return context.make_tuple(builder, pair, [word, builder.ctpop(word)])

    return pair(mask), emit


@intrinsic
def swap_flag(typing: Any, flags: Any, value: Any) -> Any:
    """Atomically set a span's first integer, and return its old value."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(builder.extract_value(args[0], 0), INT64.as_pointer())
        return builder.atomic_rmw("xchg", pointer, args[1], "acq_rel")

    return types.int64(flags, types.int64), emit

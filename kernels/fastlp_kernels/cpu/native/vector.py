"""Explicit vectors as a numba type, as wide as the processor's registers.

Operators work lane by lane and broadcast scalars. Comparisons give masks and are false on NaN, except `!=`.
Products and sums may fuse; no other fast-math liberty is taken, so infinity and NaN keep their meaning.
"""

import functools
import math
import operator
import os
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from . import cache
from .compiler import inline
from .tiers import WIDEST

Vector: TypeAlias = Any
Mask: TypeAlias = Any
Emit: TypeAlias = Callable[..., Any]

INT32 = ir.IntType(32)
INT64 = ir.IntType(64)
DOUBLE = ir.DoubleType()


def _register_width() -> int:
    """FASTLP_VECTOR_WIDTH lets the tests run either width on any processor."""
    if (forced := os.environ.get("FASTLP_VECTOR_WIDTH")) in ("4", "8"):
        return int(forced)
    return 8 if cache.tier() == WIDEST else 4


WIDTH = _register_width()


class VectorType(types.Type):
    def __init__(self, element: Any, lanes: int = WIDTH) -> None:
        self.element, self.lanes = element, lanes
        super().__init__(f"vector({element}, {lanes})")

    @property
    def ir(self) -> Any:
        bits = 1 if self.element == types.boolean else self.element.bitwidth
        element = DOUBLE if self.element == types.float64 else ir.IntType(bits)
        return ir.VectorType(element, self.lanes)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.ir)


FLOAT_VECTOR, INT_VECTOR = VectorType(types.float64), VectorType(types.int64)
PerLane: TypeAlias = Annotated[Any, FLOAT_VECTOR]  # a vector as a field of a record


def broadcast(context: Any, builder: Any, value: Any, kind: Any, target: VectorType) -> Any:
    """`value` as a vector of type `target`."""
    if isinstance(kind, VectorType):
        return value
    first = builder.insert_element(target.ir(None), context.cast(builder, value, kind, target.element), INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INT32, target.lanes)([0] * target.lanes))


def _operator(functions: tuple[Any, ...], on_floats: Emit | None, on_ints: Emit | None, compares: bool = False) -> None:
    def result(a: Any, b: Any) -> VectorType | None:
        kind = a if isinstance(a, VectorType) else b
        if not isinstance(kind, VectorType):
            return None
        return VectorType(types.boolean, kind.lanes) if compares else kind

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = next(kind for kind in signature.args if isinstance(kind, VectorType))
        operands = [broadcast(context, builder, *pair, kind) for pair in zip(args, signature.args)]
        instruction = on_floats if kind.element == types.float64 else on_ints
        assert instruction, f"{functions[0].__name__} is not defined on {kind}"
        return instruction(builder, *operands)

    for function in functions:
        type_callable(function)(lambda context: result)
        for other in (VectorType, types.Number, types.Boolean):
            lower_builtin(function, VectorType, other)(emit)
            if other is not VectorType:
                lower_builtin(function, other, VectorType)(emit)


def maximum(a: Vector, b: Vector) -> Vector:
    """The larger in each lane, and `b` where either is NaN."""


def minimum(a: Vector, b: Vector) -> Vector:
    """The smaller in each lane, and `b` where either is NaN."""


def _max(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _min(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _fusing(name: str) -> Emit:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparing(symbol: str) -> tuple[Emit, Emit]:
    on_floats = ir.IRBuilder.fcmp_unordered if symbol == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: on_floats(builder, symbol, a, b), lambda builder, a, b: builder.icmp_signed(
        symbol, a, b
    )


_operator((operator.add, operator.iadd), _fusing("fadd"), ir.IRBuilder.add)
_operator((operator.sub, operator.isub), _fusing("fsub"), ir.IRBuilder.sub)
_operator((operator.mul, operator.imul), _fusing("fmul"), ir.IRBuilder.mul)
_operator((operator.truediv,), ir.IRBuilder.fdiv, None)
_operator((operator.and_, operator.iand), None, ir.IRBuilder.and_)
_operator((operator.or_, operator.ior), None, ir.IRBuilder.or_)
_operator((operator.lshift,), None, ir.IRBuilder.shl)
_operator((operator.rshift,), None, ir.IRBuilder.ashr)
_operator((maximum,), _max, None)
_operator((minimum,), _min, None)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _operator((getattr(operator, _name),), *_comparing(_symbol), compares=True)


def _unary(function: Any, instruction: Emit) -> None:
    type_callable(function)(lambda context: lambda a: a if isinstance(a, VectorType) else None)
    lower_builtin(function, VectorType)(lambda context, builder, signature, args: instruction(builder, *args))


def call_llvm(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    form = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, form, name), operands)


def _lane_by_lane(name: str) -> Emit:
    return lambda builder, *operands: call_llvm(
        builder, f"llvm.{name}.v{operands[0].type.count}f64", operands[0].type, *operands
    )


_unary(abs, _lane_by_lane("fabs"))
_unary(math.sqrt, _lane_by_lane("sqrt"))
_unary(math.floor, _lane_by_lane("floor"))
_unary(operator.neg, ir.IRBuilder.fneg)
_unary(operator.invert, ir.IRBuilder.not_)


@type_callable(operator.getitem)
def _type_lane(context: Any) -> Emit:
    return lambda vector, lane: vector.element if isinstance(vector, VectorType) else None


@lower_builtin(operator.getitem, VectorType, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_element(*args)


@type_callable(len)
def _type_lanes(context: Any) -> Emit:
    return lambda vector: types.int64 if isinstance(vector, VectorType) else None


@lower_builtin(len, VectorType)
def _lanes(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return INT64(signature.args[0].lanes)


def _shuffled(builder: Any, first: Any, second: Any, start: int, count: int) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, count)(list(range(start, start + count))))


@intrinsic
def joined(typing: Any, first: Any, second: Any) -> Any:
    """One vector of twice the lanes. The processor works on both halves side by side."""
    kind = VectorType(first.element, 2 * first.lanes)
    return kind(first, second), lambda context, builder, _, args: _shuffled(builder, args[0], args[1], 0, kind.lanes)


@intrinsic
def halves(typing: Any, vector: Any) -> Any:
    half = vector.lanes // 2
    pair = types.UniTuple(VectorType(vector.element, half), 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_tuple(builder, pair, [_shuffled(builder, args[0], args[0], at, half) for at in (0, half)])

    return pair(vector), emit


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A float in every lane."""
    return FLOAT_VECTOR(types.float64), lambda context, builder, _, args: broadcast(
        context, builder, args[0], types.float64, FLOAT_VECTOR
    )


@inline
def no_lanes() -> Mask:
    return splat(0.0) != 0.0


@inline
def all_lanes() -> Mask:
    return splat(0.0) == 0.0


@intrinsic
def multiply_add(typing: Any, first: Any, second: Any, addend: Any) -> Any:
    """Of three floats, in one instruction where the processor has it. Numba's own scalars never fuse."""
    number = types.float64
    return number(number, number, number), lambda context, builder, _, args: call_llvm(
        builder, "llvm.fmuladd.f64", DOUBLE, *args
    )


@intrinsic
def product_error(typing: Any, first: Any, second: Any, product: Any) -> Any:
    """first * second - product, of three vectors, with one rounding on any processor."""
    return first(first, second, product), lambda context, builder, _, args: _lane_by_lane("fma")(
        builder, args[0], args[1], builder.fneg(args[2])
    )


@intrinsic
def polynomial(typing: Any, terms: Any, x: Any) -> Any:
    """Of an even number of terms, the highest first. Horner's rule runs on the even and the odd ones side by side."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fused = functools.partial(_lane_by_lane("fmuladd"), builder)
        each = [broadcast(context, builder, it, terms.dtype, x) for it in cgutils.unpack_tuple(builder, args[0])]
        square = builder.fmul(args[1], args[1])
        odd, even = (functools.reduce(lambda sum_, term: fused(sum_, square, term), each[k::2]) for k in (0, 1))
        return fused(odd, args[1], even)

    return x(terms, x), emit


@intrinsic
def rounded(typing: Any, vector: Any) -> Any:
    """A barrier to fused multiply-add: the product that made this vector is rounded before any later sum."""
    return vector(vector), lambda context, builder, _, args: _lane_by_lane("arithmetic.fence")(builder, *args)


@intrinsic
def with_lane(typing: Any, vector: Any, lane: Any, value: Any) -> Any:
    """The vector with another float in one lane."""
    return vector(vector, types.int64, types.float64), lambda context, builder, _, args: builder.insert_element(
        args[0], args[2], args[1]
    )


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """The integers 0, 1, 2, ..."""
    return INT_VECTOR(), lambda *_: INT_VECTOR.ir(list(range(WIDTH)))


@intrinsic
def as_floats(typing: Any, integers: Any) -> Any:
    return FLOAT_VECTOR(integers), lambda context, builder, _, args: builder.sitofp(args[0], FLOAT_VECTOR.ir)


@intrinsic
def as_ints(typing: Any, narrower: Any) -> Any:
    kind = VectorType(types.int64)
    return kind(narrower), lambda context, builder, _, args: builder.sext(args[0], kind.ir)


@intrinsic
def as_bytes(typing: Any, floats: Any) -> Any:
    kind = VectorType(types.int8)
    return kind(floats), lambda context, builder, _, args: builder.fptosi(args[0], kind.ir)


@intrinsic
def select(typing: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    kind = VectorType(types.float64, mask.lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        choices = [broadcast(context, builder, *pair, kind) for pair in zip(args[1:], signature.args[1:])]
        return builder.select(args[0], *choices)

    return kind(mask, if_true, if_false), emit


def _mask_test(symbol: str, bits: int) -> Any:
    @intrinsic
    def test(typing: Any, mask: Any) -> Any:
        word = ir.IntType(mask.lanes)
        return types.boolean(mask), lambda context, builder, _, args: builder.icmp_unsigned(
            symbol, builder.bitcast(args[0], word), word(bits)
        )

    return test


def _reduction(combine: Emit) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while half := vector.type.count // 2:
            vector = combine(builder, *(_shuffled(builder, vector, vector, at, half) for at in (0, half)))
        return builder.extract_element(vector, INT32(0))

    @intrinsic
    def reduce(typing: Any, vector: Any) -> Any:
        return types.float64(vector), emit

    return reduce


any_of, all_of = _mask_test("!=", 0), _mask_test("==", -1)
largest = _reduction(_max)
smallest = _reduction(_min)
total = _reduction(ir.IRBuilder.fadd)


@intrinsic
def reinterpret(typing: Any, number: Any) -> Any:
    """Floats as the integers with the same bits, or the other way round."""
    other = {types.float64: types.int64, types.int64: types.float64}
    kind = VectorType(other[number.element], number.lanes) if isinstance(number, VectorType) else other[number]
    return kind(number), lambda context, builder, _, args: builder.bitcast(args[0], context.get_value_type(kind))


@inline
def inner(first: Any, second: Any, blocks: int) -> float:
    """The dot product of two spans' first vectors."""
    products = splat(0.0)
    for b in range(blocks):
        products += first.vectors[b] * second.vectors[b]
    return total(products)


@inline
def tag(scores: Vector, positions: Vector, mask: int) -> Vector:
    """Scores >= 0 with their positions in the lowest bits, so that a plain maximum also tells where it is.

    An infinite score becomes NaN, which `maximum(tagged, best)` passes over.
    """
    return reinterpret(reinterpret(scores) & ~mask | positions)


@inline
def untag(tagged: float, mask: int) -> int:
    """The position in a tagged score, or -1 if the score is zero."""
    return reinterpret(tagged) & mask if reinterpret(tagged) > mask else -1


@inline
def tags_of(tagged: Vector, mask: int) -> Vector:
    return reinterpret(tagged) & mask


@inline
def power_of_two(number: float) -> float:
    """The largest power of two that does not exceed a positive float."""
    return reinterpret(reinterpret(number) & 0x7FF << 52)


@inline
def rough_ratio(numerator: Vector, denominator: Vector) -> Vector:
    """The quotient of positive floats to within 13%, by subtracting their bit patterns, which are nearly logarithms."""
    return reinterpret(reinterpret(numerator) - reinterpret(denominator) + (0x3FF << 52))

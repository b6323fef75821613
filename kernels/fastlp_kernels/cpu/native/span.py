"""Spans: a pointer and a length. Unlike numba's arrays they have no reference count and no negative indices.

    span[i]         one element; with a vector of integers, a gather or a scatter (the lowest lane wins a tie)
    span + k        the same memory from its k-th number on, whatever the element
    span.vectors    the same memory as vectors; also .pairs and .quads (of vectors), and .floats

Every access is checked when NUMBA_BOUNDSCHECK=1.
"""

import ctypes
import mmap
import operator
from typing import Annotated, Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic, models, register_model, type_callable

from .compiler import inline
from .vector import FLOAT_VECTOR, INT32, INT64, WIDTH, Emit, VectorType, broadcast, call_llvm

POINTER = ir.IntType(8).as_pointer()
SPAN_IR = ir.LiteralStructType([POINTER, INT64])
HUGE_PAGES_FROM = 1 << 22  # bytes
LINE = 8  # floats in a cache line
VIEWS = {"floats": 1, "vectors": WIDTH, "pairs": 2 * WIDTH, "quads": 4 * WIDTH}


class SpanType(types.Type):
    def __init__(self, number: Any, lanes: int = 1) -> None:
        self.number, self.lanes = number, lanes
        super().__init__(f"span({number}, {lanes})")

    @property
    def element(self) -> Any:
        return self.number if self.lanes == 1 else VectorType(self.number, self.lanes)


# A NumPy array in Python, and a span in a kernel.
Floats: TypeAlias = Annotated[Any, SpanType(types.float64)]
Vectors: TypeAlias = Annotated[Any, SpanType(types.float64, WIDTH)]
Ints: TypeAlias = Annotated[Any, SpanType(types.int64)]
Indices: TypeAlias = Annotated[Any, SpanType(types.int32)]
Bytes: TypeAlias = Annotated[Any, SpanType(types.int8)]


def address_of(array: np.ndarray) -> int:
    """In NumPy's C interface, the pointer follows the object's header. `array.ctypes` takes five times as long."""
    return ctypes.c_size_t.from_address(id(array) + object.__basicsize__).value


def aligned(size: int, allocate: Any = np.zeros) -> np.ndarray:
    """Floats that start on a cache line and fill whole vectors."""
    size = -(-size // WIDTH) * WIDTH
    memory = allocate(size + LINE)
    start = -address_of(memory) // 8 % LINE
    return memory[start : start + size]


def reserved(size: int, dtype: Any = float) -> np.ndarray:
    """Uninitialised memory of which little may be used. NumPy would ask for huge pages, each cleared when touched."""
    nbytes = size * np.dtype(dtype).itemsize
    if nbytes < HUGE_PAGES_FROM:
        return np.empty(size, dtype)
    try:
        return np.frombuffer(mmap.mmap(-1, nbytes, access=mmap.ACCESS_COPY), dtype)
    except OSError as error:
        raise MemoryError(f"{nbytes:,} bytes could not be reserved") from error


@register_model(SpanType)
class _SpanModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: SpanType) -> None:
        super().__init__(manager, kind, SPAN_IR)


def only_aliases(access: Any, family: str) -> Any:
    """Tag a load or store for type-based alias analysis, so that LLVM keeps the fields of records in registers."""
    module = access.module
    node = module.add_metadata([family, module.add_metadata(["fastlp"]), INT64(0)])
    access.set_metadata("tbaa", module.add_metadata([node, node, INT64(0)]))
    return access


def _pointer(context: Any, builder: Any, kind: SpanType, span: Any, offset: Any) -> Any:
    numbers = builder.bitcast(builder.extract_value(span, 0), context.get_value_type(kind.number).as_pointer())
    return builder.gep(numbers, [offset])


def _check_bounds(context: Any, builder: Any, span: Any, offset: Any, count: Any) -> None:
    if config.BOUNDSCHECK:
        beyond = builder.icmp_signed(">", builder.add(offset, count), builder.extract_value(span, 1))
        with builder.if_then(builder.or_(beyond, builder.icmp_signed("<", offset, INT64(0))), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("a kernel reached outside a span",))


def _element(context: Any, builder: Any, kind: SpanType, span: Any, offset: Any) -> Any:
    _check_bounds(context, builder, span, offset, INT64(kind.lanes))
    pointer = _pointer(context, builder, kind, span, offset)
    return builder.bitcast(pointer, context.get_value_type(kind.element).as_pointer())


def load(context: Any, builder: Any, kind: SpanType, span: Any, offset: Any) -> Any:
    """The element that starts at that number."""
    pointer = _element(context, builder, kind, span, offset)
    value = builder.load(pointer, align=kind.number.bitwidth // 8, typ=context.get_value_type(kind.element))
    return only_aliases(value, kind.number.name)


def unmasked(builder: Any, value: Any, kind: Any) -> Any:
    """Keep LLVM from turning a = select(m, x, a) into a masked store, which takes 20 cycles on AMD processors."""
    if isinstance(kind, VectorType) and kind.element == types.float64:
        return call_llvm(builder, f"llvm.arithmetic.fence.v{kind.lanes}f64", value.type, value)
    return value


def store(context: Any, builder: Any, kind: SpanType, span: Any, offset: Any, value: Any) -> None:
    pointer = _element(context, builder, kind, span, offset)
    value = unmasked(builder, value, kind.element)
    only_aliases(builder.store(value, pointer, align=kind.number.bitwidth // 8), kind.number.name)


@type_callable(operator.getitem)
def _type_read(context: Any) -> Emit:
    def result(span: Any, index: Any) -> Any:
        if not isinstance(span, SpanType):
            return None
        return VectorType(span.number) if isinstance(index, VectorType) else span.element

    return result


@type_callable(operator.setitem)
def _type_write(context: Any) -> Emit:
    return lambda span, index, value: types.none if isinstance(span, SpanType) else None


@lower_builtin(operator.getitem, SpanType, types.Integer)
def _read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index_kind = signature.args
    index = context.cast(builder, args[1], index_kind, types.int64)
    return load(context, builder, kind, args[0], builder.mul(index, INT64(kind.lanes)))


@lower_builtin(operator.setitem, SpanType, types.Integer, types.Any)
def _write(context: Any, builder: Any, signature: Any, args: Any) -> None:
    kind, index_kind, value_kind = signature.args
    if kind.lanes == 1:
        value = context.cast(builder, args[2], value_kind, kind.number)
    else:
        value = broadcast(context, builder, args[2], value_kind, kind.element)
    index = context.cast(builder, args[1], index_kind, types.int64)
    store(context, builder, kind, args[0], builder.mul(index, INT64(kind.lanes)), value)


def _lane(context: Any, builder: Any, signature: Any, args: Any, lane: Any) -> Any:
    """Of a vector of indices."""
    return context.cast(builder, builder.extract_element(args[1], lane), signature.args[1].element, types.int64)


@lower_builtin(operator.getitem, SpanType, VectorType)
def _gather(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = signature.return_type.ir(None)
    for lane in map(INT32, range(WIDTH)):
        value = load(context, builder, signature.args[0], args[0], _lane(context, builder, signature, args, lane))
        vector = builder.insert_element(vector, value, lane)
    return vector


@lower_builtin(operator.setitem, SpanType, VectorType, VectorType)
def _scatter(context: Any, builder: Any, signature: Any, args: Any) -> None:
    kind, _, value_kind = signature.args
    for lane in map(INT32, reversed(range(WIDTH))):
        value = context.cast(builder, builder.extract_element(args[2], lane), value_kind.element, kind.number)
        store(context, builder, kind, args[0], _lane(context, builder, signature, args, lane), value)


@type_callable(operator.add)
def _type_advance(context: Any) -> Emit:
    return lambda span, offset: span if isinstance(span, SpanType) else None


@lower_builtin(operator.add, SpanType, types.Integer)
def _advance(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    span = args[0]
    offset = context.cast(builder, args[1], signature.args[1], types.int64)
    start = builder.bitcast(_pointer(context, builder, signature.args[0], span, offset), POINTER)
    length = builder.sub(builder.extract_value(span, 1), offset)
    return builder.insert_value(builder.insert_value(span, start, 0), length, 1)


@intrinsic
def with_length(typing: Any, span: Any, count: Any) -> Any:
    """The same memory as a span of `count` numbers, which must not be more than were allocated."""
    return span(span, types.int64), lambda context, builder, _, args: builder.insert_value(args[0], args[1], 1)


@type_callable(len)
def _type_length(context: Any) -> Emit:
    return lambda span: types.int64 if isinstance(span, SpanType) else None


@lower_builtin(len, SpanType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.udiv(builder.extract_value(args[0], 1), INT64(signature.args[0].lanes))


@infer_getattr
class _Views(AttributeTemplate):
    key = SpanType

    def generic_resolve(self, span: SpanType, name: str) -> SpanType | None:
        return SpanType(span.number, VIEWS[name]) if name in VIEWS else None


@lower_getattr_generic(SpanType)
def _view(context: Any, builder: Any, kind: SpanType, span: Any, name: str) -> Any:
    return span


@intrinsic
def load_first(typing: Any, span: Any, count: Any) -> Any:
    """A vector of the span's first `count` floats, then zeros. Memory past them is not touched."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = builder.icmp_signed(">", args[1], INT64(WIDTH))
        _check_bounds(context, builder, args[0], INT64(0), builder.select(whole, INT64(WIDTH), args[1]))
        counts = broadcast(context, builder, args[1], types.int64, VectorType(types.int64))
        wanted = builder.icmp_signed("<", counts.type(list(range(WIDTH))), counts)
        operands = [builder.extract_value(args[0], 0), INT32(8), wanted, FLOAT_VECTOR.ir(None)]
        return only_aliases(
            call_llvm(builder, f"llvm.masked.load.v{WIDTH}f64.p0", FLOAT_VECTOR.ir, *operands), "float64"
        )

    return FLOAT_VECTOR(span, types.int64), emit


@intrinsic
def _prefetch_line(typing: Any, span: Any) -> Any:
    """Ask for the span's first cache line to be brought to the second level. No address can make this fail."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start = builder.extract_value(args[0], 0)
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), start, INT32(0), INT32(2), INT32(1))

    return types.none(span), emit


@inline
def prefetch(span: Floats, count: int) -> None:
    for i in range(0, count, LINE):
        _prefetch_line(span + i)


@inline
def copy(target: Floats, source: Floats, count: int) -> None:
    """For two spans of any one kind."""
    for b in range(count // WIDTH):
        target.vectors[b] = source.vectors[b]
    for i in range(count // WIDTH * WIDTH, count):
        target[i] = source[i]

"""Records: annotated classes whose instances a kernel takes by pointer, as one argument with one signature.

A field is an int, a float, a span, a vector, a Python object or another record. Python writes a field through to the
memory that kernels see, and keeps what it points to alive; what a kernel assigns to a field is not read back.
"""

import ctypes
import hashlib
import struct
from collections.abc import Callable
from typing import Any, ClassVar, get_args, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from .span import POINTER, SpanType, address_of, only_aliases, unmasked
from .vector import INT64, WIDTH, VectorType, call_llvm

SLOT = 16  # bytes for each field: a span's pointer and length, or less. A record of vectors must lie on aligned memory.
ADDRESS, SPAN = struct.Struct("P"), struct.Struct("Pq")


class RecordType(types.Type):
    """Numba tells types apart by name, also in the keys of its cache on disk. So the name has a digest of the layout.

    Users' cache indexes hold pickles of this class, SpanType and VectorType, which therefore must not move.
    """

    def __init__(self, name: str, fields: dict[str, tuple[int, Any]], version: str) -> None:
        self.fields = fields
        layout = [(field, offset, str(kind)) for field, (offset, kind) in fields.items()]
        super().__init__(f"{name}_{hashlib.sha256(repr((layout, version)).encode()).hexdigest()[:12]}")


class Record:
    _numba_type_: ClassVar[RecordType]
    _slot: ClassVar[int]
    _memory_type: ClassVar[Any]
    _writers: ClassVar[dict[str, Callable[[Any, Any], None]]]

    def __init_subclass__(cls, version: str = "") -> None:
        """Code that was cached for another `version` is not used, even if the layout is the same."""
        hints = {name: hint for name, hint in get_type_hints(cls, include_extras=True).items() if name[0] != "_"}
        kinds = {name: _field_type(hint) for name, hint in hints.items()}
        cls._slot = 8 * WIDTH if any(isinstance(kind, VectorType) for kind in kinds.values()) else SLOT
        fields = {name: (cls._slot * place, kind) for place, (name, kind) in enumerate(kinds.items())}
        cls._numba_type_ = RecordType(f"{cls.__module__}.{cls.__name__}", fields, version)
        cls._writers = {name: _writer(f"{cls.__name__}.{name}", *field) for name, field in fields.items()}
        # The spare bytes keep records of different threads off each other's cache lines.
        cls._memory_type = ctypes.c_char * (cls._slot * len(fields) + 64)

    def __init__(self, **fields: Any) -> None:
        """Fields that are not given are zero or empty."""
        memory = self._memory_type()
        writers = self._writers
        for name, value in fields.items():
            writers[name](memory, value)
        self.__dict__.update(fields, _memory=memory, _address=ctypes.addressof(memory))

    @classmethod
    def footprint(cls) -> int:
        """How many floats of memory one takes."""
        return cls._slot // 8 * len(cls._numba_type_.fields)

    def __setattr__(self, name: str, value: Any) -> None:
        state = self.__dict__
        self._writers[name](state["_memory"], value)
        state[name] = value


def _writer(name: str, offset: int, kind: Any) -> Callable[[Any, Any], None]:
    """Every call sets up some records, so as much as possible is decided here, once."""
    if isinstance(kind, RecordType):
        return lambda memory, record: ADDRESS.pack_into(memory, offset, record._address)
    if isinstance(kind, types.Opaque):
        return lambda memory, instance: ADDRESS.pack_into(memory, offset, id(instance))
    if not isinstance(kind, SpanType):
        form = struct.Struct("d" if kind is types.float64 else "q")
        return lambda memory, number: form.pack_into(memory, offset, number)
    dtype = np.dtype(kind.number.name)

    def write_span(memory: Any, array: Any) -> None:
        flags = array.flags
        if not (isinstance(array, np.ndarray) and array.dtype == dtype and flags.c_contiguous and flags.aligned):
            raise TypeError(f"{name} must be a contiguous array of {dtype}")
        SPAN.pack_into(memory, offset, address_of(array), array.size)

    return write_span


def _field_type(hint: Any) -> Any:
    if get_args(hint):
        return get_args(hint)[1]
    return hint._numba_type_ if issubclass(hint, Record) else {int: types.int64, float: types.float64}[hint]


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RecordType) -> None:
        super().__init__(manager, kind, POINTER)


def _interned(c: Any, text: str) -> Any:
    """A Python string that is made once. Making it in every call takes a twentieth of a tiny call."""
    builder, kind = c.builder, c.pyapi.pyobj
    kept = ir.GlobalVariable(builder.module, kind, builder.module.get_unique_name(text))
    kept.linkage = "internal"
    kept.initializer = kind(None)
    with builder.if_then(cgutils.is_null(builder, builder.load(kept)), likely=False):
        characters = c.context.insert_const_string(builder.module, text)
        builder.store(call_llvm(builder, "PyUnicode_InternFromString", kind, characters), kept)
    return builder.load(kept)


@unbox(RecordType)
def _unbox(kind: RecordType, instance: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr(instance, _interned(c, "_address"))
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, kind: RecordType, name: str) -> Any:
        return kind.fields[name][1] if name in kind.fields else None


def _field(context: Any, builder: Any, kind: RecordType, record: Any, name: str) -> tuple[Any, Any]:
    offset, field = kind.fields[name]
    stored = context.get_value_type(field)
    return builder.bitcast(builder.gep(record, [INT64(offset)]), stored.as_pointer()), stored


@lower_getattr_generic(RecordType)
def _get(context: Any, builder: Any, kind: RecordType, record: Any, name: str) -> Any:
    pointer, stored = _field(context, builder, kind, record, name)
    return only_aliases(builder.load(pointer, typ=stored), f"{kind}.{name}")


@lower_setattr_generic(RecordType)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, value_kind = signature.args
    field = kind.fields[name][1]
    value = unmasked(builder, context.cast(builder, args[1], value_kind, field), field)
    only_aliases(builder.store(value, _field(context, builder, kind, args[0], name)[0]), f"{kind}.{name}")


@intrinsic
def laid_over(typing: Any, like: Any, span: Any) -> Any:
    """Reinterpret a span's memory as a record of the same class as `like`."""
    return like(like, span), lambda context, builder, _, args: builder.extract_value(args[1], 0)

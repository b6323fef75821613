"""Python objects in kernels, through the C APIs of CPython and NumPy. The kernel must hold the GIL.

The rules of C apply: references are counted by hand, and a null or negative result means that an exception is pending.
Only what both keep binary compatible is used: CPython's stable ABI, and NumPy's table of functions and array struct.
"""

import ctypes
import importlib
from typing import Annotated, Any, TypeAlias

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, box, intrinsic, models, register_model, unbox

from .compiler import inline
from .span import POINTER, SPAN_IR, Indices, Ints, SpanType
from .vector import INT64, call_llvm


class ObjectType(types.Opaque):
    """An entry borrows an argument of this type, and returns a new reference."""


OBJECT = ObjectType("PyObject")
register_model(ObjectType)(models.OpaqueModel)
box(ObjectType)(lambda kind, pointer, c: pointer)
unbox(ObjectType)(lambda kind, pointer, c: NativeValue(pointer))
PyObject: TypeAlias = Annotated[Any, OBJECT]

# Places in NumPy's PyArrayObject, in words of 8 bytes.
TYPE, DATA, NDIM, SHAPE, STRIDES, BASE, DTYPE = range(object.__basicsize__ // 8 - 1, object.__basicsize__ // 8 + 6)
NUMPY_API = {"PyArray_CopyInto": 50, "PyArray_NewFromDescr": 94, "PyArray_SetBaseObject": 282}  # places in its table
WRITEABLE = 0x400  # NPY_ARRAY_WRITEABLE
C_ORDER = 0
KINDS = {"o": OBJECT, "i": types.int32, "n": types.int64, "d": types.float64, "v": types.none}


def _c_function(name: str, returned: str, arguments: str) -> Any:
    """Both are letters of KINDS. A pointer that is no object is passed as an integer."""
    signature = KINDS[returned](*(KINDS[letter] for letter in arguments))

    def emit(context: Any, builder: Any, called: Any, args: Any) -> Any:
        values = zip(cgutils.unpack_tuple(builder, args[0]), called.args[0], signature.args, strict=True)
        result = ir.VoidType() if returned == "v" else context.get_value_type(signature.return_type)
        value = call_llvm(builder, name, result, *(context.cast(builder, *each) for each in values))
        return None if returned == "v" else value

    return intrinsic(lambda typing, *given: (signature.return_type(types.StarArgTuple.from_types(given)), emit))


def _numpy_function(name: str, returned: str, arguments: str) -> Any:
    capsule = importlib.import_module("numpy._core._multiarray_umath")._ARRAY_API
    form = ctypes.PYFUNCTYPE(ctypes.POINTER(ctypes.c_size_t), ctypes.py_object, ctypes.c_char_p)
    table = form(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, None)
    binding.add_symbol(f"fastlp.{name}", table[NUMPY_API[name]])
    return _c_function(f"fastlp.{name}", returned, arguments)


incref = _c_function("Py_IncRef", "v", "o")
decref = _c_function("Py_DecRef", "v", "o")
dict_size = _c_function("PyDict_Size", "n", "o")
dict_item = _c_function("PyDict_GetItem", "o", "oo")  # borrowed; null, and no exception, if it is missing
tuple_item = _c_function("PyTuple_GetItem", "o", "on")  # borrowed
set_item = _c_function("PyDict_SetItem", "i", "ooo")
substring = _c_function("PyUnicode_Substring", "o", "onn")
new_int = _c_function("PyLong_FromSsize_t", "o", "n")
as_int = _c_function("PyLong_AsSsize_t", "n", "o")
new_float = _c_function("PyFloat_FromDouble", "o", "d")
parse_float = _c_function("PyFloat_FromString", "o", "o")
as_float = _c_function("PyFloat_AsDouble", "d", "o")
allocate_instance = _c_function("PyType_GenericAlloc", "o", "on")
set_attribute = _c_function("PyObject_SetAttr", "i", "ooo")
assign_array = _numpy_function("PyArray_CopyInto", "i", "oo")  # target[...] = source
_new_array = _numpy_function("PyArray_NewFromDescr", "o", "nninnnin")
_set_base = _numpy_function("PyArray_SetBaseObject", "i", "oo")


@intrinsic
def _address(typing: Any, instance: Any) -> Any:
    return types.int64(OBJECT), lambda context, builder, _, args: builder.ptrtoint(args[0], INT64)


@intrinsic
def _object_at(typing: Any, address: Any) -> Any:
    return OBJECT(types.int64), lambda context, builder, _, args: builder.inttoptr(args[0], POINTER)


def _span_at(number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        span = builder.insert_value(SPAN_IR(None), builder.inttoptr(args[0], POINTER), 0)
        return builder.insert_value(span, args[1], 1)

    return intrinsic(lambda typing, address, count: (SpanType(number)(types.int64, types.int64), emit))


_ints_at, _indices_at, _floats_at = map(_span_at, (types.int64, types.int32, types.float64))


@inline
def is_null(instance: PyObject) -> bool:
    return _address(instance) == 0


@inline
def new_reference(instance: PyObject) -> PyObject:
    incref(instance)
    return instance


@inline
def _struct(array: PyObject) -> Ints:
    return _ints_at(_address(array), DTYPE + 1)


@inline
def _shape(array: PyObject) -> Ints:
    ndim: Indices = _indices_at(_address(array) + 8 * NDIM, 1)
    return _ints_at(_struct(array)[SHAPE], ndim[0])


@inline
def is_like(instance: PyObject, array: PyObject) -> bool:
    """Whether it has the array's class, dtype and shape."""
    if _struct(instance)[TYPE] != _struct(array)[TYPE] or _struct(instance)[DTYPE] != _struct(array)[DTYPE]:
        return False
    shape, wanted = _shape(instance), _shape(array)
    is_equal = len(shape) == len(wanted)
    for axis in range(len(wanted)):
        is_equal = is_equal and shape[axis] == wanted[axis]
    return is_equal


@inline
def floats_of(array: PyObject) -> Any:
    """The memory of a contiguous vector."""
    return _floats_at(_struct(array)[DATA], _shape(array)[0])


@inline
def _array_like(array: PyObject, data: int, flags: int) -> PyObject:
    fields = _struct(array)
    incref(_object_at(fields[DTYPE]))  # NumPy steals this reference
    return _new_array(fields[TYPE], fields[DTYPE], len(_shape(array)), fields[SHAPE], 0, data, flags, 0)


@inline
def empty_like(array: PyObject) -> PyObject:
    return _array_like(array, 0, C_ORDER)


@inline
def same_view(view: PyObject, base: PyObject, other: PyObject) -> PyObject:
    """The view of `other` that `view`, which is contiguous, is of `base`."""
    made = _array_like(view, _struct(other)[DATA] + _struct(view)[DATA] - _struct(base)[DATA], WRITEABLE)
    if is_null(made) or _set_base(made, new_reference(other)) == 0:
        return made
    decref(made)
    return _object_at(0)

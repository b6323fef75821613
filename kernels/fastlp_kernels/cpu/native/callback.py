"""Calling Python and Cython from a kernel. The kernel holds the GIL only for the length of a call of Python."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .record import Record
from .vector import DOUBLE, INT32, INT64, call_llvm


class Callback(Record):
    """A Python function of no arguments. An address of 0 means none."""

    address: int


NO_CALLBACK = Callback()


def new_callback(function: Callable[[], object]) -> Callback:
    callback = Callback(address=id(function))
    vars(callback)["function"] = function  # keeps it alive
    return callback


@intrinsic
def call_python(typing: Any, callback: Any) -> Any:
    """Run the signal handlers, then the function. Returns False if either raised, or an exception was pending already.

    The exception stays pending, so that the kernel can unwind in good order before it calls `raise_pending`.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        api = context.get_python_api(builder)
        address = context.get_getattr(callback, "address")(context, builder, callback, args[0], "address")
        gil = api.gil_ensure()
        with builder.if_then(cgutils.is_null(builder, api.err_occurred())):
            signals = call_llvm(builder, "PyErr_CheckSignals", INT32)
            with builder.if_then(builder.icmp_signed("==", signals, INT32(0))):
                api.decref(api.call_function_objargs(builder.inttoptr(address, api.pyobj), ()))
        has_returned = cgutils.is_null(builder, api.err_occurred())
        api.gil_release(gil)
        return has_returned

    return types.boolean(callback), emit


@intrinsic
def raise_pending(typing: Any) -> Any:
    """Leave the kernel with the exception that `call_python` left pending."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        with builder.if_then(cgutils.true_bit):
            context.call_conv.return_exc(builder)

    return types.none(), emit


@intrinsic
def call_cython(typing: Any, address: Any, count: Any, first: Any, second: Any, third: Any) -> Any:
    """Call a Cython `cpdef` function of `count` doubles, 1 to 3, that needs no GIL. Its hidden last argument is 0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = cgutils.alloca_once(builder, DOUBLE)
        for taken in (1, 2, 3):
            with builder.if_then(builder.icmp_signed("==", args[1], INT64(taken))):
                form = ir.FunctionType(DOUBLE, [DOUBLE] * taken + [INT32])
                function = builder.inttoptr(args[0], form.as_pointer())
                builder.store(builder.call(function, [*args[2 : 2 + taken], INT32(0)]), result)
        return builder.load(result)

    return types.float64(types.int64, types.int64, *[types.float64] * 3), emit

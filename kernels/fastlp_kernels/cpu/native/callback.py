"""Calling Python from a kernel. The kernel holds the GIL only for the length of the call."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .record import Record
from .vector import INT32, call_llvm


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

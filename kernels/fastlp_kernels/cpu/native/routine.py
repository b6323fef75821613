"""Calling one entry from another through its address, so that each is compiled once and only if it is needed."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .entries import address_of, prepare
from .record import Record


class _AnyRecord(Record):
    """All records are passed alike, as a pointer."""


class Routine(Record):
    """An entry bound to its first argument. Its return value is dropped. An address of 0 means no routine."""

    address: int
    state: _AnyRecord


def bind(compiled: Any, state: Record) -> Routine:
    return Routine(address=address_of(prepare(compiled, state)), state=state)


def _call_of(routine: Any, arguments: tuple[Any, ...], releases_gil: bool) -> Any:
    kinds = (_AnyRecord._numba_type_, *map(types.unliteral, arguments))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, state = (
            context.get_getattr(routine, name)(context, builder, routine, args[0], name) for name in routine.fields
        )
        form = context.call_conv.get_function_type(types.none, kinds)
        values = [state, *cgutils.unpack_tuple(builder, args[1])]
        function = builder.inttoptr(address, form.as_pointer())
        thread = context.get_python_api(builder).save_thread() if releases_gil else None
        status, _ = context.call_conv.call_function(builder, function, types.none, kinds, values)
        if releases_gil:
            context.get_python_api(builder).restore_thread(thread)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)

    return types.none(routine, types.StarArgTuple.from_types(kinds[1:])), emit


@intrinsic
def call(typing: Any, routine: Any, *arguments: Any) -> Any:
    """Run a routine. The arguments must be of the types that its entry's other parameters are annotated with."""
    return _call_of(routine, arguments, releases_gil=False)


@intrinsic
def call_without_gil(typing: Any, routine: Any, *arguments: Any) -> Any:
    """The same, from a kernel that holds the GIL."""
    return _call_of(routine, arguments, releases_gil=True)


@intrinsic
def throw(typing: Any, error_class: Any) -> Any:
    """Raise an exception in the Python caller. A `raise` statement would need numba's allocator."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        with builder.if_then(cgutils.true_bit):
            context.call_conv.return_user_exc(builder, error_class.exc_class, ())

    return types.none(error_class), emit

"""A Solver's call from Python: stage the caller's arrays, solve, and build the result object.

In Python these steps take twice as long as solving a small problem. Here the GIL is released only while solving.
"""

import sys

from ...codes import NUMERICAL, OPTIMAL
from ..native import (
    Callback,
    Ints,
    Record,
    Routine,
    call_python,
    call_without_gil,
    copy,
    entry_with_gil,
    inline,
    kernel,
    raise_pending,
)
from ..native.objects import (
    PyObject,
    allocate_instance,
    assign_array,
    decref,
    dict_item,
    dict_size,
    empty_like,
    floats_of,
    is_like,
    is_null,
    new_float,
    new_reference,
    same_view,
    set_attribute,
    tuple_item,
)
from .staging import VECTORS, Request, Staging

ATTRIBUTES = tuple(map(sys.intern, ("x", "row_duals", "fun", "status", "_block", "_source")))
X, ROW_DUALS, FUN, STATUS, BLOCK, SOURCE = range(len(ATTRIBUTES))
UNFIT = -1


class StagedCall(Record):
    """Calls of one batch shape. The callbacks are for what only Python can do."""

    run: Routine  # `run_request`
    request: Request
    given: Ints  # the BITS of the vectors of the current call
    start_clock: Callback  # if there is a time limit
    finish: Callback  # for problems that end NUMERICAL or INVALID


class PythonCall(StagedCall):
    names: PyObject  # VECTORS
    inputs: PyObject  # a tuple of the staging arrays for those
    block: PyObject  # all the answers
    views: PyObject  # a tuple of the block's views for the first ATTRIBUTES
    is_batch: int
    attributes: PyObject
    result_class: PyObject
    source: PyObject  # what the class needs to make its other fields from a block
    statuses: PyObject  # a tuple of the objects that stand for one problem's status
    none: PyObject


def staged_objects(staging: Staging) -> dict[str, object]:
    """The fields of a PythonCall that follow from its staging."""
    answers = staging.packing.unpack(staging.block, staging.packing.batch_shape)
    return {
        "names": VECTORS,
        "inputs": tuple(staging.inputs[name] for name in VECTORS),
        "block": staging.block,
        "views": tuple(getattr(answers, name) for name in ATTRIBUTES[:BLOCK]),
        "is_batch": len(staging.packing.batch_shape),
        "attributes": ATTRIBUTES,
        "none": None,
    }


@inline
def _stage(call: PythonCall, fields: PyObject, is_validated: int) -> int:
    """Returns the BITS of the vectors given, or UNFIT."""
    left = dict_size(fields)
    given = 0
    for i in range(len(VECTORS)):
        array, target = dict_item(fields, tuple_item(call.names, i)), tuple_item(call.inputs, i)
        if is_null(array):
            continue
        if not (is_validated or is_like(array, target)):
            return UNFIT
        if assign_array(target, array) < 0:
            raise_pending()
        given |= 1 << i
        left -= 1
        if left == 0:
            return given
    return 0 if is_validated else UNFIT  # a call with no fields is for one problem, whatever the last one was for


@inline
def _worst_status(request: Request) -> int:
    worst = OPTIMAL
    for k in range(request.stop):
        worst = max(worst, request.batch.status[k])
    return worst


@kernel
def _set(call: PythonCall, result: PyObject, attribute: int, value: PyObject) -> None:
    """Steals the reference to the value. If that is null, the result is dropped and the exception is raised."""
    has_failed = is_null(value) or set_attribute(result, tuple_item(call.attributes, attribute), value) < 0
    decref(value)
    if has_failed:
        decref(result)
        raise_pending()


@inline
def _new_result(call: PythonCall) -> PyObject:
    result = allocate_instance(call.result_class, 0)
    if is_null(result):
        raise_pending()
    block = empty_like(call.block)
    _set(call, result, BLOCK, block)
    _set(call, result, SOURCE, new_reference(call.source))
    copy(floats_of(block), floats_of(call.block), len(floats_of(block)))
    for attribute in range(BLOCK if call.is_batch else FUN):
        _set(call, result, attribute, same_view(tuple_item(call.views, attribute), call.block, block))
    if not call.is_batch:
        _set(call, result, FUN, new_float(call.request.batch.fun[0]))
        _set(call, result, STATUS, new_reference(tuple_item(call.statuses, call.request.batch.status[0])))
    return result


@entry_with_gil
def solve_fields(call: PythonCall, fields: PyObject, is_validated: int) -> PyObject:
    """`fields` is a dict. Returns None if its values are neither validated nor just like the staging arrays."""
    call.given[0] = given = _stage(call, fields, is_validated)
    if given == UNFIT:
        return new_reference(call.none)
    if call.start_clock.address and not call_python(call.start_clock):
        raise_pending()
    call_without_gil(call.run, call.request, given, 0)
    if _worst_status(call.request) >= NUMERICAL and not call_python(call.finish):
        raise_pending()
    return _new_result(call)

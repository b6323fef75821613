"""Functions that take all unfinished points at once. Kernels advance every problem between two evaluations."""

from typing import Any

import numpy as np

from fastlp_kernels.codes import LIMIT
from fastlp_kernels.cpu.runtime.threads import RunOptions
from fastlp_kernels.operand import Operand, namespace, to_host
from fastlp_kernels.smooth.problems import Functions, Minima, Settings

from .._backends import selector
from .._support.arrays import as_array
from .._support.errors import InputError
from .objective import Objective
from .samples import Caller, Sample

STATE_BYTES = 256 << 20  # a batch whose states need more goes in pieces


def with_args_on(arrays: Any, objective: Objective) -> Objective:
    """A device has no masked arrays."""
    for i, arg in enumerate(objective.args):
        if arrays is not np and np.ma.is_masked(arg):
            raise InputError(f"args[{i}] has masked entries, which the GPU back end cannot honour")
    move = to_host if arrays is np else arrays.asarray
    args = [move(arg) if isinstance(arg, np.ndarray) or namespace(arg) is not np else arg for arg in objective.args]
    return objective._replace(args=tuple(args))


def one_at_a_time(arrays: Any, objective: Objective) -> Caller:
    each = (None,) if objective.fits else ()

    def call(function: Any, sample: Sample) -> Any:
        points, *data = (arrays.asarray(np.array([it])) for it in (sample.x, *sample.data))
        returned = function(points, *data, *objective.args)
        if function is objective.jac:
            return _checked("gradient", returned, points, each + points.shape[1:])[0]
        values, derivatives = objective.split(returned)
        values = _checked("value", values, points, each)[0]
        return (
            (values, derivatives if derivatives is None else as_array("the gradient", derivatives)[0])
            if objective.returns_pair
            else values
        )

    return call


def minimise_vectorized(
    cupy: Any,
    objective: Objective,
    problems: Functions,
    settings: Settings,
    minima: Minima,
    run_options: RunOptions,
    most_at_once: int = STATE_BYTES,
) -> None:
    arrays = cupy or np
    d, m = problems.size, problems.m
    size = min(max(STATE_BYTES // (8 * (d + 8) * (24 + m + d * settings.keeps_matrix)), 1), most_at_once)
    for start in range(0, problems.count, size):
        chunk = slice(start, min(start + size, problems.count))
        taken = {name: arrays.asarray(it.take(problems.batch_shape, chunk)) for name, it in problems.operands.items()}
        data = [arrays.asarray(operand.take(problems.batch_shape, chunk)) for operand in problems.data]
        piece = Functions((chunk.stop - start,), {name: Operand([it], 1) for name, it in taken.items()}, [], m)
        if start and run_options.deadline.has_passed():
            return _leave_at_starts(problems, minima, start)
        found = Minima.allocate(piece.count, d, settings, arrays, m)
        with run_options.deadline.paused():
            stepper = selector.stepper(cupy, piece, settings, found, objective.has_derivatives)
        while len((asked := stepper.ask())[0]):
            with np.errstate(all="ignore"):  # a trial outside the domain is expected
                values, derivatives = _evaluate(objective, asked[1], [array[asked[0]] for array in data], m)
            stepper.tell(values, derivatives, run_options.deadline.has_passed())
            if run_options.progress:
                run_options.progress(chunk.stop - stepper.unfinished())
        for array, values in zip(minima, found):
            array[chunk] = to_host(values) if isinstance(array, np.ndarray) else values


def _leave_at_starts(problems: Functions, minima: Minima, first: int) -> None:
    """The problems that time has not allowed to begin."""
    rest = slice(first, problems.count)
    for array in minima:
        array[rest] = np.nan if array.dtype.kind == "f" else 0
    minima.status[rest] = LIMIT
    limits = [
        problems.operands[name].take(problems.batch_shape, rest) for name in ("lower", "upper") * problems.is_bounded
    ]
    starts = problems.operands["x0"].take(problems.batch_shape, rest)
    minima.x[rest] = starts.clip(*limits) if limits else starts


def _checked(what: str, value: Any, points: Any, each: tuple[int | None, ...]) -> Any:
    """`each` is the shape for one point, with None for any length."""
    array = as_array(f"the {what} returned", value)
    shape = (len(points), *each)
    if array.ndim != len(shape) or any(wanted not in (None, size) for wanted, size in zip(shape, array.shape)):
        wanted = str(shape).replace("None", "m")
        raise InputError(f"for points of shape {points.shape} the {what} must have shape {wanted}, not {array.shape}")
    return namespace(points).asarray(array).astype(float, order="C")


def _evaluate(objective: Objective, points: Any, data: list[Any], m: int) -> tuple[Any, Any]:
    """The values (k, m), and the derivatives (k, m, d) or None."""
    count, d = points.shape
    each = (m,) if objective.fits else ()
    values, derivatives = objective.split(objective.fun(points.copy(), *data, *objective.args))
    if objective.jac:
        derivatives = objective.jac(points, *data, *objective.args)
    if objective.has_derivatives:
        derivatives = _checked("gradient", derivatives, points, (*each, d)).reshape(count, m, d)
    return _checked("value", values, points, each).reshape(count, m), derivatives

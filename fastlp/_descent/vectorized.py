"""Functions that take all unfinished points at once. Kernels advance every problem between two evaluations."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels import tolerances
from fastlp_kernels.codes import RUNNING
from fastlp_kernels.operand import Operand, namespace, to_host
from fastlp_kernels.smooth import Minima, Settings

from .._support import selector
from .._support.arrays import as_array
from .._support.errors import InputError

STATE_BYTES = 256 << 20  # a batch whose states need more goes in pieces


class Objective(NamedTuple):
    fun: Callable[..., Any]
    jac: Any  # a function, True or None
    args: tuple[Any, ...]


def minimise_vectorized(
    cupy: Any,
    objective: Objective,
    batch_shape: tuple[int, ...],
    operands: list[Operand],
    settings: Settings,
    minima: Minima,
) -> None:
    arrays, (count, d) = cupy or np, minima.x.shape
    move = arrays.asarray if cupy else to_host
    args = tuple(
        move(arg) if isinstance(arg, np.ndarray) or namespace(arg) is not np else arg for arg in objective.args
    )
    size = max(STATE_BYTES // (8 * (d + 8) * (8 + d * settings.keeps_matrix)), 1)
    for start in range(0, count, size):
        chunk = slice(start, min(start + size, count))
        starts, *own = (arrays.asarray(operand.take(batch_shape, chunk)) for operand in operands)
        piece = Minima.allocate(len(starts), d, settings, arrays)
        piece.x[...] = starts
        stepper, unfinished = selector.stepper(cupy, settings, piece), arrays.arange(len(starts), dtype=np.int64)
        while len(unfinished):
            rest = (*(array[unfinished] for array in own), *args)
            with np.errstate(all="ignore"):  # a trial outside the domain is expected
                stepper.step(unfinished, *_evaluate(objective, piece.x[unfinished], rest))
            unfinished = unfinished[piece.status[unfinished] == RUNNING]
        for array, values in zip(minima, piece):
            array[chunk] = to_host(values) if isinstance(array, np.ndarray) else values


def _evaluate(objective: Objective, points: Any, rest: tuple[Any, ...]) -> tuple[Any, Any]:
    def checked(what: str, value: Any, shape: tuple[int, ...]) -> Any:
        array = as_array(f"the {what} returned", value)
        if array.shape != shape:
            raise InputError(
                f"for points of shape {points.shape} the {what} must have shape {shape}, not {array.shape}"
            )
        return namespace(points).asarray(array).astype(float, order="C")

    def values_at(places: Any) -> Any:
        return checked("value", objective.fun(places, *rest), (len(points),))

    if objective.jac is True:
        both = objective.fun(points, *rest)
        if not isinstance(both, tuple | list) or len(both) != 2:
            raise InputError("with jac=True, fun must return the values and the gradients")
        return checked("value", both[0], (len(points),)), checked("gradient", both[1], points.shape)
    values = values_at(points.copy())
    if objective.jac:
        return values, checked("gradient", objective.jac(points, *rest), points.shape)
    return values, _differences(values_at, points, values)


def _differences(values_at: Callable[[Any], Any], points: Any, values: Any) -> Any:
    """Central, or one-sided at the edge of the domain."""
    arrays = namespace(points)
    gradients = arrays.empty(points.shape)
    for i in range(points.shape[1]):
        centre, sides = points[:, i], []
        for sign in (1, -1):
            moved = points.copy()
            moved[:, i] = place = centre + sign * tolerances.DIFFERENCE * arrays.maximum(abs(centre), 1.0)
            is_inside = arrays.isfinite(there := values_at(moved))
            sides.append((arrays.where(is_inside, place, centre), arrays.where(is_inside, there, values)))
        (right, above), (left, below) = sides
        gradients[:, i] = (above - below) / (right - left)
    return gradients

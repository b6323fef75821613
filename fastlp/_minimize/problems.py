"""The starts, bounds and data of a batch of minimisations."""

import math
from typing import Any

import numpy as np

from fastlp_kernels.operand import Operand, namespace, to_host
from fastlp_kernels.smooth.problems import Functions

from .._support.arguments import whole
from .._support.arrays import admit, as_array, batch_shape_of, position
from .._support.errors import InputError, warn

SLAB_ENTRIES = 1 << 18
Limits = tuple[Any, Any] | None  # the lower and the upper bounds


def as_tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _with_infinity(value: Any, infinity: Any) -> Any:
    """In place of None."""
    if hasattr(value, "dtype") and value.dtype.kind != "O":
        return as_array("bounds", value)
    numbers = as_array("bounds", [value], none_is_nan=True)[0]
    if isinstance(numbers, np.ndarray | np.generic) and np.isnan(numbers).any():
        return np.where(np.equal(np.array(value, object), None), infinity, numbers)  # type: ignore[call-overload]
    return namespace(numbers).asarray(numbers)


def _of_scipy(bounds: Any) -> Limits:
    return _with_infinity(bounds.lb, -np.inf), _with_infinity(bounds.ub, np.inf)


def pairs_as_limits(bounds: Any) -> Limits:
    """As `scipy.optimize.minimize` takes them."""
    if bounds is None or hasattr(bounds, "lb"):
        return bounds and _of_scipy(bounds)
    bounds = list(bounds) if isinstance(bounds, zip) else bounds
    if (shape := as_array("bounds", bounds, none_is_nan=True).shape)[-1:] != (2,):
        raise InputError(f"bounds has shape {shape}; expected (..., d, 2), a pair (min, max) for each variable")
    pairs = _with_infinity(bounds, [-np.inf, np.inf])
    return pairs[..., 0], pairs[..., 1]


def sides_as_limits(bounds: Any, x0: Any) -> Limits:
    """As `scipy.optimize.least_squares` takes them."""
    if bounds is None or hasattr(bounds, "lb"):
        return bounds and _of_scipy(bounds)
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError("bounds must be a pair: all the lower bounds, and all the upper ones")
    lower, upper = _with_infinity(bounds[0], -np.inf), _with_infinity(bounds[1], np.inf)
    if lower.shape == upper.shape == (2,) and _looks_like_pairs(bounds, x0, to_host(lower), to_host(upper)):
        warn(
            f"bounds={bounds!r:.60} looks like minimize's form, a pair (min, max) for each parameter. A fit takes "
            f"all the lower bounds and then all the upper ones: here {lower} and {upper}, so a parameter has no room"
        )
    return lower, upper


def _looks_like_pairs(bounds: Any, x0: Any, lower: np.ndarray, upper: np.ndarray) -> bool:
    """Equal bounds may also be meant to fix a parameter. Then they come as a tuple, and the start is on them."""
    low, high = _with_infinity([to_host(it) for it in bounds], [-np.inf, np.inf]).T
    is_closed = lower >= upper
    is_meant = isinstance(bounds, tuple) and np.shape(x0)[-1:] == (2,) and ((to_host(x0) == lower) | ~is_closed).all()
    return bool(is_closed.any() and (low < high).all() and not is_meant)


def _for_each_variable(name: str, array: Any, d: int, start: str) -> Any:
    if array.shape[-1:] not in ((), (1,), (d,)):
        raise InputError(f"the {name} bounds have shape {array.shape}, but {start} has {d} variables")
    return namespace(array).broadcast_to(array, (*array.shape[:-1], d))


def _bound_operands(lower: Any, upper: Any, batch_shape: tuple[int, ...]) -> dict[str, Operand]:
    """Shared bounds that cross are an error. A problem's own make it INVALID."""
    lower = Operand([admit("the lower bound of x", lower, 1, batch_shape, -np.inf)], 1)
    upper = Operand([admit("the upper bound of x", upper, 1, batch_shape, np.inf)], 1)
    if lower.shared and upper.shared:
        lowest, highest = to_host(lower.flat(())), to_host(upper.flat(()))
        for i in np.flatnonzero(lowest > highest):
            raise InputError(
                f"the bounds of {position('x', [i])} cross: the lower, {lowest[i]}, exceeds the upper, {highest[i]}"
            )
        if np.isinf(lowest).all() and np.isinf(highest).all():
            return {}
    return {"lower": lower, "upper": upper}


def problems_from(x0: Any, limits: Limits, batch_args: Any, batch_ndim: Any, start: str = "x0") -> Functions:
    """`start` is the caller's name for x0."""
    starts = as_array(start, x0)
    starts = starts if starts.ndim else starts.reshape(1)
    if starts.shape[-1] == 0:
        raise InputError(f"{start} is empty; a problem needs at least one variable")
    axes = max(starts.ndim - 1, 1) if batch_ndim is None else whole("batch_ndim", batch_ndim)
    data = {f"batch_args[{i}]": as_array(f"batch_args[{i}]", it) for i, it in enumerate(as_tuple(batch_args))}
    for name, array in data.items():
        if array.ndim < axes:
            raise InputError(f"{name} has shape {array.shape}, and no row for each problem; shared data goes in args")
    sides = [
        _for_each_variable(name, it, starts.shape[-1], start) for name, it in zip(("lower", "upper"), limits or ())
    ]
    shapes = {name: (array.shape, 1) for name, array in zip((start, "lower bounds", "upper bounds"), (starts, *sides))}
    batch_shape = batch_shape_of(shapes | {name: (array.shape, array.ndim - axes) for name, array in data.items()})
    operands = {"x0": Operand([admit(start, starts, 1, batch_shape)], 1)}
    own = [Operand([it], it.ndim - axes, dtype=it.dtype if it.dtype.kind != "f" else float) for it in data.values()]
    return Functions(batch_shape, operands | (_bound_operands(sides[0], sides[1], batch_shape) if sides else {}), own)


def refuse_nan(name: str, operand: Operand, and_infinity: bool = False) -> None:
    """A slab at a time, so that nothing as large as the data is made."""
    count, size = math.prod(operand.batch_shape), SLAB_ENTRIES // max(math.prod(operand.shape), 1) + 1
    for first in range(0, count, size):
        numbers = to_host(operand.take(operand.batch_shape, slice(first, min(first + size, count))))
        for k, *rest in np.argwhere(~np.isfinite(numbers) if and_infinity else np.isnan(numbers))[:1]:
            where = position(name, (*np.unravel_index(first + k, operand.batch_shape), *rest))
            raise InputError(
                f"{where} is {numbers[k, *rest]}; to leave out points that are NaN, pass nan_policy='omit'"
            )

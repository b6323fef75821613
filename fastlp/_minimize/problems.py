"""The starts, bounds and data of a batch of minimisations."""

from typing import Any

import numpy as np

from fastlp_kernels.operand import Operand, namespace, to_host
from fastlp_kernels.smooth.problems import Functions

from .._support.arguments import whole
from .._support.arrays import admit, as_array, batch_shape_of, position
from .._support.errors import InputError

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


def sides_as_limits(bounds: Any) -> Limits:
    """As `scipy.optimize.least_squares` takes them."""
    if bounds is None or hasattr(bounds, "lb"):
        return bounds and _of_scipy(bounds)
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError("bounds must be a pair: the lower bounds, and the upper ones")
    return _with_infinity(bounds[0], -np.inf), _with_infinity(bounds[1], np.inf)


def _for_each_variable(name: str, array: Any, d: int) -> Any:
    if array.shape[-1:] not in ((), (1,), (d,)):
        raise InputError(f"the {name} bounds have shape {array.shape}, but x0 has {d} variables")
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


def problems_from(x0: Any, limits: Limits, batch_args: Any, batch_ndim: Any) -> Functions:
    starts = as_array("x0", x0)
    starts = starts if starts.ndim else starts.reshape(1)
    if starts.shape[-1] == 0:
        raise InputError("x0 is empty; a problem needs at least one variable")
    axes = max(starts.ndim - 1, 1) if batch_ndim is None else whole("batch_ndim", batch_ndim)
    data = {f"batch_args[{i}]": as_array(f"batch_args[{i}]", it) for i, it in enumerate(as_tuple(batch_args))}
    for name, array in data.items():
        if array.ndim < axes:
            raise InputError(f"{name} has shape {array.shape}, and no row for each problem; shared data goes in args")
    sides = [_for_each_variable(name, it, starts.shape[-1]) for name, it in zip(("lower", "upper"), limits or ())]
    shapes = {name: (array.shape, 1) for name, array in zip(("x0", "lower bounds", "upper bounds"), (starts, *sides))}
    batch_shape = batch_shape_of(shapes | {name: (array.shape, array.ndim - axes) for name, array in data.items()})
    operands = {"x0": Operand([admit("x0", starts, 1, batch_shape)], 1)}
    own = [Operand([it], it.ndim - axes, dtype=it.dtype if it.dtype.kind != "f" else float) for it in data.values()]
    return Functions(batch_shape, operands | (_bound_operands(sides[0], sides[1], batch_shape) if sides else {}), own)

"""Turning what callers pass into real arrays, and refusing the rest by name."""

import decimal
import fractions
import math
import numbers
import sys
from typing import Any, NoReturn

import numpy as np

from fastlp_kernels.operand import Operand, is_shared, namespace, to_host

from .._backends.devices import CUDA_DEVICES, has_device_arrays
from .errors import InputError, modelling_hint, require
from .limits import check_values

GRADIENTS = "; for gradients, pass tensors as fields to fastlp.torch.solve or fastlp.jax.solve"
PADDING = (
    ". To solve problems of different sizes in one batch, pad them with free rows (zeros in A, and bounds of -inf and "
    "inf) and with columns that are fixed at 0"
)
FIT_PADDING = ". For fits, pad the shorter ones with NaN, and pass nan_policy='omit'"


def _is_linear(name: str) -> bool:
    """Whether it is an argument that only a linear program has."""
    return name in ("c", "A", "offset") or name.startswith(("A_", "b_", "row_", "col_"))


def _ragged(name: str) -> InputError:
    advice = PADDING if _is_linear(name) else FIT_PADDING if name.startswith(("batch_args", "ydata")) else ""
    return InputError(f"{name} is ragged: its rows must all have the same length{advice}")


def as_array(name: str, value: Any, *, none_is_nan: bool = False) -> Any:
    """An array of real numbers. One that already is keeps its memory and its dtype."""
    if type(value) is np.ndarray and value.dtype.kind in "fiub":
        return value
    if value is None:
        raise InputError(f"{name} is missing")
    if type(value) not in (list, tuple, int, float):
        value = _unwrapped(name, value)
    elif type(value) in (list, tuple) and has_device_arrays(value):
        value = _gathered(name, value, none_is_nan)
    elif type(value) in (list, tuple) and "numpy.ma" in sys.modules:
        value = _unmasked(value)
    try:
        array = namespace(value).asarray(value)
    except ValueError as error:
        raise _ragged(name) from error
    except (RuntimeError, TypeError) as error:  # as from a tensor that needs a gradient, or is being traced
        cause = str(error).partition("\n")[0]
        raise InputError(f"{name} cannot be read as an array ({cause}){GRADIENTS * _is_linear(name)}") from error
    if array.dtype.kind == "O":
        return _from_objects(name, array, none_is_nan)
    if array.dtype.kind not in "fiub":
        found = {"c": "complex numbers", "U": "text", "S": "text", "T": "text"}.get(array.dtype.kind, array.dtype)
        raise InputError(f"{name} must hold real numbers, not {found}")
    return array


def _gathered(name: str, items: Any, none_is_nan: bool) -> Any:
    """A list that holds device arrays, as one device array."""
    cupy = require("cupy", "cuda13")
    arrays = [as_array(name, math.nan if it is None and none_is_nan else it, none_is_nan=none_is_nan) for it in items]
    if len({array.shape for array in arrays}) > 1:
        raise _ragged(name)
    return cupy.stack([cupy.asarray(array) for array in arrays])


def _unwrapped(name: str, value: Any) -> Any:
    """Any library's CUDA array as a CuPy view, and sparse and masked arrays as plain ones."""
    if namespace(value) is not np:
        return value
    if hint := modelling_hint(value):
        raise InputError(f"{name} must hold real numbers, not a {type(value).__name__}{hint}")
    if hasattr(value, "__dlpack_device__") and value.__dlpack_device__()[0] in CUDA_DEVICES:
        return require("cupy", "cuda13").from_dlpack(value)
    if hasattr(value, "__cuda_array_interface__"):
        return require("cupy", "cuda13").asarray(value)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(value):
        check_values(name, math.prod(value.shape[:-1]), value.shape[-1])
        return value.toarray()
    return _unmasked(value)


def _unmasked(value: Any) -> Any:
    """With NaN for what is masked, also within lists. NumPy itself would use the numbers under the mask."""
    if type(value) in (list, tuple):
        is_plain = not value or (type(value[0]) in (int, float) and set(map(type, value)) <= {int, float})
        return value if is_plain else [_unmasked(item) for item in value]
    if hasattr(value, "filled") and np.ma.is_masked(value) and value.dtype.kind in "fiubO":
        return (value if value.dtype.kind in "fO" else value.astype(float)).filled(np.nan)
    return value


def _from_objects(name: str, array: np.ndarray, none_is_nan: bool) -> np.ndarray:
    floats = []
    for place, item in enumerate(array.flat):
        if type(item) is float:
            floats.append(item)
        elif (item is None and none_is_nan) or type(item).__name__ in ("NAType", "MaskedConstant"):
            floats.append(math.nan)
        elif isinstance(item, numbers.Real | decimal.Decimal | np.bool_) and not _overflows(item):
            floats.append(float(item))
        else:
            if isinstance(item, list | tuple | np.ndarray):
                raise _ragged(name)
            where = position(name, np.unravel_index(place, array.shape))
            raise InputError(f"{where} must be a real number, not {type(item).__name__} {item!r:.40}")
    return np.array(floats).reshape(array.shape)


def _overflows(number: Any) -> bool:
    return isinstance(number, int | fractions.Fraction) and not -sys.float_info.max <= number <= sys.float_info.max


def position(name: str, index: Any) -> str:
    return f"{name}[{', '.join(str(i) for i in index)}]" if len(index) else name


def check_shape(name: str, shape: tuple[int, ...], core: tuple[int | str, ...], reason: str = "") -> None:
    """The last axes must be `core`, where a letter stands for any length."""
    last = shape[len(shape) - len(core) :]
    if last == core:
        return
    if len(shape) < len(core) or [size for size, want in zip(last, core) if size != want and type(want) is not str]:
        wanted = ", ".join(map(str, ("...", *core)))
        raise InputError(f"{name} has shape {shape}; expected ({wanted}){reason and ', ' + reason}")


def batch_shape_of(operands: dict[str, tuple[tuple[int, ...], int]]) -> tuple[int, ...]:
    """The common batch of operands given by name, each as its shape and the number of axes that one problem has."""
    shapes = {name: shape[: len(shape) - rank] for name, (shape, rank) in operands.items() if len(shape) > rank}
    if len(distinct := set(shapes.values())) < 2:
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"the batch shapes do not broadcast together: {listed}") from None


def admit(name: str, array: Any, rank: int, batch_shape: tuple[int, ...], infinity: float | None = None) -> Any:
    """A batch's own numbers stay where they are. Shared ones are copied, and must be finite or `infinity`."""
    if array.ndim > rank and (math.prod(batch_shape) <= 1 or not is_shared(array, rank)):
        return array
    own = array if array.ndim == rank else array[(slice(1),) * (array.ndim - rank)]
    own, arrays = own.astype(np.float64, order="C"), namespace(own)
    is_fine = arrays.isfinite(own) if infinity is None else own < np.inf if infinity < 0 else own > -np.inf
    if arrays.count_nonzero(is_fine) < own.size:
        index = tuple(np.argwhere(~to_host(is_fine))[0].tolist())
        refuse_number(name, index, own[index], infinity)
    return own if own.shape == array.shape else arrays.broadcast_to(own, array.shape)


def refuse_number(name: str, index: tuple[Any, ...], value: Any, infinity: float | None = None) -> NoReturn:
    expected = "a finite number" + ("" if infinity is None else f" or {infinity}")
    raise InputError(f"{position(name, index)} is {float(value)}; expected {expected}")


def frozen(operand: Operand) -> Any:
    array = operand.whole().view()
    if isinstance(array, np.ndarray):
        array.flags.writeable = False
    return array

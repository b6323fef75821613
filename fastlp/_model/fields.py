"""What each field of a Model may hold, and the errors for what it may not."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from fastlp_kernels.operand import Operand, to_host

from .._support.arrays import admit, as_array, check_shape
from .._support.errors import InputError
from .labels import BY_ROW
from .matrix import admit_matrix, as_matrix, shape_of

# For each operand: how many axes one problem has, and the infinity it may hold.
FORMS = {
    "c": (1, None),
    "A": (2, None),
    "row_lower": (1, -math.inf),
    "row_upper": (1, math.inf),
    "col_lower": (1, -math.inf),
    "col_upper": (1, math.inf),
    "offset": (0, None),
}


def admit_field(name: str, array: Any, batch_shape: tuple[int, ...]) -> Operand:
    if name == "A":
        return admit_matrix(name, array, batch_shape)
    rank, infinity = FORMS[name]
    return Operand([admit(name, array, rank, batch_shape, infinity)], rank)


def shaped(arrays: dict[str, Any]) -> dict[str, Any]:
    """Check that the shapes agree, and spread a bound that is one number."""
    check_shape("c", arrays["c"].shape, ("n",))
    n = arrays["c"].shape[-1]
    if n == 0:
        raise InputError("c is empty; a problem needs at least one variable")
    if arrays["A"].shape == (0,):
        arrays["A"] = np.empty((0, n))
    check_shape("A", shape_of(arrays["A"]), ("m", n), "a column for each entry of c")
    m = arrays["A"].shape[-2]
    return {name: array if name == "A" else sized(name, array, m, n) for name, array in arrays.items()}


def sized(name: str, array: Any, m: int, n: int) -> Any:
    """A field other than A, for a model of this shape. A bound that is one number is spread."""
    if name == "offset":
        return array
    size, reason = (m, "one for each row of A") if name in BY_ROW else (n, "one for each entry of c")
    if array.ndim == 0 and name != "c":
        return array.repeat(size)
    check_shape(name, array.shape, (size,), reason)
    return array


def as_numbers(name: str, value: Any) -> Any:
    return as_matrix(name, value) if name == "A" else as_array(name, value)


def as_names(argument: str, value: Any) -> tuple[str, ...] | None:
    if value is not None and (isinstance(value, str) or not isinstance(value, Iterable)):
        raise InputError(f"{argument} must be a sequence of names, not {value!r:.40}")
    return None if value is None else tuple(map(str, value))


def kinds_of(integrality: np.ndarray | None, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Which variables are whole, and which may be 0 or within their bounds. SciPy's codes have a bit for each."""
    codes = np.zeros(n, np.int8) if integrality is None else integrality
    return codes & 1 != 0, codes & 2 != 0


def admit_integrality(value: Any, n: int) -> np.ndarray | None:
    """None where every variable is continuous."""
    if value is None:
        return None
    codes = to_host(as_array("integrality", value))
    if codes.shape not in ((), (1,), (n,)):
        raise InputError(f"integrality has shape {codes.shape}; expected ({n},), the same for the whole batch")
    codes = np.broadcast_to(codes, n)
    for j in np.flatnonzero(~np.isin(codes, range(4))):
        expected = "0 (continuous), 1 (integer), 2 (semi-continuous) or 3 (semi-integer)"
        raise InputError(f"integrality[{j}] is {codes[j]}: expected {expected}")
    codes = codes.astype(np.int8)
    codes.flags.writeable = False
    return codes if codes.any() else None


def admit_names(argument: str, names: tuple[str, ...] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if len(names) != count:
        raise InputError(f"{argument} has {len(names)} names; expected {count}")
    if len(set(names)) < count:
        raise InputError(f"{argument} has {Counter(names).most_common(1)[0][0]!r} more than once")
    return names

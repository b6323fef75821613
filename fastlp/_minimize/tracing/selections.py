"""x[mask], for a mask that is not known while tracing. All entries are computed, and the mask is applied at the end."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .record import UntraceableError
from .symbols import CONVERSIONS, Symbol, Symbolic, as_symbol

# Functions that work entry by entry on the arguments at these places.
ENTRYWISE = {
    **dict.fromkeys((np.where, np.clip), range(3)),
    **dict.fromkeys((np.sinc, np.nan_to_num, np.interp, np.real, np.imag, np.i0, np.copy), range(1)),
    **dict.fromkeys((np.zeros_like, np.ones_like, np.full_like), range(1)),
    np.polyval: range(1, 2),
}


class Selection(Symbolic):
    DESCRIPTION = "entries that a mask selects"
    ndim = 1
    shape = (None,)

    def __init__(self, whole: Any, mask: Symbol) -> None:
        self.whole, self.mask = whole, mask

    @property
    def size(self) -> Symbol:
        return np.sum(self.mask)

    def copy(self) -> "Selection":
        return Selection(self.whole, self.mask)

    def filled(self, value: float) -> Any:
        return np.where(self.mask, self.whole, value)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        raise UntraceableError("it makes an array whose length depends on a value")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, out: Any = None, **keywords: Any) -> Any:
        if ufunc is np.matmul:
            return np.sum(inputs[0] * inputs[1])
        if method != "__call__":
            raise UntraceableError(f"it calls {ufunc.__name__}.{method} on {self.DESCRIPTION}")
        return Selection(ufunc(*(selected(it, self.mask) for it in inputs), **keywords), self.mask)

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function in REDUCTIONS:
            return REDUCTIONS[function](*arguments, **keywords)
        if function not in ENTRYWISE:
            raise UntraceableError(f"it calls {function.__name__} on {self.DESCRIPTION}")
        wholes = [selected(it, self.mask) if k in ENTRYWISE[function] else it for k, it in enumerate(arguments)]
        return Selection(function(*wholes, **keywords), self.mask)


def selected(value: Any, mask: Symbol) -> Any:
    """The array of which `value` is the part that the mask selects. One number stands for all."""
    if isinstance(value, Selection) and value.mask.value == mask.value:
        return value.whole
    if isinstance(value, Selection) or np.size(value) != 1:
        raise UntraceableError("it combines the entries that a mask selects with others")
    return value


def _mean(a: Selection) -> Any:
    return np.sum(a) / a.size


def _variance(a: Selection, *, ddof: int = 0) -> Any:
    return np.sum((a - _mean(a)) ** 2) / (a.size - ddof)


REDUCTIONS: dict[Any, Callable[..., Any]] = {
    np.sum: lambda a: np.sum(a.filled(0.0)),
    np.max: lambda a: np.max(a.filled(-math.inf)),
    np.min: lambda a: np.min(a.filled(math.inf)),
    np.mean: _mean,
    np.var: _variance,
    np.std: lambda a, ddof=0: _variance(a, ddof=ddof) ** 0.5,
    np.size: lambda a: a.size,
    np.ndim: lambda a: 1,
    np.dot: lambda a, b: np.sum(a * b),
    np.linalg.norm: lambda a: np.sum(a * a) ** 0.5,
}


def as_residuals(returned: Selection) -> Symbol:
    """With NaN for those that the data leave out, and for no others."""
    if returned.mask.value.node.is_variable:
        raise UntraceableError("the number of its residuals depends on x")
    whole = as_symbol(returned.whole)
    return np.where(returned.mask, np.where(np.isnan(whole), math.inf, whole), math.nan)


CONVERSIONS.update(selection=Selection, selected=selected)

"""Symbols: what a function gets in place of arrays. They record what is done to them, and alias as arrays do."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import operations
from .record import (
    JOIN,
    SUM,
    Layout,
    UntraceableError,
    View,
    assemble,
    broadcast,
    constant,
    dense,
    gather,
    numbers_of,
    part,
    scatter,
)

MAX_ENTRIES = 1000  # of a symbol that NumPy takes apart into an array of objects
FUNCTIONS: dict[Any, Callable[..., Any]] = {}  # what stands in for NumPy's; filled by ufuncs.py and functions.py
METHODS = frozenset(
    "all any clip cumsum diagonal dot flatten max mean min prod ravel repeat squeeze std sum swapaxes "  # noqa: SIM905
    "take trace var".split()
)


class Storage:
    """The memory of an array and its views. Writes to single entries wait until more than one entry is read."""

    def __init__(self, value: View) -> None:
        self._value = value
        self._entries: dict[int, View] = {}

    @functools.cached_property
    def positions(self) -> np.ndarray:
        """NumPy rearranges these, and so shows where each entry of a view comes from."""
        return np.arange(math.prod(self._value.shape)).reshape(self._value.shape)

    def read(self, layout: Layout) -> View:
        if not layout.shape:
            return self._entries.get(layout.offset) or part(self._value, layout)
        return part(self.whole(), layout)

    def whole(self) -> View:
        if entries := self._entries:
            self._entries = {}
            self._overwrite(list(entries), [(Layout(position, (), ()), it) for position, it in entries.items()])
        return self._value

    def write(self, positions: Any, value: View) -> None:
        if not np.ndim(positions):
            self._entries[int(positions)] = value
        elif np.may_share_memory(positions, self.positions):
            self._overwrite(positions, [(layout_of(positions), value)])
        elif len(np.unique(positions)) < positions.size:
            raise UntraceableError("it assigns to one entry twice at once")
        else:
            shape = self._value.shape
            self._value = operations.where(self._untouched(positions), self.whole(), scatter(value, positions, shape))

    def _untouched(self, positions: Any) -> View:
        is_kept = np.ones(self._value.shape)
        is_kept.flat[positions] = 0
        return constant(is_kept)

    def _overwrite(self, positions: Any, terms: list[tuple[Layout, View]]) -> None:
        old = self.whole()
        if np.size(positions) == self.positions.size:
            self._value = assemble(JOIN, old.shape, terms)
        else:
            kept = operations.where(self._untouched(positions), old, 0.0)
            self._value = assemble(SUM, old.shape, [(dense(old.shape), kept), *terms])


def layout_of(positions: np.ndarray) -> Layout:
    strides = tuple(stride // 8 * (size != 1) for size, stride in zip(positions.shape, positions.strides))
    return Layout(positions.item(0), positions.shape, strides)


class Symbol(NDArrayOperatorsMixin):
    __array_priority__ = __pandas_priority__ = 10_000

    def __init__(self, value: View, is_boolean: bool = False) -> None:
        self._storage = Storage(value)
        self._positions: np.ndarray | None = None  # of a view
        self.shape, self.is_boolean = value.shape, is_boolean

    @property
    def value(self) -> View:
        return self._storage.whole() if self._positions is None else self._storage.read(layout_of(self._positions))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(bool if self.is_boolean else float)

    @property
    def T(self) -> "Symbol":
        return self.transpose()

    @property
    def real(self) -> "Symbol":
        return self

    def _arranged(self, arrange: Callable[[np.ndarray], Any]) -> Any:
        return arrange(self._storage.positions if self._positions is None else self._positions)

    def rearranged(self, arrange: Callable[[np.ndarray], Any]) -> Any:
        """What a NumPy function gives that only picks and moves entries."""
        found = self._arranged(arrange)
        return type(found)(map(self._at, found)) if isinstance(found, list | tuple) else self._at(found)

    def _at(self, positions: Any) -> "Symbol":
        if not isinstance(positions, np.ndarray):
            return Symbol(self._storage.read(Layout(int(positions), (), ())), self.is_boolean)
        if not np.may_share_memory(positions, self._storage.positions):
            return Symbol(gather(self._storage.whole(), positions), self.is_boolean)
        view = object.__new__(Symbol)
        vars(view).update(vars(self), _positions=positions, shape=positions.shape)
        return view

    def __getitem__(self, key: Any) -> "Symbol":
        return self._at(self._arranged(lambda positions: positions[key]))

    def __setitem__(self, key: Any, new: Any) -> None:
        value = as_symbol(new).value
        if isinstance(key, Symbol) and key.is_boolean and key.shape == self.shape and not value.shape:
            key, value = ..., operations.where(key.value, value, self.value)
        positions = self._arranged(lambda positions: positions[key])
        if np.broadcast_shapes(value.shape, positions.shape) != positions.shape:
            raise ValueError(f"could not broadcast shape {value.shape} into shape {positions.shape}")
        self._storage.write(positions, broadcast(value, positions.shape))

    def reshape(self, *shape: Any, **keywords: Any) -> "Symbol":
        return self.rearranged(lambda positions: positions.reshape(*shape, **keywords))

    def transpose(self, *axes: Any) -> "Symbol":
        return self.rearranged(lambda positions: positions.transpose(*axes))

    def copy(self) -> "Symbol":
        return Symbol(self.value, self.is_boolean)

    def astype(self, dtype: Any, copy: bool = True) -> "Symbol":
        if np.dtype(dtype) == bool:
            return self != 0
        if np.dtype(dtype) != float and not self.is_boolean:
            raise UntraceableError(f"it converts to {np.dtype(dtype)}")
        return Symbol(self.value)

    def item(self) -> "Symbol":
        return self.reshape(())[()]

    def tolist(self) -> Any:
        return [it.tolist() for it in self] if self.shape else self

    def __getattr__(self, name: str) -> Any:
        """Also the methods by which NumPy applies its ufuncs to an array of objects."""
        function = getattr(np, "ravel" if name == "flatten" else name, None) if name[0] != "_" else None
        if function is None or not (name in METHODS or (isinstance(function, np.ufunc) and not self.shape)):
            raise AttributeError(f"an array's {name!r} cannot be traced")
        return functools.partial(function, self.copy() if name == "flatten" else self)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("len() of a number")
        return self.shape[0]

    def __iter__(self) -> Iterator["Symbol"]:
        if len(self) > MAX_ENTRIES:
            raise UntraceableError("it loops over a long array")
        return (self[i] for i in range(len(self)))

    def _known(self, complaint: str) -> np.ndarray:
        if not self.value.is_constant:
            raise UntraceableError(complaint)
        return numbers_of(self.value).astype(self.dtype)

    def __bool__(self) -> bool:
        try:
            return bool(self._known("it branches on a value"))
        except UntraceableError as error:
            self.value.node.tape.branch = error
            raise

    def __float__(self) -> float:
        return float(self._known("it converts a value to a Python number"))

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        if self.value.is_constant:
            return self._known("")
        if self.size > MAX_ENTRIES or self.is_boolean or np.dtype(dtype or object) != object:
            raise UntraceableError("it makes a plain array of values")
        entries = np.empty(self.shape, object)
        for index in np.ndindex(self.shape):
            entries[index] = self[index]
        return entries

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, out: Any = None, **keywords: Any) -> Any:
        function = FUNCTIONS.get(ufunc if method == "__call__" else (ufunc, method))
        if function is None:
            raise UntraceableError(f"it calls {ufunc.__name__}")
        result = function(*inputs, **keywords)
        if out and isinstance(out[0], Symbol) and out[0].shape:
            out[0][...] = result
            return out[0]
        return result  # for `plain += symbol`, which then names the new symbol

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function not in FUNCTIONS:
            raise UntraceableError(f"it calls {function.__name__}")
        return FUNCTIONS[function](*arguments, **keywords)


def holds_symbols(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(holds_symbols, value))
    return isinstance(value, Symbol) or (isinstance(value, np.ndarray) and value.dtype == object)


def as_symbol(value: Any) -> Symbol:
    if isinstance(value, Symbol):
        return value
    if type(value) in (float, int):
        return Symbol(constant(value))
    if holds_symbols(value):
        return FUNCTIONS[np.stack](list(value)) if getattr(value, "ndim", 1) else as_symbol(value.item())
    array = np.asarray(value)
    if array.dtype.kind not in "fiub" or np.ma.is_masked(value):
        raise UntraceableError(f"it computes with {'a masked array' if array.dtype.kind in 'fiub' else array.dtype}")
    return Symbol(constant(array), array.dtype == bool)

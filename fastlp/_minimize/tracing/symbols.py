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
    PlainArrayError,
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
FUNCTIONS: dict[Any, Callable[..., Any]] = {}  # what stands in for NumPy's; other modules fill it
CONVERSIONS: dict[str, Callable[..., Any]] = {}  # to and from the kinds of symbol that build on this one
METHODS = frozenset(
    "all any clip conj conjugate cumprod cumsum diagonal dot flatten max mean min prod ravel repeat "  # noqa: SIM905
    "squeeze std sum swapaxes take trace var".split()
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
            scattered = scatter(value, constant(positions), self._value.shape)
            self._value = operations.where(self._untouched(positions), self.whole(), scattered)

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


class Symbolic(NDArrayOperatorsMixin):
    """A symbol, a complex one, or the entries of one that a mask selects."""

    __array_priority__ = __pandas_priority__ = 10_000

    def __getattr__(self, name: str) -> Any:
        """Also the methods by which NumPy applies its ufuncs to an array of objects."""
        function = getattr(np, "ravel" if name == "flatten" else name, None) if name[0] != "_" else None
        if function is None or not (name in METHODS or (isinstance(function, np.ufunc) and not self.shape)):
            raise AttributeError(f"an array's {name!r} cannot be traced")
        return functools.partial(function, self.copy() if name == "flatten" else self)


class Symbol(Symbolic):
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

    @property
    def imag(self) -> "Symbol":
        return Symbol(broadcast(constant(0.0), self.shape))

    values = real  # for what would have been a pandas Series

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
            return Symbol(gather(self._storage.whole(), constant(positions)), self.is_boolean)
        view = object.__new__(Symbol)
        vars(view).update(vars(self), _positions=positions, shape=positions.shape)
        return view

    def _is_mask(self, key: Any) -> bool:
        """Whether it is one whose entries are not known yet."""
        return isinstance(key, Symbol) and key.is_boolean and key.shape == self.shape and not key.value.is_constant

    def __getitem__(self, key: Any) -> Any:
        if self._is_mask(key):
            return CONVERSIONS["selection"](self.copy(), key.copy())
        key = _plain_index(key)
        return self._at(self._arranged(lambda positions: positions[key]))

    def __setitem__(self, key: Any, new: Any) -> None:
        if self._is_mask(key):
            key, new = ..., FUNCTIONS[np.where](key, CONVERSIONS["selected"](new, key), self)
        key, value = _plain_index(key), as_symbol(new).value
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

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if np.dtype(dtype) == complex:
            return CONVERSIONS["complex"](self.copy())
        if np.dtype(dtype) == bool:
            return self != 0
        if np.dtype(dtype) != float and not self.is_boolean:
            raise UntraceableError(f"it converts to {np.dtype(dtype)}")
        return Symbol(self.value)

    def item(self) -> "Symbol":
        return self.reshape(())[()]

    def tolist(self) -> Any:
        return [it.tolist() for it in self] if self.shape else self

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("len() of a number")
        return self.shape[0]

    def __iter__(self) -> Iterator["Symbol"]:
        if len(self) > MAX_ENTRIES:
            raise UntraceableError("it loops over a long array")
        return (self[i] for i in range(len(self)))

    def _known(self, complaint: str, kind: type[UntraceableError] = UntraceableError) -> np.ndarray:
        if not self.value.is_constant:
            raise kind(complaint)
        return numbers_of(self.value).astype(self.dtype)

    def __bool__(self) -> bool:
        try:
            return bool(self._known("it branches on a value"))
        except UntraceableError as error:
            self.value.node.tape.branch = error
            raise

    def __float__(self) -> float:
        return float(self._known("it converts a value to a Python number", PlainArrayError))

    def __int__(self) -> int:
        return int(self._known("it converts a value to an integer"))

    __index__ = __int__

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        if self.value.is_constant:
            return self._known("")
        if self.size > MAX_ENTRIES or self.is_boolean or np.dtype(dtype or object) != object:
            raise PlainArrayError("it makes a plain array of values")
        entries = np.empty(self.shape, object)
        for index in np.ndindex(self.shape):
            entries[index] = self[index]
        return entries

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, out: Any = None, **keywords: Any) -> Any:
        for it in inputs:
            if type(it) is not Symbol and type(it) is not float and (isinstance(it, Symbolic) or is_complex(it)):
                return _deferred(inputs, ufunc, method, out=out, **keywords)
        result = _ufunc_for(ufunc, method)(*inputs, **keywords)
        if out and isinstance(out[0], Symbol) and out[0].shape:
            out[0][...] = result
            return out[0]
        return result  # for `plain += symbol`, which then names the new symbol

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if any(issubclass(kind, Symbolic) and kind is not Symbol for kind in types):
            return NotImplemented
        if holds(is_complex, arguments):
            return CONVERSIONS["complex"](0).__array_function__(function, types, arguments, keywords)
        return FUNCTIONS.get(function, functools.partial(_on_constants, function))(*arguments, **keywords)


def _deferred(inputs: tuple[Any, ...], ufunc: Any, method: str, **keywords: Any) -> Any:
    """To the other kind of symbol among the inputs, or else to that of complex ones."""
    if any(isinstance(it, Symbolic) and type(it) is not Symbol for it in inputs):
        return NotImplemented
    return CONVERSIONS["complex"](0).__array_ufunc__(ufunc, method, *inputs, **keywords)


def _ufunc_for(ufunc: Any, method: str) -> Callable[..., Any]:
    if function := FUNCTIONS.get(ufunc if method == "__call__" else (ufunc, method)):
        return function
    if method == "outer":
        return lambda a, b: ufunc(as_symbol(a)[(..., *[None] * np.ndim(b))], b)
    special = CONVERSIONS["special"](ufunc) if method == "__call__" else None
    return special or functools.partial(_on_constants, ufunc if method == "__call__" else getattr(ufunc, method))


def _on_constants(function: Any, *arguments: Any, **keywords: Any) -> Any:
    """What cannot be traced can still be applied to known numbers."""

    def plain(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(plain, value))
        return value._known(f"it calls {function.__name__}") if isinstance(value, Symbol) else value

    return function(*plain(arguments), **{name: plain(value) for name, value in keywords.items()})


def _plain_index(key: Any) -> Any:
    if type(key) is tuple:
        return tuple(map(_plain_index, key))
    if not isinstance(key, Symbol):
        return key
    return key._known("it indexes by a value").astype(bool if key.is_boolean else int)


def is_complex(value: Any) -> bool:
    return isinstance(value, complex) or getattr(getattr(value, "dtype", None), "kind", "") == "c"


def holds(test: Callable[[Any], bool], value: Any) -> bool:
    """Whether the value passes the test, or anything in it does if it is a list."""
    return any(holds(test, it) for it in value) if isinstance(value, list | tuple) else test(value)


def holds_symbols(value: Any) -> bool:
    return holds(lambda it: isinstance(it, Symbolic) or (isinstance(it, np.ndarray) and it.dtype == object), value)


def as_symbol(value: Any) -> Symbol:
    if isinstance(value, Symbol):
        return value
    if type(value) in (float, int):
        return Symbol(constant(value))
    if isinstance(value, Symbolic):
        raise UntraceableError(f"it uses {value.DESCRIPTION} in a way that cannot be traced")
    if holds_symbols(value):
        return FUNCTIONS[np.stack](list(value)) if getattr(value, "ndim", 1) else as_symbol(value.item())
    array = np.asarray(value)
    if array.dtype.kind not in "fiub" or np.ma.is_masked(value):
        raise UntraceableError(f"it computes with {'a masked array' if array.dtype.kind in 'fiub' else array.dtype}")
    return Symbol(constant(array), array.dtype == bool)

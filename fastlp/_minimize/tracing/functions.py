"""The array functions of NumPy and SciPy that can be traced. An argument that one here lacks makes it untraceable."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special
from numpy.lib.array_utils import normalize_axis_tuple

from . import operations
from .record import GREATEST, JOIN, SUM, Layout, UntraceableError, View, assemble, broadcast, dense
from .symbols import FUNCTIONS, Symbol, as_symbol

REARRANGING = (
    "array_split atleast_1d atleast_2d broadcast_to delete diagonal expand_dims flip moveaxis ravel repeat reshape "
    "roll split squeeze swapaxes take tile transpose"
)


def traces(*originals: Any) -> Callable[[Any], Any]:
    def register(function: Any) -> Any:
        FUNCTIONS.update(dict.fromkeys(originals, function))
        return function

    return register


def _rearranging(function: Any, array: Symbol, *arguments: Any, **keywords: Any) -> Any:
    return array.rearranged(lambda positions: function(positions, *arguments, **keywords))


FUNCTIONS.update({it: functools.partial(_rearranging, it) for it in map(vars(np).get, REARRANGING.split())})
FUNCTIONS.update({np.shape: lambda a: a.shape, np.ndim: lambda a: a.ndim, np.size: lambda a: a.size})
FUNCTIONS.update({np.copy: Symbol.copy, np.real: lambda a: a})


def filled(shape: Any, value: Any) -> Symbol:
    return Symbol(broadcast(as_symbol(value).value, np.broadcast_shapes(shape, np.shape(value))))


@traces(np.full_like)
def _full_like(a: Any, value: Any, dtype: Any = float) -> Symbol:
    return filled(a.shape, value).astype(dtype)


FUNCTIONS[np.zeros_like] = FUNCTIONS[np.empty_like] = lambda a, dtype=float: _full_like(a, 0, dtype)
FUNCTIONS[np.ones_like] = lambda a, dtype=float: _full_like(a, 1, dtype)


@traces(np.where)
def _where(condition: Any, a: Any, b: Any) -> Symbol:
    condition, a, b = map(as_symbol, (condition, a, b))
    truth = condition if condition.is_boolean else condition != 0
    return Symbol(operations.where(truth.value, a.value, b.value), a.is_boolean and b.is_boolean)


@traces(np.clip)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    lower, upper = a_min if min is None else min, a_max if max is None else max
    a = a if lower is None else np.maximum(a, lower)
    return a if upper is None else np.minimum(a, upper)


@traces(np.select)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Symbol:
    result = as_symbol(default)
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        result = _where(condition, choice, result)
    return result


@traces(np.piecewise)
def _piecewise(x: Any, condlist: Any, funclist: Any, *arguments: Any, **keywords: Any) -> Symbol:
    x = as_symbol(x)
    conditions = as_symbol(condlist).astype(bool).reshape(-1, *x.shape)
    masks = [*conditions, ~_any(conditions, 0)]
    result = filled(x.shape, 0.0)
    for mask, piece in zip(masks, funclist):
        result[mask] = piece(x[mask], *arguments, **keywords) if callable(piece) else piece
    return result


@traces(np.nan_to_num)
def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Symbol:
    largest = np.finfo(float).max
    x = _where(x == math.inf, largest if posinf is None else posinf, x)
    return _where(np.isnan(x), nan, _where(x == -math.inf, -largest if neginf is None else neginf, x))


@traces(np.sinc)
def _sinc(x: Any) -> Symbol:
    """Near 0 the quotient's derivative would cancel."""
    y = math.pi * as_symbol(x)
    return _where(abs(y) < 1e-2, 1 - y * y * (1 / 6 - y * y * (1 / 120 - y * y / 5040)), np.sin(y) / y)


@traces(np.broadcast_arrays)
def _broadcast_arrays(*arrays: Any) -> tuple[Symbol, ...]:
    symbols = [as_symbol(it) for it in arrays]
    shape = np.broadcast_shapes(*(it.shape for it in symbols))
    return tuple(Symbol(broadcast(it.value, shape), it.is_boolean) for it in symbols)


@traces(np.meshgrid)
def _meshgrid(*axes: Any, indexing: str = "xy", sparse: bool = False, copy: bool = True) -> tuple[Symbol, ...]:
    places = [1, 0, *range(2, len(axes))] if indexing == "xy" and len(axes) > 1 else range(len(axes))
    lines = [as_symbol(it).reshape([-1 if k == at else 1 for k in range(len(axes))]) for it, at in zip(axes, places)]
    return tuple(it.copy() for it in lines) if sparse else _broadcast_arrays(*lines)


@traces(np.linspace)
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Symbol:
    return np.multiply.outer(np.linspace(0, 1, num, endpoint), as_symbol(stop - start)) + start


@traces(np.pad)
def _pad(a: Symbol, pad_width: Any, mode: Any = "constant", *, constant_values: Any = 0) -> Symbol:
    if mode not in ("constant", "edge", "reflect", "symmetric", "wrap"):
        raise UntraceableError(f"it calls pad with mode {mode!r}")
    picking: Any = "edge" if mode == "constant" else mode
    padded = a.rearranged(lambda positions: np.pad(positions, pad_width, picking))
    return _where(np.pad(np.ones(a.shape, bool), pad_width), padded, constant_values) if mode == "constant" else padded


FUNCTIONS[np.i0] = scipy.special.i0
FUNCTIONS[np.isclose] = lambda a, b, rtol=1e-5, atol=1e-8: abs(as_symbol(a) - b) <= atol + rtol * abs(as_symbol(b))


# Reductions.


def _axes(a: Symbol, axis: Any) -> tuple[int, ...]:
    return tuple(range(a.ndim)) if axis is None else normalize_axis_tuple(axis, a.ndim)


def _reduce(operation: int, a: Symbol, axis: Any, keepdims: bool) -> Symbol:
    axes = _axes(a, axis)
    kept = tuple(1 if i in axes else size for i, size in enumerate(a.shape))
    shape = kept if keepdims else tuple(size for i, size in enumerate(a.shape) if i not in axes)
    return Symbol(assemble(operation, shape, [(Layout(0, a.shape, dense(kept).strides), a.value)]))


def _count(a: Symbol, axis: Any) -> int:
    return math.prod(a.shape[i] for i in _axes(a, axis))


@traces(np.sum)
def _sum(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Symbol:
    return _reduce(SUM, as_symbol(a), axis, keepdims).astype(dtype)


@traces(np.max, np.amax)
def _max(a: Symbol, axis: Any = None, *, keepdims: bool = False) -> Symbol:
    return _reduce(GREATEST, a, axis, keepdims)


@traces(np.min, np.amin)
def _min(a: Symbol, axis: Any = None, *, keepdims: bool = False) -> Symbol:
    return -_max(-a, axis, keepdims=keepdims)


@traces(np.any)
def _any(a: Symbol, axis: Any = None) -> Symbol:
    return _sum(a != 0, axis) > 0


@traces(np.all)
def _all(a: Symbol, axis: Any = None) -> Symbol:
    return _sum(a == 0, axis) == 0


@traces(np.mean)
def _mean(a: Symbol, axis: Any = None, *, keepdims: bool = False) -> Symbol:
    return _sum(a, axis, keepdims=keepdims) / _count(a, axis)


@traces(np.average)
def _average(a: Any, *, weights: Any = None) -> Symbol:
    return _mean(a) if weights is None else _sum(a * weights) / _sum(weights)


@traces(np.nansum)
def _nansum(a: Symbol, axis: Any = None) -> Symbol:
    return _sum(_where(np.isnan(a), 0, a), axis)


@traces(np.nanmean)
def _nanmean(a: Symbol, axis: Any = None) -> Symbol:
    return _nansum(a, axis) / _sum(a == a, axis)


@traces(np.var)
def _var(a: Symbol, axis: Any = None, *, ddof: int = 0) -> Symbol:
    return _sum((a - _mean(a, axis, keepdims=True)) ** 2, axis) / (_count(a, axis) - ddof)


@traces(np.std)
def _std(a: Symbol, axis: Any = None, *, ddof: int = 0) -> Symbol:
    return _var(a, axis, ddof=ddof) ** 0.5


@traces(np.prod)
def _prod(a: Any, axis: int | None = None) -> Symbol:
    rows = a.ravel() if axis is None else np.moveaxis(a, axis, 0)
    while (half := len(rows) // 2) > 0:
        rows = np.concatenate([rows[:half] * rows[half : 2 * half], rows[2 * half :]])
    return rows[0].astype(float)


@traces(np.linalg.norm)
def _norm(x: Symbol, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Symbol:
    if ord not in (None, "fro") and len(_axes(x, axis)) != 1:
        raise UntraceableError("it takes a norm of a matrix")
    if ord in (math.inf, -math.inf):
        return (_max if ord > 0 else _min)(abs(x), axis, keepdims=keepdims)
    ord = 2 if ord in (None, "fro") else ord
    return _sum((x if ord == 2 else abs(x)) ** ord, axis, keepdims=keepdims) ** (1 / ord)


def _shift(a: Symbol, axis: Any) -> Symbol:
    """What keeps exponentials from overflowing. The result does not depend on it."""
    peak = _max(Symbol(operations.hold(a.value)), axis, keepdims=True)
    return Symbol(operations.hold(_where(np.isfinite(peak), peak, 0).value))


@traces(scipy.special.logsumexp)
def _logsumexp(a: Any, axis: Any = None, b: Any = 1, keepdims: bool = False) -> Symbol:
    a = as_symbol(a) + np.zeros(np.shape(b)) if np.ndim(b) else as_symbol(a)
    shift = _shift(a, axis)
    total = np.log(_sum(np.exp(a - shift) * (1 if b is None else b), axis, keepdims=True)) + shift
    return total if keepdims else total.squeeze(_axes(a, axis))


@traces(scipy.special.log_softmax)
def _log_softmax(x: Any, axis: Any = None) -> Symbol:
    return as_symbol(x) - _logsumexp(x, axis, keepdims=True)


@traces(scipy.special.softmax)
def _softmax(x: Any, axis: Any = None) -> Symbol:
    weights = np.exp(as_symbol(x) - _shift(as_symbol(x), axis))
    return weights / _sum(weights, axis, keepdims=True)


# Products.


def _contract(operands: list[Symbol], subscripts: list[str], output: str) -> Symbol:
    """The sum of products that `einsum` means."""
    letters = list(dict.fromkeys(output + "".join(subscripts)))
    factors = []
    for operand, own in zip(operands, subscripts, strict=True):
        node, (offset, shape, strides) = operand.value
        sizes = dict(zip(own, shape, strict=True))
        steps = [sum(stride for stride, letter in zip(strides, own) if letter == it) for it in letters]
        factors.append(View(node, Layout(offset, tuple(sizes.get(it, 1) for it in letters), tuple(steps))))
    terms = Symbol(functools.reduce(operations.multiply, factors))
    return _sum(terms, tuple(range(len(output), len(letters))))


@traces(np.einsum)
def _einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Symbol:
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    if "." in subscripts:
        raise UntraceableError("it calls einsum with an ellipsis")
    output = output if arrow else "".join(sorted(it for it in inputs if it != "," and inputs.count(it) == 1))
    return _contract([as_symbol(it) for it in operands], inputs.split(","), output)


@traces(np.matmul)
def _matmul(a: Any, b: Any) -> Symbol:
    a, b = as_symbol(a), as_symbol(b)
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        raise ValueError(f"matmul: shapes {a.shape} and {b.shape} do not fit")
    stack = "abcdefgh"[: max(a.ndim, b.ndim, 2) - 2]
    output = stack + ("i" if a.ndim > 1 else "") + ("k" if b.ndim > 1 else "")
    return _contract([a, b], [f"{stack}ij"[-a.ndim :], f"{stack}jk"[-b.ndim :] if b.ndim > 1 else "j"], output)


@traces(np.dot)
def _dot(a: Any, b: Any) -> Symbol:
    a, b = as_symbol(a), as_symbol(b)
    if b.ndim > 2 and a.ndim > 1:
        raise UntraceableError("it calls dot on stacks of matrices")
    return a @ b if a.ndim and b.ndim else a * b


FUNCTIONS[np.inner] = lambda a, b: _dot(a, np.swapaxes(b, -1, -2) if np.ndim(b) > 1 else b)
FUNCTIONS[np.vdot] = lambda a, b: as_symbol(a).ravel() @ as_symbol(b).ravel()
FUNCTIONS[np.vecdot] = lambda a, b: _sum(as_symbol(a) * b, -1)
FUNCTIONS[np.outer] = lambda a, b: as_symbol(a).reshape(-1, 1) * as_symbol(b).ravel()
FUNCTIONS[np.trace] = lambda a: _sum(a.diagonal(), -1)
FUNCTIONS[np.diag] = lambda a: a.diagonal() if a.ndim == 2 else _where(np.eye(len(a)), a, 0)
FUNCTIONS[np.polyval] = lambda p, x: functools.reduce(lambda total, term: total * as_symbol(x) + term, p, 0)
FUNCTIONS[np.add, "reduce"] = lambda a, axis=0: _sum(a, axis)
FUNCTIONS[np.count_nonzero] = lambda a, axis=None: _sum(a != 0, axis)
FUNCTIONS[np.ptp] = lambda a, axis=None: _max(a, axis) - _min(a, axis)


@traces(np.diff)
def _diff(a: Any, n: int = 1, axis: int = -1) -> Symbol:
    a = np.moveaxis(a, axis, 0)
    for _ in range(n):
        a = a[1:] - a[:-1]
    return np.moveaxis(a, 0, axis)


# Joining.


@traces(np.concatenate)
def _concatenate(arrays: Any, axis: int | None = 0) -> Symbol:
    pieces = [as_symbol(it).ravel() if axis is None else as_symbol(it) for it in arrays]
    (along,) = normalize_axis_tuple(axis or 0, pieces[0].ndim)
    before, after = pieces[0].shape[:along], pieces[0].shape[along + 1 :]
    if any((it.shape[:along], it.shape[along + 1 :], it.ndim) != (before, after, pieces[0].ndim) for it in pieces):
        raise ValueError("the arrays to be joined have different shapes")
    starts = list(itertools.accumulate((it.shape[along] for it in pieces), initial=0))
    shape = (*before, starts[-1], *after)
    terms = []
    for start, piece in zip(starts, pieces):
        strides = tuple(stride * (size != 1) for size, stride in zip(piece.shape, dense(shape).strides))
        terms.append((Layout(start * math.prod(after), piece.shape, strides), piece.value))
    return Symbol(assemble(JOIN, shape, terms), all(it.is_boolean for it in pieces))


@traces(np.stack)
def _stack(arrays: Any, axis: int = 0) -> Symbol:
    return _concatenate([_with_axis(as_symbol(it), axis) for it in arrays], axis)


def _with_axis(a: Symbol, axis: int) -> Symbol:
    node, (offset, shape, strides) = a.value
    (at,) = normalize_axis_tuple(axis, a.ndim + 1)
    return Symbol(
        View(node, Layout(offset, (*shape[:at], 1, *shape[at:]), (*strides[:at], 0, *strides[at:]))), a.is_boolean
    )


@traces(np.hstack)
def _hstack(arrays: Any) -> Symbol:
    pieces = [np.atleast_1d(as_symbol(it)) for it in arrays]
    return _concatenate(pieces, int(pieces[0].ndim > 1))


@traces(np.column_stack)
def _column_stack(arrays: Any) -> Symbol:
    return _concatenate([it if it.ndim > 1 else it.reshape(-1, 1) for it in map(as_symbol, arrays)], 1)


FUNCTIONS[np.vstack] = lambda arrays: _concatenate([np.atleast_2d(as_symbol(it)) for it in arrays])
FUNCTIONS[np.append] = lambda a, b, axis=None: _concatenate([a, b], axis)

"""Functions of sampled curves: running sums, quadrature, interpolation, convolution and filters."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from . import operations
from .functions import traces
from .record import Layout, UntraceableError, View, densely, gather, numbers_of
from .symbols import Symbol, as_symbol, holds_symbols

MAX_UNROLLED = 24  # entries of a running sum or product; a longer one takes log2(n) whole-array steps
MAX_OPERATOR = 600  # points on which a linear function of SciPy's is applied as a matrix


def _delayed(rows: Symbol, delay: int, fill: float = 0.0) -> Symbol:
    return np.concatenate([np.full((min(delay, len(rows)), *rows.shape[1:]), fill), rows[: max(len(rows) - delay, 0)]])


def _scan(ufunc: Any, a: Any, axis: int | None = None) -> Symbol:
    a = as_symbol(a).astype(float)
    rows = a.ravel() if axis is None else np.moveaxis(a, axis, 0)
    if len(rows) <= MAX_UNROLLED:
        totals = [rows[0]]
        for row in rows[1:]:
            totals.append(ufunc(totals[-1], row))
        rows = np.stack(totals)
    else:
        for power in range((len(rows) - 1).bit_length()):
            rows = ufunc(rows, _delayed(rows, 1 << power, ufunc.identity))
    return np.moveaxis(rows, 0, axis or 0)


traces(np.cumsum)(functools.partial(_scan, np.add))
traces(np.cumprod)(functools.partial(_scan, np.multiply))


def _trapezoids(y: Any, x: Any, dx: Any, axis: int) -> Symbol:
    """Their areas, along the last axis."""
    y = np.moveaxis(as_symbol(y), axis, -1)
    if x is not None:
        dx = np.diff(x if np.ndim(x) == 1 else np.moveaxis(as_symbol(x), axis, -1))
    return (y[..., 1:] + y[..., :-1]) * (0.5 * as_symbol(dx))


@traces(np.trapezoid)
def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Symbol:
    return np.sum(_trapezoids(y, x, dx, axis), -1)


def cumulative_trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1, initial: Any = None) -> Symbol:
    totals = np.cumsum(_trapezoids(y, x, dx, axis), -1)
    if initial is not None:
        totals = np.concatenate([np.zeros((*totals.shape[:-1], 1)), totals], -1)
    return np.moveaxis(totals, -1, axis)


def _at(table: Symbol, places: Symbol) -> Symbol:
    return Symbol(gather(table.value, places.value))


def _intervals(x: Symbol, knots: Symbol) -> Symbol:
    """For each x, the last knot at or below it, from the first to the last but one. NaN gets the first."""
    x, knots, last = Symbol(operations.hold(x.value)), Symbol(operations.hold(knots.value)), len(knots) - 2
    if knots.value.is_constant:
        steps = np.diff(known := numbers_of(knots.value))
        if (
            steps.min() > 0
            and abs(known - np.linspace(known[0], known[-1], len(known))).max() <= 1e-13 * steps.min() * last
        ):
            places = np.floor((x - known[0]) / steps.mean())
            return np.where(places > 0, np.minimum(places, last), 0.0)
    places = as_symbol(np.zeros(x.shape))
    for power in reversed(range(last.bit_length())):
        further = np.minimum(places + (1 << power), last)
        places = np.where(_at(knots, further) <= x, further, places)
    return places


@traces(np.interp)
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Symbol:
    x, xp, fp = map(as_symbol, (x, xp, fp))
    if xp.ndim != 1 or xp.shape != fp.shape or len(xp) < 2:
        raise UntraceableError("it calls interp without two points or more")
    places, widths = _intervals(x, xp), np.diff(xp)
    slopes = np.where(widths == 0, 0.0, np.diff(fp) / widths)
    inside = _at(fp, places) + _at(slopes, places) * (x - _at(xp, places))
    inside = np.where(x < xp[0], fp[0] if left is None else left, inside)
    return np.where(x > xp[-1], fp[-1] if right is None else right, inside)


def _without_zero_ends(kernel: Symbol) -> tuple[Symbol, int]:
    """And how many entries were dropped from its end."""
    nonzero = np.flatnonzero(numbers_of(kernel.value) if kernel.value.is_constant else [])
    return (kernel[nonzero[0] : nonzero[-1] + 1], len(kernel) - 1 - nonzero[-1]) if len(nonzero) else (kernel, 0)


@traces(np.convolve)
def convolve(a: Any, v: Any, mode: str = "full") -> Symbol:
    """A product with a Toeplitz matrix, which is a view of the longer array with zeros at both ends."""
    long, short = sorted(
        (np.atleast_1d(as_symbol(it)) for it in (a, v)), key=lambda it: (-len(it), it.value.is_constant)
    )
    if long.ndim != 1 or short.ndim != 1:
        raise UntraceableError("it convolves arrays of several axes")
    n, k = len(long), len(short)
    first, count = {"full": (0, n + k - 1), "same": ((k - 1) // 2, n), "valid": (k - 1, n - k + 1)}[mode]
    node, (offset, _, _) = densely(np.concatenate([np.zeros(k - 1), long, np.zeros(k - 1)]).value)
    short, dropped = _without_zero_ends(short)
    strides = (int(count > 1), int(len(short) > 1))
    return Symbol(View(node, Layout(int(offset + first + dropped), (count, len(short)), strides))) @ short[::-1]


@traces(np.correlate)
def _correlate(a: Any, v: Any, mode: str = "valid") -> Symbol:
    if len(a) < len(v):
        return _correlate(v, a, mode)[::-1]
    return convolve(a, as_symbol(v)[::-1], mode)


def scipy_convolve(in1: Any, in2: Any, mode: str = "full", method: str = "auto") -> Symbol:
    """Here "same" has the length of the first array."""
    if mode != "same":
        return convolve(in1, in2, mode)
    return convolve(in1, in2)[(len(in2) - 1) // 2 :][: len(in1)]


def lfilter(b: Any, a: Any, x: Any) -> Symbol:
    """A recursion of the first order takes log2(n) whole-array steps, and a higher one a few for each entry."""
    b, a, x = (np.atleast_1d(as_symbol(it)) for it in (b, a, x))
    if x.ndim != 1:
        raise UntraceableError("it filters an array of several axes")
    y, feedback = convolve(b / a[0], x)[: len(x)], list(-a[1:] / a[0])
    if len(feedback) == 1:
        for power in range((len(x) - 1).bit_length()):
            y = y + feedback[0] * _delayed(y, 1 << power)
            feedback[0] = feedback[0] * feedback[0]
    elif feedback:
        outputs: list[Symbol] = []
        for entry in y:
            outputs.append(sum((factor * earlier for factor, earlier in zip(feedback, outputs[::-1])), entry))
        y = np.stack(outputs)
    return y


def as_matrix_product(function: Callable[..., Any]) -> Callable[..., Symbol]:
    """For a function that is linear in its first argument, a curve, and takes an `axis`."""

    def traced(y: Any, *arguments: Any, **keywords: Any) -> Symbol:
        y = as_symbol(y)
        if y.ndim != 1 or len(y) > MAX_OPERATOR or keywords.get("cval"):
            raise UntraceableError(f"it calls {function.__name__} on more than a short curve")
        known = [np.asarray(it, float)[()] if holds_symbols(it) else it for it in arguments]
        named = {name: np.asarray(it, float)[()] if holds_symbols(it) else it for name, it in keywords.items()}
        return y @ function(np.eye(len(y)), *known, **named | {"axis": -1})

    return traced


traces(np.gradient)(as_matrix_product(np.gradient))

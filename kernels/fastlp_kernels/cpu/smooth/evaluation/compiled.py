"""A function that numba compiles. Only the loop that calls it is compiled with it; the method is a routine."""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload, register_jitable

from ....smooth.problems import LengthError
from ...native import WIDTH, call
from .lanes import IDLE


def _rows(arrays: tuple[np.ndarray, ...], k: int) -> tuple[Any, ...]:
    raise NotImplementedError


@overload(_rows, strict=False)
def _rows_for(arrays: Any, k: Any) -> Any:
    if len(arrays) == 0:
        return lambda arrays, k: ()
    return lambda arrays, k: (arrays[0][k],) + _rows(arrays[1:], k)  # noqa: RUF005


def _store(target: Any, value: Any, m: int, d: int) -> None:
    """Store in a lane: m values if d is 1, or else their derivatives."""
    raise NotImplementedError


@overload(_store, strict=False)
def _store_for(target: Any, value: Any, m: Any, d: Any) -> Any:
    def number(target: Any, value: Any, m: int, d: int) -> None:
        if m * d != 1:
            raise LengthError
        target[0] = value

    def sequence(target: Any, value: Any, m: int, d: int) -> None:
        if len(value) != m * d or (m > 1 and d > 1):
            raise LengthError
        for i, entry in enumerate(value):
            target[i * WIDTH] = entry

    def array(target: Any, value: Any, m: int, d: int) -> None:
        if value.size != m * d or (d > 1 and value.shape[-1] != d):
            raise LengthError
        for i, entry in enumerate(value.flat):
            target[(i % d * m + i // d) * WIDTH] = entry

    if isinstance(value, types.Array) and value.ndim != 1:
        return array if value.ndim else lambda target, value, m, d: _store(target, value.item(), m, d)
    return number if isinstance(value, types.Number | types.Boolean) else sequence


@register_jitable(forceinline=True)
def _point(lanes: Any, lane: int, x: np.ndarray) -> np.ndarray:
    for i in range(len(x)):
        x[i] = lanes.points.floats[i * WIDTH + lane]
    return x


def _evaluator(fun: Any, jac: Any, returns_pair: bool, has_derivatives: bool) -> Any:
    def alone(lanes: Any, lane: int, x: np.ndarray, rest: Any) -> None:
        _store(lanes.values.floats + lane, fun(_point(lanes, lane, x), *rest), lanes.m, 1)

    def apart(lanes: Any, lane: int, x: np.ndarray, rest: Any) -> None:
        _store(lanes.values.floats + lane, fun(_point(lanes, lane, x), *rest), lanes.m, 1)
        _store(lanes.derivatives.floats + lane, jac(_point(lanes, lane, x), *rest), lanes.m, lanes.d)

    def together(lanes: Any, lane: int, x: np.ndarray, rest: Any) -> None:
        values, derivatives = fun(_point(lanes, lane, x), *rest)
        _store(lanes.values.floats + lane, values, lanes.m, 1)
        if has_derivatives:
            _store(lanes.derivatives.floats + lane, derivatives, lanes.m, lanes.d)

    return register_jitable(forceinline=True)(together if returns_pair else apart if jac else alone)


@functools.lru_cache(maxsize=64)
def kernel_for(fun: Any, jac: Any, returns_pair: bool, has_derivatives: bool) -> Callable[..., None]:
    """`fun` is a numba function; `jac` is one too, or None. Each gets its own x, which it may write to."""
    evaluate = _evaluator(fun, jac, returns_pair, has_derivatives)

    @numba.njit(nogil=True, error_model="numpy")
    def minimise_chunk(lanes: Any, tell_and_ask: Any, first: int, data: Any, args: Any) -> None:
        x = np.empty(lanes.d)
        is_busy = True
        while is_busy:
            call(tell_and_ask, 0, 1)
            is_busy = False
            for lane in range(lanes.width):
                problem = lanes.problems.floats[lane]
                is_busy |= problem != IDLE
                if lanes.wanted.floats[lane]:
                    evaluate(lanes, lane, x, _rows(data, int(problem) - first) + args)

    return minimise_chunk

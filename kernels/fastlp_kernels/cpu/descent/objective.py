"""The user's own function, compiled into a kernel with the descent loop."""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

from ... import tolerances
from ...codes import RUNNING
from .loop import advance
from .state import pick_up, write_minimum


def _rows(arrays: tuple[np.ndarray, ...], k: int) -> tuple[Any, ...]:
    return tuple(array[k] for array in arrays)


@overload(_rows)
def _rows_in_a_kernel(arrays, k):  # type: ignore[no-untyped-def]  # numba wants the lambdas' very signature
    if len(arrays) == 0:
        return lambda arrays, k: ()
    return lambda arrays, k: (arrays[0][k],) + _rows(arrays[1:], k)  # noqa: RUF005


def _evaluator(fun: Any, jac: Any) -> Any:
    """A function of a point and the other arguments that returns f and the gradient."""

    def together(x: np.ndarray, rest: Any, buffer: np.ndarray) -> Any:
        return fun(x, *rest)

    def apart(x: np.ndarray, rest: Any, buffer: np.ndarray) -> Any:
        return fun(x, *rest), jac(x, *rest)

    def by_differences(x: np.ndarray, rest: Any, buffer: np.ndarray) -> Any:
        """Central, or one-sided at the edge of the domain."""
        f = fun(x, *rest)
        for i in range(len(x)):
            centre = x[i]
            x[i] = right = centre + tolerances.DIFFERENCE * max(abs(centre), 1.0)
            above = fun(x, *rest)
            x[i] = left = centre - (right - centre)
            below = fun(x, *rest)
            x[i] = centre
            if not np.isfinite(above):
                right, above = centre, f
            elif not np.isfinite(below):
                left, below = centre, f
            buffer[i] = (above - below) / (right - left)
        return f, buffer

    return register_jitable(error_model="numpy", forceinline=True)(
        together if jac is True else apart if jac else by_differences
    )


@functools.lru_cache(maxsize=64)
def kernel_for(fun: Any, jac: Any) -> Callable[..., bool]:
    """`fun` is a numba function; `jac` is one too, or True or None."""
    evaluate = _evaluator(fun, jac)

    @numba.njit(nogil=True, error_model="numpy")
    def minimise_chunk(w: Any, first: int, starts: np.ndarray, batch_args: Any, args: Any) -> bool:
        """Returns False if a gradient has the wrong length."""
        x, buffer = np.empty(w.d), np.empty(w.d)
        pick_up(w, 0)
        for k in range(len(starts)):
            rest = _rows(batch_args, k) + args
            for i in range(w.d):
                w.trial[i] = starts[k, i]
            w.at.nfev, status = 0, RUNNING
            while status == RUNNING:
                for i in range(w.d):
                    x[i] = w.trial[i]
                f, gradient = evaluate(x, rest, buffer)
                if len(gradient) != w.d:
                    return False
                for i, slope in enumerate(gradient):
                    w.trial_gradient[i] = slope
                status = advance(w, float(f))
            write_minimum(w, first + k, status)
        return True

    return minimise_chunk

"""Minimising the user's own function."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastlp_kernels.operand import Operand, namespace
from fastlp_kernels.smooth import METHODS, Minima

from .._support import selector
from .._support.arguments import choice, flag
from .._support.arrays import admit, as_array, batch_shape_of
from .._support.errors import InputError
from .result import MinimizeResult, settings_for
from .vectorized import Objective, minimise_vectorized

NAMES = {name: name for name in METHODS} | {"cg": "frcg"}


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    method: str = "bfgs",
    jac: Callable[..., Any] | bool | None = None,
    *,
    batch_args: Any = (),
    vectorized: bool = False,
    maxiter: int | None = None,
    gtol: float = 1e-6,
    backend: str = "auto",
) -> MinimizeResult:
    """Minimise `fun(x, *batch_args, *args)` from each start in `x0 (..., d)`, by "bfgs", "dfp" or "frcg".

    Each problem gets its own row of each of `batch_args`, and the whole of `args`. `jac` is the gradient's function,
    True if `fun` returns both, or None for finite differences. `fun` is compiled by numba; or, with `vectorized=True`,
    it is called as it is with all unfinished points at once, which is also how it runs on the GPU.
    """
    if not callable(fun):
        raise InputError(f"fun must be a function, not {type(fun).__name__}")
    if not (callable(jac) or jac is None or isinstance(jac, bool)):
        raise InputError(f"jac must be a function, True or None, not {jac!r:.40}")
    method = NAMES[choice("method", method, NAMES)]
    batch_shape, operands = _operands(x0, _as_tuple(batch_args))
    count, d = math.prod(batch_shape), operands[0].shape[0]
    settings = settings_for(method, d, count, maxiter, gtol)
    objective = Objective(fun, jac or None, _as_tuple(args))
    # Only a caller who passes device arrays has shown that the function can take them.
    home = namespace(*operands)
    lacking = [] if flag("vectorized", vectorized) else ["compiled functions (it needs vectorized=True)"]
    cupy = selector.select(backend, lacking, is_worthwhile=home is not np)
    minima = Minima.allocate(count, d, settings, home if cupy else np)
    operands = operands if cupy else [operand.on_host() for operand in operands]
    if vectorized:
        minimise_vectorized(cupy, objective, batch_shape, operands, settings, minima)
    else:
        from .compiled import minimise_compiled

        minimise_compiled(objective, batch_shape, operands, settings, minima)
    return MinimizeResult(Minima(*map(home.asarray, minima)), batch_shape, "gpu" if cupy else "cpu")


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _operands(x0: Any, batch_args: tuple[Any, ...]) -> tuple[tuple[int, ...], list[Operand]]:
    """Each of batch_args has as many batch axes as x0, or one if x0 has none."""
    starts = as_array("x0", x0)
    starts = starts if starts.ndim else starts.reshape(1)
    if starts.shape[-1] == 0:
        raise InputError("x0 is empty; a problem needs at least one variable")
    axes, named = max(starts.ndim - 1, 1), {"x0": (starts, 1)}
    for i, value in enumerate(batch_args):
        array = as_array(name := f"batch_args[{i}]", value)
        if array.ndim < axes:
            raise InputError(f"{name} has shape {array.shape}, and no row for each problem; shared data goes in args")
        named[name] = array, array.ndim - axes
    batch_shape = batch_shape_of({name: (array.shape, rank) for name, (array, rank) in named.items()})
    own = [Operand([a], rank, dtype=a.dtype if a.dtype.kind != "f" else float) for a, rank in list(named.values())[1:]]
    return batch_shape, [Operand([admit("x0", starts, 1, batch_shape)], 1), *own]

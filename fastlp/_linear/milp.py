"""SciPy's `milp`, batched."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastlp_kernels.operand import Operand

from .._backends.devices import on_inputs_device
from .._model.matrix import as_matrix, stack_matrices
from .._model.model import Model
from .._support.arrays import as_array, batch_shape_of
from .._support.errors import InputError
from .._support.types import Box
from .scipy_options import translate
from .scipy_result import LinprogResult
from .solve import run, warn_of_invalid


@on_inputs_device
def milp(
    c: ArrayLike,
    *,
    integrality: ArrayLike | None = None,
    bounds: Box | tuple[ArrayLike, ArrayLike] | None = None,
    constraints: object = None,
    options: Mapping[str, object] | None = None,
) -> LinprogResult:
    """Minimise ``c.x`` with ``b_l <= A x <= b_u``, bounds and integer variables, as `scipy.optimize.milp` does.

    The arrays may have leading batch axes, which broadcast.

    Parameters
    ----------
    c : array_like, (..., n)
        The costs.
    integrality : array_like, (n,)
        0 is continuous, 1 integer, 2 semi-continuous and 3 semi-integer. It is the same in all problems.
    bounds : scipy.optimize.Bounds, or (lower, upper)
        Each is (..., n), or one number. By default no variable is negative.
    constraints : scipy.optimize.LinearConstraint, (A, b_l, b_u), or a list of those
        Only the tuple can have batch axes.
    options : dict
        Those of `solve`, or SciPy's. `mip_rel_gap` is 0 by default.

    Returns
    -------
    LinprogResult
        Its `slack` is ``b_u - A x``.

    Examples
    --------
    >>> result = fastlp.milp([-5, -4], integrality=1, constraints=([[6, 4], [1, 2]], -np.inf, [[24, 6], [30, 6]]))
    >>> result.fun
    array([-20., -25.])
    """
    ours = translate("auto", options, {}, None, None)
    c = as_array("c", c)
    c = c.reshape(1) if c.ndim == 0 else c
    blocks = [_with_rows(c, *it) for it in _constraints(constraints)] or [_with_rows(c, np.empty((0, c.shape[-1])))]
    lower, upper = _bounds(bounds)
    integrality = _broadcasting(integrality)
    model = _stacked([blocks[0].replace(col_lower=lower, col_upper=upper, integrality=integrality), *blocks[1:]])
    answers, used = run(model, True, backend="auto", **ours)
    warn_of_invalid(answers.status)
    return LinprogResult(model, answers, used, model._shape[0])


def _broadcasting(bound: Any) -> Any:
    """SciPy takes an array of one number for all, and its classes keep a single number so."""
    return bound[0] if isinstance(bound, list | tuple | np.ndarray) and np.shape(bound) == (1,) else bound


def _bounds(bounds: Any) -> tuple[Any, Any]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = bounds.lb, bounds.ub
    if bounds is not None and (not hasattr(bounds, "__len__") or len(bounds) != 2):
        raise InputError(f"bounds must be a scipy.optimize.Bounds or a pair (lower, upper), not {bounds!r:.40}")
    return (0, math.inf) if bounds is None else (_broadcasting(bounds[0]), _broadcasting(bounds[1]))


def _is_numbers(thing: Any) -> bool:
    try:
        return as_matrix("A", thing) is not None
    except InputError:
        return False


def _constraints(given: Any) -> list[tuple[Any, ...]]:
    """Three arrays are one constraint, and three of anything else are three."""
    if given is None:
        return []
    is_several = isinstance(given, Iterable) and not (len(given := list(given)) == 3 and all(map(_is_numbers, given)))
    found = [(it.A, it.lb, it.ub) if hasattr(it, "lb") else it for it in (given if is_several else [given])]
    for it in found:
        if not isinstance(it, tuple | list) or not 1 <= len(it) <= 3:
            raise InputError(f"a constraint must be a LinearConstraint or a tuple (A, b_l, b_u), not {it!r:.40}")
    return list(map(tuple, found))


def _with_rows(c: Any, A: Any, lower: Any = -math.inf, upper: Any = math.inf) -> Model:
    A = as_matrix("A", A)
    return Model(c, A.reshape(1, -1) if len(A.shape) < 2 else A, _broadcasting(lower), _broadcasting(upper))


def _stacked(models: list[Model]) -> Model:
    """The first one, with the rows of all."""
    first = models[0]
    batch_shape = batch_shape_of({f"constraint {i}": (it.batch_shape, 0) for i, it in enumerate(models)})
    operands = first._operands | {"A": functools.reduce(stack_matrices, (it._operands["A"] for it in models))}
    operands |= {
        side: Operand([it._operands[side].compact() for it in models], 1) for side in ("row_lower", "row_upper")
    }
    roundings = {name: it for model in models for name, it in model._roundings.items()}
    return Model.__new__(Model)._assemble(operands, roundings, batch_shape, False, first.integrality)

"""What the peers share: a batch as plain arrays, and the choice among a peer's own settings."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._model.model import Model
from .timing import Loop, TooSlowError, best_time

MAX_DENSE = 100_000  # entries of a matrix that the dense peers are given


class Arrays(NamedTuple):
    c: np.ndarray
    A: Any  # a SciPy sparse array if the problem is large
    row_lower: np.ndarray
    row_upper: np.ndarray
    col_lower: np.ndarray
    col_upper: np.ndarray


def is_large(model: Model) -> bool:
    return math.prod(model._shape) > MAX_DENSE


def varied_fields(model: Model) -> set[str]:
    return {name for name, operand in model._operands.items() if not operand.shared} - {"offset"}


def fastest(*loops: Loop) -> Loop:
    def seconds(loop: Loop) -> float:
        try:
            return best_time(loop, 1)[0]
        except TooSlowError:
            return math.inf

    return min(loops, key=seconds)


def problems_of(model: Model) -> list[Arrays]:
    def arrays(one: Model) -> Arrays:
        bounds = (np.array(getattr(one, name)) for name in Arrays._fields[2:])
        A = one.sparse_A if is_large(one) else one.A.copy()
        return Arrays((-1 if one.maximize else 1) * one.c, A, *bounds)

    return [arrays(model[k]) for k in range(model.batch_shape[0])]


def methods_to_try(model: Model) -> tuple[bool, ...]:
    """Whether each is the primal simplex. New bounds alone keep the duals feasible, which suits the dual one."""
    return (False, True) if varied_fields(model) & {"c", "A"} else (False,)

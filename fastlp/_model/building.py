"""From algebra to a Model's arrays."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastlp_kernels.lp.sparse import SparseOperand

from .._support.errors import InputError
from .algebra import Column, Constraint, Expression, as_expression
from .matrix import from_entries


def model_fields(minimize: Any, maximize: Any, subject_to: Any) -> dict[str, Any]:
    """The arguments of Model. Columns are in the order that their variables were made."""
    if (minimize is None) == (maximize is None):
        raise InputError("give one of minimize= and maximize=")
    if isinstance(goal := maximize if minimize is None else minimize, Constraint | bool):
        raise InputError(f"the objective must be an expression, not {goal}")
    objective = as_expression(goal)
    constraints = _constraints(subject_to)
    rows = [constraint._expression for constraint in constraints.values()]
    columns = sorted({column for row in (objective, *rows) for column in row._terms}, key=lambda column: column.order)
    if not columns:
        raise InputError("the model has no variables")
    sides = [(constraint._sign, 0.0 - row._constant) for constraint, row in zip(constraints.values(), rows)]
    return {
        "c": _vector([objective._terms.get(column, 0.0) for column in columns]),
        "A": _matrix(rows, columns),
        "row_lower": _vector([-math.inf if sign == "<=" else side for sign, side in sides]),
        "row_upper": _vector([math.inf if sign == ">=" else side for sign, side in sides]),
        "col_lower": _vector([column.lower for column in columns]),
        "col_upper": _vector([column.upper for column in columns]),
        "maximize": minimize is None,
        "offset": objective._constant,
        "integrality": [column.is_integer for column in columns],
        "row_names": list(constraints) if isinstance(subject_to, Mapping) else None,
        "col_names": [column.name for column in columns],
    }


def _constraints(subject_to: Any) -> dict[Any, Constraint]:
    listed = subject_to if isinstance(subject_to, Iterable) else [subject_to]
    constraints = dict(listed if isinstance(listed, Mapping) else enumerate(listed))
    for name, constraint in constraints.items():
        if not isinstance(constraint, Constraint):
            raise InputError(
                f"subject_to[{name!r}] is {constraint!r:.60}, not a comparison of variables by <=, >= or =="
            )
    return constraints


def _zeros(values: Iterable[Any], *core: int) -> np.ndarray:
    """With the batch axes that these values have between them."""
    shapes = {value.shape for value in values if isinstance(value, np.ndarray)}
    try:
        return np.zeros((*np.broadcast_shapes(*shapes), *core))
    except ValueError:
        raise InputError(f"coefficients of shapes {' and '.join(map(str, sorted(shapes)))} do not broadcast") from None


def _vector(values: list[Any]) -> np.ndarray:
    vector = _zeros(values, len(values))
    if vector.ndim == 1:
        return np.array(values, float)
    for i, value in enumerate(values):
        vector[..., i] = value
    return vector


def _matrix(rows: list[Expression], columns: list[Column]) -> SparseOperand:
    places = {column: j for j, column in enumerate(columns)}
    row_numbers = np.repeat(np.arange(len(rows)), np.array([len(row._terms) for row in rows], int))
    column_numbers = [places[column] for row in rows for column in row._terms]
    values = _vector([value for row in rows for value in row._terms.values()])
    return from_entries((len(rows), len(columns)), row_numbers, column_numbers, values)

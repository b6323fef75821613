"""A PuLP problem as a source. Only its public interface is used."""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np
import pulp

from ..._model.matrix import from_entries
from ..._model.model import Model
from ..._support.errors import InputError
from ..source import Source, distinct, variable

DUMMY = "__dummy"  # the variable that PuLP adds to a problem with no objective, when it solves it


def _bounds(pairs: list[tuple[Any, Any]]) -> tuple[list[float], list[float]]:
    lower = [-math.inf if bound is None else bound for bound, _ in pairs]
    return lower, [math.inf if bound is None else bound for _, bound in pairs]


def _name_of(unnamed: dict[str, str], thing: Any) -> str | None:
    """A constraint that was given no name does not know the one that its problem has for it."""
    if isinstance(thing, pulp.LpConstraint):
        return thing.name or unnamed.get(str(thing))
    return thing.name if isinstance(thing, pulp.LpVariable) else None


def read(problem: Any) -> Source:
    if not isinstance(problem, pulp.LpProblem):
        raise InputError(f"expected a pulp.LpProblem, not {type(problem).__name__}")
    if problem.sos1 or problem.sos2:
        raise InputError("the problem has special ordered sets, which are not supported")
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # only this mapping has every name
        rows = dict(problem.constraints.items())
    variables = [it for it in problem.variables() if it.name != DUMMY]
    names, columns = distinct(it.name for it in variables), {id(it): j for j, it in enumerate(variables)}
    objective = pulp.LpAffineExpression(problem.objective)
    entries = [
        (i, columns[id(it)], value)
        for i, row in enumerate(rows.values())
        for it, value in row.items()
        if id(it) in columns
    ]
    at_rows, at_columns, values = np.array(entries, float).reshape(-1, 3).T
    model = Model(
        [objective.get(it, 0.0) for it in variables],
        from_entries((len(rows), len(variables)), at_rows, at_columns, values),
        *_bounds([(row.getLb(), row.getUb()) for row in rows.values()]),
        *_bounds([(it.lowBound, it.upBound) for it in variables]),
        maximize=problem.sense == pulp.LpMaximize,
        offset=objective.constant,
        integrality=[it.cat == pulp.LpInteger for it in variables],
        row_names=rows,
        col_names=names,
    )
    unnamed = {str(row): name for name, row in rows.items() if not row.name}
    return Source(model, {name: variable(j) for j, name in enumerate(names)}, name_of=partial(_name_of, unnamed))

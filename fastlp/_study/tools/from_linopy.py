"""A linopy model, or the one that a PyPSA network makes, as a source. Only their public interfaces are used."""

import math
from functools import partial
from typing import Any, NamedTuple

import linopy
import numpy as np
from scipy.sparse import csr_array, diags_array

from ..._model.model import Model
from ..._support.errors import InputError, library_of
from ..factors import element_names, labels_from
from ..source import ABSENT, Source, distinct, variable


class _Lines(NamedTuple):
    """The rows or the columns of the matrix."""

    names: list[str]
    scaling: np.ndarray  # linopy's matrices are scaled by it
    places: dict[str, np.ndarray]  # by variable or constraint, in its own shape; ABSENT where it is masked
    labels: dict[str, list[str]]


def _lines(items: Any, order: np.ndarray) -> _Lines:
    """`order` has linopy's label of each row or column."""
    lines = _Lines([], np.ones(len(order)), {}, {})
    names = np.empty(len(order), object)
    sorter = np.argsort(order)
    for name, item in items:
        labels = item.labels
        is_present = np.isin(labels.values, order)
        present = sorter[np.searchsorted(order, labels.values[is_present], sorter=sorter)]
        lines.places[name] = np.full(labels.shape, ABSENT)
        lines.places[name][is_present] = present
        lines.labels[name] = labels_from([labels.get_index(axis) for axis in labels.dims])
        names[present] = np.array(element_names(name, labels.shape, lines.labels[name]), object)[is_present.ravel()]
        lines.scaling[present] = item.scaling.broadcast_like(labels).transpose(*labels.dims).values[is_present]
    return lines._replace(names=distinct(names))


def _check_linear(model: Any) -> None:
    if model.objective.is_quadratic:
        raise InputError("the objective is not linear: it is quadratic")
    for name in model.variables.sos:
        raise InputError(f"variable {name!r} is a special ordered set, which is not supported")
    for name in (name for name, it in model.constraints.items() if it.is_indicator):
        raise InputError(f"constraint {name!r} is not linear: it is an indicator constraint")


def _name_of(labels: dict[tuple[bool, str], np.ndarray], thing: Any) -> str | None:
    """A slice of a variable has the whole one's name."""
    if not hasattr(thing, "labels") or not hasattr(thing, "name"):
        return None
    own = labels.get((isinstance(thing, linopy.Variable), thing.name))
    return thing.name if own is not None and np.array_equal(own, thing.labels.values) else None


def _as_linopy(thing: Any) -> Any:
    if library_of(thing) == "pypsa" and hasattr(thing, "optimize"):
        return thing.copy().optimize.create_model(include_objective_constant=True)
    if not isinstance(thing, linopy.Model):
        raise InputError(f"expected a linopy.Model or a pypsa.Network, not {type(thing).__name__}")
    return thing


def read(thing: Any) -> Source:
    given = _as_linopy(thing)
    _check_linear(given)
    matrices = given.matrices
    columns, rows = (
        _lines(given.variables.items(), matrices.vlabels),
        _lines(given.constraints.items(), matrices.clabels),
    )
    A = csr_array((0, len(columns.names))) if matrices.A is None else matrices.A
    sides = matrices.b / rows.scaling
    model = Model(
        matrices.c * columns.scaling / given.objective.scaling,
        diags_array(1 / rows.scaling) @ A @ diags_array(columns.scaling) if len(sides) else A,
        np.where(matrices.sense == "<", -math.inf, sides),
        np.where(matrices.sense == ">", math.inf, sides),
        matrices.lb / columns.scaling,
        matrices.ub / columns.scaling,
        maximize=given.objective.sense == "max",
        integrality=np.select([matrices.vtypes == "C", matrices.vtypes == "S"], [0, 2], 1),
        row_names=rows.names,
        col_names=columns.names,
    )
    outputs = {name: variable(places, columns.labels[name]) for name, places in columns.places.items()}
    kinds = (True, given.variables), (False, given.constraints)
    labels = {
        (is_variable, name): it.labels.values.copy() for is_variable, items in kinds for name, it in items.items()
    }
    return Source(model, outputs, constraints=rows.places, name_of=partial(_name_of, labels))

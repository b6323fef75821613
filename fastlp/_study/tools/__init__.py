"""One adapter for each modelling tool. An adapter is imported only when a model of its tool is given."""

import importlib
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._model.model import Model, check_single
from ..._model.overlay import Change, overlay
from ..._support.errors import InputError, library_of
from ..factors import Factor
from ..numbering import first_invalid
from ..source import Source, from_model

ADAPTERS = {"cvxpy": "cvxpy", "pyomo": "pyomo", "linopy": "linopy", "pypsa": "linopy", "pulp": "pulp"}


def source_of(thing: Any, what: str = "source") -> Source:
    if isinstance(thing, Model):
        check_single(thing, "a Study")
        return from_model(thing._on_host())
    if library := library_of(thing):
        return importlib.import_module(f"{__name__}.from_{ADAPTERS[library]}").read(thing)
    hint = "; fastlp.read(path) makes a Model" if isinstance(thing, str) or hasattr(thing, "__fspath__") else ""
    tools = "CVXPY, Pyomo, linopy, PyPSA or PuLP"
    raise InputError(f"{what} must be a fastlp.Model or a model of {tools}, not {type(thing).__name__}{hint}")


def _in_every_scenario(numbers: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
    return numbers


def own_model(source: Source, factors: Mapping[str, Factor]) -> Model:
    """At the nominal values. A factor that has none counts as 1, since its numbers are replaced in every scenario."""
    if not source.dependences:
        return source.model
    values = {name: np.where(np.isnan(it.nominal), 1.0, it.nominal).reshape(1, -1) for name, it in factors.items()}
    changes = []
    for it in source.dependences:
        numbers = it.compute(values)
        if not all(factors[name].has_value for name in it.factors):
            numbers = np.nan_to_num(numbers, posinf=0.0, neginf=0.0)
        changes.append(Change(it.field, it.places, partial(_in_every_scenario, numbers), True))
    model = overlay(source.model, changes, ())
    if invalid := first_invalid(model):
        raise InputError(f"at the factors' nominal values, {invalid}")
    return model

"""Small problems that no floating-point answer passed the check for are solved in exact arithmetic."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastlp_kernels import codes
from fastlp_kernels.cpu.runtime.deadline import Deadline
from fastlp_kernels.lp import tolerances
from fastlp_kernels.lp.problems import AT_NODES, AT_TIME, BOUNDS, Answers, Settings
from fastlp_kernels.operand import namespace, to_host

from .._exact.basis import Basis
from .._exact.search import search_exactly
from .._model.model import Model
from .._support.status import Status

MAX_ENTRIES = 30_000  # of the exact tableau, m x (m + n)
MAX_NODE_ENTRIES = 2_000_000  # the same, over all nodes of a search


def finish_exactly(model: Model, answers: Answers, settings: Settings, deadline: Deadline) -> None:
    m, n = model._shape
    entries = (m + 1) * (m + n)
    if entries > MAX_ENTRIES:
        return
    for k in np.flatnonzero(to_host(answers.status) == codes.NUMERICAL).tolist():
        if deadline.has_passed():
            return
        one = _as_meant(model[np.unravel_index(k, model.batch_shape)] if model.batch_shape else model)
        if one.integrality is None:
            fields = _solve_in_time(one, answers.basis[k], deadline)
        else:
            fields = _search(one, answers.basis[k], min(settings.node_limit, MAX_NODE_ENTRIES // entries), deadline)
        if all(np.isfinite(fields.get(name, 0)).all() for name in ("fun", "x", "row_duals")):
            for name, value in (fields | {"path": codes.EXACT}).items():
                if (array := getattr(answers, name)).size:
                    array[k] = namespace(array).asarray(value)


def _as_meant(model: Model) -> Model:
    """With its bounds as the kernels read them: those of integers rounded, and rows crossed by rounding uncrossed."""
    row_lower, row_upper, lower, upper = (to_host(getattr(model, name)) for name in BOUNDS)
    if model.integrality is not None:
        lower = np.where(model.integrality, np.ceil(lower - tolerances.INTEGRALITY), lower)
        upper = np.where(model.integrality, np.floor(upper + tolerances.INTEGRALITY), upper)
    return model.replace(row_lower=np.minimum(row_lower, row_upper), col_lower=lower, col_upper=upper)


def _floats(numbers: Any) -> np.ndarray:
    return np.array([float(x) if abs(x) < 1e308 else math.inf * (1 if x > 0 else -1) for x in numbers]) + 0.0


def _point(basis: Basis) -> dict[str, Any]:
    n = basis.n
    slack = [upper - x if upper < math.inf else upper for upper, x in zip(basis.upper[n:], basis.x[n:])]
    x, (fun,) = _floats(basis.x), _floats([basis.objective])
    return {"fun": fun, "x": x[:n], "row_activity": x[n:], "slack": _floats(slack)}


def _min_violation(basis: Basis, farkas: list[Any]) -> float:
    """The certificate is the tableau row of the first violated basic variable, so it holds by that violation."""
    misses = (max(basis.lower[v] - basis.x[v], basis.x[v] - basis.upper[v]) for v in sorted(basis.basic))
    return float(next(miss for miss in misses if miss > 0) / sum(map(abs, farkas)))


def _solve_in_time(model: Model, states: Any, deadline: Deadline) -> dict[str, Any]:
    def poll() -> None:
        if deadline.has_passed():
            raise TimeoutError

    try:
        return _solve(model, states, poll)
    except TimeoutError:
        return {"status": codes.LIMIT}


def _solve(model: Model, states: Any, poll: Callable[[], None]) -> dict[str, Any]:
    """Typed numbers are meant as decimals, and computed ones as they are. It is infeasible only if it is both ways."""
    for in_binary in (False, True):
        basis = Basis(model, states, in_binary, poll)
        status, certificate = basis.solve()
        if status != Status.INFEASIBLE:
            break
    fields: dict[str, Any] = {"status": status.value, "basis": basis.states()}
    if status == Status.INFEASIBLE:
        return fields | {"farkas": _floats(certificate), "min_violation": _min_violation(basis, certificate)}
    if status == Status.UNBOUNDED:
        return fields | {"ray": _floats(certificate)}
    duals = basis.sense * _floats(basis.reduced_costs) + 0.0
    return fields | _point(basis) | {"reduced_costs": duals[: basis.n], "row_duals": duals[basis.n :]}


def _search(model: Model, states: Any, max_nodes: int, deadline: Deadline) -> dict[str, Any]:
    status, best, nodes = search_exactly(model, states, lambda done: done < max_nodes and not deadline.has_passed())
    point = _point(best) if best else {}
    limit = 0 if status != Status.LIMIT else AT_TIME if deadline.has_passed() else AT_NODES
    no_proof = {"farkas": math.nan, "ray": math.nan, "min_violation": math.nan}
    return {"status": status.value, "search": [point.get("fun", math.nan), nodes, limit]} | no_proof | point


def finish_staged(model: Model, staging: Any, given: int, settings: Settings, deadline: Deadline) -> None:
    """For a Solver's call, whose numbers are in its session's staging arrays."""
    if codes.NUMERICAL in staging.answers.status:
        finish_exactly(model.replace(**staging.flat_inputs(given)), staging.answers, settings, deadline)

"""The built-in workloads, each set beside its peers."""

import functools
import importlib.util
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._analysis.simplify import simplify
from .._linear.solve import solve
from .._linear.solver import Solver
from .._model.model import Model
from .._support.types import Backend
from . import fits, workloads
from .generated import GENERATED, ORDERED
from .integers import INTEGER
from .peers import PEERS, SPECIALISTS
from .timing import MIP_GAP, Race

MODULES = {"pot": "ot", "glpk": "swiglpk", "clp": "cylp"}


def _installed(peers: dict[str, Any]) -> dict[str, Any]:
    return {name: peer for name, peer in peers.items() if importlib.util.find_spec(MODULES.get(name, name))}


def _on_samples(model: Model, peers: dict[str, Any]) -> dict[str, Any]:
    return {name: lambda sample, _, peer=peer: peer(model[sample]) for name, peer in _installed(peers).items()}


def _least(model: Model, fun: Any) -> np.ndarray:
    """As the peers give it."""
    return (-1 if model.maximize else 1) * (fun - model.offset)


def batch_race(kind: str, model: Model, threads: int, backend: Backend = "cpu", peers: Any = None) -> Race:
    """One call on a model with one batch axis."""
    gap = None if model.integrality is None else MIP_GAP

    def ours() -> tuple[np.ndarray, str]:
        result = solve(model, threads=threads, backend=backend, progress=False, mip_rel_gap=gap)
        return _least(model, result.fun), result.backend

    return Race(kind, model.batch_shape[0], threads, ours, _on_samples(model, peers or PEERS), 1e-6 + 2 * (gap or 0))


def generated_race(name: str, model: Model, threads: int) -> Race:
    """The peers get the simplified model, and are not timed for simplifying it."""
    simplified = simplify(model).model

    def ours() -> tuple[np.ndarray, str]:
        return _least(simplified, solve(model, threads=threads, backend="cpu", progress=False).fun), "cpu"

    peers = _on_samples(simplified, PEERS)
    return Race("generated", model.batch_shape[0], threads, ours, peers, is_ordered=name in ORDERED)


def calls_race(model: Model, size: int = 1) -> Race:
    """A Solver is asked about the problems in turn, `size` at a time, on one core."""
    (count,) = model.batch_shape
    varied = {name: it.whole() for name, it in model._operands.items() if not it.shared}
    picks = range(count) if size == 1 else [slice(k, k + size) for k in range(0, count, size)]
    calls = [{name: array[pick] for name, array in varied.items()} for pick in picks]
    solver = Solver(model[0], threads=1)

    def ours() -> tuple[np.ndarray, str]:
        return _least(model, np.ravel([solver.solve(**call).fun for call in calls])), "cpu"

    return Race("repeated", count, 1, ours, _on_samples(model, PEERS))


def fit_race(fit: fits.FitWorkload, threads: int) -> Race:
    peers: dict[str, Any] = {name: functools.partial(peer, fit) for name, peer in _installed(fits.PEERS).items()}
    return Race("fitting", len(fit.starts), threads, lambda: (fits.minima(fit, threads), "cpu"), peers)


def built_in(share: float, threads: int, backend: Backend) -> Iterator[tuple[str, Race, Model | None]]:
    """By name, with that share of the usual number of problems; and the model, if a GPU can take it."""

    def made(table: dict[str, tuple[Callable[[int], Any], int]]) -> Iterator[tuple[str, Any]]:
        return ((name, make(max(math.ceil(share * count), 2))) for name, (make, count) in table.items())

    for kind, table in (("dense", workloads.DENSE), ("shared", workloads.SHARED)):
        yield from ((name, batch_race(kind, model, threads, backend), model) for name, model in made(table))
    yield from ((name, batch_race("sparse", model, threads), None) for name, model in made(workloads.SPARSE))
    yield from ((name, generated_race(name, model, threads), None) for name, model in made(GENERATED))
    yield from ((name, calls_race(model), None) for name, model in made(workloads.REPEATED))
    yield from ((name, fit_race(fit, threads), None) for name, fit in made(fits.FITS))
    yield from ((name, batch_race("integer", model, threads), None) for name, model in made(INTEGER))
    for name, model in made(workloads.SPECIAL):
        peers = PEERS | SPECIALISTS.get(name.split()[0], {})
        yield name, batch_race("special", model, threads, peers=peers), None


BUILT_IN = len(workloads.ALL) + len(GENERATED) + len(INTEGER) + len(fits.FITS)

"""What an analyst asks of a sweep."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._support.status import Status
from ..store import Store
from .details import Details, Effect
from .distribution import distribution_of
from .drivers import Drivers
from .outcome import Outcome
from .overview import Overview
from .sections import sections_of
from .text import as_text

MAX_EFFECTS = 10  # drivers that are plotted
MAX_CASES = 1000  # named scenarios that are listed


class Summary(dict[str, Any]):
    """What `SweepResult.summary` returns: a dict of plain numbers, which prints as a report.

    Its keys are "n", "seed", "status", "base", "objective", "drivers", "failures", "inputs", "outputs", "variables" and
    "rows"; for a grid also "grid", and for up to 1,000 labelled scenarios "cases". "status", "failures" and "inputs"
    are over all scenarios, and the other figures over the optimal ones.

    Attributes
    ----------
    histogram : (ndarray, ndarray)
        The counts and the edges of the bins of the optimum, or of the output that stands in for it.
    """

    histogram: tuple[np.ndarray, np.ndarray]
    _details: Details

    def __repr__(self) -> str:
        return as_text(sections_of(self, self._details))


@np.errstate(all="ignore")  # an input may be infinite, or constant
def summarise(store: Store, overview: Overview, seed: int, outcome: Outcome, target: float | None) -> Summary:
    drivers = Drivers(store, partial(outcome.read, store))
    summary = Summary(n=overview.count, seed=seed, status=overview.status)
    summary.update(base=overview.base[outcome.field][outcome.column], objective=None, drivers=drivers.figures())
    summary.update({key: getattr(overview, key) for key in ("failures", "inputs", "outputs", "variables", "rows")})
    worst = None
    if drivers.quantity.count:
        summary["objective"], summary.histogram = distribution_of(store, outcome, drivers.quantity, target)
        worst = next(_cases(store, outcome, summary["objective"]["worst"]))
    if store.schema.grid:
        summary["grid"] = _along_grid(store, overview, drivers)
    if store.schema.has_labels and overview.count <= MAX_CASES:
        summary["cases"] = list(_cases(store, outcome))
    effects = _effects(drivers, summary["drivers"])
    is_drawn, maximize = _is_drawn(store), store.schema.model.maximize
    known, planned = drivers.quantity.count, store.starts.stop
    summary._details = Details(outcome.name, target, maximize, is_drawn, planned, known, effects, worst)
    return summary


def _is_drawn(store: Store) -> bool:
    """An older folder does not say, but a table with labels, or a grid of single scenarios, seldom has draws."""
    schema = store.schema
    if schema.is_drawn is None:
        return not schema.has_labels and all(axis.stride > 1 for axis in schema.grid.values())
    return schema.is_drawn


def _cases(store: Store, outcome: Outcome, only: int | None = None) -> Iterator[dict[str, Any]]:
    """Every scenario, or `only` the one with that number."""
    fields = ["scenario", "status", "inputs", *(["label"] if store.schema.has_labels else [])]
    for part, values in zip(store.read(*fields), outcome.read(store)):
        for i in range(len(values)) if only is None else np.flatnonzero(part["scenario"] == only):
            yield {
                "scenario": int(part["scenario"][i]),
                "label": str(part["label"][i]) if "label" in part else None,
                "status": Status(part["status"][i]).name.lower(),
                "value": None if np.isnan(values[i]) else float(values[i]),
                "inputs": dict(zip(store.schema.inputs, part["inputs"][i].tolist())),
            }


def _effects(drivers: Drivers, figures: dict[str, dict[str, Any]]) -> dict[str, Effect]:
    strongest = itertools.islice((name for name, it in figures.items() if it["significant"]), MAX_EFFECTS)
    places = {name: drivers.names.index(name) for name in strongest}
    return {name: drivers.effect(place) for name, place in places.items()}


def _along_grid(store: Store, overview: Overview, drivers: Drivers) -> dict[str, dict[str, list[float]]]:
    """The outcome at each value of each axis, over all draws and the other axes."""
    figures = {}
    for key, it in drivers.grid.items():
        counts, optimal = overview.grid_counts[key]
        arrays = store.schema.grid[key].values, optimal / counts, it.sums / it.counts, it.least, it.greatest
        figures[key] = dict(zip(("values", "optimal", "mean", "min", "max"), map(np.ndarray.tolist, arrays)))
    return figures

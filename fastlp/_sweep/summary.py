"""What an analyst asks of a sweep. All figures but the statuses are over the optimal scenarios."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.printing import shortened, table
from .._support.status import Status
from .folder import Folder
from .memory import MemoryStore
from .part import kept_names
from .statistics import Groups, Moments, Regression, order_statistics

QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
TAIL = 0.05
BINS = 60
SHOWN = 15  # lines of each table in the printed report


class Summary(dict[str, Any]):
    """What `SweepResult.summary` returns: a dict of plain numbers, which prints as a report.

    Its keys are "n", "seed", "status", "objective", "variables", "rows", "drivers", and for a grid "grid". All figures
    but the statuses are over the optimal scenarios.

    Attributes
    ----------
    histogram : (ndarray, ndarray)
        The counts and the edges of the optimum's bins.
    """

    histogram: tuple[np.ndarray, np.ndarray]

    def __repr__(self) -> str:
        statuses = [(name, f"{it['count']:,}", f"{it['share']:.2%}") for name, it in self["status"].items()]
        sections = [f"{self['n']:,} scenarios, seed {self['seed']}", table(("status", "count", "share"), statuses)]
        if objective := self["objective"]:
            lines = [(name.replace("_", " "), objective[name]) for name in ("mean", "standard_error", "std", "min")]
            lines += [*objective["quantiles"].items(), ("max", objective["max"])]
            lines += [(f"mean of the worst {TAIL:.0%}", objective["tail_mean"])]
            sections += [
                table(("optimum", ""), lines, 7),
                _top(("driver", "correlation", "slope", "effect"), self["drivers"], "correlation"),
                _top(("variable", "mean", "std", "min", "max"), self["variables"], "std"),
                _top(("row", "binding share", "mean shadow price"), self["rows"], "binding"),
            ]
        return "\n\n".join(sections + [_axis_table(key, it) for key, it in self.get("grid", {}).items()])


def _axis_table(key: str, figures: dict[str, list[float]]) -> str:
    """A long axis is shown at even steps."""
    rows = list(zip(*figures.values()))
    shown = [rows[i] for i in np.unique(np.linspace(0, len(rows) - 1, 2 * SHOWN + 1).round().astype(int))]
    return table((key, "optimal share", "mean optimum", "min", "max"), shown, 7)


def ranked(entries: dict[str, dict[str, float]], by: str) -> list[tuple[str, dict[str, float]]]:
    return sorted(entries.items(), key=lambda entry: -abs(np.nan_to_num(entry[1][by])))


def _top(header: tuple[str, ...], entries: dict[str, dict[str, float]], by: str) -> str:
    shown, more = shortened([(name, *figures.values()) for name, figures in ranked(entries, by)], SHOWN)
    return "\n".join([table(header, shown, 5), *more])


def _by_name(names: Any, **figures: np.ndarray) -> dict[str, dict[str, float]]:
    return {name: {what: float(values[i]) for what, values in figures.items()} for i, name in enumerate(names)}


@np.errstate(all="ignore")  # an input may be infinite, or constant
def summarise(store: Folder | MemoryStore, seed: int) -> Summary:
    moments = {field: Moments(len(store.headers[field])) for field in ("inputs", "x", "row_duals", "binding")}
    optimum = Moments(1)
    counts = np.zeros(len(Status), np.int64)
    regression = Regression(len(store.headers["inputs"]))
    for part in store.read("status", "fun", *moments):
        counts += np.bincount(part["status"], minlength=len(Status))
        is_optimal = part["status"] == Status.OPTIMAL
        chosen = slice(None) if is_optimal.all() else is_optimal
        fun = part["fun"][chosen]
        optimum.add(fun[:, None], fun)
        regression.add(part["inputs"][chosen], fun)
        for field, running in moments.items():
            running.add(part[field][chosen], fun)
    n = int(counts.sum())
    status = {
        s.name.lower(): {"count": int(count), "share": float(count / n)} for s, count in zip(Status, counts) if count
    }
    summary = Summary(n=n, seed=seed, status=status, objective=None, variables={}, rows={}, drivers={})
    if store.grid:
        summary["grid"] = _along_grid(store)
    if optimum.count:
        inputs, x = moments["inputs"], moments["x"]
        moves = inputs.varies & optimum.varies
        correlation = np.where(moves, inputs.products / np.sqrt(inputs.squares) / np.sqrt(optimum.squares), 0)
        slope = np.where(moves, inputs.products / inputs.squares, 0)
        drivers = _by_name(
            store.headers["inputs"], correlation=correlation.clip(-1, 1), slope=slope, effect=regression.slopes(moves)
        )
        summary["objective"], summary.histogram = _distribution(store, optimum)
        columns, rows = kept_names(store.model, store.kept)
        summary["variables"] = _by_name(columns, mean=x.mean, std=x.deviation, min=x.least, max=x.greatest)
        summary["rows"] = _by_name(rows, binding=moments["binding"].mean, shadow_price=moments["row_duals"].mean)
        summary["drivers"] = dict(ranked(drivers, "correlation"))
    return summary


def _along_grid(store: Folder | MemoryStore) -> dict[str, dict[str, list[float]]]:
    """The optimum at each value of each axis, over all draws and the other axes."""
    optima = {key: Groups(len(axis.values)) for key, axis in store.grid.items()}
    counts = {key: np.zeros(len(axis.values)) for key, axis in store.grid.items()}
    for part in store.read("scenario", "status", "fun"):
        is_optimal = part["status"] == Status.OPTIMAL
        for key, axis in store.grid.items():
            places = axis.places(part["scenario"])
            counts[key] += np.bincount(places, minlength=len(axis.values))
            optima[key].add(places[is_optimal], part["fun"][is_optimal])
    figures = {}
    for key, it in optima.items():
        arrays = store.grid[key].values, it.counts / counts[key], it.sums / it.counts, it.least, it.greatest
        figures[key] = dict(zip(("values", "optimal", "mean", "min", "max"), map(np.ndarray.tolist, arrays)))
    return figures


def _distribution(
    store: Folder | MemoryStore, optimum: Moments
) -> tuple[dict[str, Any], tuple[np.ndarray, np.ndarray]]:
    def optima() -> Iterator[np.ndarray]:
        return (part["fun"][part["status"] == Status.OPTIMAL] for part in store.read("status", "fun"))

    count = optimum.count
    sense = -1 if store.model.maximize else 1
    places = np.multiply(QUANTILES, count - 1)
    tail = math.ceil(TAIL * count)
    ranks = [*np.floor(places).astype(int), *np.ceil(places).astype(int), count - tail if sense > 0 else tail - 1]
    *neighbours, threshold = order_statistics(optima, ranks)
    below, above = np.reshape(neighbours, (2, -1))
    least = float(optimum.least[0])
    greatest = float(optimum.greatest[0])
    deviation = float(optimum.deviation[0])
    margin = 0 if optimum.varies[0] else 1e-3 * abs(least) or 1
    edges = np.linspace(least - margin, greatest + margin, BINS + 1)
    counts = np.zeros(BINS, np.int64)
    excess = 0.0
    for values in optima():
        counts += np.histogram(values, edges)[0]
        excess += np.maximum(sense * (values - threshold), 0).sum()
    figures = {
        "mean": float(optimum.mean[0]),
        "standard_error": deviation / math.sqrt(count),
        "std": deviation,
        "min": least,
        "max": greatest,
        "quantiles": {f"{q:.0%}": float(value) for q, value in zip(QUANTILES, below + (above - below) * (places % 1))},
        "tail_mean": float(threshold + sense * excess / tail),
    }
    return figures, (counts, edges)

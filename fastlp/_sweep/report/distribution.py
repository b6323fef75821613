"""The distribution of the outcome, and the quantiles of every output. All are exact."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._support.status import Status
from ..store import Store
from .outcome import Outcome
from .statistics import Moments, order_statistics

QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
TAIL = 0.05
BINS = 60
MAX_SORTED = 1 << 21  # numbers that are held at a time; a longer column takes four passes instead
WIDE, MAX_WIDTH_FACTOR = 32, 16  # each so many outputs allow as many numbers again, or they would take too many passes


class Distribution(NamedTuple):
    figures: dict[str, Any]
    histogram: tuple[np.ndarray, np.ndarray]


def _ranks(count: int) -> list[int]:
    places = np.multiply(QUANTILES, count - 1)
    return [*np.floor(places).astype(int), *np.ceil(places).astype(int)]


def _quantiles(count: int, neighbours: Any) -> dict[str, float]:
    """From the numbers at `_ranks`, as `numpy.quantile` interpolates them."""
    below, above = np.reshape(neighbours, (2, -1))
    values = below + (above - below) * (np.multiply(QUANTILES, count - 1) % 1)
    return {f"{q:.0%}": value for q, value in zip(QUANTILES, values.tolist())}


def _at_ranks(store: Store, outcome: Outcome, count: int, ranks: list[int]) -> np.ndarray:
    if count > MAX_SORTED:
        return order_statistics(partial(outcome.known, store), ranks)
    values = np.concatenate(list(outcome.known(store)))
    values.sort()
    return values[ranks]


def distribution_of(store: Store, outcome: Outcome, moments: Moments, target: float | None) -> Distribution:
    """The worst is the highest if the model minimises, and the lowest if it maximises."""
    count, sense = moments.count, -1 if store.schema.model.maximize else 1
    tail = math.ceil(TAIL * count)
    *neighbours, threshold = _at_ranks(store, outcome, count, [*_ranks(count), count - tail if sense > 0 else tail - 1])
    (figures,) = moments.by_name([""]).values()
    least, greatest = figures["min"], figures["max"]
    margin = 0 if moments.varies[0] else 1e-3 * abs(least) or 1
    edges = np.linspace(least - margin, greatest + margin, BINS + 1)
    counts, excess, below, worst = np.zeros(BINS, np.int64), 0.0, 0, None
    for part, values in zip(store.read("scenario"), outcome.read(store)):
        known = values[~np.isnan(values)]
        counts += np.histogram(known, edges)[0]
        excess += np.maximum(sense * (known - threshold), 0).sum()
        below += 0 if target is None else int(np.count_nonzero(known < target))
        if worst is None and (is_worst := values == (greatest if sense > 0 else least)).any():
            worst = int(part["scenario"][is_worst.argmax()])
    figures = {"mean": figures["mean"], "standard_error": figures["std"] / math.sqrt(count)} | figures
    figures |= {"quantiles": _quantiles(count, neighbours), "tail_mean": float(threshold + sense * excess / tail)}
    figures |= {"worst": worst} if target is None else {"worst": worst, "below_target": below / count}
    return Distribution(figures, (counts, edges))


def _figures(moments: Moments, neighbours: Any) -> dict[str, Any]:
    (figures,) = moments.by_name([""]).values()
    return figures | {"quantiles": _quantiles(moments.count, neighbours)}


def _of_column(values: np.ndarray) -> dict[str, Any]:
    values, moments = np.sort(values[np.isfinite(values)]), Moments(1)
    if not len(values):
        return _of_nothing()
    moments.add(values[:, None])
    return _figures(moments, values[_ranks(len(values))])


def _of_nothing() -> dict[str, Any]:
    return dict.fromkeys(("mean", "std", "min", "max"), math.nan) | {
        "quantiles": _quantiles(1, np.full((2, len(QUANTILES)), math.nan))
    }


def _of_long_column(store: Store, outcome: Outcome) -> dict[str, Any]:
    moments = Moments(1)
    for values in outcome.known(store):
        moments.add(values[:, None])
    if not moments.count:
        return _of_nothing()
    return _figures(moments, _at_ranks(store, outcome, moments.count, _ranks(moments.count)))


def _of_columns(store: Store, columns: slice, optimal: int) -> Iterator[dict[str, Any]]:
    table, filled = np.empty((columns.stop - columns.start, optimal)), 0
    for part in store.read("status", "outputs", columns=columns):
        rows = part["outputs"][part["status"] == Status.OPTIMAL]
        table[:, filled : filled + len(rows)] = rows.T
        filled += len(rows)
    return map(_of_column, table)


def output_figures(store: Store, optimal: int) -> dict[str, dict[str, Any]]:
    """For each element of each output, over those of the `optimal` scenarios in which it is finite."""
    names = store.schema.output_elements
    step = MAX_SORTED * min(1 + len(names) // WIDE, MAX_WIDTH_FACTOR) // max(optimal, 1)
    if not step:
        return {name: _of_long_column(store, Outcome(name, "outputs", i)) for i, name in enumerate(names)}
    groups = (slice(start, min(start + step, len(names))) for start in range(0, len(names), step))
    return dict(zip(names, (figures for group in groups for figures in _of_columns(store, group, optimal))))

"""Why some scenarios have no optimum: the inputs that drive it, and the rows that conflict."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._linear.solve import run
from ..._model.model import row_labels
from ..._model.targets import Finder
from ..._support.status import Status
from ..folder import Folder
from ..rows import conflicts
from ..scenarios import scenario_model
from ..store import Store
from .drivers import Drivers
from .statistics import Moments, ranked

MAX_SOLVED_AGAIN = 1000  # scenarios of an older folder
Tally = tuple[int, list[Any]]  # how many infeasible scenarios, and their `conflicts`


def failure_drivers(store: Store) -> dict[str, dict[str, Any]]:
    """With each input's mean in the scenarios that fail, and in those that do not."""

    def fails() -> Iterator[np.ndarray]:
        return (1.0 * (part["status"] != Status.OPTIMAL) for part in store.read("status"))

    names = store.schema.inputs
    means = {"mean_if_failed": Moments(len(names)), "mean_if_optimal": Moments(len(names))}
    for part, failed in zip(store.read("inputs"), fails()):
        for moments, chosen in zip(means.values(), (failed == 1, failed == 0)):
            moments.add(part["inputs"][chosen])
    figures = Drivers(store, fails).figures()
    for i, name in enumerate(names):
        figures[name] = {what: figures[name][what] for what in ("share", "significant", "correlation")}
        figures[name] |= {what: float(it.mean[i]) if it.count else math.nan for what, it in means.items()}
    return figures


def _stored(store: Store) -> Iterator[Tally]:
    for part in store.read("status", "footer"):
        yield int(np.count_nonzero(part["status"] == Status.INFEASIBLE)), part["footer"]["conflicts"]


def _solved_again(folder: Folder, infeasible: int) -> Iterator[Tally]:
    """An older folder has no tallies, but it has the model and the inputs. Evenly spaced scenarios will do."""
    model, step, seen = folder.schema.model, math.ceil(infeasible / MAX_SOLVED_AGAIN), 0
    finder = Finder(model)
    targets = [finder.find(key)[0] for key in folder.schema.inputs]
    for part in folder.read("status", "inputs"):
        inputs = part["inputs"][part["status"] == Status.INFEASIBLE]
        if len(chosen := inputs[-seen % step :: step]):
            batch = scenario_model(model, targets, chosen.T)
            yield len(chosen), conflicts(model, run(batch, False, backend="cpu", progress=False, **folder.options)[0])
        seen += len(inputs)


def conflicting_rows(store: Store, infeasible: int) -> dict[str, dict[str, Any]]:
    """The share of the infeasible scenarios whose Farkas certificate uses each row."""
    if not infeasible:
        return {}
    if isinstance(store, Folder) and not store.has_footers:
        tallies = _solved_again(store, infeasible)
    else:
        tallies = _stored(store)
    counts: Counter[int] = Counter()
    total = 0
    for size, pairs in tallies:
        counts.update(dict(pairs))
        total += size
    names = row_labels(store.schema.model)
    return ranked({names[row]: {"share": count / total} for row, count in sorted(counts.items())}, "share")

"""The figures of a report that do not depend on its outcome."""

from typing import Any

import numpy as np

from ..._support.status import Status
from ..kept import kept_names
from ..store import Store
from .distribution import output_figures
from .failures import conflicting_rows, failure_drivers
from .statistics import Moments, by_name


class Overview:
    @np.errstate(all="ignore")  # an input may be infinite, or constant
    def __init__(self, store: Store) -> None:
        schema = store.schema
        self.counts = np.zeros(len(Status), np.int64)
        self.grid_counts = {key: np.zeros((2, len(axis.values))) for key, axis in schema.grid.items()}  # all, optimal
        inputs, x, duals, binding = self._read(store)
        columns, rows = kept_names(schema.model, schema.kept)
        self.count, optimal = int(self.counts.sum()), int(self.counts[Status.OPTIMAL])
        self.status = {
            status.name.lower(): {"count": count, "share": count / self.count}
            for status, count in zip(Status, self.counts.tolist())
            if count
        }
        self.inputs = inputs.by_name(schema.inputs) if self.count else {}
        self.outputs = output_figures(store, optimal) if optimal else {}
        self.variables = x.by_name(columns) if optimal else {}
        self.rows = by_name(rows, binding=binding.mean, shadow_price=duals.mean) if optimal else {}
        self.failures: dict[str, Any] = {
            "drivers": failure_drivers(store) if optimal < self.count else {},
            "rows": conflicting_rows(store, int(self.counts[Status.INFEASIBLE])),
        }
        self.base = store.base_figures()

    def _read(self, store: Store) -> list[Moments]:
        """The inputs are summed up over all scenarios, and the results over the optimal ones."""
        moments = {it: Moments(len(store.schema.headers[it])) for it in ("inputs", "x", "row_duals", "binding")}
        for part in store.read("scenario", "status", *moments):
            self.counts += np.bincount(part["status"], minlength=len(Status))
            is_optimal = part["status"] == Status.OPTIMAL
            for field, running in moments.items():
                running.add(part[field] if field == "inputs" or is_optimal.all() else part[field][is_optimal])
            for key, counts in self.grid_counts.items():
                places = store.schema.grid[key].places(part["scenario"])
                counts += [np.bincount(it, minlength=counts.shape[1]) for it in (places, places[is_optimal])]
        return list(moments.values())

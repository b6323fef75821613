"""The results of a sweep."""

from __future__ import annotations

import csv
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.model import Model
from .._support.errors import require
from .._support.files import replacing
from .._support.limits import check_memory
from .._support.status import Status
from .._support.text import path_text
from .._support.types import CodeArray, FilePath, FloatArray
from .folder import Folder
from .memory import MemoryStore
from .part import columns, kept_names
from .plotting import draw
from .summary import Summary, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


def _field(name: str, doc: str) -> Any:
    def read(self: SweepResult) -> np.ndarray:
        return self._whole(name)

    read.__doc__ = doc
    return cached_property(read)


class SweepResult:
    """What `sweep` returns: one row for each scenario, in order.

    `summary`, `plot` and `to_csv` work on results larger than memory. To store one, give `sweep` a folder; a pickle is
    not a storage format.

    Attributes
    ----------
    seed : int
        The one that was given, or drawn.
    """

    status: CodeArray = _field("status", "The `Status` codes.")
    fun: FloatArray = _field("fun", "The optima; NaN where there is none.")
    x: FloatArray = _field("x", "The solutions, (scenarios, columns).")
    row_duals: FloatArray = _field("row_duals", "The shadow prices, (scenarios, rows).")

    def __init__(self, store: Folder | MemoryStore, seed: int) -> None:
        self._store, self.seed = store, seed

    @property
    def model(self) -> Model:
        """The model that was varied."""
        return self._store.model

    @property
    def col_names(self) -> tuple[str, ...]:
        """The variables that `x` holds: all, or those that the sweep was told to keep, in the model's order."""
        return kept_names(self.model, self._store.kept)[0]

    @property
    def row_names(self) -> tuple[str, ...]:
        """Likewise the rows that `row_duals` holds."""
        return kept_names(self.model, self._store.kept)[1]

    @property
    def complete(self) -> bool:
        """False for a folder whose sweep was stopped."""
        return len(self) == self._store.starts.stop

    @cached_property
    def inputs(self) -> dict[str, np.ndarray]:
        """The values of each varied number, by key. A pattern gives one key for each name that it matched."""
        return dict(zip(self._store.headers["inputs"], self._whole("inputs").T))

    def _whole(self, field: str) -> np.ndarray:
        if isinstance(self._store, MemoryStore):
            return self._store.arrays[field]
        names = self._store.headers[field]
        shape = () if isinstance(names, str) else (len(names),)
        check_memory(len(self), 16 * int(np.prod(shape)), "use summary(), or read the Parquet parts one by one")
        return np.concatenate([part[field] for part in self._store.read(field)] or [np.empty((0, *shape))])

    def __len__(self) -> int:
        return self._store.count()

    @cached_property
    def _summary(self) -> Summary:
        return summarise(self._store, self.seed)

    def summary(self) -> Summary:
        """A dict of statuses, the optimum's distribution, variables, rows and drivers, which prints as a report."""
        return self._summary

    def plot(self, path: FilePath | None = None) -> Figure:
        """A matplotlib Figure of the optimum, its drivers and the binding rows. It is also saved, if given a `path`."""
        return draw(self._summary, None if path is None else Path(path_text(path)))

    def to_pandas(self) -> DataFrame:
        """A DataFrame with the same columns as the Parquet parts."""
        pandas = require("pandas", "data")
        headers = self._store.headers
        return pandas.DataFrame(columns({field: self._whole(field) for field in headers}, headers))

    def to_csv(self, path: FilePath) -> None:
        """Write the same columns to `path`, with statuses by name. No text there can be taken for a formula."""
        headers = self._store.headers
        statuses = np.array([status.name.lower() for status in Status])
        with replacing(Path(path_text(path)), "w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
            writer.writerow(
                name for names in headers.values() for name in ([names] if isinstance(names, str) else names)
            )
            for part in self._store.read(*headers):
                part |= {"status": statuses[part["status"]], "binding": part["binding"].astype(np.int8)}
                writer.writerows(zip(*map(_cells, columns(part, headers).values())))

    def __repr__(self) -> str:
        return (
            f"<SweepResult: {len(self):,} scenarios of {len(self._store.headers['inputs'])} inputs, seed {self.seed}>"
        )


def _cells(column: np.ndarray) -> list[Any]:
    if column.dtype.kind in "OU":
        return ["'" * text.lstrip().startswith(("=", "+", "-", "@")) + text for text in column.tolist()]
    return np.where(column == column, column.astype(object), "").tolist()

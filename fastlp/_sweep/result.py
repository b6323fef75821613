"""The results of a sweep."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.model import Model
from .._study.source import no_name
from .._support.arguments import number
from .._support.errors import require
from .._support.files import replacing
from .._support.limits import check_memory
from .._support.text import path_text
from .._support.types import CodeArray, FilePath, FloatArray
from .export import write_table
from .inputs import NameOf, as_key
from .kept import kept_names
from .memory import MemoryStore
from .named import Inputs, Outputs
from .part import columns
from .report.outcome import find_outcome
from .report.overview import Overview
from .report.page import as_fragment, as_page
from .report.plotting import draw
from .report.summary import Summary, summarise
from .store import Store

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

    `summary`, `plot`, `to_html` and `to_csv` work on results larger than memory. A notebook shows the report. To store
    a result, give `sweep` a folder; a pickle is not a storage format.

    Attributes
    ----------
    seed : int
        The one that was given, or drawn.
    """

    status: CodeArray = _field("status", "The `Status` codes.")
    fun: FloatArray = _field("fun", "The optima; NaN where there is none.")
    x: FloatArray = _field("x", "The solutions, (scenarios, columns).")
    row_duals: FloatArray = _field("row_duals", "The shadow prices, (scenarios, rows).")

    def __init__(self, store: Store, seed: int, name_of: NameOf = no_name) -> None:
        self._store, self.seed, self._name_of = store, seed, name_of
        self._summaries: dict[Any, Summary] = {}

    @property
    def model(self) -> Model:
        """The model that was varied; for a study, at the factors' nominal values."""
        return self._store.schema.model

    @property
    def col_names(self) -> tuple[str, ...]:
        """The variables that `x` holds: all, or those that the sweep was told to keep, in the model's order."""
        return kept_names(self.model, self._store.schema.kept)[0]

    @property
    def row_names(self) -> tuple[str, ...]:
        """Likewise the rows that `row_duals` holds."""
        return kept_names(self.model, self._store.schema.kept)[1]

    @property
    def complete(self) -> bool:
        """False for a folder whose sweep was stopped."""
        return len(self) == self._store.starts.stop

    @cached_property
    def inputs(self) -> dict[str, np.ndarray]:
        """The values of each varied number, by key. A pattern gives one key for each name that it matched.

        An array factor has a key for each element, such as "wind[3]". Its own name gives it whole.
        """
        schema = self._store.schema
        return Inputs(schema.inputs, self._whole("inputs"), schema.factors, self._name_of)

    @cached_property
    def outputs(self) -> Mapping[str, np.ndarray]:
        """A study's stored outputs by name, each (scenarios, ...). An element's name, as "sent[a,b]", works too."""
        return Outputs(self._store.schema.outputs, partial(_gathered, self._store, "outputs"), self._name_of)

    def _whole(self, field: str) -> np.ndarray:
        return _gathered(self._store, field)

    def __len__(self) -> int:
        return self._store.count()

    @cached_property
    def _overview(self) -> Overview:
        return Overview(self._store)

    def summary(self, of: object = None, target: float | None = None) -> Summary:
        """A dict of the optimum's distribution, its drivers, failures and their causes. It prints as a report.

        Parameters
        ----------
        of : str, optional
            An output, one of its elements, a stored variable, or "dual:ROW". It then stands in for the optimum.
        target : float, optional
            The report gives the share of the optimal scenarios that are below it.

        Examples
        --------
        >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
        >>> summary = fastlp.sweep(model, {"rhs:r0": [30, 40, 50, 60]}).summary(target=450)
        >>> summary["base"], summary["objective"]["below_target"], summary["objective"]["worst"]
        (400.0, 0.75, 3)
        """
        outcome = find_outcome(self._store.schema, None if of is None else as_key(of, self._name_of))
        if target is not None:
            target = float(number("target", target, math.isfinite, "a finite number"))
        if (outcome, target) not in self._summaries:
            self._summaries[outcome, target] = summarise(self._store, self._overview, self.seed, outcome, target)
        return self._summaries[outcome, target]

    def plot(self, path: FilePath | None = None, *, of: object = None, target: float | None = None) -> Figure:
        """The report's plots as a matplotlib Figure, also saved if given a `path`. `summary` has `of` and `target`."""
        return draw(self.summary(of, target), None if path is None else Path(path_text(path)))

    def to_html(self, path: FilePath | None = None, *, of: object = None, target: float | None = None) -> str:
        """The report as one self-contained page, also saved if given a `path`. `summary` has `of` and `target`."""
        page = as_page(self.summary(of, target))
        if path is not None:
            with replacing(Path(path_text(path)), "w", encoding="utf-8") as file:
                file.write(page)
        return page

    def _repr_html_(self) -> str:
        return as_fragment(self.summary())

    def to_pandas(self) -> DataFrame:
        """A DataFrame with the same columns as the Parquet parts."""
        pandas = require("pandas", "data")
        headers = self._store.schema.headers
        return pandas.DataFrame(columns({field: self._whole(field) for field in headers}, headers))

    def to_csv(self, path: FilePath) -> None:
        """Write the same columns to `path`, with statuses by name. No text there can be taken for a formula.

        A name that ends in .tsv, .csv.gz, .xlsx or .parquet gets that format.
        """
        write_table(self._store, Path(path_text(path)))

    def __repr__(self) -> str:
        return f"<SweepResult: {len(self):,} scenarios of {len(self._store.schema.inputs)} inputs, seed {self.seed}>"


def _gathered(store: Store, field: str, chosen: slice = slice(None)) -> np.ndarray:
    """A field of all scenarios, or some of its columns."""
    if isinstance(store, MemoryStore):
        return store.arrays[field][..., chosen]
    names = store.schema.headers[field]
    shape = () if isinstance(names, str) else (len(names[chosen]),)
    check_memory(store.count(), 16 * int(np.prod(shape)), "use summary(), or read the Parquet parts one by one")
    return np.concatenate([part[field] for part in store.read(field, columns=chosen)] or [np.empty((0, *shape))])

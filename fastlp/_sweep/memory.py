"""A sweep held in memory. It is read like a Folder."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.limits import check_memory
from .base_case import BaseCase, Figures
from .part import Part
from .plan import SweepPlan
from .studies import StudyScenarios


class MemoryStore:
    def __init__(self, plan: SweepPlan, base: BaseCase) -> None:
        self.schema = plan.schema
        self.finished = set[int]()
        widths = {field: len(names) for field, names in self.schema.headers.items() if not isinstance(names, str)}
        advice = "give the sweep a folder with out=, or fewer names with keep="
        check_memory(plan.count, 8 * sum(widths.values()) - 7 * widths["binding"] + 17, advice)
        self.starts = range(0, plan.count, plan.chunk_size)
        self.arrays: dict[str, np.ndarray] = {}
        self.footers: dict[int, dict[str, Any]] = {}
        # A study's functions may give other values later, or may not pickle. A plain Model's solve can wait.
        is_study = isinstance(plan.scenarios, StudyScenarios)
        self._base = base.figures(plan.kept) if is_study else BaseCase(base.scenarios, base.backend, base.options)

    def base_figures(self) -> Figures:
        return self._base.figures(self.schema.kept) if isinstance(self._base, BaseCase) else self._base

    def count(self) -> int:
        return self.starts.stop

    def write(self, start: int, part: Part) -> None:
        self.footers[start] = part.footer
        for field in self.schema.headers:
            values = getattr(part, field)
            if field not in self.arrays:
                self.arrays[field] = np.empty_like(values, shape=(self.count(), *values.shape[1:]))
            self.arrays[field][start : start + len(values)] = values

    def read(self, *fields: str, columns: slice = slice(None)) -> Iterator[dict[str, Any]]:
        arrays = {field: it[:, columns] if it.ndim > 1 else it for field, it in self.arrays.items()}
        for start in self.starts:
            some = slice(start, start + self.starts.step)
            yield {field: self.footers[start] if field == "footer" else arrays[field][some] for field in fields}

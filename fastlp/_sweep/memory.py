"""A sweep held in memory. It is read like a Folder."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.limits import check_memory
from .part import Part, headers, kept_names
from .plan import SweepPlan


class MemoryStore:
    def __init__(self, plan: SweepPlan) -> None:
        self.kept = plan.kept
        self.grid = plan.grid
        self.finished = set[int]()
        n, m = map(len, kept_names(plan.model, plan.kept))
        check_memory(
            plan.count,
            9 * m + 8 * (n + len(plan.targets)) + 17,
            "give the sweep a folder with out=, or fewer names with keep=",
        )
        self.model = plan.model
        self.starts = range(0, plan.count, plan.chunk_size)
        self.headers = headers(plan.model, [target.key for target in plan.targets], plan.labels is not None, plan.kept)
        self.arrays: dict[str, np.ndarray] = {}

    def count(self) -> int:
        return self.starts.stop

    def write(self, start: int, part: Part) -> None:
        for field in self.headers:
            values = getattr(part, field)
            if field not in self.arrays:
                self.arrays[field] = np.empty_like(values, shape=(self.count(), *values.shape[1:]))
            self.arrays[field][start : start + len(values)] = values

    def read(self, *fields: str) -> Iterator[dict[str, Any]]:
        for start in self.starts:
            yield {field: self.arrays[field][start : start + self.starts.step] for field in fields}

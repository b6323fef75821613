"""The base case of a sweep: the model's own numbers, and the factors' nominal values."""

import functools
import math
from typing import Any

import numpy as np

from fastlp_kernels.codes import OPTIMAL
from fastlp_kernels.cpu.runtime.deadline import Deadline
from fastlp_kernels.lp.problems import Answers

from .._linear.solve import run
from .kept import Kept
from .scenarios import ModelScenarios

Figures = dict[str, list[float | None]]  # by the field of a Part: its columns' values, or None without an optimum


class BaseCase:
    """It is solved when it is first needed. With no `deadline`, a `time_limit` among the options starts only then."""

    def __init__(
        self, scenarios: ModelScenarios, backend: str, options: dict[str, Any], deadline: Deadline | None = None
    ) -> None:
        self.scenarios, self.backend, self.options, self.deadline = scenarios, backend, options, deadline

    @functools.cached_property
    def answers(self) -> Answers:
        model = self.scenarios.base().model
        return run(model, False, None, self.deadline, backend=self.backend, **self.options, progress=False)[0]

    def figures(self, kept: Kept | None) -> Figures:
        answers = self.answers
        columns, rows = kept or (slice(None), slice(None))
        arrays = {
            "fun": answers.fun,
            "outputs": self.scenarios.outputs_of(self.scenarios.base(), answers),
            "x": answers.x[..., columns],
            "row_duals": answers.row_duals[..., rows],
        }
        is_optimal = (answers.status == OPTIMAL).item()
        return {
            field: [it if is_optimal and math.isfinite(it) else None for it in np.ravel(array).tolist()]
            for field, array in arrays.items()
        }

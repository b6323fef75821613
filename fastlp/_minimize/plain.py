"""The last resort: the function is called as it is, in a Python loop that stands in for a vectorised one."""

import math
import time
from typing import Any

import numpy as np

from fastlp_kernels.cpu.runtime.threads import RunOptions
from fastlp_kernels.smooth.problems import Functions, LengthError, Minima, Settings

from .._support.errors import InputError
from .objective import OUTSIDE_DOMAIN, Objective
from .samples import Direct, Sample, samples_at
from .vectorized import minimise_vectorized

ROUND_SECONDS = 0.03  # of one call for each problem that is under way. The deadline is kept between rounds.
MIN_ROUND, MAX_ROUND = 8, 2048
PLAIN = (np.ndarray, np.float64)


class Loop:
    """A function that raises for a point outside its domain has the value NaN there."""

    def __init__(self, objective: Objective, m: int, is_ragged: bool) -> None:
        self.objective, self.m, self.is_ragged = objective, m, is_ragged
        self.fun = getattr(objective.fun, "py_func", objective.fun)
        self.jac = getattr(objective.jac, "py_func", objective.jac)

    def _checked(self, value: Any) -> np.ndarray:
        """With NaN for the residuals that a problem lacks, and for no others."""
        values = self.objective.checked_values(value)
        if len(values) > self.m or (len(values) < self.m and not self.is_ragged):
            raise LengthError
        if self.is_ragged:
            return np.r_[np.where(np.isnan(values), math.inf, values), np.full(self.m - len(values), math.nan)]
        return values

    def _derivatives(self, row: tuple[Any, ...], returned: Any, m: int) -> np.ndarray:
        objective = self.objective
        found = self.jac(*row, *objective.args) if self.jac else objective.split(returned)[1]
        return objective.checked_derivatives(found, m, len(row[0]))

    def __call__(self, points: np.ndarray, *data: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        objective, fun, args = self.objective, self.fun, self.objective.args
        values = np.empty((len(points), self.m))
        derivatives = np.zeros((*values.shape, points.shape[1])) if objective.has_derivatives else None
        ready = None if self.is_ragged else (self.m,) if objective.fits else ()
        for k, row in enumerate(zip(points.copy(), *data)):
            try:
                value = returned = fun(*row, *args)
                if objective.returns_pair:
                    value = objective.split(returned)[0]
                is_ready = type(value) in PLAIN and value.shape == ready and value.dtype.kind == "f"
                values[k] = value if is_ready else self._checked(value)
                if derivatives is not None:
                    derivatives[k, : np.size(value)] = self._derivatives(
                        (points[k], *row[1:]), returned, np.size(value)
                    )
            except (InputError, LengthError):
                raise
            except OUTSIDE_DOMAIN:
                values[k] = math.nan
        if objective.fits:
            return values, derivatives
        return values[:, 0], derivatives if derivatives is None else derivatives[:, 0]


def longest_residuals(direct: Direct, problems: Functions) -> int:
    """For a function whose number of residuals differs from problem to problem, as when it drops missing data."""
    found = (direct.values(sample) for k in range(0, problems.count, MAX_ROUND) for sample in _starts(problems, k))
    return max(len(it) for it in found if it is not None)


def _starts(problems: Functions, first: int) -> list[Sample]:
    return samples_at(problems, np.arange(first, min(first + MAX_ROUND, problems.count)))


def minimise_plainly(
    direct: Direct,
    samples: list[Sample],
    is_ragged: bool,
    problems: Functions,
    settings: Settings,
    minima: Minima,
    run_options: RunOptions,
) -> None:
    started = time.perf_counter()
    if all(direct.values(it) is None for it in samples) and direct.fault:
        raise direct.fault
    size = int(np.clip(ROUND_SECONDS / max(time.perf_counter() - started, 1e-9), MIN_ROUND, MAX_ROUND))
    loop = Loop(direct.objective, problems.m, is_ragged)
    looped = direct.objective._replace(fun=loop, jac=None, returns_pair=True, args=())
    minimise_vectorized(None, looped, problems, settings, minima, run_options, size)

"""What a sweep will do: its inputs, cut into chunks that can be solved anywhere and in any order."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.codes import OPTIMAL
from fastlp_kernels.cpu.runtime.deadline import Deadline
from fastlp_kernels.lp.problems import ROW_BOUNDS, Answers, Problems, Series
from fastlp_kernels.lp.sparse import as_sparse

from .._backends.costs import lp_workload
from .._backends.selector import uses_sparse_engine
from .._linear.options import settings_from
from .._linear.solve import run
from .._model.model import Model
from .correlation import Copula, copula_of
from .grids import GridAxis, draws_of, laid_out
from .inputs import count_draws, sources_of
from .part import Part
from .sampling import Sampler
from .scenarios import scenario_model
from .targets import Finder, Kept, Target, find_kept

CHUNK_BYTES, MAX_PER_CHUNK = 32 << 20, 1 << 16
LARGE_CHUNK_BYTES, FEW = 256 << 20, 256  # a large model's chunks may take more, to hold this many scenarios
BINDING_BYTES = 1 << 20
BINDING = 1e-7  # a row this near to a bound, relatively, binds
CANCELLED = 1e-12  # and so does one within this share of its terms


class Task(NamedTuple):
    """One chunk, with all that a worker needs to make its scenarios."""

    model: Model
    targets: list[Target]
    sources: list[Any]  # for each target: a quantile function, an axis of the grid, or this chunk's values
    sampler: Sampler
    copula: Copula | None
    chunk: range
    labels: Any
    kept: Kept | None
    basis: Any  # to start from, or None

    def inputs(self) -> np.ndarray:
        draws = draws_of(self.chunk, self.sampler.count)
        uniforms = [
            np.concatenate([self.sampler.uniforms(i, it) for it in draws]) for i in range(len(self.sampler.keys))
        ]
        if self.copula:
            self.copula.tie(uniforms)
        inputs = np.empty((len(self.sources), len(self.chunk)))
        remaining = iter(uniforms)
        for row, source in zip(inputs, self.sources):
            if isinstance(source, GridAxis):
                row[:] = source.values[source.places(np.arange(self.chunk.start, self.chunk.stop))]
            else:
                row[:] = np.resize(source(next(remaining)), len(row)) if callable(source) else source
        return inputs

    def solve(self, series: Series, deadline: Deadline, backend: str, options: dict[str, Any]) -> Part:
        inputs = self.inputs()
        model = scenario_model(self.model, self.targets, inputs)
        answers, _ = run(model, False, series, deadline, backend=backend, basis=self.basis, **options, progress=False)
        scenario = np.arange(self.chunk.start, self.chunk.stop)
        columns, rows = self.kept or (slice(None), slice(None))
        stored = answers.x[:, columns], answers.row_duals[:, rows], self._binding(model, answers, rows)
        return Part(scenario, self.labels, inputs.T, answers.status, answers.fun, *stored)

    def _binding(self, scenarios: Model, answers: Answers, rows: Any) -> np.ndarray:
        """For a few scenarios at a time, since their bounds are made only then."""
        sizes = abs(self.model.sparse_A[rows])
        binding = np.empty((len(self.chunk), sizes.shape[0]), bool)
        step = max(BINDING_BYTES // (8 * sum(self.model._shape)), 1)
        for start in range(0, len(binding), step):
            some = slice(start, min(start + step, len(binding)))
            lower, upper = (scenarios._operands[side].take(scenarios.batch_shape, some)[:, rows] for side in ROW_BOUNDS)
            activity = answers.row_activity[some][:, rows]
            allowed = BINDING * abs(activity) + CANCELLED * (sizes @ abs(answers.x[some].T)).T
            is_near = np.minimum(activity - lower, upper - activity) <= allowed
            binding[some] = is_near | (abs(answers.row_duals[some][:, rows]) > 0)
        return binding


class SweepPlan:
    def __init__(
        self, model: Model, vary: Mapping[Any, Any], n: Any, seed: int, sampler: str, keep: Any, correlation: Any
    ) -> None:
        finder = Finder(model)
        chosen = sources_of(finder, vary)
        self.draws = count_draws(chosen, n)
        self.grid = laid_out({t.key: it.values for t, it in chosen.items() if isinstance(it, GridAxis)}, self.draws)
        self.count = self.draws * math.prod(len(axis.values) for axis in self.grid.values())
        self.model = model
        self.labels = getattr(vary, "labels", None)
        self.targets, self.sources = list(chosen), [self.grid.get(t.key, source) for t, source in chosen.items()]
        self.sampler = Sampler(sampler, seed, [t.key for t, source in chosen.items() if callable(source)], self.draws)
        self.copula = copula_of(correlation, finder, self.sampler.keys)
        self.kept = find_kept(model, keep)
        self.basis: Any = None
        coefficients = sum(target.kind == "coef" for target in chosen)
        entries = coefficients and coefficients + len(as_sparse(model._operands["A"]).pattern)
        size = 8 * (6 * sum(model._shape) + 2 * len(chosen) + 3 * entries)
        fitting = max(CHUNK_BYTES // size, min(LARGE_CHUNK_BYTES // size, FEW), 1)
        self.chunk_size = min(1 << fitting.bit_length() - 1, MAX_PER_CHUNK)

    def find_start(self, series: Series, deadline: Deadline, backend: str, options: dict[str, Any]) -> None:
        """Solve a sparse model once, so that every chunk can start from its basis."""
        model = self.model
        problem = Problems((), model._operands, model.maximize, integrality=model.integrality)
        if uses_sparse_engine(problem, settings_from(options), backend) and self.count > self.chunk_size:
            answers, _ = run(model, False, None, deadline, backend=backend, **options, progress=False)
            if answers.status == OPTIMAL:
                self.basis, series.cold_pivots = answers.basis, int(answers.nit)

    def series(self, threads: int | None) -> Series:
        """`auto` weighs the whole sweep, so that all its chunks take one back end."""
        model = self.model
        sample = scenario_model(self.model, self.targets, np.tile([1.0, 2], (len(self.targets), 1)))
        workload = lp_workload(Problems((2,), sample._operands, model.maximize), threads)._replace(count=self.count)
        return Series(Problems((), model._operands, model.maximize), workload.suits_gpu)

    def task(self, start: int) -> Task:
        chunk = range(start, min(start + self.chunk_size, self.count))
        rows = np.arange(chunk.start, chunk.stop) % self.draws if self.grid else slice(chunk.start, chunk.stop)
        sources = [source[rows] if isinstance(source, np.ndarray) else source for source in self.sources]
        labels = None if self.labels is None else self.labels[rows]
        return Task(self.model, self.targets, sources, self.sampler, self.copula, chunk, labels, self.kept, self.basis)

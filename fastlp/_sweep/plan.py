"""What a sweep will do: its inputs, cut into chunks that can be solved anywhere and in any order."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.codes import OPTIMAL
from fastlp_kernels.cpu.runtime.deadline import Deadline
from fastlp_kernels.lp.problems import Problems, Series
from fastlp_kernels.lp.sparse import as_sparse

from .._backends.costs import lp_workload
from .._backends.selector import uses_sparse_engine
from .._linear.options import settings_from
from .._linear.solve import run
from .._model.model import Model
from .._model.targets import Finder, Target
from .._study.study import Study
from .base_case import BaseCase
from .correlation import Copula, copula_of
from .distributions import is_random
from .grids import GridAxis, draws_of, laid_out
from .inputs import count_draws, finder_of, name_finder, sources_of
from .kept import Kept, find_kept, names_to_keep
from .part import Part
from .rows import binding_rows, conflicts
from .sampling import Sampler
from .scenarios import ModelScenarios
from .schema import Schema
from .studies import StudyScenarios

CHUNK_BYTES, MAX_PER_CHUNK = 32 << 20, 1 << 16
LARGE_CHUNK_BYTES, FEW = 256 << 20, 256  # a large model's chunks may take more, to hold this many scenarios


class Task(NamedTuple):
    """One chunk, with all that a worker needs to make its scenarios."""

    scenarios: ModelScenarios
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
        inputs, nominal = self.inputs(), self.scenarios.model
        batch = self.scenarios.batch(inputs)
        answers, _ = run(
            batch.model, False, series, deadline, backend=backend, basis=self.basis, **options, progress=False
        )
        columns, rows = self.kept or (slice(None), slice(None))
        return Part(
            scenario=np.arange(self.chunk.start, self.chunk.stop),
            label=self.labels,
            inputs=inputs.T,
            status=answers.status,
            fun=answers.fun,
            outputs=self.scenarios.outputs_of(batch, answers),
            x=answers.x[:, columns],
            row_duals=answers.row_duals[:, rows],
            binding=binding_rows(nominal, batch.model, answers, rows),
            footer={"conflicts": conflicts(nominal, answers)},
        )


def stored_by(
    source: Model | Study, targets: list[Target], keep: Any, finder: Finder
) -> tuple[Kept | None, ModelScenarios]:
    """The columns and rows that a sweep stores, and the maker of its scenarios, which lists the outputs."""
    names = names_to_keep(keep, name_finder(source))
    if isinstance(source, Study):
        return find_kept(finder, names or (), source.outputs), StudyScenarios(source, targets, names)
    return None if names is None else find_kept(finder, names), ModelScenarios(source, targets)


class SweepPlan:
    def __init__(
        self,
        source: Model | Study,
        vary: Mapping[Any, Any],
        n: Any,
        seed: int,
        sampler: str,
        keep: Any,
        correlation: Any,
    ) -> None:
        finder, name_of = finder_of(source), name_finder(source)
        chosen = sources_of(finder, vary, name_of)
        self.draws = count_draws(chosen, n)
        self.grid = laid_out({t.key: it.values for t, it in chosen.items() if isinstance(it, GridAxis)}, self.draws)
        self.count = self.draws * math.prod(len(axis.values) for axis in self.grid.values())
        self.labels = getattr(vary, "labels", None)
        self.targets, self.sources = list(chosen), [self.grid.get(t.key, it) for t, it in chosen.items()]
        self.sampler = Sampler(sampler, seed, [t.key for t, it in chosen.items() if callable(it)], self.draws)
        self.copula = copula_of(correlation, finder, self.sampler.keys, name_of)
        self.kept, self.scenarios = stored_by(source, self.targets, keep, finder)
        self.model = self.scenarios.model
        self.schema = self._schema()
        self.basis: Any = None
        self._sample = self.scenarios.batch(np.tile([1.0, 2], (len(self.targets), 1))).model
        self.chunk_size = self._chunk_size()

    def _schema(self) -> Schema:
        keys, is_drawn = [target.key for target in self.targets], any(map(is_random, self.sources))
        factors, outputs = self.scenarios.factors, self.scenarios.outputs
        return Schema(self.model, keys, self.labels is not None, self.kept, self.grid, factors, outputs, is_drawn)

    def _chunk_size(self) -> int:
        matrix = self._sample._operands["A"]
        entries = len(as_sparse(matrix).pattern) if matrix.batch_shape else 0
        stored = len(self.targets) + len(self.schema.output_elements)
        size = 8 * (6 * sum(self.model._shape) + 2 * stored + 3 * entries)
        fitting = max(CHUNK_BYTES // size, min(LARGE_CHUNK_BYTES // size, FEW), 1)
        return min(1 << fitting.bit_length() - 1, MAX_PER_CHUNK)

    def find_start(self, series: Series, base: BaseCase) -> None:
        """The chunks of a sparse model all start from the basis of its own case."""
        model = self.model
        problem = Problems((), model._operands, model.maximize)
        is_sparse = model.integrality is None and uses_sparse_engine(problem, settings_from(base.options), base.backend)
        if is_sparse and self.count > self.chunk_size:
            answers = base.answers
            if answers.status == OPTIMAL:
                self.basis, series.cold_pivots = answers.basis.ravel(), answers.nit.item()

    def series(self, threads: int | None) -> Series:
        """`auto` weighs the whole sweep, so that all its chunks take one back end."""
        model, sample = self.model, Problems((2,), self._sample._operands, self.model.maximize)
        workload = lp_workload(sample, threads)._replace(count=self.count)
        return Series(Problems((), model._operands, model.maximize), workload.suits_gpu)

    def task(self, start: int) -> Task:
        chunk = range(start, min(start + self.chunk_size, self.count))
        rows = np.arange(chunk.start, chunk.stop) % self.draws if self.grid else slice(chunk.start, chunk.stop)
        sources = [source[rows] if isinstance(source, np.ndarray) else source for source in self.sources]
        labels = None if self.labels is None else self.labels[rows]
        return Task(self.scenarios, sources, self.sampler, self.copula, chunk, labels, self.kept, self.basis)

"""What a sweep will do: its inputs, cut into chunks that can be solved anywhere and in any order."""

import hashlib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.codes import OPTIMAL
from fastlp_kernels.linear import Problems
from fastlp_kernels.operand import to_host
from fastlp_kernels.sparse import as_sparse

from .._linear.options import settings_from
from .._linear.solve import run
from .._model.labels import in_order
from .._model.model import Model
from .._support.arguments import whole
from .._support.arrays import as_array
from .._support.errors import InputError
from .._support.selector import uses_sparse_engine
from .distributions import is_distribution, is_relative, quantile_of
from .part import Part
from .sampling import Sampler
from .targets import Finder, Kept, Target, find_kept, scenario_model

CHUNK_BYTES, MOST_PER_CHUNK = 32 << 20, 1 << 16
LARGE_CHUNK_BYTES, FEW = 256 << 20, 256  # a large model's chunks may take more, to hold this many scenarios
BINDING = 1e-7  # a row this near to a bound, relatively, binds


class Task(NamedTuple):
    """One chunk, with all that a worker needs to make its scenarios."""

    model: Model
    targets: list[Target]
    sources: list[Any]  # for each target: a quantile function, or this chunk's values
    sampler: Sampler
    chunk: range
    labels: Any
    kept: Kept | None
    basis: Any  # to start from, or None

    def inputs(self) -> np.ndarray:
        dimensions = iter(range(len(self.sources)))
        columns = [s(self.sampler.uniforms(next(dimensions), self.chunk)) if callable(s) else s for s in self.sources]
        return np.array(columns, float)

    def solve(self, backend: str, options: dict[str, Any]) -> Part:
        inputs = self.inputs()
        model = scenario_model(self.model, self.targets, inputs)
        answers, _ = run(model, False, backend=backend, basis=self.basis, **options, progress=False)
        activity = answers.row_activity
        gap = np.minimum(activity - model.row_lower, model.row_upper - activity)
        binding = (gap <= BINDING * abs(activity)) | (abs(answers.row_duals) > 0)
        scenario = np.arange(self.chunk.start, self.chunk.stop)
        columns, rows = self.kept or (slice(None), slice(None))
        stored = answers.x[:, columns], answers.row_duals[:, rows], binding[:, rows]
        return Part(scenario, self.labels, inputs.T, answers.status, answers.fun, *stored)


class Plan:
    def __init__(self, model: Model, vary: Mapping[Any, Any], n: Any, seed: int, sampler: str, keep: Any) -> None:
        chosen = _sources(model, vary)
        self.model, self.targets, self.sources = model, list(chosen), list(chosen.values())
        self.labels, self.count = getattr(vary, "labels", None), _count(chosen, n)
        self.sampler = Sampler(sampler, seed, [t.key for t, source in chosen.items() if callable(source)], self.count)
        self.kept = find_kept(model, keep)
        self.basis: Any = None
        coefficients = sum(target.kind == "coef" for target in chosen)
        entries = coefficients and coefficients + len(as_sparse(model._operands["A"]).pattern)
        size = 8 * (6 * sum(model._shape) + 2 * len(chosen) + 3 * entries)
        fitting = max(CHUNK_BYTES // size, min(LARGE_CHUNK_BYTES // size, FEW), 1)
        self.chunk_size = min(1 << fitting.bit_length() - 1, MOST_PER_CHUNK)

    def find_start(self, backend: str, options: dict[str, Any]) -> None:
        """Solve a sparse model once, so that no chunk has to from nothing."""
        model = self.model
        problem = Problems((), model._operands, model.maximize, integrality=model.integrality)
        if uses_sparse_engine(problem, settings_from(options), backend) and self.count > self.chunk_size:
            answers, _ = run(model, False, backend=backend, **options, progress=False)
            self.basis = answers.basis if answers.status == OPTIMAL else None

    def task(self, start: int) -> Task:
        stop = min(start + self.chunk_size, self.count)
        sources = [source if callable(source) else source[start:stop] for source in self.sources]
        labels = None if self.labels is None else self.labels[start:stop]
        return Task(self.model, self.targets, sources, self.sampler, range(start, stop), labels, self.kept, self.basis)

    def fingerprints(self) -> dict[str, str]:
        """For each input, a digest of its values or of its distribution."""
        return {target.key: _fingerprint(source) for target, source in zip(self.targets, self.sources)}


def _fingerprint(source: Any) -> str:
    if callable(source):  # rounded, as another machine's last digits may differ
        return hashlib.sha256(" ".join(f"{q:.10g}" for q in source(np.arange(1, 1009) / 1009)).encode()).hexdigest()
    digest = hashlib.sha256()
    for start in range(0, len(source), MOST_PER_CHUNK):
        digest.update(np.ascontiguousarray(source[start : start + MOST_PER_CHUNK], "<f8").data)
    return digest.hexdigest()


def _sources(model: Model, vary: Mapping[Any, Any]) -> dict[Target, Any]:
    """A key that names one number wins over a pattern, and a later pattern over an earlier one."""
    finder = Finder(model)
    named: dict[Target, str] = {}
    sources: dict[Target, Any] = {}
    for key, value in vary.items():
        targets = finder.find(key, skips_zeros=is_relative(value))
        if "*" not in key:
            if targets[0] in named:
                raise InputError(f"{named[targets[0]]!r} and {key!r} vary the same number")
            named[targets[0]] = key
        try:
            pairs = _pair(targets, value)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        sources |= {target: source for target, source in pairs.items() if named.get(target, key) == key}
    if not sources:
        raise InputError("vary is empty: name at least one number to vary")
    return sources


def _pair(targets: list[Target], value: Any) -> dict[Target, Any]:
    if is_relative(value) or targets[0].kind == "rhs":
        targets = [t for t in targets if math.isfinite(t.value)]
        if not targets:
            raise InputError("the model has no finite number there to vary")
    if is_distribution(value):
        return {target: quantile_of(value, target.value) for target in targets}
    names = [target.key.partition(":")[2] for target in targets]
    if len(getattr(value, "shape", ())) == 2:
        value = in_order(in_order(value, names), [target.key for target in targets])
    array = to_host(as_array("the array", value))
    if array.ndim != 1 and array.shape[1:] != (len(targets),):
        raise InputError(f"the array has shape {array.shape}; expected (scenarios,) or (scenarios, {len(targets)})")
    return {target: array if array.ndim == 1 else array[:, i] for i, target in enumerate(targets)}


def _count(sources: dict[Target, Any], n: Any) -> int:
    lengths = {target.key: len(source) for target, source in sources.items() if not callable(source)}
    if n is not None:
        lengths = {"n": whole("n", n, least=1)} | lengths
    if not lengths:
        raise InputError("n, the number of scenarios, is missing")
    (first, count), *others = lengths.items()
    for key, length in others:
        if length != count:
            raise InputError(f"{first} gives {count:,} scenarios, but {key} has {length:,} values")
    if count == 0:
        raise InputError(f"{first} has no values")
    return count

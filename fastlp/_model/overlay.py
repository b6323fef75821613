"""A batch of scenarios of one model. Only the numbers that vary are computed for each; the rest is the model's own."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fastlp_kernels.cpu.runtime.chunks import CHUNK_BYTES, Chunks
from fastlp_kernels.cpu.runtime.threads import RunOptions, run_alongside
from fastlp_kernels.lp.sparse import Pattern, SparseOperand, as_sparse
from fastlp_kernels.operand import LazyOperand, Operand

from .._support.limits import check_size
from .model import Model

BLOCK = CHUNK_BYTES // 8  # numbers that are computed at a time, so that temporary arrays stay in the cache
FIRST = np.zeros(1, np.int64)

# Given the numbers of some scenarios, an array that broadcasts to (scenarios, places).
Values = Callable[[np.ndarray], np.ndarray]


class Change(NamedTuple):
    """New values for some numbers of one field."""

    field: str
    places: np.ndarray  # for A, row * n + column
    values: Values
    is_shared: bool = False  # all scenarios have the same values


class _Overlaid:
    """Gives some scenarios' numbers of one field. NumPy gathers several times faster than it scatters.

    So if the first change has most of the places, it is gathered into all, and the others are then put right.
    """

    def __init__(self, base: np.ndarray, changes: list[Change]) -> None:
        self.shape, self.base, self.changes = base.shape, base.ravel(), changes
        self.sources: np.ndarray | None = None  # for each place, a column of the first change
        if 2 * len(places := changes[0].places) > base.size:
            self.sources = np.zeros(base.size, np.intp)
            self.sources[places] = np.arange(len(places))
            self.unchanged = np.flatnonzero(np.bincount(places, minlength=base.size) == 0)

    def _fill(self, block: np.ndarray, scenarios: np.ndarray) -> None:
        if self.sources is None:
            block[:] = self.base
        else:
            first = self.changes[0]
            values = np.broadcast_to(first.values(scenarios), (len(block), len(first.places))).astype(float, copy=False)
            values.take(self.sources, axis=1, out=block, mode="clip")
            block[:, self.unchanged] = self.base[self.unchanged]
        for change in self.changes[self.sources is not None :]:
            block[:, change.places] = change.values(scenarios)

    def __call__(self, scenarios: np.ndarray, threads: int | None = 1) -> np.ndarray:
        numbers = np.empty((len(scenarios), self.base.size))

        def work(blocks: Chunks, poll: object = None) -> None:
            for some in blocks:
                self._fill(numbers[some], scenarios[some])

        blocks = Chunks(len(scenarios), max(BLOCK // max(self.base.size, 1), 1), threads=threads)
        if threads == 1 or len(blocks) < 2:
            work(blocks)
        else:
            run_alongside(work, blocks, RunOptions(threads), is_short=False)
        return numbers.reshape(len(scenarios), *self.shape)


class Eagerness(NamedTuple):
    """Which fields are computed at once, and on how many threads. The others are as their chunks are solved."""

    max_bytes: int = 0
    threads: int | None = 1


LAZY = Eagerness()


def _operand(base: np.ndarray, changes: list[Change], batch_shape: tuple[int, ...], eager: Eagerness) -> Operand:
    compute, count = _Overlaid(base, changes), math.prod(batch_shape)
    if all(change.is_shared for change in changes):
        return Operand([compute(FIRST)[0, ...]], base.ndim)
    if 8 * base.size * count > eager.max_bytes:
        return LazyOperand(batch_shape, base.shape, compute)
    return Operand([compute(np.arange(count), eager.threads).reshape(batch_shape + base.shape)], base.ndim)


def _matrix(model: Model, changes: list[Change], batch_shape: tuple[int, ...], eager: Eagerness) -> SparseOperand:
    matrix = as_sparse(model._operands["A"])
    m, n = model._shape
    pattern, base = matrix.pattern, matrix.values.flat(())
    used = own = pattern.rows.astype(np.int64) * n + pattern.columns
    places = np.concatenate([change.places for change in changes])
    if not len(own) or (own.take(np.searchsorted(own, places), mode="clip") != places).any():
        used = np.union1d(own, places)
        check_size(m, n, len(used))
        pattern, base = Pattern((m, n), *np.divmod(used, n)), np.zeros(len(used))
        base[np.searchsorted(used, own)] = matrix.values.flat(())
    changes = [change._replace(places=np.searchsorted(used, change.places)) for change in changes]
    return SparseOperand(pattern, _operand(base, changes, batch_shape, eager))


def overlay(model: Model, changes: Sequence[Change], batch_shape: tuple[int, ...], eager: Eagerness = LAZY) -> Model:
    """Later changes win."""
    operands = dict(model._operands)
    for field in {change.field for change in changes}:
        its = [change for change in changes if change.field == field]
        if field == "A":
            operands[field] = _matrix(model, its, batch_shape, eager)
        else:
            operands[field] = _operand(operands[field].flat(()), its, batch_shape, eager)
    if operands["offset"].batch_shape != batch_shape:  # so that some field has the batch's axes
        operands["offset"] = Operand([np.broadcast_to(operands["offset"].flat(()), batch_shape)], 0)
    batch = object.__new__(Model)
    vars(batch).update(vars(model), _operands=operands, _roundings=dict(model._roundings), batch_shape=batch_shape)
    return batch


def _part_of(values: Values, chosen: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
    numbers = values(scenarios)
    return numbers if numbers.shape[1] == 1 else numbers[:, chosen]


def part_of(values: Values, is_chosen: np.ndarray) -> Values:
    """Those of some of the places."""
    return values if is_chosen.all() else partial(_part_of, values, np.flatnonzero(is_chosen))


def _as_changed(
    own: np.ndarray, overlaps: list[tuple[np.ndarray, np.ndarray, Values]], picks: np.ndarray
) -> np.ndarray:
    numbers = np.repeat(own[None], len(picks) if overlaps else 1, axis=0)
    for ours, theirs, values in overlaps:
        numbers[:, ours] = _part_of(values, theirs, picks)
    return numbers


def as_changed(
    own: np.ndarray, fields: np.ndarray, places: np.ndarray, changes: Sequence[Change]
) -> tuple[Values, bool]:
    """Some of a model's numbers, each in its own field, after these changes; and whether all scenarios share them."""
    overlaps, is_shared = [], True
    for change in changes:
        candidates = np.flatnonzero(fields == change.field)
        _, ours, theirs = np.intersect1d(places[candidates], change.places, return_indices=True)
        if len(ours):
            overlaps.append((candidates[ours], theirs, change.values))
            is_shared &= change.is_shared
    return partial(_as_changed, own, overlaps), is_shared

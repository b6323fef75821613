"""A batch of scenarios of one model. Only the numbers that vary are computed for each; the rest is the model's own."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fastlp_kernels.lp.sparse import Pattern, SparseOperand, as_sparse
from fastlp_kernels.operand import LazyOperand, Operand

from .._support.limits import check_size
from .model import Model

BLOCK = 1 << 16  # numbers that are computed at a time, so that temporary arrays stay in the cache
FIRST = np.zeros(1, np.int64)

# Given the numbers of some scenarios, an array that broadcasts to (scenarios, places).
Values = Callable[[np.ndarray], np.ndarray]


class Change(NamedTuple):
    """New values for some numbers of one field."""

    field: str
    places: np.ndarray  # for A, row * n + column
    values: Values
    is_shared: bool = False  # all scenarios have the same values


def _overlaid(base: np.ndarray, changes: list[Change], scenarios: np.ndarray) -> np.ndarray:
    numbers = np.empty((len(scenarios), base.size))
    step = max(BLOCK // max(base.size, 1), 1)
    for start in range(0, len(scenarios), step):
        block = numbers[start : start + step]
        block[:] = base.ravel()
        for change in changes:
            block[:, change.places] = change.values(scenarios[start : start + step])
    return numbers.reshape(len(scenarios), *base.shape)


def _operand(base: np.ndarray, changes: list[Change], batch_shape: tuple[int, ...], max_bytes: int) -> Operand:
    if all(change.is_shared for change in changes):
        return Operand([_overlaid(base, changes, FIRST)[0, ...]], base.ndim)
    lazy = LazyOperand(batch_shape, base.shape, partial(_overlaid, base, changes))
    return lazy if 8 * base.size * math.prod(batch_shape) > max_bytes else Operand([lazy.whole()], base.ndim)


def _matrix(model: Model, changes: list[Change], batch_shape: tuple[int, ...], max_bytes: int) -> SparseOperand:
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
    return SparseOperand(pattern, _operand(base, changes, batch_shape, max_bytes))


def overlay(model: Model, changes: Sequence[Change], batch_shape: tuple[int, ...], max_bytes: int = 0) -> Model:
    """Later changes win. A field that would take more than `max_bytes` is computed only as its chunks are solved."""
    operands = dict(model._operands)
    for field in {change.field for change in changes}:
        its = [change for change in changes if change.field == field]
        if field == "A":
            operands[field] = _matrix(model, its, batch_shape, max_bytes)
        else:
            operands[field] = _operand(operands[field].flat(()), its, batch_shape, max_bytes)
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

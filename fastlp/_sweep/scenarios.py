"""A sweep's scenarios as a batched Model. Only the numbers that vary are held for each; the rest is the model's own."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastlp_kernels.lp.sparse import Pattern, SparseOperand, as_sparse
from fastlp_kernels.operand import LazyOperand, Operand

from .._model.model import Model
from .._support.limits import check_size
from .targets import COLUMN_FIELDS, Target, moving_sides

Change = tuple[np.ndarray, np.ndarray]  # places in a field, and each scenario's values there


def _overlaid(base: np.ndarray, changes: list[Change], scenarios: np.ndarray) -> np.ndarray:
    numbers = np.repeat(base[None], len(scenarios), axis=0)
    for places, values in changes:
        numbers[:, places] = values[scenarios]
    return numbers


def _overlay(base: np.ndarray, changes: list[Change]) -> Operand:
    return LazyOperand((len(changes[0][1]),), base.shape, functools.partial(_overlaid, base, changes))


def _varied_matrix(model: Model, places: np.ndarray, values: np.ndarray) -> SparseOperand:
    matrix = as_sparse(model._operands["A"])
    m, n = model._shape
    own, varied = matrix.pattern.rows.astype(np.int64) * n + matrix.pattern.columns, places[:, 0] * n + places[:, 1]
    used = np.union1d(own, varied)
    check_size(m, n, len(used))
    base = np.zeros(len(used))
    base[np.searchsorted(used, own)] = matrix.values.flat(())
    return SparseOperand(
        Pattern((m, n), *np.divmod(used, n)), _overlay(base, [(np.searchsorted(used, varied), values)])
    )


def _row_changes(model: Model, rows: np.ndarray, values: np.ndarray) -> dict[str, Change]:
    """A ranged row keeps its width."""
    lower, upper = model.row_lower[rows], model.row_upper[rows]
    has_lower, has_upper = moving_sides(lower, upper)
    widths = np.where(has_upper & has_lower, upper - lower, 0.0)
    return {
        "row_upper": (rows[has_upper], values[:, has_upper]),
        "row_lower": (rows[has_lower], values[:, has_lower] - widths[has_lower]),
    }


def scenario_model(model: Model, targets: Sequence[Target], inputs: np.ndarray) -> Model:
    """The batch in which each target takes its row of `inputs`."""
    operands = dict(model._operands)
    changes: dict[str, list[Change]] = {}
    for kind in {target.kind for target in targets}:
        chosen = [i for i, target in enumerate(targets) if target.kind == kind]
        places, values = np.array([targets[i].place for i in chosen]), np.ascontiguousarray(inputs[chosen].T)
        by_field: dict[str, Any] = dict.fromkeys(COLUMN_FIELDS.get(kind, ()), (places[:, 0], values))
        if kind == "coef":
            operands["A"] = _varied_matrix(model, places, values)
        elif kind == "rhs":
            by_field = _row_changes(model, places[:, 0], values)
        for field, change in by_field.items():
            if len(change[0]):
                changes.setdefault(field, []).append(change)
    operands |= {field: _overlay(getattr(model, field), its) for field, its in changes.items()}
    batch_shape = inputs.shape[1:]
    return Model.__new__(Model)._assemble(operands, model._roundings, batch_shape, model.maximize, model.integrality)

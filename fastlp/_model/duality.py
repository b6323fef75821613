"""The dual of a batch of linear programs.

Its first m columns are the rows' duals. A row with two different bounds gets a further column for its upper one, as
does each column bound other than 0 and infinity; a bound of 0 makes the dual's row an inequality instead. A column
that only some problems of the batch need is fixed at 0 in the others.
"""

from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.lp.sparse import SparseOperand, as_sparse

from .matrix import from_entries, vectors_of


class Prices(NamedTuple):
    """Columns of the dual of a minimisation."""

    cost: np.ndarray
    may_rise: np.ndarray
    may_fall: np.ndarray


def _one_sided(bound: np.ndarray, is_priced: np.ndarray, is_lower: bool) -> tuple[Prices, np.ndarray]:
    """Columns for the bounds that some problem prices, and which those are."""
    needed = np.flatnonzero(is_priced.any(axis=tuple(range(is_priced.ndim - 1))))
    is_priced = is_priced[..., needed]
    return Prices(np.where(is_priced, bound[..., needed], 0), is_priced & is_lower, is_priced & (not is_lower)), needed


def _joined(arrays: Any) -> np.ndarray:
    batch_shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    return np.concatenate([np.broadcast_to(array, (*batch_shape, array.shape[-1])) for array in arrays], axis=-1)


def _dual_matrix(A: SparseOperand, ranged: np.ndarray, bounded: np.ndarray, width: int) -> SparseOperand:
    """A's transpose; its ranged rows again; and a unit column for each bound."""
    m, n = A.shape
    pattern = A.pattern
    values = A.values.whole()
    again = np.flatnonzero(np.isin(pattern.rows, ranged))
    rows = [pattern.columns, pattern.columns[again], bounded]
    repeats = m + np.searchsorted(ranged, pattern.rows[again])
    units = m + len(ranged) + np.arange(len(bounded))
    values = _joined([values, values[..., again], np.ones(len(bounded))])
    return from_entries((n, width), np.concatenate(rows), np.concatenate([pattern.rows, repeats, units]), values)


def dual_fields(model: Any, rows: tuple[str, ...], columns: tuple[str, ...]) -> dict[str, Any]:
    """The arguments of Model."""
    c, row_lower, row_upper, col_lower, col_upper, offset = vectors_of(model._operands)
    has_lower, has_upper = row_lower != -np.inf, row_upper != np.inf
    is_ranged = has_lower & has_upper & (row_lower != row_upper)
    main = Prices(np.where(has_lower, row_lower, np.where(has_upper, row_upper, 0)), has_lower, has_upper & ~is_ranged)
    ranges, ranged = _one_sided(row_upper, is_ranged, False)
    lowers, floored = _one_sided(col_lower, (col_lower != -np.inf) & (col_lower != 0), True)
    uppers, capped = _one_sided(col_upper, (col_upper != np.inf) & (col_upper != 0), False)
    names = [*rows, *(f"{rows[i]}.upper" for i in ranged)]
    names += [f"{columns[j]}.lower" for j in floored] + [f"{columns[j]}.upper" for j in capped]
    spare = Prices(*np.zeros((3, 0 if names else 1), bool))  # a model needs a column
    cost, may_rise, may_fall = map(_joined, zip(main, ranges, lowers, uppers, spare))
    may_be_below, may_be_above = col_lower == 0, col_upper == 0
    if model.maximize:
        may_rise, may_fall, may_be_below, may_be_above = may_fall, may_rise, may_be_above, may_be_below
    return {
        "c": cost,
        "A": _dual_matrix(as_sparse(model._operands["A"]), ranged, np.concatenate([floored, capped]), cost.shape[-1]),
        "row_lower": np.where(may_be_below, 0 * c - np.inf, c),
        "row_upper": np.where(may_be_above, 0 * c + np.inf, c),
        "col_lower": np.where(may_fall, -np.inf, 0),
        "col_upper": np.where(may_rise, np.inf, 0),
        "maximize": not model.maximize,
        "offset": offset,
        "row_names": model.col_names,
        "col_names": names if model.row_names and len(set(names)) == len(names) else None,
    }

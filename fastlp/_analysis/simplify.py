"""`simplify`: presolve, with the reduced problems as a Model."""

from typing import Any

import numpy as np

from fastlp_kernels.cpu.runtime.threads import RunOptions
from fastlp_kernels.lp import tolerances
from fastlp_kernels.lp.problems import BOUNDS, Answers, Problems, Settings
from fastlp_kernels.lp.sparse import as_sparse
from fastlp_kernels.operand import to_host

from .._backends.devices import on_inputs_device
from .._linear.result import Result, check_result
from .._linear.solve import solve
from .._model.matrix import from_entries
from .._model.model import Model, check_continuous, col_labels, row_labels


def _is_valid(problems: Problems) -> Any:
    """Presolve may remove the very number that makes a problem INVALID."""
    c, A, row_lower, row_upper, lower, upper = (problems.operands[name].whole() for name in ("c", "A", *BOUNDS))
    tests = np.isfinite(c), np.isfinite(A), row_lower < np.inf, row_upper > -np.inf, lower < np.inf, upper > -np.inf
    return np.logical_and.reduce(np.broadcast_arrays(*(test.all(axis=-1) for test in tests)))


@np.errstate(invalid="ignore")
def _has_crossed_bounds(problems: Problems) -> Any:
    """Presolve takes those for equal. A row's may cross by their rounding."""
    row_lower, row_upper, lower, upper = (problems.operands[name].whole() for name in BOUNDS)
    rounding = np.minimum(tolerances.DATA_ROUNDING * tolerances.COMPUTED * abs(row_upper), tolerances.MAX_OVERLAP)
    return (lower > upper).any(axis=-1) | (row_lower - row_upper > rounding).any(axis=-1)


class Simplified:
    """What `simplify` returns.

    Attributes
    ----------
    model : Model
        The smaller model.
    """

    def __init__(self, original: Model) -> None:
        from fastlp_kernels.cpu.lp.presolve.finding import reduce_keeping_roles

        self._original = original
        problems = Problems(original.batch_shape, original._on_host()._operands, original.maximize)
        self._reduction = reduce_keeping_roles(problems.for_sparse_engine())
        self.model = self._reduced()

    def _reduced(self) -> Model:
        reduction, original = self._reduction, self._original
        problems, pattern = reduction.problems, as_sparse(reduction.reduced.operands["A"]).pattern
        found = reduction.presolve(problems)
        fields = reduction.constants | {
            name: it.reshape(original.batch_shape + it.shape[1:]) for name, it in found.items()
        }
        if (is_infeasible := (fields.pop("is_infeasible") | _has_crossed_bounds(problems))[..., None]).any():
            fields["col_lower"] = np.where(is_infeasible, 1.0, fields["col_lower"])
            fields["col_upper"] = np.where(is_infeasible, 0.0, fields["col_upper"])
        fields["A"] = from_entries(pattern.shape, pattern.rows, pattern.columns, fields["A"])
        offset = np.where(is_infeasible[..., 0], 0.0, fields["offset"]) + problems.operands["offset"].whole()
        fields["offset"] = np.where(_is_valid(problems), offset, np.nan)
        names = np.array([*col_labels(original), *row_labels(original)], object)
        return Model(
            **fields, maximize=original.maximize, row_names=names[reduction.rows], col_names=names[reduction.columns]
        )

    def restore(self, result: Result) -> Result:
        """The original model's result. It is solved from the postsolved basis, and checked like any other.

        Parameters
        ----------
        result : Result
            That of the smaller model.

        Examples
        --------
        >>> smaller = fastlp.simplify(fastlp.Model([1, 1], [[2, 0], [1, 1]], [4, 3], np.inf))
        >>> smaller.restore(fastlp.solve(smaller.model)).fun
        3.0
        """
        check_result(self.model, result)
        restored = solve(self._original, basis=self._full_basis(result), backend=result.backend)
        restored._answers.nit[...] += result.nit
        return restored

    def _full_basis(self, result: Result) -> np.ndarray:
        from fastlp_kernels.cpu.lp.solve import postsolve

        batch_shape, count = self._original.batch_shape, self._reduction.problems.count
        answers = Answers._make(
            np.ascontiguousarray(to_host(it)).reshape(count, *it.shape[len(batch_shape) :]) for it in result._answers
        )
        basis = postsolve(self._reduction, answers, Settings(), RunOptions()).basis
        return basis.reshape(batch_shape + basis.shape[1:])

    def __reduce__(self) -> tuple[Any, ...]:
        return Simplified, (self._original,)


@on_inputs_device
def simplify(model: Model) -> Simplified:
    """Presolve a model: remove the rows and columns that no problem of its batch needs.

    `solve` does this by itself. Here, only the reductions apply that leave rows as rows and columns as columns.

    Parameters
    ----------
    model : Model
        One continuous problem, or a batch.

    Returns
    -------
    Simplified

    Examples
    --------
    >>> fastlp.simplify(fastlp.Model([1, 1], [[2, 0], [1, 1]], [4, 3], np.inf)).model
    <Model: minimize, 1 rows, 2 columns>
    """
    check_continuous(model, "simplify")
    return Simplified(model)

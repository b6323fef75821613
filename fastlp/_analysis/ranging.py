"""How far an answer holds."""

from typing import NamedTuple

import numpy as np

from fastlp_kernels.lp.engines import sparse_is_faster
from fastlp_kernels.lp.problems import Problems
from fastlp_kernels.operand import Operand, namespace, to_host

from .._backends.devices import on_inputs_device
from .._linear.options import settings_from
from .._linear.result import Result, check_result
from .._linear.solve import with_batch_axes
from .._model.model import Model, check_continuous
from .._support.errors import InputError
from .._support.types import FloatArray


class Ranging(NamedTuple):
    """What `ranging` returns: the ends of the intervals.

    Attributes
    ----------
    cost_lower, cost_upper : ndarray, (..., n)
        For each cost.
    rhs_lower, rhs_upper : ndarray, (..., m)
        For each right-hand side.
    """

    cost_lower: FloatArray
    cost_upper: FloatArray
    rhs_lower: FloatArray
    rhs_upper: FloatArray


@on_inputs_device
def ranging(model: Model, result: Result, *, threads: int | None = None) -> Ranging:
    """For each cost and each right-hand side alone, the interval over which the result's basis stays optimal.

    A row's right-hand side is the bound that it is at, or else its upper one if it has one. Those of an equality move
    together. Problems with no optimum get NaN.

    Parameters
    ----------
    model : Model
        One continuous problem, or a batch.
    result : Result
        The model's own.
    threads : int
        By default all cores.

    Returns
    -------
    Ranging

    Examples
    --------
    >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
    >>> ranges = fastlp.ranging(model, fastlp.solve(model))
    >>> ranges.cost_lower, ranges.cost_upper
    (array([ 8., 12.]), array([16., 24.]))
    """
    from fastlp_kernels.cpu.lp.ranging import find_ranges

    check_continuous(model, "ranging")
    check_result(model, result)
    operands = {name: operand.on_host() for name, operand in model._operands.items()}
    problems = Problems(model.batch_shape, operands | {"start": Operand([to_host(result.basis)], 1)}, model.maximize)
    if sparse_is_faster(problems):
        problems = problems.for_sparse_engine()
    reported = to_host(result._answers.status).ravel()
    arrays = find_ranges(problems, status := reported.copy(), settings_from({"threads": threads}).threads)
    if (status != reported).any():
        where = list(map(int, np.unravel_index((status != reported).argmax(), model.batch_shape)))
        raise InputError(f"result{where or ''} is not of this model: its basis is not optimal for it")
    return with_batch_axes(Ranging(*map(namespace(result.x).asarray, arrays.values())), model.batch_shape)

"""The points of a batch of curves: their observations, their errors, and which of them are missing."""

import math
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.operand import LazyOperand, Operand, namespace, to_host

from .._support.arrays import as_array, batch_shape_of
from .._support.errors import InputError
from .._support.limits import check_values


class Curves(NamedTuple):
    x: Any  # as the function gets it, but for any batch axes
    y: np.ndarray
    sigma: np.ndarray | None  # standard deviations
    covariance: np.ndarray | None  # in their place
    masks: list[np.ndarray]  # of points that are missing; they broadcast to y's shape
    is_x_batched: bool

    @property
    def x_rank(self) -> int:
        """How many axes one curve's x has."""
        return self.x.ndim - (self.y.ndim - 1) * self.is_x_batched

    @property
    def has_x_for_each_point(self) -> bool:
        return isinstance(self.x, np.ndarray) and self.x_rank > 0 and self.x.shape[-1] == self.y.shape[-1]


def _is_ragged(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) or (getattr(value, "dtype", None) == object and np.ndim(value) == 1)  # noqa: E721
    if not is_list or not len(value) or not hasattr(next(iter(value)), "__len__"):
        return False
    return isinstance(value, np.ndarray) or len({np.shape(it)[-1:] for it in value}) > 1


def _padded(name: str, curves: Any, lengths: list[int]) -> np.ma.MaskedArray:
    pieces = [_numbers(f"{name}[{k}]", it) for k, it in enumerate(curves)]
    if [numbers.shape[-1:] for numbers, _ in pieces] != [(length,) for length in lengths]:
        raise InputError(f"{name} must have a curve for each one of ydata, of the same length")
    shape = (len(pieces), *pieces[0][0].shape[:-1], max(lengths))
    whole, is_missing = np.full(shape, math.nan), np.ones(shape, bool)
    for k, (numbers, mask) in enumerate(pieces):
        whole[k, ..., : lengths[k]] = numbers
        is_missing[k, ..., : lengths[k]] = False if mask is None else mask
    return np.ma.MaskedArray(whole, is_missing)


def _numbers(name: str, value: Any) -> tuple[np.ndarray, np.ndarray | None]:
    """And their mask, if any is masked. Neither is a copy."""
    if isinstance(value, list | tuple) and any(map(np.ma.isMaskedArray, value)):
        value = np.ma.stack(value)
    if np.ma.isMaskedArray(value):
        return as_array(name, value.data), np.ma.getmaskarray(value) if np.ma.is_masked(value) else None
    return to_host(as_array(name, value)), None


def _as_given_to_f(x: Any, is_batched: bool) -> Any:
    """As in SciPy, only lists, tuples and arrays are converted."""
    if is_batched:
        return to_host(as_array("xdata", x))
    if isinstance(x, list | tuple | np.ndarray) or namespace(x) is not np:
        try:
            return to_host(as_array("xdata", x)).astype(float, copy=False)
        except InputError:  # it is whatever the function knows how to read
            return x
    return x


def _is_covariance(sigma: np.ndarray, y: np.ndarray) -> bool:
    """For as many curves as points, a square matrix has the errors of each point."""
    m = y.shape[-1]
    return m > 1 and sigma.shape[-2:] == (m, m) and (sigma.ndim > y.ndim or y.shape[-2] != m)


def curves_from(xdata: Any, ydata: Any, sigma: Any, is_x_batched: bool) -> Curves:
    if _is_ragged(ydata):
        lengths = [len(it) for it in ydata]
        is_x_batched |= _is_ragged(xdata)
        xdata = _padded("xdata", xdata, lengths) if is_x_batched else xdata
        sigma = _padded("sigma", sigma, lengths) if _is_ragged(sigma) else sigma
        ydata = _padded("ydata", ydata, lengths)
    y, y_mask = _numbers("ydata", ydata)
    if not y.ndim or not y.shape[-1]:
        raise InputError(f"ydata has shape {y.shape}; expected (..., m), with at least one point")
    sigma, sigma_mask = (None, None) if sigma is None else _numbers("sigma", sigma)
    curves = Curves(_as_given_to_f(xdata, is_x_batched), y, sigma, None, [], is_x_batched)
    if is_x_batched and curves.x_rank < 1:
        raise InputError(f"with batch_xdata, xdata needs the batch axes of ydata {y.shape[:-1]} and then its own")
    if sigma is not None and _is_covariance(sigma, y):
        curves, sigma_mask = curves._replace(sigma=None, covariance=sigma), None
    elif sigma is not None and sigma.shape[-1:] not in ((), (1,), y.shape[-1:]):
        raise InputError(
            f"sigma has shape {sigma.shape}; expected one number, one for each point, or a covariance matrix"
        )
    masks = [it for it in (y_mask, sigma_mask) if it is not None]
    if np.ma.is_masked(xdata) and curves.has_x_for_each_point:
        masks.append(any_of_a_point(np.ma.getmaskarray(xdata), curves.x_rank))
    return curves._replace(masks=masks)


def any_of_a_point(flags: np.ndarray, rank: int) -> Any:
    """x may have several coordinates for each point, on the axes before the last."""
    return flags.any(axis=tuple(range(-rank, -1))) if rank > 1 else flags


def batch_shape_with(curves: Curves, others: tuple[int, ...]) -> tuple[int, ...]:
    arrays = {"ydata": (curves.y, 1), "sigma": (curves.sigma, 1), "sigma, a covariance": (curves.covariance, 2)}
    shapes = {name: (array.shape, rank) for name, (array, rank) in arrays.items() if array is not None}
    return batch_shape_of(shapes | {"p0, bounds and xdata": (others, 0)})


def _per_point(array: Any, m: int, dtype: type = float) -> Operand:
    return Operand([np.broadcast_to(array, (*np.shape(array)[:-1], m))], 1, dtype=dtype)


def sigma_operand(curves: Curves, batch_shape: tuple[int, ...], omits_nan_x: bool) -> Operand | None:
    """Infinite for the points that are missing. It is computed for a few curves at a time."""
    m = curves.y.shape[-1]
    sigma = _per_point(1.0 if curves.sigma is None else curves.sigma, m)
    masks = [_per_point(it, m, bool) for it in curves.masks]
    x = Operand([curves.x], curves.x_rank) if omits_nan_x else None

    def compute(problems: np.ndarray) -> np.ndarray:
        numbers = np.array(sigma.take(batch_shape, problems))
        for mask in masks:
            numbers[mask.take(batch_shape, problems)] = math.inf
        if x is not None:
            numbers[any_of_a_point(np.isnan(x.take(batch_shape, problems)), x.rank)] = math.inf
        return numbers

    return LazyOperand(batch_shape, (m,), compute) if masks or x else None if curves.sigma is None else sigma


def whitening(covariance: np.ndarray, is_missing: np.ndarray) -> np.ndarray:
    """The inverse of the Cholesky factor for the points that are kept, with zeros for the others.

    It is NaN for a curve's own covariance that is not positive definite.
    """
    m = covariance.shape[-1]
    is_out = is_missing[..., None] | is_missing[..., None, :] if is_missing.any() else False
    check_values(
        "the covariance of each curve", math.prod(np.broadcast_shapes(np.shape(is_out), covariance.shape)[:-1]), m
    )
    matrices = np.where(is_out, np.eye(m), covariance)
    for index in np.ndindex(matrices.shape[:-2]):
        try:
            matrices[index] = np.linalg.inv(np.linalg.cholesky(matrices[index]))
        except np.linalg.LinAlgError:
            if covariance.ndim == 2:
                raise InputError("sigma is a covariance matrix, and must be positive definite") from None
            matrices[index] = math.nan
    return np.where(is_out, 0.0, matrices)

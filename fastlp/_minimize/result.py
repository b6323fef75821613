"""The results of the minimisers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastlp_kernels.operand import namespace, to_host
from fastlp_kernels.smooth.problems import Minima

from .._linear.result import Outcome
from .._linear.solve import warn_of_invalid, with_batch_axes
from .._support.errors import warn
from .._support.status import Status
from .._support.types import Counts, FloatArray, Reals

MESSAGES = {
    Status.OPTIMAL: "An optimal solution was found.",
    Status.LIMIT: "A limit on steps, evaluations or time was reached.",
    Status.UNBOUNDED: "The problem is unbounded.",
    Status.NUMERICAL: "Numerical difficulties: no step makes progress, and the stopping rule is not met.",
    Status.INVALID: "The problem is invalid: the function is not finite at its start, or its bounds cross.",
}
FIT_IS_INVALID = (
    "its data or its residuals at the start are not finite, it has fewer points than parameters, or its bounds cross. "
    "To leave out points that are NaN, pass nan_policy='omit'"
)


class MinimizeResult(Outcome):
    """What the minimisers return.

    Each field has the batch's axes, and ``result[index]`` picks problems. `x` is the last point reached, whatever the
    status, unless that is INVALID.

    Attributes
    ----------
    backend : {"cpu", "gpu"}
        Where it was solved.
    evaluation : {"traced", "numba", "python", "vectorized", "quadratic"}
        How the function was evaluated.
    """

    def __init__(self, minima: Minima, batch_shape: tuple[int, ...], backend: Any, evaluation: str) -> None:
        self._answers = with_batch_axes(minima, batch_shape)
        self.backend, self.evaluation = backend, evaluation
        self._warn()

    def _warn(self) -> None:
        warn_of_invalid(self._answers.status)

    @property
    def jac(self) -> FloatArray:
        """The gradient at x."""
        return self._answers.jac

    @property
    def hess_inv(self) -> FloatArray | None:
        """The last estimate of the inverse Hessian; zeros for what a bound holds. None for conjugate gradients."""
        return self._answers.hess_inv if self._answers.hess_inv.shape[-1] else None

    @property
    def nfev(self) -> Counts:
        """At how many points the function and its gradient were found."""
        return self._scalar("nfev", int)

    @property
    def message(self) -> str:
        """The status in words, or a tally of a batch's."""
        return super().message if self.batch_shape else MESSAGES[Status(int(self.status))]


class FitResult(MinimizeResult):
    """What the results of fits have in common."""

    def _warn_of(self, is_chosen: Any, what: str) -> None:
        if (is_chosen := to_host(is_chosen)).any():
            first = list(map(int, np.unravel_index(is_chosen.argmax(), is_chosen.shape)))
            which = f"{is_chosen.sum():,} of {is_chosen.size:,} fits, the first at {first}," if first else "the fit"
            warn(f"{which} ended with {what}", RuntimeWarning)

    def _warn(self) -> None:
        self._warn_of(self._answers.status == Status.INVALID.value, f"status INVALID: {FIT_IS_INVALID}")

    @property
    def message(self) -> str:
        """The status in words, or a tally of a batch's."""
        is_invalid = not self.batch_shape and self.status == Status.INVALID
        return f"The fit is invalid: {FIT_IS_INVALID}." if is_invalid else super().message

    @property
    def cost(self) -> Reals:
        """Half the sum of the squares of the residuals, or of their losses."""
        return self._scalar("fun", float)

    @property
    def hess_inv(self) -> None:
        """None; see `covariance`."""
        return None

    @property
    def covariance(self) -> FloatArray:
        """Of x, as `curve_fit` defines it. Infinite for what the data do not determine, and 0 for what is fixed."""
        return self._answers.hess_inv

    @property
    def stderr(self) -> FloatArray:
        """The standard errors of x: the roots of the covariance's diagonal."""
        return namespace(self.covariance).sqrt(self.covariance.diagonal(0, -2, -1))


class LeastSquaresResult(FitResult):
    """What `least_squares` returns: a `MinimizeResult` of the cost. But `fun` holds the residuals, as in SciPy."""

    @property
    def fun(self) -> FloatArray:
        """The residuals at x, with NaN for those that were omitted."""
        return self._answers.residuals


class CurveFitResult(FitResult):
    """What `curve_fit` returns: a `MinimizeResult` of the cost.

    It unpacks and is indexed as SciPy's pair ``(popt, pcov)``. To pick problems, index its fields.
    """

    def _warn(self) -> None:
        """Whoever unpacks the result never sees the status."""
        super()._warn()
        status = self._answers.status
        is_unfinished = (status == Status.LIMIT.value) | (status == Status.NUMERICAL.value)
        self._warn_of(is_unfinished, "no optimum, at a limit or in numerical difficulties; see the result's status")

    def __iter__(self) -> Iterator[FloatArray]:
        return iter((self.x, self.covariance))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

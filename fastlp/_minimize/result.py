"""The results of the minimisers."""

from __future__ import annotations

from typing import Any

from fastlp_kernels.operand import namespace
from fastlp_kernels.smooth.problems import Minima

from .._linear.result import Outcome
from .._linear.solve import warn_of_invalid, with_batch_axes
from .._support.status import Status
from .._support.types import Counts, FloatArray, Reals


class MinimizeResult(Outcome):
    """What the minimisers return.

    Each field has the batch's axes, and ``result[index]`` picks problems. `x` is the last point reached, whatever the
    status, unless that is INVALID.

    Attributes
    ----------
    backend : {"cpu", "gpu"}
        Where it was solved.
    evaluation : {"traced", "numba", "vectorized", "quadratic"}
        How the function was evaluated.
    """

    def __init__(self, minima: Minima, batch_shape: tuple[int, ...], backend: Any, evaluation: str) -> None:
        self._answers = with_batch_axes(minima, batch_shape)
        self.backend, self.evaluation = backend, evaluation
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
        if not self.batch_shape and self.status == Status.NUMERICAL:
            return "Numerical difficulties: no step makes progress, and the stopping rule is not met."
        return super().message


class LeastSquaresResult(MinimizeResult):
    """What `least_squares` returns: a `MinimizeResult` of the cost. But `fun` holds the residuals, as in SciPy."""

    @property
    def fun(self) -> FloatArray:
        """The residuals at x."""
        return self._answers.residuals

    @property
    def cost(self) -> Reals:
        """Half the sum of the squares of the residuals."""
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

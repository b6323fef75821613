"""The results of the minimisers."""

from typing import Any

from fastlp_kernels.operand import namespace
from fastlp_kernels.smooth import Minima

from .._linear.result import Outcome
from .._linear.solve import warn_of_invalid, with_batch_axes
from .._support.status import Status


class MinimizeResult(Outcome):
    """Each field has the batch's axes. `x` is the last point reached, whatever the status, unless that is INVALID.

    `evaluation` says how the function was evaluated: "traced", "numba", "vectorized" or "quadratic".
    """

    __module__ = "fastlp"

    def __init__(self, minima: Minima, batch_shape: tuple[int, ...], backend: str, evaluation: str) -> None:
        self._answers = with_batch_axes(minima, batch_shape)
        self.backend, self.evaluation = backend, evaluation
        warn_of_invalid(self._answers.status)

    @property
    def jac(self) -> Any:
        """The gradient at x."""
        return self._answers.jac

    @property
    def hess_inv(self) -> Any:
        """The last estimate of the inverse Hessian; zeros for what a bound holds. None for conjugate gradients."""
        return self._answers.hess_inv if self._answers.hess_inv.shape[-1] else None

    @property
    def nfev(self) -> Any:
        """At how many points the function and its gradient were found."""
        return self._scalar("nfev", int)

    @property
    def message(self) -> str:
        if not self.batch_shape and self.status == Status.NUMERICAL:
            return "Numerical difficulties: no step makes progress, and the stopping rule is not met."
        return super().message


class LeastSquaresResult(MinimizeResult):
    """As a MinimizeResult, of the cost: `jac` is its gradient. But `fun` holds the residuals, as in SciPy."""

    __module__ = "fastlp"

    @property
    def fun(self) -> Any:
        """The residuals at x."""
        return self._answers.residuals

    @property
    def cost(self) -> Any:
        """Half the sum of the squares of the residuals."""
        return self._scalar("fun", float)

    @property
    def hess_inv(self) -> None:
        """None; see `covariance`."""
        return None

    @property
    def covariance(self) -> Any:
        """Of x, as `curve_fit` defines it. Infinite for what the data do not determine, and 0 for what is fixed."""
        return self._answers.hess_inv

    @property
    def stderr(self) -> Any:
        """The standard errors of x: the roots of the covariance's diagonal."""
        return namespace(self.covariance).sqrt(self.covariance.diagonal(0, -2, -1))

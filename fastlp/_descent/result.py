"""The settings and results that all minimisers have in common."""

from typing import Any

from fastlp_kernels.smooth import METHODS, Minima, Settings

from .._linear.result import Outcome
from .._linear.solve import warn_of_invalid, with_batch_axes
from .._support.arguments import non_negative, whole
from .._support.errors import InputError
from .._support.limits import MOST_DENSE_ENTRIES, check_memory
from .._support.status import Status


def settings_for(method: str, d: int, count: int, maxiter: Any, gtol: Any) -> Settings:
    """Also refuses what is too large."""
    maxiter = 1000 + 200 * d if maxiter is None else min(whole("maxiter", maxiter), 2**62)
    settings = Settings(METHODS.index(method), maxiter, non_negative("gtol", gtol))
    if settings.keeps_matrix and d * d > MOST_DENSE_ENTRIES:
        raise InputError(
            f"{d:,} variables are too many for {method}, whose matrix may have {MOST_DENSE_ENTRIES:,} entries"
        )
    check_memory(count, 25 + 8 * d * (2 + d * settings.keeps_matrix))
    return settings


class MinimizeResult(Outcome):
    """Each field has the batch's axes. `x` is the last point reached, whatever the status, unless that is INVALID."""

    __module__ = "fastlp"

    def __init__(self, minima: Minima, batch_shape: tuple[int, ...], backend: str) -> None:
        self._answers = with_batch_axes(minima, batch_shape)
        self.backend = backend
        warn_of_invalid(self._answers.status)

    @property
    def jac(self) -> Any:
        """The gradient at x."""
        return self._answers.jac

    @property
    def hess_inv(self) -> Any:
        """The last estimate of the inverse Hessian; None for conjugate gradients."""
        return self._answers.hess_inv if self._answers.hess_inv.shape[-1] else None

    @property
    def nfev(self) -> Any:
        """At how many points the function and its gradient were found."""
        return self._scalar("nfev", int)

    @property
    def message(self) -> str:
        if not self.batch_shape and self.status == Status.NUMERICAL:
            return "Numerical difficulties: no step makes progress, and the gradient is still above gtol."
        return super().message

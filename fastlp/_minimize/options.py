"""The options of the minimisers, under our names and SciPy's."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from fastlp_kernels.smooth import tolerances
from fastlp_kernels.smooth.problems import LOSSES, METHODS, Fitting, Settings

from .._linear.options import CHECKS
from .._linear.scipy_options import warn_of_ignored
from .._support.arguments import choice, non_negative, number, whole
from .._support.arrays import as_array
from .._support.errors import InputError, suggestion
from .._support.limits import MAX_DENSE_ENTRIES, check_memory

# The first of each is the default.
MINIMISING_METHODS = {"bfgs": "bfgs", "dfp": "dfp", "frcg": "frcg", "cg": "frcg", "l-bfgs-b": "bfgs"}
FITTING_METHODS = dict.fromkeys(("lm", "trf", "dogbox"), "lm")
RENAMED = {"ftol": "tol", "xtol": "tol", "xrtol": "tol", "maxfun": "maxiter", "max_nfev": "maxiter"}
MEANINGLESS = frozenset(
    "c1 c2 diag diff_step eps epsfcn factor finite_diff_rel_step hess_inv0 iprint jac_sparsity maxcor maxls norm "  # noqa: SIM905
    "return_all tr_options tr_solver verbose workers x_scale".split()
)
LIMITS = {
    "tol": lambda name, value: float(number(name, value, lambda v: 0 <= v < 1, "a number, 0 or more and below 1")),
    "gtol": non_negative,
    "maxiter": whole,
    "threads": CHECKS["threads"],
    "time_limit": CHECKS["time_limit"],
}


class Request(NamedTuple):
    method: str
    progress: Any = False
    backend: Any = "auto"
    tol: float | None = None
    gtol: float = -1.0
    maxiter: int | None = None
    threads: int | None = None
    time_limit: float | None = None
    fitting: Fitting = Fitting()

    def settings(self, count: int, d: int, m: int = 0, prefers_forward: bool = False) -> Settings:
        """Also refuses what is too large."""
        by_default = 1000 + 200 * d if self.fitting.max_nfev == math.inf else 2**62
        maxiter = by_default if self.maxiter is None else min(self.maxiter, 2**62)
        prefers_forward &= self.tol is None and self.gtol < 0
        tol = (
            tolerances.FORWARD_PRECISION if prefers_forward else tolerances.PRECISION if self.tol is None else self.tol
        )
        settings = Settings(METHODS.index(self.method), maxiter, self.gtol, tol, 0.0, prefers_forward, self.fitting)
        if settings.keeps_matrix and d * d > MAX_DENSE_ENTRIES:
            raise InputError(
                f"{d:,} variables are too many for {self.method}, whose matrix may have {MAX_DENSE_ENTRIES:,} entries"
            )
        check_memory(count, 33 + 8 * (m * self.fitting.keeps_residuals + d * (2 + d * settings.keeps_matrix)))
        return settings


def checked(limits: dict[str, Any]) -> dict[str, Any]:
    return {name: LIMITS[name](name, value) for name, value in limits.items() if value is not None}


def request_from(
    methods: dict[str, str], method: Any, options: Any, limits: dict[str, Any], progress: Any, backend: Any
) -> Request:
    """Where a limit is given under two names, the stricter holds."""
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {type(options).__name__}")
    method = next(iter(methods)) if method is None else methods[choice("method", method, methods)]
    options = dict(options or {})
    limits = checked(limits)
    progress = bool(options.pop("disp", False)) or progress
    warn_of_ignored([f"option {name!r}" for name in options if name in MEANINGLESS])
    for name, value in options.items():
        ours = RENAMED.get(name, name)
        if ours not in LIMITS and name not in MEANINGLESS:
            raise InputError(f"unknown option {name!r}{suggestion(str(name), [*LIMITS, *RENAMED])}")
        if ours in LIMITS and value is not None:
            value = LIMITS[ours](name, value)
            limits[ours] = min(value, limits.get(ours, value))
    return Request(method, progress, backend, **limits)


def strictest(**tolerances: Any) -> float | None:
    """Of SciPy's tolerances, which all mean `tol`."""
    return min((LIMITS["tol"](name, value) for name, value in tolerances.items() if value is not None), default=None)


def fitting_from(loss: Any, f_scale: Any, nan_policy: Any, max_nfev: Any, x_scale: Any) -> Fitting:
    """The method scales the parameters by the Jacobian, so `x_scale` is only checked."""
    is_named = x_scale is None or isinstance(x_scale, str)
    if not (x_scale in (None, "jac") if is_named else (as_array("x_scale", x_scale) > 0).all()):
        raise InputError(f"x_scale must be 'jac' or positive numbers, not {x_scale!r:.40}")
    return Fitting(
        LOSSES.index(choice("loss", loss, LOSSES)),
        float(number("f_scale", f_scale, lambda v: 0 < v < math.inf, "a positive number")),
        nan_policy is not None and choice("nan_policy", nan_policy, ("omit", "raise")) == "omit",
        max_nfev=math.inf if max_nfev is None else whole("max_nfev", max_nfev, 1),
    )

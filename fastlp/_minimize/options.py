"""The options of the minimisers, under our names and SciPy's."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fastlp_kernels.smooth import tolerances
from fastlp_kernels.smooth.problems import METHODS, Settings

from .._linear.options import CHECKS
from .._linear.scipy_options import warn_of_ignored
from .._support.arguments import choice, non_negative, number, whole
from .._support.errors import InputError, suggestion
from .._support.limits import MAX_DENSE_ENTRIES, check_memory

# The first of each is the default.
MINIMISING_METHODS = {"bfgs": "bfgs", "dfp": "dfp", "frcg": "frcg", "cg": "frcg", "l-bfgs-b": "bfgs"}
FITTING_METHODS = dict.fromkeys(("lm", "trf", "dogbox"), "lm")
RENAMED = {"ftol": "tol", "xtol": "tol", "xrtol": "tol", "maxfun": "maxiter", "max_nfev": "maxiter"}
MEANINGLESS = frozenset(
    "c1 c2 diff_step eps finite_diff_rel_step hess_inv0 iprint maxcor maxls norm return_all workers x_scale".split()  # noqa: SIM905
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
    tol: float = tolerances.PRECISION
    gtol: float = -1.0
    maxiter: int | None = None
    threads: int | None = None
    time_limit: float | None = None

    def settings(self, count: int, d: int, m: int = 0) -> Settings:
        """Also refuses what is too large."""
        maxiter = 1000 + 200 * d if self.maxiter is None else min(self.maxiter, 2**62)
        settings = Settings(METHODS.index(self.method), maxiter, self.gtol, self.tol)
        if settings.keeps_matrix and d * d > MAX_DENSE_ENTRIES:
            raise InputError(
                f"{d:,} variables are too many for {self.method}, whose matrix may have {MAX_DENSE_ENTRIES:,} entries"
            )
        check_memory(count, 25 + 8 * (m + d * (2 + d * settings.keeps_matrix)))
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

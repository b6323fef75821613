"""The settings of the first attempt at a problem, and of the retries that follow while the check rejects its answer."""

from typing import NamedTuple

from ...lp import tolerances
from ...lp.problems import METHODS, PRICINGS, RATIO_TESTS, Settings
from ..native import inline
from ..runtime.polling import Stop
from .rules import AUTO, COLD, DUAL, EQUILIBRATED, GEOMETRIC, HARRIS, LAST_BASIS, UNSCALED, Rules

NO_LIMIT = 2**62


class Retry(NamedTuple):
    start: int
    scaling: int
    tolerance: float  # times the first attempt's
    pivot_tol: float
    method: int = AUTO
    target_share: float = 1.0
    drops_huge_bounds: bool = True
    confirms_infeasible: bool = False


RETRIES = (
    Retry(LAST_BASIS, GEOMETRIC, 1.0, 1e-9, target_share=0.0),
    Retry(LAST_BASIS, GEOMETRIC, 1.0, 1e-9, confirms_infeasible=True),
    Retry(LAST_BASIS, GEOMETRIC, 1e-3, 1e-13),
    Retry(LAST_BASIS, GEOMETRIC, 1e-3, 1e-13, target_share=1e-11),  # for residuals that a chain of rows magnifies
    Retry(COLD, GEOMETRIC, 1e2, 1e-7),
    Retry(COLD, EQUILIBRATED, 1e-2, 1e-9, DUAL),
    Retry(LAST_BASIS, EQUILIBRATED, 1.0, 1e-18),
    Retry(COLD, UNSCALED, 1.0, 1e-9),
    Retry(LAST_BASIS, GEOMETRIC, 1e4, 1e-9, target_share=0.0),
    Retry(COLD, EQUILIBRATED, 1.0, 1e-9, DUAL, drops_huge_bounds=False),
    Retry(COLD, GEOMETRIC, 1e2, 1e-7, target_share=1e-11),
    Retry(COLD, UNSCALED, 1.0, 1e-9, target_share=1e-11),
)


def first_rules(settings: Settings, start: int, stop: Stop) -> Rules:
    return Rules(
        method=METHODS.index(settings.method),
        pricing=PRICINGS.index(settings.pricing),
        ratio_test=RATIO_TESTS.index(settings.ratio_test),
        scaling=GEOMETRIC if settings.scaling else UNSCALED,
        may_crash=settings.method == settings.pricing == settings.ratio_test == "auto",
        drops_huge_bounds=True,
        start=start,
        feasibility_tol=tolerances.ENGINE_SHARE * min(settings.feasibility_tol, tolerances.FEASIBILITY),
        optimality_tol=tolerances.ENGINE_SHARE * min(settings.optimality_tol, tolerances.OPTIMALITY),
        pivot_tol=tolerances.PIVOT,
        first_margin=0.5,
        maxiter=NO_LIMIT if settings.maxiter is None else min(settings.maxiter, NO_LIMIT),
        stop=stop,
    )


@inline
def set_retry_rules(rules: Rules, first: Rules, retry: Retry) -> None:
    rules.is_retry = True
    rules.target_share = retry.target_share
    rules.drops_huge_bounds = retry.drops_huge_bounds
    rules.confirms_infeasible = retry.confirms_infeasible
    rules.ratio_test = HARRIS
    rules.start = retry.start
    rules.scaling = retry.scaling
    rules.method = retry.method
    rules.pivot_tol = retry.pivot_tol
    rules.feasibility_tol = first.feasibility_tol * retry.tolerance
    rules.optimality_tol = first.optimality_tol * retry.tolerance
    rules.first_margin = 0.5
    rules.maxiter = first.maxiter
    rules.stop = first.stop

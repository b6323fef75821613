"""The settings of one attempt at a problem, as the engine reads them."""

from ...lp.problems import METHODS, PRICINGS, RATIO_TESTS
from ..native import Record
from ..runtime.polling import Stop

AUTO = 0
DUAL = METHODS.index("dual")
DANTZIG, DEVEX, STEEPEST, BLAND = map(PRICINGS.index, ("dantzig", "devex", "steepest", "bland"))
TEXTBOOK, HARRIS = map(RATIO_TESTS.index, ("textbook", "harris"))
COLD, GIVEN_BASIS, LAST_BASIS = range(3)
UNSCALED, EQUILIBRATED, GEOMETRIC = range(3)


class Rules(Record):
    method: int
    pricing: int
    ratio_test: int
    scaling: int
    start: int
    may_crash: int
    drops_huge_bounds: int  # take them for infinite, unless the problem is then unbounded
    refines_optimum: int  # apply iterative refinement to an optimum before it is written
    confirms_infeasible: int  # by phase 1, as the dual simplex often finds its certificate in a nearly singular basis
    is_retry: int  # rebuild the basis often, take a verdict only from a fresh one, and refine the whole LP

    feasibility_tol: float
    optimality_tol: float
    pivot_tol: float
    target_share: float  # refinement pivots until the residuals are this share of their targets; 0 keeps the tolerances
    first_margin: float  # the Harris margin in the first primal and dual phase, as a multiple of the tolerance

    maxiter: int  # the caller's limit on pivots, over all attempts
    stop: Stop

"""The settings of one attempt at a problem, as the engine reads them."""

from ...lp.problems import METHODS, PRICINGS, RATIO_TESTS
from ..native import Ints, Record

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
    is_polished: int  # refine an optimum before it is written
    is_retry: int  # rebuild often, give a verdict only from a fresh basis, and refine it
    is_strict: int  # refinement pivots on every violation that the check would mind

    feasibility_tol: float
    optimality_tol: float
    pivot_tol: float
    first_margin: float  # the ratio test's, in tolerances, for the first phase of each method

    maxiter: int  # the caller's limit on pivots, over all attempts
    stop: Ints  # another thread sets stop[0] on a time limit or an interrupt

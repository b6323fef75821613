"""Every tolerance of the simplex method and its check, on both back ends.

The "terms" of a row are the sum of abs(a[i, j] * x[j]); those of a column are abs(c[j]) plus the sum of
abs(a[i, j] * y[i]). An answer is accepted at once only within the strict tolerances, which are near rounding level. The
caller's tolerances apply only to a problem that refinement shows to have no such answer.
"""

EPSILON = 2.220446049250313e-16

# The caller's tolerances.
FEASIBILITY = 1e-8  # the default for a row: both absolute, and relative to its terms
OPTIMALITY = 1e-8  # the same for a reduced cost
COMPUTED = 4 * EPSILON  # the relative error of float64 data, which has usually been through a few operations
DATA_ROUNDING = 4.0  # times that error: a violation that is always allowed, relative to terms that are not whole
MAX_BIG_M = 1e4  # where a big M would magnify a row's tolerance by more than this, the tolerance shrinks to match

# The strict tolerances.
STRICT_RTOL = 1e-13  # the largest violation of a row, or of the sign of a reduced cost, relative to its terms
STRICT_RTOL_PRICED = 1e-11  # the same where the violation also shows in the duality gap
STRICT_ATOL = 5e-8  # an absolute cap on both, so that a big M or a large offset buys nothing
NORM_SHARE = 0.1  # times a row's 1-norm and min(max(abs(x)), 1): added to its terms, which may all be rounding noise
MAX_NORM = 1e3  # a cap on that norm
GAP = 1e-9  # the duality gap, relative to abs(c'x) + min(sum(abs(c)) * max(abs(x)), 1)
CONDITION = 1e-5  # an optimum that the rounding of the data moves by more than this share is ill-conditioned
CERTIFICATE = 1e-11  # the margin by which a Farkas vector or a ray must hold, relative to its terms
HUGE_BOUND = 1e15  # a larger bound is first taken for infinite, as it is where its multiplier is only rounding noise
MAX_OVERLAP = 1e-9  # a row's bounds may cross by their rounding, up to this, and it is then an equation

# Residuals that a chain of rows or columns magnifies (cpu/lp/check/chains.py).
MAGNIFIED = 1e-5  # the most that a residual may move the optimum, relative to the size that GAP is relative to
TIGHT = 1e-9  # a smaller slack or reduced cost, relative to its terms, may be the engine's error and counts as 0
MAX_CHAIN = 12  # rows or columns
MAX_WALK = 6  # in a batch, doubletons are followed only if a chain of so many rows or columns could matter
SHORT_LINE = 3  # a chain can pass through a row or column with at most this many entries
# Or through an entry this many times all others in it. Smaller ratios of entries count as 1, or else the long chains of
# ordinary models would look dangerous.
STRONG = 8.0
STEEP_CHAIN = 1e7  # along a chain with this relative amplification, an integer point gets no feasibility tolerance
PRECISE_RTOL = 1e-24  # double-double arithmetic resolves no smaller relative residual

# The engine, on the scaled problem.
ENGINE_SHARE = 0.1  # its feasibility and optimality tolerances, as a share of the default ones or of smaller ones
ROUNDING = 1e-12  # a violation below this share of the value itself is ignored
NOISE = 1e-3  # times the engine's tolerance: a final value this near to a bound or to zero is put on it
DRIFT = 1e-13  # the same, as a share of the largest value
PIVOT = 1e-9  # the ratio test ignores smaller entries
SMALL_PIVOT = 1e-6  # a smaller pivot is accepted only from a freshly built basis
SIGNIFICANT_PIVOT = 1e-12  # of its row's largest entry: a certificate that ignores a larger one allows no relaxation
SINGULAR = 1e-11  # a column with no larger entry cannot join a basis
LARGE_BOUND = 1e7  # times the scale of the bounds: a cold start from a larger bound would swamp the other numbers
LARGEST_UNIT = 1e6  # a cap on that scale, since larger bounds may only stand for infinity

# Presolve.
MAX_CROSSING = 1e-10  # times 1 + abs(bound): derived bounds that cross by less are made to meet
CANCELLATION = 5e-14  # a sum below this share of its terms is rounding error, and is set to 0
SUBSTITUTION_THRESHOLD = 0.01  # a column is substituted only by an entry of at least this share of its row's largest
MAX_SHIFT = 1e9  # a larger bound is not moved into other rows, where it would swamp their numbers

# Sparse factors.
NEGLIGIBLE = 1e-14  # the drop tolerance of the factors and of their solves
MARKOWITZ_THRESHOLD = 0.1  # a pivot of the LU factorisation is at least this share of its column's largest entry
PIVOT_AGREEMENT = 1e-7  # if the pivot from the row and that from the column differ by a larger share, refactorise
WIDE_MARGIN = 100.0  # Harris's margin in the first two phases of a cold solve, times the engine's tolerance
MIN_WEIGHT = 1e-4  # a floor on steepest-edge weights

# Scaling.
WELL_SCALED = 2.0**7  # A is not scaled if the largest entry of every row and column is within this factor of 1
MIN_SCALED_RATIO = 2.0**-30  # geometric scaling raises entries to this share of the largest, as they may be noise
SCALING_PASSES = 6

# The crash, and degeneracy.
CRASH_MARGIN = 1.5  # the margin of the crash's ratio test, times the mean absolute reduced cost
CRASH_PIVOT = 1e-4
MAX_DEGENERATE_PIVOTS = 12  # in a row, before a perturbation; 8 times as many before Bland's rule
PERTURBATION = 1e3  # times the engine's tolerance
PERTURBED_PHASES = 12  # in later phases, degeneracy is left to Bland's rule
MAX_PHASES = 100

# Stalls. The dual simplex can wander among nearly singular bases of an infeasible problem, with ever larger duals.
MAX_DUAL_STEP = 1e8  # times the largest cost: after a longer step, rounding starts to hide the costs
MAX_DUAL_PIVOTS = 3  # times m + n, in one solve
MAX_PIVOTS, MAX_RETRY_PIVOTS = 100, 20  # times m + n, in one solve by either method

INTEGRALITY = 1e-9  # a value this near to a whole number is rounded to it, and the point is then checked

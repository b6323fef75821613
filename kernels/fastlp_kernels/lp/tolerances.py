"""Every tolerance of the simplex method and its check, on both back ends.

An answer is clean if it holds to rounding, and only a clean one is accepted at once. Leeway is for a problem that
refinement shows to have no clean answer. "Terms" are the magnitudes in a row's or a column's sum.
"""

FEASIBILITY = 1e-8  # the default leeway of a row: both absolute, and relative to its terms
OPTIMALITY = 1e-8  # the same for a column of the dual
EPSILON = 2.220446049250313e-16
COMPUTED = 4 * EPSILON  # the epsilon of float64 data, which has usually been through a few operations
DATA_ROUNDING = 4.0  # times the epsilon of the data: the leeway of terms that are not whole numbers, however large
MOST_LEVERAGE = 1e4  # where a big M magnifies a row's leeway more than this, the leeway shrinks to match

CLEAN = 1e-13  # of its terms: by how much a clean row, or reduced cost, may be on the wrong side
CLEAN_PRICED = 1e-11  # the same where the error shows in the gap between the primal and the dual objective
CLEAN_MOST = 5e-8  # and never more than this, so that a big M or a large offset earns nothing
FLOOR = 0.1  # times a row's length and the largest x (or 1 if less): counted as terms where all should be 0
LONGEST = 1e3  # the most of that length that counts
GAP = 1e-9  # between the primal and dual objectives, relative to the optimum, or to 1 if the costs and x reach that
CONDITION = 1e-5  # an optimum that the data's rounding moves by more than this share comes from a pivot on noise
CERTIFICATE = 1e-11  # of its terms: a proof with less to spare than this is in doubt
HUGE_BOUND = 1e15  # a bound beyond this stands in for infinity, where it meets a sum that is only rounding

ENGINE = 0.1  # the engine's tolerance, as a share of the default leeway or of a smaller one
ROUNDING = 1e-12  # a violation below this share of the value itself is rounding
NOISE = 1e-3  # times the engine's tolerance: this near to a bound or to zero is on it
DRIFT = 1e-13  # and so is this share of the largest value
PIVOT = 1e-9  # smaller tableau entries never block a step
SMALL_PIVOT = 1e-6  # a pivot below this is believed only in a freshly built tableau
REAL_PIVOT = 1e-12  # of its line's largest entry: a proof that overlooks a larger one earns no leeway
SINGULAR = 1e-11  # a column with no larger entry cannot join a basis
FAR = 1e7  # times the problem's unit: starting from a more distant bound would swamp the other numbers
LARGEST_UNIT = 1e6  # larger bounds than this may only stand in for infinity, and do not loosen the tolerance further

# Sparse factors.
NEGLIGIBLE = 1e-14  # a smaller entry of a factor or of a solution is dropped
THRESHOLD = 0.1  # a pivot of the elimination is at least this share of the largest entry in its column
DISAGREEMENT = 1e-7  # relative: a pivot that differs by more between its row and its column calls for new factors
WIDE_MARGIN = 100.0  # times the engine's tolerance: what the ratio test may give up for a large pivot, until the end
LEAST_WEIGHT = 1e-4  # of an edge in pricing

MODERATE = 2.0**7  # a matrix whose every line has its largest entry within this factor of 1 is not scaled
WIDEST = 2.0**-30  # smaller entries than this share of their line's largest may be noise, and get no say in scaling
SCALING_PASSES = 6

CRASH_MARGIN = 1.5  # the margin of the soft ratio test, in mean magnitudes of the reduced costs
CRASH_PIVOT = 1e-4
PATIENCE = 12  # steps of length zero in a row before a perturbation; 8 times as many before Bland's rule
PERTURBATION = 1e3  # times the engine's tolerance
PERTURBED_PHASES = 12  # after these, stalls are left to Bland's rule
MOST_PHASES = 100

INTEGRALITY = 1e-9  # a value this near to a whole number is rounded to it, and the point is then checked

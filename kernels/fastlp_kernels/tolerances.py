"""Every tolerance of the simplex method and its check, on both back ends.

The engine works on scaled data to a tolerance ten times tighter than the check's, and certificates are accepted from
a far smaller margin. So the verdicts overlap, and a borderline problem gets one of two true answers, not neither.
"""

FEASIBILITY = 1e-8  # the check's default, relative to the sum of the magnitudes of a row's terms
OPTIMALITY = 1e-8  # the same for a column of the dual
FLOOR = 1e-4  # times those: forgiven where all terms should be 0, relative to the largest x or the costs, or 1 if less
LONGEST = 1e3  # a row's floor grows with its coefficients up to this sum, so that a big M earns no leeway
GAP = 10.0  # times the larger tolerance: between the primal and dual objectives, relative to the latter's terms
GAP_FLOOR = 1e-3  # the most of a gap that is put down to rounding, however large the terms that cancel
AMPLIFICATION = 1e10  # duals that magnify the data's rounding more than this come from a pivot on noise
CERTIFICATE = 1e-11  # what counts as zero in a Farkas vector's or a ray's sums, relative to their terms

ENGINE = 0.1  # the engine's share of the check's tolerance
ROUNDING = 1e-12  # a violation below this share of the value itself is rounding
NOISE = 1e-3  # times the engine's tolerance: this near to a bound or to zero is on it
DRIFT = 1e-13  # and so is this share of the largest value
PIVOT = 1e-9  # smaller tableau entries never block a step
SMALL_PIVOT = 1e-6  # a pivot below this is believed only in a freshly built tableau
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

# Minimisation.
DECREASE = 1e-4  # Wolfe's share of the predicted fall that a step must achieve
LOOSE_CURVATURE, TIGHT_CURVATURE = 0.9, 0.1  # Wolfe's share of the slope that may remain: for BFGS, and for the others
FLAT = 1e-12  # a rise in f below this share of f is rounding, and the slopes decide
BOTTOM = -1e250  # a function that falls below this is unbounded
MOST_TRIALS = 80  # within a bracket
MOST_GROWTH = 10.0  # of the inverse Hessian in one step
RESTART = 0.2  # Powell's limit on how far successive gradients may be from orthogonal
NO_CURVATURE = 1e-14  # relative to the diagonal's terms
DOWNHILL = 1e-9  # relative to b's terms: a slope along a flat direction that is more than rounding
MOST_DOUBTS = 30  # how often a quadratic's recomputed gradient may belie the running one
DIFFERENCE = 6e-6  # the step of central differences, relative to max(|x|, 1): the cube root of the rounding unit

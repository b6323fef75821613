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

# Minimisation. No tolerance here has a unit: each is a share of f, of x, or of how far either has come.
DECREASE = 1e-4  # Wolfe's share of the predicted fall that a step must achieve
LOOSE_CURVATURE, TIGHT_CURVATURE = 0.9, 0.1  # Wolfe's share of the slope that may remain: for BFGS, and for the others
FLAT = 1e-12  # a rise in f below this share of f is rounding, and the slopes decide
BOTTOM = -1e250  # a function that falls below this is unbounded
MOST_TRIALS = 80  # within a bracket
MOST_GROWTH = 10.0  # of the inverse Hessian in one step
LONGEST_STEP = 5.0  # a longer one shows an inverse Hessian too small for DFP to mend, so BFGS's update is used
SYMMETRY = 32.0  # steps after which the inverse Hessian is made symmetric again
RESTART = 0.2  # Powell's limit on how far successive gradients may be from orthogonal
FIRST_STEP = 1.0  # at most, as a share of the start's own size
LEAST_FIRST_STEP = 1e-4  # likewise: from a start at a minimum of 0, a shorter trial cannot tell that from a kink
OTHER_UNIT = 8.0  # a variable whose slope is this much steeper than the others' size suggests has a unit of its own
FAINT = 2e-2  # of what other variables do to f: one that does less has not shown its size
TESTED_SHARE = 5e-2  # of the size that its slope suggests: how far it is moved, to see whether the slope holds
NUDGE = 1e-8  # of its size: how far a start is moved off an infinite slope

PRECISION = 1e-7  # the default `tol`. Its square is the share of f, or of its fall, that may be left to gain,
TRAVEL = 1e-3  # and this times it is the share of its way that a variable may have left to go
RESOLUTION = 8 * EPSILON  # of x: a shorter step is rounding
NOISY_F, NOISY_X = 1e-12, 1e-7  # the same two shares, once rounding in f has stopped all progress
MOST_IDLE = 6  # evaluations that lower neither f nor the gradient, after which that is so
CONJUGATE_PATIENCE = 8  # times as many for conjugate gradients, and as many more steps' gain may be left
LOCAL = 1e8  # curvature counts only if the step that showed it gained at most this many times what is negligible
NEARBY = 1e4  # a trial that gained this many times more than the last was too far away to say much
LENIENCE = 1e3  # for the gain along one variable, whose curvature is only known from below
LAG = 1e-5  # of its way: a variable whose own Newton step is shorter has not been left behind
MOST_HASTE = 1e3  # by how much the scale of one that has may grow at a time
SMOOTH = 1e-3  # a gradient that stays above this share of its peak is at a kink, which proves no minimum
SUSPECT = 100.0  # times `tol`: a variable that keeps more than this share of its first slope is tested before a stop
MOST_TESTS = 32  # such variables at one point, or faint ones at the start, as each costs an evaluation
MOST_DOUBTS = 30  # how often a stop may be belied: by a variable that was left behind, or by a recomputed gradient

QUADRATIC_PRECISION = 1e-10  # of the gradient's terms
NO_CURVATURE = 1e-14  # relative to the diagonal's terms
DOWNHILL = 1e-9  # relative to b's terms: a slope along a flat direction that is more than rounding
PLAIN_UNITS = 1e4  # a quadratic whose diagonal is within this factor of 1 starts from the identity, as in textbooks

FIRST_DAMPING = 0.1  # Marquardt's parameter, relative to the squares of the Jacobian's columns
LEAST_CHANGE = 0.1  # of the damping after a step
NO_RANK, NO_RANK_BY_DIFFERENCES = 1e-13, 1e-8  # of its length: a column this near to the others' span adds nothing

DIFFERENCE = 6e-6  # the step of central differences, relative to x: the cube root of the rounding unit
LEAST_SIZE = 1e-2  # of a variable's size at the start: below this, the step no longer shrinks with it
LOST, COARSE = 1e-10, 1e-2  # of f: the least and the most by which a difference step should change it
LOST_LATER = 1e-13  # the least after the start, as slopes vanish towards a minimum
BENT = 1e-8  # of f: the most of that change that may come from curvature
MOST_RESIZES = 12  # of that step at one point, a hundredfold each
JUMP = 1e8  # times the least change: a step that has grown to change f by more has met a wall, not a slope

"""Every tolerance of the minimisers, on both back ends. All are relative, so none depends on the units of x or f."""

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
RESOLUTION = 8 * 2.0**-52  # of x: a shorter step is rounding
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

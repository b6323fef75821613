"""Every tolerance of the minimisers, on both back ends. All are relative, so none depends on the units of x or f."""

# The line search.
ARMIJO = 1e-4  # c1 of the Wolfe conditions
LOOSE_CURVATURE, TIGHT_CURVATURE = 0.9, 0.1  # c2: for BFGS, and for the other methods
F_NOISE = 1e-12  # an increase in f below this share of f is rounding, and the directional derivative decides
UNBOUNDED_BELOW = -1e250  # a function that goes below this is unbounded
MAX_TRIALS = 80  # inside a bracket

# Directions.
MAX_GROWTH = 10.0  # the largest factor by which self-scaling enlarges H in one iteration
MAX_DFP_STEP = 5.0  # a longer step shows an H that is too small, which DFP corrects badly, so BFGS's update is used
SYMMETRISE_PERIOD = 32.0  # iterations after which H is made symmetric again
POWELL_RESTART = 0.2  # conjugate gradients restart if abs(g'g_old) exceeds this times g'g

# The start.
FIRST_STEP = 1.0  # the longest first step, in the variables' scales
MIN_FIRST_STEP = 1e-4  # the shortest: from a minimum where f = 0, a shorter trial could not tell that from a kink
SCALE_RATIO = 8.0  # a variable gets a scale of its own if its derivative shows one this much below max(abs(x))
INSENSITIVE = 2e-2  # a variable is insensitive if its effect on f is below this share of the largest
PROBE_SHARE = 5e-2  # how far a scaling probe moves it, as a share of the scale that its derivative suggests
SINGULARITY_STEP = 1e-8  # times abs(x): how far a start is moved off an infinite derivative
MAX_PROBES = 32  # scaling probes at the start, or coordinate probes at one point; each costs an evaluation

# The stopping rule; cpu/smooth/quasi_newton/stopping.py has its formula.
PRECISION = 1e-7  # the default `tol`. of_f = tol**2 * min(abs(f), the decrease so far) / the condition number.
PATH_SHARE = 1e-3  # of_path = tol times this
RESOLUTION = 2.0**-49  # of_x
NOISY_F, NOISY_X = 1e-12, 1e-7  # of_f / abs(f), and of_x and of_path, once rounding in f has stopped all progress
MAX_STALLS = 6  # that is so after this many evaluations that decrease neither f nor the gradient
CG_FACTOR = 8  # conjugate gradients get this many times as many, and their predicted reduction is multiplied by it
MAX_CURVATURE_DISTANCE = 1e8  # curvature counts only if its s'y is at most this times the negligible reduction
CURVATURE_MEMORY = 1e4  # earlier curvature decays faster once s'y has shrunk by more than this factor
COORDINATE_FACTOR = 1e3  # loosens the test of a single coordinate, whose curvature is only a lower bound
COORDINATE_STEP = 1e-5  # a coordinate has converged if its Newton step is below this share of abs(x - x0)
MAX_SCALE_GROWTH = 1e3  # the largest factor by which an unconverged variable's scale grows in one step
MAX_GRADIENT_SHARE = 1e-3  # a gradient that stays above this share of its largest norm is at a kink
PROBED_GRADIENT = 100.0  # times `tol`: a derivative above this share of its first value gets a coordinate probe
MAX_FALSE_CONVERGENCES = 30  # after more, the status is NUMERICAL

# Quadratics.
QUADRATIC_PRECISION = 1e-10  # their default `tol`
NO_CURVATURE = 1e-14  # p'S p counts as 0 below this share of p'diag(S) p
DOWNHILL = 1e-9  # along such a direction, b'p counts as 0 below this share of abs(b)'abs(p)
WELL_SCALED_DIAGONAL = 1e4  # with a diagonal within this factor of 1, H starts as the identity, as in textbooks

# Least squares.
FIRST_DAMPING = 0.1  # Marquardt's parameter, relative to the squared norms of the Jacobian's columns
MIN_CHANGE = 0.1  # the smallest factor by which an accepted step multiplies it
MAX_BOUND_SHARE = 0.9  # a step covers at most this share of the distance to a bound, until that is near
NEAR_BOUND = 0.02  # a bound is near once its distance is below this share of the largest abs(x - x0) so far
VANISHED = 1e-2  # a column of the Jacobian has vanished once its norm is below this share of its largest so far
MAX_RESTARTS = 3  # from points where a column has vanished
MIN_RESTART_GAIN = 1e-6  # the share of the sum of squares that a restart must remove for its result to be taken
# A column of the Jacobian is dependent if its distance from the others' span is below this share of its norm.
RANK_TOLERANCE, RANK_TOLERANCE_BY_DIFFERENCES = 1e-13, 1e-8
RANK_TOLERANCE_BY_FORWARD_DIFFERENCES = 3e-7
KINK_DISTANCE = 1e-3  # a rejected step can show a kink if its predicted reduction is below this share of the cost
KINK_JUMP = 1e-2  # it shows one if the directional derivative rises by this share of itself,
KINK_CURVATURE = 30.0  # and by this many times what the Gauss-Newton model predicts
KINK_PATIENCE = 40.0  # after so many such steps the kink is followed, as they may zigzag along it and never stall
KINK_PENALTY = 1e7  # the weight of the row that keeps steps along a kink, relative to the Jacobian's columns
MIN_KINK_GAIN = 1e-10  # a kink is a minimum if following it gains less of the cost; with differences, DIFFERENCE
NEWTON_ONSET = 0.1  # a robust loss moves from reweighting to Newton's method once a step gains less of the cost
MIN_EXPECTED_COUNT = 1e-3  # the least variance that is assumed for a Poisson count of 0

# Finite differences.
DIFFERENCE = 6e-6  # the step of central differences, relative to x: the cube root of the machine epsilon
FORWARD_SHARE = 1 / 64  # the step of a forward difference, as a share of that
FORWARD_PRECISION = 1e-5  # the default `tol` with forward differences, whose relative error is about 1e-7
FORWARD_STALL = 1e-11  # central ones take over for good once a step changes f by less than this share
MIN_SIZE = 1e-2  # once abs(x) is below this share of abs(x0), the step no longer shrinks with it
MIN_RESPONSE, MAX_RESPONSE = 1e-10, 1e-2  # the range of the relative change in f that a step should cause
MIN_LATER_RESPONSE = 1e-13  # the lower end after the start, since derivatives vanish towards a minimum
MAX_NONLINEARITY = 1e-8  # the largest second difference, relative to f
MAX_RESIZES = 12  # of a step at one point, by a factor of 100 each
MAX_RESPONSE_GROWTH = 1e8  # a grown step that changes f by this times the lower end has crossed a discontinuity

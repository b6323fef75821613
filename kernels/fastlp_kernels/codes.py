"""The numbers that both back ends write into statuses and bases."""

OPTIMAL, LIMIT, INFEASIBLE, UNBOUNDED, NUMERICAL, INVALID = range(6)
BASIC, AT_LOWER, AT_UPPER, FIXED, FREE = range(5)
BFGS, DFP, FRCG, LEVENBERG = range(4)
RUNNING = -1  # a minimisation that needs another evaluation of its function

# The phases of a minimisation: what the point that is being evaluated is for.
INITIAL_POINT, SCALING_PROBE, TRIAL_STEP, COORDINATE_PROBE, RESTART_POINT = range(5)

# The path: which kernel produced the answer to a linear program. The k-th retry on the CPU is RETRY + k.
UNSOLVED, EXACT, GPU, LOCKSTEP, WIDE, POOL, PROPAGATION, DENSE, SPARSE, RETRY = range(10)

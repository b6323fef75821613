"""The numbers that both back ends write into statuses and bases."""

OPTIMAL, LIMIT, INFEASIBLE, UNBOUNDED, NUMERICAL, INVALID = range(6)
BASIC, AT_LOWER, AT_UPPER, FIXED, FREE = range(5)
BFGS, DFP, FRCG, LEVENBERG = range(4)
RUNNING = -1  # a minimisation that wants its function evaluated

# What answered a linear program. The k-th retry on the CPU is RETRY + k.
UNSOLVED, EXACT, GPU, LANES, WIDE, POOL, PROPAGATION, DENSE, SPARSE, RETRY = range(10)

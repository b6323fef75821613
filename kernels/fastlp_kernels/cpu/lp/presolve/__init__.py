"""Presolve and postsolve.

A problem is a tableau of variables with bounds. A row's variable is its activity:

    x[i] = shift[i] + sum(a[i, j] * x[j])          z[j] = cost[j] - sum(a[i, j] * z[i])

Each variable has a value x, a basis code, and a multiplier z of its bounds, which is positive at the lower one. For a
column z is the reduced cost, and for a row the dual. Costs are those of the minimisation.

analysis.py runs once for a batch, on intervals that hold the numbers of all its problems. It writes the reductions to a
tape. replay.py runs the tape forwards to reduce a group of problems, one in each vector lane, and backwards to
postsolve them. Each file of rules/ has all three parts of its reductions. Nothing here is trusted: the check judges the
postsolved answer against the caller's own numbers.
"""

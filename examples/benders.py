"""A two-stage stochastic program by Benders cuts: build plants now, and run them once the demand is known."""

import numpy as np
import scipy.sparse

import fastlp

rng = np.random.default_rng(0)
PLANTS, TOWNS, SCENARIOS, MAX_CUTS = 4, 5, 200, 100
building, shipping = rng.uniform(6, 12, PLANTS), rng.uniform(1, 9, PLANTS * TOWNS)
demands = rng.gamma(9, 1, (SCENARIOS, TOWNS))

# The second stage ships within each plant's capacity, and pays 40 for each unit of demand that it misses.
running = np.r_[shipping, np.full(TOWNS, 40)]
outputs = np.c_[np.kron(np.eye(PLANTS), np.ones(TOWNS)), np.zeros((PLANTS, TOWNS))]
recourse = np.r_[outputs, np.tile(np.eye(TOWNS), PLANTS + 1)]
lower = np.c_[np.full((SCENARIOS, PLANTS), -np.inf), demands]
second = fastlp.Solver(fastlp.Model(running, recourse, lower[0], np.inf))

# The first stage has the capacities and a bound on the mean running cost. Its unused cuts are free rows.
cuts, levels = np.zeros((MAX_CUTS, PLANTS + 1)), np.full(MAX_CUTS, -np.inf)
for count in range(MAX_CUTS):
    first = fastlp.solve(fastlp.Model(np.r_[building, 1], cuts, levels, np.inf, 0, [100] * PLANTS + [np.inf]))
    capacity = first.x[:PLANTS]
    runs = second.solve(row_lower=lower, row_upper=np.r_[capacity, np.full(TOWNS, np.inf)])
    total, slopes = building @ capacity + runs.fun.mean(), runs.row_duals[:, :PLANTS].mean(axis=0)
    if total - first.fun < 1e-7 * total:
        break
    cuts[count], levels[count] = np.r_[-slopes, 1], runs.fun.mean() - slopes @ capacity

# The same problem in one piece.
links = np.tile(-np.eye(PLANTS + TOWNS, PLANTS), (SCENARIOS, 1))
A = scipy.sparse.hstack([links, scipy.sparse.block_diag([recourse] * SCENARIOS)])
upper = np.tile(np.r_[np.zeros(PLANTS), np.full(TOWNS, np.inf)], SCENARIOS)
whole = fastlp.solve(fastlp.Model(np.r_[building, np.tile(running, SCENARIOS) / SCENARIOS], A, lower.ravel(), upper))

print(f"{count} cuts give capacities of {capacity.round(1)}, at a cost of {total:.3f}.")
print(f"The extensive form {'agrees' if np.isclose(total, whole.fun, rtol=1e-6) else 'differs'}: {whole.fun:.3f}.")

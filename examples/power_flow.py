"""DC optimal power flow on a made-up network of 400 buses: which lines congest as the loads vary?"""

import numpy as np
import scipy.sparse

import fastlp

rng = np.random.default_rng(0)
bus = np.arange(400).reshape(20, 20)
start, end = np.append(bus[:, :-1], bus[:-1]), np.append(bus[:, 1:], bus[1:])
plants, lines = rng.choice(bus.size, 40, replace=False), len(start)

# The columns are the plants' outputs, the loads that are shed, the lines' flows and the buses' angles.
at_bus = scipy.sparse.eye_array(bus.size, format="csc")
incidence = at_bus[:, end] - at_bus[:, start]
susceptance = scipy.sparse.diags_array(rng.uniform(5, 15, lines))
A = scipy.sparse.block_array(
    [
        [at_bus[:, plants], at_bus, incidence, None],  # each bus gets its load
        [None, None, scipy.sparse.eye_array(lines), susceptance @ incidence.T],  # flows follow the angles
    ]
)
sizes = [len(plants), bus.size, lines, 1, bus.size - 1]  # the first angle is the reference
cost = np.append(rng.uniform(20, 80, len(plants)), np.repeat([1000, 0, 0, 0], sizes[1:]))
lower, upper = np.repeat([0, 0, -6, 0, -np.inf], sizes), np.repeat([16, np.inf, 6, 0, np.inf], sizes)

loads = rng.uniform(0.5, 1.5, bus.size) * rng.normal(1, 0.05, (300, 1)) * rng.normal(1, 0.1, (300, bus.size))
sides = np.hstack([loads, np.zeros((300, lines))])
result = fastlp.solve(fastlp.Model(cost, A, sides, sides, lower, upper))

flows = result.x[:, sum(sizes[:2]) : sum(sizes[:3])]
congestion, prices = np.isclose(abs(flows), 6).mean(axis=0), result.row_duals[:, : bus.size].mean(axis=0)
print(result.message)
print(f"{(congestion > 0.5).sum()} lines are congested more often than not.")
print(f"The mean price at a bus runs from {prices.min():.0f} to {prices.max():.0f}.")

"""Find all four minima of Himmelblau's function from 10,000 random starts."""

import numpy as np

import fastlp


def himmelblau(point):
    x, y = point
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


starts = np.random.default_rng(0).uniform(-5, 5, (10_000, 2))
result = fastlp.minimize(himmelblau, starts)

for point, count in zip(*np.unique(result.x[result.success].round(3), axis=0, return_counts=True)):
    print(f"{point} from {count} starts")

"""A million small LPs in one call."""

import numpy as np

import fastlp

rng = np.random.default_rng(0)
c, A, b = rng.random((10**6, 5)), rng.random((10**6, 5, 5)), 1 + rng.random((10**6, 5))
result = fastlp.linprog(c, A, b, maximize=True)
print(result.message, "Mean optimum:", result.fun.mean())

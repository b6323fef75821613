"""The bounding boxes of 10,000 polytopes: six LPs for each, by broadcasting."""

import numpy as np

import fastlp

rng = np.random.default_rng(0)
normals = rng.standard_normal((10_000, 1, 40, 3))
directions = np.vstack([np.eye(3), -np.eye(3)])

result = fastlp.linprog(directions, normals, np.ones(40), bounds=(None, None), maximize=True)
upper, lower = result.fun[:, :3], -result.fun[:, 3:]

print(result.message)
print(f"The median box has a volume of {np.nanmedian((upper - lower).prod(axis=1)):.2f}")

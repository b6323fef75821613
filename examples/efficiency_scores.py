"""Data envelopment analysis: one LP for each of 300 branch offices, all in one call.

An office's score is the least share of its inputs with which some mix of all the offices would match its outputs.
"""

import numpy as np

import fastlp

rng = np.random.default_rng(0)
inputs = rng.uniform(10, 100, (300, 3))
outputs = np.sqrt(inputs @ rng.random((3, 2))) * rng.uniform(0.6, 1, (300, 1))

# The variables are the share, then the weights of the mix. Only the share's column differs between offices.
A = np.zeros((300, 5, 301))
A[:, :3, 0], A[:, :3, 1:], A[:, 3:, 1:] = -inputs, inputs.T, -outputs.T
b = np.hstack([np.zeros((300, 3)), -outputs])
scores = fastlp.linprog(np.eye(301)[0], A, b).fun

print(f"{np.sum(scores > 1 - 1e-9)} offices are efficient; office {scores.argmin()} scores least, {scores.min():.2f}")

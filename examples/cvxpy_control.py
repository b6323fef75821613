"""From where can a cart be parked in time, and on how much fuel? One CVXPY problem, from 10,000 starts."""

import cvxpy as cp
import numpy as np

import fastlp

steps, dt = 20, 0.25
A, B = np.array([[1, dt], [0, 1]]), np.array([[dt**2 / 2], [dt]])
start = cp.Parameter(2, name="start")  # position and speed
state, thrust = cp.Variable((2, steps + 1), name="state"), cp.Variable((1, steps), name="thrust")
begins = state[:, 0] == start
rows = [begins, state[:, 1:] == A @ state[:, :-1] + B @ thrust, state[:, -1] == 0, cp.abs(thrust) <= 1]
study = fastlp.Study(cp.Problem(cp.Minimize(dt * cp.sum(cp.abs(thrust))), rows))

positions, speeds = np.meshgrid(np.linspace(-5, 5, 100), np.linspace(-2, 2, 100))
result = study.solve({start: np.stack([positions, speeds], axis=-1)})

print(f"{result.success.mean():.0%} of the starts can be parked, on at most {np.nanmax(result.fun):.2f} of fuel")
print("thrust:", result[thrust].shape, "and the start's duals:", result.dual(begins).shape)

"""A receding-horizon controller, compiled by numba: it steers a cart to rest, with one LP for each step."""

import numba
import numpy as np

import fastlp

HORIZON, STEP, MAX_FORCE = 15, 0.2, 1.0
DYNAMICS, PUSH = np.array([[1, STEP], [0, 1]]), np.array([STEP**2 / 2, STEP])

# States and forces are each a positive less a negative part, whose sum is the cost.
states = np.eye(2 * HORIZON) - np.kron(np.eye(HORIZON, k=-1), DYNAMICS)
motion = np.c_[states, -np.kron(np.eye(HORIZON), PUSH[:, None])]
cost = np.r_[np.tile([1, 0.3], HORIZON), np.full(HORIZON, 0.1)]
most = np.repeat([np.inf, MAX_FORCE], [2 * HORIZON, HORIZON])
solver = fastlp.Solver(fastlp.Model(np.tile(cost, 2), np.c_[motion, -motion], 0, 0, 0, np.tile(most, 2)))


@numba.njit
def drive(solver, state, gusts):
    sides = np.zeros(2 * HORIZON)
    for gust in gusts:
        sides[0], sides[1] = state[0] + STEP * state[1], state[1]  # where the cart would go with no force
        plan = solver.solve(row_lower=sides, row_upper=sides)
        assert plan.status == fastlp.Status.OPTIMAL
        force = plan.x[2 * HORIZON] - plan.x[5 * HORIZON]
        state = sides[:2] + PUSH * (force + gust)
    return state


position, speed = drive(solver, np.array([5.0, 0.0]), np.random.default_rng(0).normal(0, 0.1, 10_000))
print(f"After 10,000 gusty steps the cart is {abs(position):.1f} from its goal, at a speed of {abs(speed):.1f}.")

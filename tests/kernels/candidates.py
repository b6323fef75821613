"""Candidate answers, right and wrong. Each wrong one at the top is caught by one clause of the check alone."""

import numpy as np

from fastlp import Model, Status
from tests.problems import INF, diet

FREE_RIDE = Model([0], [[1]], 1, 2, 0, 9)
BOXED = Model([0], [[1]], -INF, INF, 1, 2)
OPEN = Model([2, 1], [[1, -1], [2, -1]], -INF, [10, 40], maximize=True)
CRAMPED = diet().replace(col_upper=5)


def optimum(model, x, y):
    return model, Status.OPTIMAL, {"x": x, "row_duals": y}


def conflict(model, farkas):
    return model, Status.INFEASIBLE, {"farkas": farkas}


def ray(model, x, direction):
    return model, Status.UNBOUNDED, {"x": x, "ray": direction}


RIGHT = [
    optimum(diet(), [20, 10], [4, 8]),
    optimum(FREE_RIDE, [1], [0]),
    conflict(CRAMPED, [1, 0]),
    ray(OPEN, [0, 0], [1, 2]),
]
WRONG = {
    "below a row": optimum(FREE_RIDE, [0.5], [0]),
    "above a row": optimum(FREE_RIDE, [3], [0]),
    "below a bound": optimum(BOXED, [0], [0]),
    "above a bound": optimum(BOXED, [3], [0]),
    "a reduced cost of the wrong sign": optimum(Model([-1], [[1]], -INF, 5), [0], [0]),
    "a gap": optimum(Model([1, -1], [[1, -1]], 0, INF), [1000 + 1.5e-8, 1000], [1]),
    "a conflict that is none": conflict(diet(), [1, 0]),
    "a blocked ray": ray(OPEN, [0, 0], [1, 0]),
    "a ray that gains nothing": ray(OPEN, [0, 0], [0, 0]),
    "a ray from no feasible point": ray(OPEN, [11, 0], [1, 2]),
    "slightly infeasible": optimum(diet(), [20, 10 - 1e-5], [4, 8]),
    "a priced row is slack": optimum(diet(), [20, 10 + 1e-5], [4, 8]),
    "a reduced cost is not zero": optimum(diet(), [20, 10], [4, 8 + 1e-5]),
    "another vertex": optimum(diet(), [40, 0], [12, 0]),
    "a third vertex": optimum(diet(), [0, 30], [0, 16]),
    "a dual of the wrong sign": optimum(diet().replace(c=[4, 0]), [20, 10], [-4, 8]),
    "NaN in x": optimum(diet(), [20, np.nan], [4, 8]),
    "NaN in y": optimum(diet(), [20, 10], [np.nan, 8]),
    "infinity in x": optimum(diet(), [20, INF], [4, 8]),
    "tiny rows": optimum(diet().replace(A=diet().A * 1e-12, row_lower=diet().row_lower * 1e-12), [0, 0], [0, 0]),
    "a huge point": optimum(Model([1, -1], [[1, -1]], 5, INF, 0, 1e18), [1e18, 1e18], [1]),
    "huge duals": optimum(Model([1, 2], [[1, 1], [1, 1]], 1, 1), [0, 1], [1e15, 2 - 1e15]),
    "a ray out of bounds": ray(OPEN, [0, 0], [-0.1, 1]),
    "NaN in a ray": ray(OPEN, [0, 0], [np.nan, 1]),
    **{f"the Farkas vector {it}": conflict(CRAMPED, it) for it in ([0, 0], [-1, 0], [1, -1], [np.nan, 1], [INF, 0])},
}

"""Loops that need each answer before they know the next question."""

import numpy as np

import fastlp
from fastlp._bench import peers, workloads
from fastlp._bench.timing import best_time

from .common import ratio

MODELS = {
    "factory 20x30 rhs": lambda: workloads.scenarios(workloads.factory(20, 30), "rhs", 500),
    "battery 24 h cost": lambda: workloads.scenarios(workloads.battery(24), "cost", 500),
    "network 400 nodes rhs": lambda: workloads.scenarios(workloads.network(20), "rhs", 200),
}


class Calls:
    params = (list(MODELS), [1, 10])

    @ratio
    def track_beside_warm_highspy(self, name, size):
        model = MODELS[name]()
        (count,), fields = model.batch_shape, ["c"] if name.endswith("cost") else ["row_lower", "row_upper"]
        picks = range(count) if size == 1 else [slice(k, k + size) for k in range(0, count, size)]
        calls = [{field: getattr(model, field)[pick] for field in fields} for pick in picks]
        solver = fastlp.Solver(model[0], threads=1)
        ours, optima = best_time(lambda: [solver.solve(**call).fun for call in calls])
        theirs, reference = best_time(peers.highspy_loop(model))
        assert np.allclose((-1 if model.maximize else 1) * np.ravel(optima), reference, rtol=1e-6)
        return theirs / ours


class Padding:
    def track_time_with_one_large_problem_among_small_ones(self):
        small = workloads.independent("polytope 64x3")
        A, sides = np.zeros((20_000, 1000, 3)), np.full((20_000, 1000), np.inf)
        A[:, :64], sides[:, :64] = small.A, small.row_upper
        A[0], sides[0] = np.random.default_rng(0).standard_normal((1000, 3)), 1
        padded = small.replace(A=A, row_lower=-np.inf, row_upper=sides)
        return (
            best_time(lambda: fastlp.solve(padded, backend="cpu"))[0]
            / best_time(lambda: fastlp.solve(small, backend="cpu"))[0]
        )

    track_time_with_one_large_problem_among_small_ones.unit = "times as long"

"""BFGS, beside optimistix under jit and vmap where that is installed."""

import importlib.util

import numba
import numpy as np

import fastlp
from fastlp._bench.timing import best_time

from .common import BACKEND, ratio

COUNTS = {"quadratic": {2: 40_000, 6: 20_000, 20: 4_000, 50: 400}, "rosenbrock": {2: 20_000, 10: 4_000}}


@numba.njit
def rosenbrock(x):
    value, gradient = 0.0, np.zeros(len(x))
    for i in range(1, len(x)):
        across, along = x[i] - x[i - 1] ** 2, 1 - x[i - 1]
        value += 100 * across**2 + along**2
        gradient[i] += 200 * across
        gradient[i - 1] -= 400 * across * x[i - 1] + 2 * along
    return value, gradient


class Bfgs:
    params = [f"{family} {d}" for family, counts in COUNTS.items() for d in counts]

    def setup(self, name):
        family, d = name.split()[0], int(name.split()[1])
        rng, count = np.random.default_rng(0), COUNTS[family][d]
        if family == "quadratic":
            factors = rng.standard_normal((count, d, d))
            self.data = (factors @ factors.mT / d + np.eye(d)) / 2, rng.standard_normal((count, d))
            self.solve = lambda: fastlp.bfgs(*self.data, backend=BACKEND)
        else:
            self.data = (rng.uniform(-2, 2, (count, d)),)
            self.solve = lambda: fastlp.minimize(rosenbrock, *self.data, jac=True, backend="cpu")
        assert self.solve().success.all()

    def time_fastlp(self, name):
        self.solve()

    @ratio
    def track_beside_optimistix(self, name):
        if not importlib.util.find_spec("optimistix"):
            return float("nan")
        import jax
        import optimistix

        def minimum(f, x0):
            solver = optimistix.BFGS(rtol=1e-8, atol=1e-8)
            return optimistix.minimise(lambda x, _: f(x), solver, x0, max_steps=2000, throw=False).value

        def of_quadratic(A, b):
            return minimum(lambda x: x @ (A @ x + b), 0 * b)

        def of_rosenbrock(x0):
            return minimum(lambda x: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(), x0)

        jax.config.update("jax_enable_x64", True)
        peer = jax.jit(jax.vmap(of_quadratic if name.startswith("quadratic") else of_rosenbrock))
        return best_time(lambda: np.asarray(peer(*self.data)))[0] / best_time(self.solve, 5)[0]

"""Fits and minimisations. A peer gets the loosest tolerance at which its minima agree with ours."""

import warnings

import numpy as np

import fastlp
from fastlp._bench import fits, races
from fastlp._bench.timing import best_time
from fastlp_kernels.cpu.runtime.cores import available_cores

from .common import BACKEND, cases, lead, ratio
from .curve_models import MODELS


class Fits:
    params = cases(fits.FITS)

    @ratio
    def track_beside_optimistix(self, name):
        make, count = fits.FITS[name]
        return lead(races.fit_race(make(count), available_cores()), ["optimistix"])


class CurveModels:
    """Beside a loop of SciPy's curve_fit on one core."""

    params = cases(MODELS)

    @ratio
    def track_2000_curves_beside_scipy(self, name):
        model = MODELS[name]
        curves = model.curves(2000)
        ours, result = best_time(lambda: model.fit(curves))
        theirs, costs = best_time(lambda: model.scipy_costs(curves[:100]))
        assert np.mean(result.cost[:100] <= costs * (1 + 1e-6)) > 0.9
        return 20 * theirs / ours

    @ratio
    def track_in_plain_python_beside_scipy(self, name):
        def opaque(x, *p):
            return MODELS[name].f(x, *(float.fromhex(float(it).hex()) for it in p))

        model = MODELS[name]._replace(f=opaque)
        curves = model.curves(300)
        with warnings.catch_warnings(action="ignore"):
            ours, result = best_time(lambda: model.fit(curves))
            assert result.evaluation == "python"
            return best_time(lambda: model.scipy_costs(curves))[0] / ours


class NewFunction:
    params = [100, 100_000]

    def setup(self, points):
        self.t = np.linspace(0, 5, points)
        self.y = 2 * np.exp(-0.5 * self.t)
        fastlp.least_squares(lambda p: p - 1, [0.0])

    def time_to_trace_and_take_a_step(self, points):
        fastlp.least_squares(lambda p: p[0] * np.exp(-p[1] * self.t) - self.y, [1.0, 1.0], maxiter=1)


class Quadratics:
    params = [2, 6, 20, 50]

    @ratio
    def track_bfgs_beside_numpy_solve(self, d):
        rng, count = np.random.default_rng(0), 100_000 // d
        factors = rng.standard_normal((count, d, d))
        A, b = (factors @ factors.mT / d + np.eye(d)) / 2, rng.standard_normal((count, d))
        ours, result = best_time(lambda: fastlp.bfgs(A, b, threads=1, backend=BACKEND), 5)
        theirs, x = best_time(lambda: np.linalg.solve(A, -0.5 * b[..., None]), 5)
        assert np.allclose(result.x, x[..., 0], atol=1e-8)
        return theirs / ours

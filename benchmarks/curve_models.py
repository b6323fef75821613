"""Models as the users of `curve_fit` write them: MRI, assays, spectra, microscopy, electrochemistry and finance."""

from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize, special, stats

from fastlp import curve_fit


class CurveModel(NamedTuple):
    f: Any
    x: Any
    low: Any  # the true parameters are uniform from here
    high: Any
    noise: float
    start: Any
    bounds: Any = (-np.inf, np.inf)

    def curves(self, count: int) -> np.ndarray:
        rng = np.random.default_rng(0)
        clean = np.array([self.f(self.x, *p) for p in rng.uniform(self.low, self.high, (count, len(self.low)))])
        return rng.normal(clean, self.noise)

    def fit(self, curves: np.ndarray):
        return curve_fit(self.f, self.x, curves, self.start, bounds=self.bounds, progress=False)

    @np.errstate(all="ignore")
    def scipy_costs(self, curves: np.ndarray) -> np.ndarray:
        options = {"bounds": self.bounds, "full_output": True, "maxfev": 10_000}
        residuals = (optimize.curve_fit(self.f, self.x, y, self.start, **options)[2]["fvec"] for y in curves)
        return np.array([it @ it / 2 for it in residuals])


MODELS: dict[str, CurveModel] = {}


def _model(*fields):
    def register(f):
        MODELS[f.__name__] = CurveModel(f, *fields)
        return f

    return register


B_VALUES = np.array([0, 10, 20, 30, 50, 80, 100, 200, 400, 600, 800, 1000])
DCE_T = np.linspace(0, 5, 60)
AIF = 6 * DCE_T * np.exp(-4 * DCE_T) + 0.8 * (1 - np.exp(-3 * DCE_T)) * np.exp(-0.15 * DCE_T)
DOSES = np.r_[0, np.logspace(-9, -4, 11)]
AXIS = np.linspace(-10, 10, 101)
TEMPLATE = np.exp(-(AXIS**2) / 4) + 0.5 * np.exp(-((AXIS - 3) ** 2))
GRID = np.meshgrid(np.arange(9), np.arange(9))
FLIM_T = np.arange(128) * 0.1
IRF = np.exp(-0.5 * ((FLIM_T - 1) / 0.15) ** 2) / 3.76
DAYS = np.linspace(0, 10, 41)
BROKEN = [3, 1, 1, -1], [7, 3, 2, 0], 0.1, [5.1, 2, 1, 0]


@_model(np.arange(1, 17) * 10.0, [500, 30, 0], [3000, 150, 50], 15, [1000, 50, 0])
def mri_t2(te, s0, t2, offset):
    return s0 * np.exp(-te / t2) + offset


@_model(np.array([50, 100, 200, 400, 800, 1600, 3200, 5000.0]), [800, 1.8, 600], [1200, 2, 1800], 15, [1000, 2, 1000])
def mri_t1_magnitude(ti, a, b, t1):
    return np.abs(a * (1 - b * np.exp(-ti / t1)))


@_model(
    B_VALUES,
    [900, 0.05, 0.01, 5e-4],
    [1100, 0.3, 0.08, 2e-3],
    20,
    [1000, 0.1, 0.02, 1e-3],
    ([0, 0, 0.004, 0], [np.inf, 1, 0.5, 0.004]),
)
def mri_ivim(b, s0, f, d_star, d):
    return s0 * (f * np.exp(-b * d_star) + (1 - f) * np.exp(-b * d))


@_model(DCE_T, [0.05, 0.1], [0.6, 0.6], 0.005, [0.2, 0.3], ([0, 1e-3], [5, 1]))
def tofts_cumulative_trapezoid(t, ktrans, ve):
    kep = ktrans / ve
    return ktrans * np.exp(-kep * t) * integrate.cumulative_trapezoid(AIF * np.exp(kep * t), t, initial=0)


@_model(DOSES, [0, 90, 1e-8, 0.7], [10, 110, 3e-6, 2], 4, [0, 100, 1e-6, 1])
def four_pl_with_zero_dose(x, bottom, top, ec50, hill):
    return bottom + (top - bottom) / (1 + (x / ec50) ** hill)


@_model(np.linspace(-9, -4, 10), [0, 90, -8, 0.7], [10, 110, -5, 2], 5, [0, 100, -6.5, 1])
def four_pl_log(x, bottom, top, log_ec50, hill):
    return bottom + (top - bottom) / (1 + 10 ** ((log_ec50 - x) * hill))


@_model(AXIS, [5, -2, 0.7, 0], [20, 2, 2, 2], 0.5, [10, 0, 1, 0])
def gaussian(x, a, mu, sigma, c):
    return a * np.exp(-((x - mu) ** 2) / (2 * sigma**2)) + c


@_model(AXIS, [20, -2, 0.7], [50, 2, 2], 0.5, [30, 0, 1])
def gaussian_stats_pdf(x, area, mu, sigma):
    return area * stats.norm.pdf(x, mu, sigma)


@_model(AXIS, [5, -4, 0.5, 5, 2, 0.5], [10, -2, 1.5, 10, 4, 1.5], 0.3, [7, -3, 1, 7, 3, 1])
def lorentzians_star_params(x, *params):
    y = np.zeros_like(x)
    for i in range(0, len(params), 3):
        a, centre, width = params[i : i + 3]
        y += a * width**2 / ((x - centre) ** 2 + width**2)
    return y


@_model(AXIS, [20, -1, 0.5, 0.5], [50, 1, 1.5, 1.5], 0.1, [30, 0, 1, 1], ([0, -5, 0.01, 0.01], np.inf))
def voigt_profile(x, area, mu, sigma, gamma):
    return area * special.voigt_profile(x - mu, sigma, gamma)


@_model(AXIS, [1, -1], [3, 1], 0.05, [1, 0.05])
def shifted_template_interp(x, scale, shift):
    return scale * np.interp(x - shift, AXIS, TEMPLATE)


@_model(GRID, [100, 3, 3, 1, 1, -0.5, 5], [300, 5, 5, 1.3, 2, 0.5, 15], 3, [150, 4, 4, 1.1, 1.5, 0, 10])
def gaussian_2d_rotated(xy, amplitude, x0, y0, sx, sy, theta, offset):
    x, y = xy
    x0, y0 = float(x0), float(y0)
    u = (x - x0) * np.cos(theta) + (y - y0) * np.sin(theta)
    v = (y - y0) * np.cos(theta) - (x - x0) * np.sin(theta)
    return (offset + amplitude * np.exp(-0.5 * ((u / sx) ** 2 + (v / sy) ** 2))).ravel()


@_model(FLIM_T, [300, 0.3, 200, 2], [900, 0.7, 600, 4], 5, [500, 0.5, 500, 3], (0, np.inf))
def flim_convolve(t, a1, tau1, a2, tau2):
    return np.convolve(IRF, a1 * np.exp(-t / tau1) + a2 * np.exp(-t / tau2))[: len(t)]


@_model(
    np.logspace(-1, 5, 40),
    [10, 100, 1e-6, 0.7],
    [50, 1000, 5e-5, 1],
    2,
    [20, 300, 1e-5, 0.8],
    (0, [np.inf, np.inf, 1, 1]),
)
def impedance_complex(f, rs, rct, q, alpha):
    z = rs + 1 / (1 / rct + q * (2j * np.pi * f) ** alpha)
    return np.hstack([z.real, z.imag])


@_model(
    np.linspace(-0.6, 0.4, 21),
    [0.01, 0.1, -0.7, -0.1, 0.1],
    [0.04, 0.3, -0.2, 0.1, 0.3],
    5e-4,
    [0.02, 0.2, -0.3, 0, 0.2],
    ([-1, 0, -0.999, -1, 1e-4], [1, 5, 0.999, 1, 2]),
)
def svi(k, a, b, rho, m, sigma):
    return a + b * (rho * (k - m) + np.sqrt((k - m) ** 2 + sigma**2))


@_model(
    np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]),
    [3, -3, -3, 1],
    [5, -1, 3, 3],
    0.03,
    [4, -2, 0, 2],
    ([-np.inf, -np.inf, -np.inf, 0.05], [np.inf, np.inf, np.inf, 30]),
)
def nelson_siegel(t, b0, b1, b2, tau):
    slope = (1 - np.exp(-t / tau)) / (t / tau)
    return b0 + b1 * slope + b2 * (slope - np.exp(-t / tau))


@_model(DAYS, *BROKEN)
def broken_stick_where(x, x0, y0, k1, k2):
    return np.where(x < x0, y0 + k1 * (x - x0), y0 + k2 * (x - x0))


@_model(DAYS, [1, 1, 0.5], [3, 4, 2], 0.03, [2, 2.1, 1])
def delayed_rise_mask(t, a, t0, tau):
    y = np.zeros_like(t)
    after = t > t0
    y[after] = a * (1 - np.exp(-(t[after] - t0) / tau))
    return y

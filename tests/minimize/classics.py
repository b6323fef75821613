"""Sums of squares from More, Garbow and Hillstrom (1981), as residuals and a standard start.

`python -m tests.minimize.classics` prints the table in docs/minimisation.md.
"""

import numpy as np
import scipy.optimize
from numpy import cos, exp, r_, sin, sqrt

import fastlp
from fastlp_kernels.operand import namespace, to_host

TEN, T10, T13, T20 = np.arange(1, 11), np.arange(1, 11) / 10, np.arange(1, 14) / 10, np.arange(1, 21) / 5


def helical_valley(x):
    turn = np.arctan(x[1] / x[0]) / (2 * np.pi) + 0.5 * (x[0].real < 0)
    return [10 * (x[2] - 10 * turn), 10 * (sqrt(x[0] ** 2 + x[1] ** 2) - 1), x[2]]


def wood(x):
    valleys = [10 * (x[1] - x[0] ** 2), 1 - x[0], sqrt(90) * (x[3] - x[2] ** 2), 1 - x[2]]
    return [*valleys, sqrt(10) * (x[1] + x[3] - 2), (x[1] - x[3]) / sqrt(10)]


def biggs(x):
    data = exp(-T13) - 5 * exp(-10 * T13) + 3 * exp(-4 * T13)
    return x[2] * exp(-T13 * x[0]) - x[3] * exp(-T13 * x[1]) + x[5] * exp(-T13 * x[4]) - data


CLASSICS = {
    "Rosenbrock": (lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1]),
    "Freudenstein and Roth": (
        lambda x: [x[0] - 13 + ((5 - x[1]) * x[1] - 2) * x[1], x[0] - 29 + ((x[1] + 1) * x[1] - 14) * x[1]],
        [0.5, -2],
    ),
    "Powell badly scaled": (lambda x: [1e4 * x[0] * x[1] - 1, exp(-x[0]) + exp(-x[1]) - 1.0001], [0, 1]),
    "Brown badly scaled": (lambda x: [x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2], [1, 1]),
    "Beale": (lambda x: r_[1.5, 2.25, 2.625] - x[0] * (1 - x[1] ** TEN[:3]), [1, 1]),
    "Jennrich and Sampson": (lambda x: 2 + 2 * TEN - exp(TEN * x[0]) - exp(TEN * x[1]), [0.3, 0.4]),
    "Helical valley": (helical_valley, [-1, 0, 0]),
    "Box three-dimensional": (
        lambda x: exp(-T10 * x[0]) - exp(-T10 * x[1]) - x[2] * (exp(-T10) - exp(-TEN)),
        [0, 10, 20],
    ),
    "Powell singular": (
        lambda x: [x[0] + 10 * x[1], sqrt(5) * (x[2] - x[3]), (x[1] - 2 * x[2]) ** 2, sqrt(10) * (x[0] - x[3]) ** 2],
        [3, -1, 0, 1],
    ),
    "Wood": (wood, [-3, -1, -3, -1]),
    "Brown and Dennis": (
        lambda x: (x[0] + T20 * x[1] - exp(T20)) ** 2 + (x[2] + x[3] * sin(T20) - cos(T20)) ** 2,
        [25, 5, -5, -1],
    ),
    "Biggs EXP6": (biggs, [1, 2, 1, 1, 1, 1]),
    "Penalty I": (lambda x: r_[sqrt(1e-5) * (x - 1), x @ x - 0.25], TEN),
    "Variably dimensioned": (lambda x: r_[x - 1, TEN @ (x - 1), (TEN @ (x - 1)) ** 2], 1 - T10),
    "Trigonometric": (lambda x: 10 - cos(x).sum() + TEN * (1 - cos(x)) - sin(x), [0.1] * 10),
    "Broyden tridiagonal": (lambda x: (3 - 2 * x) * x - r_[0, x[:-1]] - 2 * r_[x[1:], 0] + 1, [-1] * 10),
}


def value_and_gradient(x, residuals):
    """The gradient by complex steps, which are exact to rounding."""
    values = np.array([np.sum(np.square(residuals(x + step))) for step in 1e-30j * np.eye(len(x))])
    return values[0].real, values.imag * 1e30


def by_fastlp(name, method, backend="cpu"):
    def fun(points):
        pairs = [value_and_gradient(point, CLASSICS[name][0]) for point in to_host(points)]
        return tuple(namespace(points).asarray(np.array(part)) for part in zip(*pairs))

    return fastlp.minimize(fun, CLASSICS[name][1], method=method, jac=True, vectorized=True, backend=backend)


def by_scipy(name):
    residuals, start = CLASSICS[name]
    with np.errstate(all="ignore"):
        return scipy.optimize.minimize(
            value_and_gradient, start, (residuals,), "BFGS", True, options={"gtol": 1e-6, "norm": 2}
        )


if __name__ == "__main__":
    for name in CLASSICS:
        results = [by_scipy(name), *(by_fastlp(name, method) for method in ("bfgs", "dfp", "frcg"))]
        cells = [str(it.nfev) if it.success else f"failed at {it.fun:.2g}" for it in results]
        print(f"| {name} | {len(CLASSICS[name][1])} | {' | '.join(cells)} |")

"""A trace gives NumPy's values, and derivatives that are exact."""

import functools
import math
from math import sin

import numba
import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose
from scipy.special import erf, expit, gammaln, logsumexp

from fastlp import minimize
from tests.minimize.traces import assert_exact, program_of, traced

UNARY = [np.sin, np.cos, np.tanh, np.arctan, np.arcsinh, erf, expit, np.negative, lambda a: np.exp(np.sin(a))]
UNARY += [lambda a: np.log1p(a * a), lambda a: np.sqrt(1 + a**2), lambda a: gammaln(2 + np.cos(a)), lambda a: a[::-1]]
UNARY += [
    lambda a: a - a.mean(),
    lambda a: a / np.linalg.norm(1 + a * a),
    lambda a: a - logsumexp(a),
    lambda a: a * a[0],
]
UNARY += [
    lambda a: np.roll(a, 2),
    lambda a: np.concatenate([a[2:], a[:2] ** 3 / 9]),
    lambda a: a[np.arange(len(a)) // 2],
]
BINARY = [
    np.add,
    np.subtract,
    np.multiply,
    np.logaddexp,
    lambda a, b: a / (2 + np.sin(b)),
    lambda a, b: np.hypot(a, 3 + b * b),
]
BINARY += [lambda a, b: (1.5 + np.sin(a)) ** np.cos(b), lambda a, b: a * np.tanh(a @ b / len(a))]
BINARY += [lambda a, b: np.where(np.arange(len(a)) % 3 == 0, a, b), lambda a, b: np.stack([a, b], 1) @ [0.3, -0.8]]


@pytest.mark.parametrize("seed", range(60))
def test_random_expressions(seed):
    """Results are used again at random, and are shorter or longer than a strip."""
    rng = np.random.default_rng(seed)
    n = rng.choice([5, 100])
    shared, own = rng.standard_normal((2, n, 3))
    steps = [(rng.choice(BINARY if k % 2 else UNARY), rng.integers(k // 2, 4 + k, 1 + k % 2)) for k in range(12)]

    def function(x, own):
        made = [own[:, 1], x[0] + shared[:, 2], own @ x, shared @ x]
        for step, operands in steps:
            made.append(step(*(made[i] for i in operands)))
        return made[-1] + made[-2] * made[-3]

    assert_exact(function, rng.uniform(-1, 1, 3), own)


def writing(x, y):
    out = np.zeros(6)
    tail = out[3:]
    tail += x * y[0, :3]
    for i in range(3):
        out[i] = out[i + 3] * x[i]
        out[i] -= 1
    x[0] *= 2
    out[[5, 1]] = x[:2]
    out[out < -0.9] = 0
    return out


M = np.arange(12.0).reshape(4, 3) / 7
FORMS = {
    "writing": writing,
    "arrays": lambda x, y: np.exp(np.array([[x[0], 1], [x[1] * x[2], y[0, 0]]])) @ np.asarray(x)[:2],
    "joining": lambda x, y: np.r_[
        x, 1, np.hstack([x[0], y[0]]), np.c_[x, x].ravel(), np.vstack([x, M])[0], np.append(x, 2)
    ],
    "products": lambda x, y: x @ M.T @ (M * x).dot(x) + np.outer(x, x).trace() + np.einsum("ij,j,ik->k", M, x, y),
    "matrices": lambda x, y: (M * x) @ np.diag(x) @ y[:3] + (y[None] * x[:, None, None]).sum(0),
    "reductions": lambda x, y: [
        (M * x).max(0)[1],
        x.min(),
        x.prod(),
        x.std(),
        np.cumsum(x)[1],
        np.var(y * x[0], ddof=1),
    ],
    "norms": lambda x, y: [np.linalg.norm(x, it) for it in (1, 2, 3, np.inf)] + [np.linalg.norm(M * x, axis=1).sum()],
    "kinks": lambda x, y: (
        abs(x) + np.maximum(x, 0.1) + np.clip(x, -0.2, 0.4) + max(x[0], x[1]) + np.sign(x) * (x % 0.25)
    ),
    "masks": lambda x, y: (
        np.where((x > 0) & ~(x > 0.6), np.sqrt(x), x**2) + (x < 0) * x + x[np.array([True, False, False])]
    ),
    "powers": lambda x, y: x**3 + x**-2 + 2**x + abs(x) ** 1.5 + abs(x) ** x[0] + x**0 + np.cbrt(x) + np.square(x),
    "inverses": lambda x, y: np.arcsin(x) + np.arccos(x) ** 2 + np.arctanh(x) + np.arccosh(2 + x) + np.arctan2(x, x[0]),
    "others": lambda x, y: np.tan(x) + np.sinh(x) * np.cosh(x) + np.expm1(x) + np.log10(2 + x) + scipy.special.erfc(x),
    "special": lambda x, y: logsumexp(M * x * 900, axis=1) / 900 + scipy.special.softmax(y[0] * x[0]) + gammaln(x[1]),
    "lookup": lambda x, y: (
        np.interp(x, [-1, 0, 0.5, 2], [1, 3, 2, 7]) + np.interp(x * x, np.linspace(0, 1, 4), y[0] * x[1])
    ),
    "math": lambda x, y: [math.exp(x[0]) * sin(x[1]), float(x[2]) ** 2, sum(x), np.polyval(x, 2.0), np.diff(x)[1]],
}


@pytest.mark.parametrize("name", FORMS)
def test_what_functions_are_written_with(rng, name):
    with np.errstate(invalid="ignore"):
        assert_exact(FORMS[name], np.array([0.3, -0.45, 0.7]), rng.random((4, 4)))


EDGES = [
    0,
    5e-324,
    1e-310,
    1e-300,
    1e-20,
    1,
    np.pi / 2,
    np.pi,
    708.5,
    709.7,
    710.2,
    745,
    746.5,
    1e6,
    1e22,
    1.7e308,
    np.inf,
    np.nan,
]
ELEMENTARY = [np.exp, np.expm1, np.log, np.log1p, np.sin, np.cos, np.tan, np.sinh, np.cosh, np.tanh, np.sqrt, np.cbrt]
ELEMENTARY += [np.arctan, np.arcsin, np.arccosh, np.log2, np.exp2, np.floor, erf, expit]


def awkward_numbers(rng):
    sizes = np.r_[EDGES, 10.0 ** rng.uniform(-18, 7, 3000), rng.uniform(0, 3, 3000), 1 + rng.normal(0, 1e-6, 500)]
    return np.r_[sizes, -sizes, np.pi * np.arange(1000)]


@pytest.mark.parametrize("function", ELEMENTARY, ids=lambda it: it.__name__)
def test_vector_functions_are_within_a_few_units_in_the_last_place(rng, function):
    x = awkward_numbers(rng)
    with np.errstate(all="ignore"):
        assert_allclose(traced(function, x[:, None])[0][:, 0], function(x), rtol=4 * np.finfo(float).eps, atol=1e-307)


@pytest.mark.parametrize("function", [np.power, np.logaddexp, np.maximum, np.minimum], ids=lambda it: it.__name__)
def test_likewise_of_two_arguments(rng, function):
    edges = np.r_[EDGES, np.negative(EDGES), 2, -3]
    pairs = np.r_[np.stack(np.meshgrid(edges, edges), -1).reshape(-1, 2), rng.uniform([0, -99], [9, 99], (9000, 2))]
    with np.errstate(all="ignore"):
        found = traced(lambda x: function(x[0], x[1]), pairs)[0][:, 0]
        assert_allclose(found, function(*pairs.T), rtol=4 * np.finfo(float).eps, atol=1e-307)


def test_an_unused_branch_spoils_neither_a_sum_of_slopes_nor_its_neighbours(rng):
    def function(x, t):
        return np.sum(np.where(t > x[0], x[1] * np.sqrt(t - x[0]), 0.0))

    t, points = rng.uniform(0, 1, 50), np.array([[-0.1, 2], [0.5, 2]])
    _, slopes = traced(function, points, t, fits=False)
    assert_allclose(slopes[1, 0, 1], np.sqrt(t[t > 0.5] - 0.5).sum())
    assert slopes[:1].tobytes() == traced(function, points[:1], t, fits=False)[1].tobytes()


def test_the_program_does_not_grow_with_the_data():
    def loss(w, X, y):
        z = np.asarray(X) @ w
        return np.mean(np.logaddexp(0, z) - y * z) + np.array([z, y]).var()

    short, long = (program_of(loss, 4, np.empty((n, 4)), np.empty(n), fits=False) for n in (100, 100_000))
    assert len(short.instructions) == len(long.instructions) < 60


class Likelihood:
    def __init__(self, centre):
        self.centre = centre

    def spread(self, x):
        return logsumexp(np.array([x[0] - self.centre, self.centre - x[0]]))

    def __call__(self, x):
        return self.spread(x)


def helper(x, settings):
    return Likelihood.spread(Likelihood(settings["centre"]), x)


@numba.njit
def compiled_helper(x):
    return np.cosh(x[0] - 2)


@pytest.mark.parametrize(
    ("fun", "args"),
    [
        (Likelihood(2), ()),
        (Likelihood(2).spread, ()),
        (helper, ({"centre": 2},)),
        (functools.partial(helper, settings={"centre": 2}), ()),
        (lambda x, model: model(x), (Likelihood(2),)),
        (lambda x: compiled_helper(x), ()),
    ],
)
def test_helpers_methods_partials_and_dicts_are_traced(backend, fun, args):
    result = minimize(fun, [0], args, backend=backend)
    assert (result.evaluation, result.backend, result.success) == ("traced", backend, True)
    assert result.x == pytest.approx(2)


def test_a_trace_that_disagrees_with_a_direct_call_is_not_used():
    def fun(x):
        return (x[0] - (1 if isinstance(x[0], float) else 5)) ** 2

    result = minimize(fun, [0])
    assert result.evaluation == "numba" and result.x == pytest.approx(1)


@pytest.mark.parametrize("name", FORMS)
def test_the_gpu_runs_the_same_record(cupy, rng, name):
    def fun(x, y):
        return np.sum(np.sin(np.array(FORMS[name](x, y)))) + np.mean(np.cos(np.linspace(0, 1, 300) * x[0]))

    options = {"batch_args": (rng.random((3, 4, 4)),), "maxiter": 0}
    ours, theirs = (minimize(fun, [0.3, -0.45, 0.7], backend=it, **options) for it in ("gpu", "cpu"))
    assert_allclose(np.c_[ours.fun, ours.jac], np.c_[theirs.fun, theirs.jac], rtol=1e-11, atol=1e-13)

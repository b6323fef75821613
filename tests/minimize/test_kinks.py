"""A minimum at a kink is a success, and a point on a kink that is no minimum is not."""

import numpy as np
import pytest

from fastlp import least_squares, linprog, minimize

T = np.linspace(0, 10, 21)


def stick(p, y):
    return p[1] + p[2] * np.maximum(T - p[0], 0) - y


def branching_stick(p, y):
    return stick(p, y) if p[0] < 1e99 else y


@pytest.mark.parametrize("fun", [stick, branching_stick])
def test_a_break_point_on_a_sample_leaves_the_other_parameters_at_their_best(rng, fun):
    Y = np.maximum(T - 5, 0) - 1.5 * (T == 5) + rng.normal(0, 0.05, (60, 21))
    result = least_squares(fun, [4.2, 1, 2], batch_args=(Y,))
    best = np.linalg.lstsq(np.c_[np.ones(21), np.maximum(T - 5, 0)], Y.T)[1] / 2
    assert result.success.all() and result.x[:, 0] == pytest.approx(5, abs=1e-4)
    assert result.cost == pytest.approx(best, rel=1e-9 if fun is stick else 1e-4)


def test_a_fit_follows_a_slanted_kink_to_its_end(rng):
    result = least_squares(lambda p: [1 + 9 * abs(p[0] - 2 * p[1]), p[1] - 3], rng.normal(0, 3, (50, 2)))
    assert result.success.all() and result.cost == pytest.approx(0.5, abs=1e-7)


@pytest.mark.parametrize("lower", [None, 0])
def test_least_absolute_deviations(rng, lower):
    X, y = rng.standard_normal((20, 3)), rng.standard_normal(20)
    bounds = [(lower, None)] * 3
    best = linprog([0] * 3 + [1] * 40, A_eq=np.c_[X, np.eye(20), -np.eye(20)], b_eq=y, bounds=bounds + [(0, None)] * 40)
    result = minimize(lambda w: np.sum(abs(X @ w - y)), rng.random((100, 3)), bounds=bounds)
    assert result.fun[result.success] == pytest.approx(best.fun, rel=1e-6)
    assert result.success[result.fun < best.fun * (1 + 1e-12)].mean() > 0.9

"""Fits from one start for truths that range widely, where many models are flat at a bound."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastlp import Status, least_squares

ECHOES, WAITS = np.arange(1, 17) * 10.0, np.array([50, 100, 200, 400, 800, 1600, 3200, 5000.0])
WEIGHTINGS = np.array([0, 10, 20, 30, 50, 80, 100, 200, 400, 600, 800, 1000.0])
POSITIVE = (0, np.inf)


def decay(p):
    return p[0] * np.exp(-ECHOES / p[1])


def recovery(p):
    return p[0] * (1 - np.exp(-WAITS / p[1]))


def stretched(p):
    return p[0] * np.exp(-((WEIGHTINGS * p[1]) ** p[2]))


@pytest.mark.parametrize(
    ("curve", "low", "high", "start"),
    [
        (decay, [200, 15], [4000, 300], [1000, 500]),
        (recovery, [200, 200], [4000, 4000], [1000, 1000]),
        (recovery, [200, 200], [4000, 4000], [1, 5000]),
        (stretched, [200, 3e-4, 0.5], [4000, 3e-3, 1], [1000, 1e-3, 0.8]),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_one_start_serves_a_whole_image(rng, curve, low, high, start, sign):
    """With a sign of -1 the parameters are negated, and it is the upper bound that is flat."""
    truths = np.exp(rng.uniform(np.log(low), np.log(high), (500, len(low))))
    data = np.array([curve(p) for p in truths])
    data += rng.normal(0, 10, data.shape)
    options = {"bounds": POSITIVE if sign > 0 else (-np.inf, 0), "batch_args": (data,)}
    far, near = (
        least_squares(lambda p, y: curve(sign * p) - y, sign * np.array(x0), **options) for x0 in (start, truths)
    )
    assert (far.cost > 3 * near.cost).sum() <= 1


def test_a_step_does_not_leap_to_a_bound_where_the_model_is_flat():
    result = least_squares(lambda p: recovery(p) - recovery([2800, 800]), [1000, 1000], bounds=POSITIVE)
    assert result.success
    assert_allclose(result.x, [2800, 800], rtol=1e-6)


def test_an_optimum_on_a_bound_is_reached_exactly(rng):
    data = decay([900, 40]) - rng.uniform(5, 50, (100, 1))
    result = least_squares(lambda p, y: decay(p) + p[2] - y, [1000, 50, 100], bounds=POSITIVE, batch_args=(data,))
    assert result.success.all() and (result.x[:, 2] == 0).all() and result.nfev.max() < 40


def test_a_plateau_that_is_the_best_fit_is_a_success_once_the_way_back_has_been_tried():
    points = []

    def misfit(p):
        points.append(p[0].copy())
        return p[:, :1] * (1 - np.exp(-WAITS / p[:, 1:])) - np.r_[1010, [1000] * 7]

    result = least_squares(misfit, [900, 300], bounds=POSITIVE, vectorized=True)
    assert result.status == Status.OPTIMAL and result.cost == pytest.approx(43.75) and result.x[1] < 5
    assert any(amplitude > 1000 and time == 300 for amplitude, time in points)

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastlp


@pytest.mark.parametrize("engine", ["dense", "sparse"])
@pytest.mark.parametrize("size", [3, 8, 21])
def test_a_lone_optimum_is_refined_beyond_what_plain_residuals_allow(rng, engine, size):
    """A has a condition number near 1e7. The data are exact, and the solution is in thirds and sevenths."""
    A = 10**6 + rng.integers(-1, 2, (size, size)) + size * np.eye(size)
    x, y = rng.integers(1, 20, (2, size))
    result = fastlp.solve(fastlp.Model(3 * y @ A, 21 * A, 7 * A @ x, 7 * A @ x, -np.inf), engine=engine, presolve=False)
    assert_allclose(result.x, x / 3, rtol=1e-13)
    assert_allclose(result.row_duals, y / 7, rtol=1e-13)

import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(20260101)


@pytest.fixture(params=["cpu"])
def backend(request):
    return request.param

"""Running a trace by itself, and comparing it with NumPy's values and with differences."""

import numpy as np
from numpy.testing import assert_allclose

from fastlp._minimize.tracing import Trace
from fastlp_kernels.cpu.smooth.evaluation.interpreter import evaluate
from fastlp_kernels.smooth.program import CPU_STRIP


def program_of(function, d, *data, fits=True, lifts=False):
    trace = Trace(d, [np.shape(it) for it in data], [False] * len(data), (), lifts)
    trace.finish(trace.call(function), None, fits)
    return trace.program(CPU_STRIP)


def traced(function, points, *data, **how):
    flat = np.concatenate([np.zeros(0), *map(np.ravel, data)])
    return evaluate(program_of(function, points.shape[1], *data, **how), points, np.tile(flat, (len(points), 1)))


def differences(function, x, *data, length=1e-4):
    """Of the sixth order."""
    weights = {1: 45, 2: -9, 3: 1, -1: -45, -2: 9, -3: -1}
    return np.transpose(
        [
            sum(w * np.ravel(function(x + k * step, *data)) for k, w in weights.items()) / (60 * length)
            for step in length * np.eye(len(x))
        ]
    )


def assert_exact(function, x, *data, lifts=False):
    """Forwards, and backwards on a weighted sum."""
    expected = np.ravel(function(x.copy(), *data))
    values, jacobian = traced(function, x[None], *data, lifts=lifts)
    size, weights = 1 + abs(expected).max() + abs(jacobian).max(), np.cos(np.arange(len(expected)))
    assert_allclose(values[0], expected, atol=1e-13 * size, rtol=0)
    # A difference is wrong where its steps cross a kink, so each entry is compared with the best of three lengths.
    errors = [abs(jacobian[0] - differences(function, x, *data, length=it)) for it in (1e-4, 1e-5, 1e-6)]
    assert np.min(errors, axis=0).max() <= 1e-8 * size
    _, gradient = traced(lambda *it: np.array(function(*it)).ravel() @ weights, x[None], *data, fits=False, lifts=lifts)
    assert_allclose(gradient[0, 0], weights @ jacobian[0], atol=1e-12 * size * len(weights), rtol=0)

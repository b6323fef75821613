"""Fit a decay curve to each of 20,000 noisy series. Each problem gets its own row of the data."""

import numpy as np

import fastlp

rng = np.random.default_rng(0)
times = np.linspace(0, 4, 25)
truth = rng.uniform([1, 0.5], [3, 2], (20_000, 2))
series = truth[:, :1] * np.exp(-truth[:, 1:] * times) + rng.normal(0, 0.02, (20_000, 25))


def misfit(parameters, observed, times):
    height, rate = parameters
    decay = np.exp(-rate * times)
    error = height * decay - observed
    return np.sum(error**2), 2 * np.array([np.sum(error * decay), -height * np.sum(error * decay * times)])


fits = fastlp.minimize(misfit, [1, 1], args=(times,), jac=True, batch_args=(series,))
print(fits.message)
print("Typical error of height and rate:", np.median(abs(fits.x - truth), axis=0).round(4))

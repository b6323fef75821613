"""Fit a decay curve to each of 20,000 noisy series. Each problem gets its own row of the data."""

import numpy as np

import fastlp

rng = np.random.default_rng(0)
times = np.linspace(0, 4, 25)
truth = rng.uniform([1, 0.5], [3, 2], (20_000, 2))
series = truth[:, :1] * np.exp(-truth[:, 1:] * times) + rng.normal(0, 0.02, (20_000, 25))


def misfit(parameters, observed, times):
    height, rate = parameters
    return height * np.exp(-rate * times) - observed


fits = fastlp.least_squares(misfit, [1, 1], bounds=(0, np.inf), args=(times,), batch_args=(series,))
(height, rate), (height_error, rate_error) = fits.x[0], fits.stderr[0]
print(fits.message)
print(f"The first has a height of {height:.3f} +- {height_error:.3f}, and a rate of {rate:.3f} +- {rate_error:.3f}.")
print(f"{np.mean(abs(fits.x - truth) <= 2 * fits.stderr):.0%} of all parameters are within two standard errors.")

"""What a month of trading earns a battery, under 500 scenarios of hourly prices."""

import numpy as np
import scipy.sparse

import fastlp

HOURS, POWER, CAPACITY, EFFICIENCY = 720, 1.0, 4.0, 0.95  # in MW and MWh

# Each hour, the store is the last hour's, plus what is charged, less what is discharged.
hour = scipy.sparse.eye_array(HOURS)
balance = scipy.sparse.hstack([-EFFICIENCY * hour, hour / EFFICIENCY, hour - scipy.sparse.eye_array(HOURS, k=-1)])
most = np.repeat([POWER, POWER, CAPACITY], HOURS)

angle = 2 * np.pi * np.arange(HOURS) / 24
prices = 50 - 20 * np.sin(angle) + np.random.default_rng(0).normal(0, 10, (500, HOURS))
income = np.hstack([-prices, prices, 0 * prices])

result = fastlp.solve(fastlp.Model(income, balance, 0, 0, 0, most, maximize=True))
print(result.message)
print(f"With foresight it earns {result.fun.mean():,.0f}, and under {np.quantile(result.fun, 0.05):,.0f} in 5%.")
worth = result.reduced_costs[:, 2 * HOURS :].clip(min=0).sum(axis=1)
print(f"One more MWh of capacity is worth up to {worth.mean():,.0f}.")

"""A week of dispatch in PyPSA. How do the gas price, the load and the weather move its emissions and prices?"""

import logging

import numpy as np
import pandas as pd
import pypsa

import fastlp

logging.disable(logging.WARNING)
HOURS = pd.date_range("2030-01-07", periods=168, freq="h")
NOMINAL = {"gas": 30, "load": 1, "wind": np.full(168, 0.35)}


def network(gas, load, wind):
    grid = pypsa.Network(snapshots=HOURS)
    grid.add("Bus", ["coast", "city"])
    grid.add("Line", "link", bus0="coast", bus1="city", x=0.1, s_nom=450)
    grid.add("Load", "town", bus="city", p_set=pd.Series(load * (600 - 150 * np.cos(HOURS.hour * np.pi / 12)), HOURS))
    grid.add("Generator", "wind", bus="coast", p_nom=800, p_max_pu=pd.Series(wind, HOURS))
    grid.add("Generator", "coal", bus="city", p_nom=250, marginal_cost=55)
    grid.add("Generator", "gas", bus="city", p_nom=900, marginal_cost=gas / 0.5)
    grid.add("StorageUnit", "battery", bus="city", p_nom=100, max_hours=4, efficiency_store=0.9)
    return grid


def weather(rng, weeks):
    """The share of the wind farm that is available in each hour. Calm and windy spells last about a day."""
    level = rng.normal(size=(weeks, 168))
    for hour in range(1, 168):
        level[:, hour] = 0.96 * level[:, hour - 1] + 0.28 * level[:, hour]
    return 1 / (1 + np.exp(0.8 - 1.3 * level))


if __name__ == "__main__":
    outputs = {
        "co2": "0.4 * sum('Generator-p[*,gas]') + 0.9 * sum('Generator-p[*,coal]')",
        "city_price": lambda result: result.dual("Bus-nodal_balance[*,city]").mean(axis=1),
    }
    study = fastlp.Study(network, NOMINAL, outputs=outputs)
    vary = {"gas": "uniform(15, 60)", "load": "normal(5%)", "wind": weather(np.random.default_rng(0), 1000)}
    print(fastlp.sweep(study, vary, seed=1, keep=[]).summary(of="co2"))

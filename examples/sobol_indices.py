"""How much of the bakery's risk does each factor cause, alone and with the others? Sobol indices through SALib."""

from pathlib import Path

import numpy as np
from SALib.analyze import sobol
from SALib.sample.sobol import sample

import fastlp

bakery = fastlp.read(Path(__file__).with_name("bakery.mps"))
ranges = {"demand": [0.6, 1.3], "margin": [0.9, 1.1], "flour": [180, 320]}
formulas = {"upper:*": "base * demand", "cost:*": "base * margin", "rhs:flour": "flour"}
study = fastlp.Study(bakery, {name: np.mean(ends) for name, ends in ranges.items()}, formulas)

design = {"num_vars": len(ranges), "names": list(ranges), "bounds": list(ranges.values())}
points = sample(design, 2**13, calc_second_order=False, seed=1)
profit = study.solve(dict(zip(ranges, points.T))).fun
indices = sobol.analyze(design, profit, calc_second_order=False, seed=1)

for name, first_order, total in zip(ranges, indices["S1"], indices["ST"]):
    print(f"{name:7} first order {first_order:.2f}, total {total:.2f}")

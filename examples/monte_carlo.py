"""Should the bakery buy two more hours of oven time? The same 200,000 days, with and without them."""

from pathlib import Path

import numpy as np

import fastlp

bakery = fastlp.read(Path(__file__).with_name("bakery.mps"))
days = {"rhs:flour": "normal(260, 25)", "upper:*": "25%", "cost:*": "10%"}

# An input's draws depend only on the seed and its own key, so the two sweeps see the same days.
now, more = (fastlp.sweep(bakery, days | {"rhs:oven": minutes}, n=200_000, seed=1) for minutes in (600, 720))

print(now.summary())
gain = more.fun - now.fun
print(f"\nTwo more hours earn {gain.mean():.2f} a day, and nothing on {np.mean(gain < 0.01):.0%} of the days.")

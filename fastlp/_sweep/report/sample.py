"""A few thousand scenarios from all over a sweep, for scatter plots and for the edges of bins."""

import numpy as np

MAX_SCENARIOS, MAX_NUMBERS = 4096, 1 << 21
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio


def is_sampled(scenarios: np.ndarray, count: int, width: int) -> np.ndarray:
    """By a Weyl sequence. An even stride could fall in step with a grid, or with Sobol's sequence."""
    size = max(min(MAX_SCENARIOS, MAX_NUMBERS // width), 1)
    return (scenarios.astype(np.uint64) * GOLDEN >> np.uint64(11)) * 2.0**-53 < size / max(count, 1)

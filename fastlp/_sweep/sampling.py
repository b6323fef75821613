"""Uniform numbers in (0, 1) for any range of scenarios, without making the ones before it.

Each input has a random stream of its own, found from the seed and its key, so that adding an input to a random or
Latin hypercube sweep leaves the others' values as they were.
"""

import functools
import hashlib
from collections.abc import Sequence

import numpy as np

from .._support.errors import InputError

SAMPLERS = {"random": "random", "lhs": "lhs", "latin": "lhs", "latin_hypercube": "lhs", "sobol": "sobol"}
SOBOL_BITS, SOBOL_DIMENSIONS = 30, 21201


class Sampler:
    def __init__(self, kind: str, seed: int, keys: Sequence[str], count: int) -> None:
        self.kind = kind
        self.seed = seed
        self.keys = list(keys)
        self.count = count
        self.sobol = _sobol_generators(seed, len(keys), count) if kind == "sobol" and keys else None

    def uniforms(self, dimension: int, chunk: range) -> np.ndarray:
        if self.sobol is not None:
            return _sobol(self.sobol[:, dimension], chunk)
        name = int.from_bytes(hashlib.sha256(self.keys[dimension].encode(errors="replace")).digest()[:16])
        stream = np.random.PCG64([name, self.seed])
        round_keys = stream.random_raw(6)
        stream.advance(chunk.start)
        u = ((stream.random_raw(len(chunk)) >> np.uint64(12)) + 0.5) * 2.0**-52
        if self.kind == "lhs":
            strata = _shuffled(np.arange(chunk.start, chunk.stop, dtype=np.uint64), self.count, round_keys)
            u = np.minimum((strata + u) / self.count, 1 - 2.0**-53)
        return u


def _shuffled(numbers: np.ndarray, count: int, round_keys: np.ndarray) -> np.ndarray:
    """Where a random permutation of range(count) sends these: a Feistel network, repeated until it lands in range."""
    half = max(((count - 1).bit_length() + 1) // 2, 2)
    mask = (1 << half) - 1
    outside = np.arange(len(numbers))
    while len(outside):
        left, right = numbers[outside] >> half, numbers[outside] & mask
        for key in round_keys:
            mixed = (right + key) * 0x9E3779B97F4A7C15
            left, right = right, left ^ ((mixed ^ mixed >> 32) * 0xD6E8FEB86659FD93 >> 64 - half)
        numbers[outside] = left << half | right
        outside = outside[numbers[outside] >= count]
    return numbers


def _sobol_generators(seed: int, dimensions: int, count: int) -> np.ndarray:
    """SciPy's scrambled sequence is its first point xor one number for each set bit of the index's Gray code.

    SciPy can only skip ahead point by point, so that is done once, to read those numbers off.
    """
    from scipy.stats import qmc

    if count > 2**SOBOL_BITS or dimensions > SOBOL_DIMENSIONS:
        raise InputError(f"the Sobol sampler is limited to 2^{SOBOL_BITS} scenarios and {SOBOL_DIMENSIONS} inputs")
    engine = qmc.Sobol(dimensions, bits=SOBOL_BITS, rng=seed)

    @functools.cache
    def point(index: int) -> np.ndarray:
        if index > engine.num_generated:
            engine.fast_forward(index - engine.num_generated)
        return (engine.random(1)[0] * 2**SOBOL_BITS).astype(np.int64)

    first = point(0)
    flips = [point(2**bit - 1) ^ point(2**bit) for bit in range((count - 1).bit_length())]
    return np.array([first, *flips])


def _sobol(generators: np.ndarray, chunk: range) -> np.ndarray:
    gray = chunk.start ^ chunk.start >> 1
    indices = np.arange(chunk.start + 1, chunk.stop)
    first = np.bitwise_xor.reduce(generators[[0, *(bit + 1 for bit in range(gray.bit_length()) if gray >> bit & 1)]])
    flips = generators[np.bitwise_count(indices ^ indices - 1)]
    return (np.bitwise_xor.accumulate(np.append(first, flips)) + 0.5) * 2.0**-SOBOL_BITS

"""The peak amplifications that doubletons.py has found, by a hash of the states of the rows and columns.

The scenarios of a small model end on few distinct vertices, and take less time to solve than to search.
"""

import math

import numpy as np

from ...native import Floats, Record, Vector, Vectors, inline, reinterpret, select, splat
from .amplification import Amplification

SLOTS = 256
MULTIPLIER = 6364136223846793005  # of Knuth's linear congruential generator


class PeakCache(Record):
    key: Floats
    row_peak: Floats
    column_peak: Floats


def new_peak_cache() -> PeakCache:
    return PeakCache(key=np.empty(SLOTS), row_peak=np.empty(SLOTS), column_peak=np.empty(SLOTS))


@inline
def clear_peaks(cache: PeakCache) -> None:
    for slot in range(SLOTS):
        cache.key[slot] = math.nan


@inline
def hash_states(states: Vectors, count: int, seed: int) -> Vector:
    """Their sum with pseudo-random weights."""
    key = splat(0.0)
    for i in range(count):
        seed = seed * MULTIPLIER + 1
        key += states[i] * float(seed)
    return key


@inline
def _slot(key: Vector) -> Vector:
    return reinterpret(key) >> 24 & SLOTS - 1


@inline
def store_peaks(cache: PeakCache, key: float, amplification: Amplification) -> None:
    cache.key[_slot(key)] = key
    cache.row_peak[_slot(key)] = amplification.row_peak
    cache.column_peak[_slot(key)] = amplification.column_peak


@inline
def cached_peaks(cache: PeakCache, keys: Vector) -> tuple[Vector, Vector]:
    """Of the rows and of the columns. They are infinite if they are not known."""
    slots = _slot(keys)
    is_known = cache.key[slots] == keys
    return select(is_known, cache.row_peak[slots], math.inf), select(is_known, cache.column_peak[slots], math.inf)

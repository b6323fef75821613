"""Digests by which a folder knows its inputs again. Resuming also draws the finished scenarios anew, and compares."""

import hashlib
import math
from typing import Any

import numpy as np

from .grids import GridAxis

PIECE = 1 << 16
DIGEST_RTOL = 1e-11
BODY, TAIL = np.arange(1, 1009) / 1009, 10.0 ** -np.arange(3.25, 9, 0.25)


def _of_rounded(numbers: np.ndarray, digits: int) -> str:
    """Another machine's last digits may differ."""
    return hashlib.sha256(" ".join(f"{it:.{digits}g}" for it in numbers).encode()).hexdigest()


def fingerprint(source: Any) -> str:
    """Of an input's values, or of the quantiles of its distribution from 0.1% to 99.9%."""
    if callable(source):
        return _of_rounded(source(BODY), 10)
    digest = hashlib.sha256()
    values = source.values if isinstance(source, GridAxis) else source
    for start in range(0, len(values), PIECE):
        digest.update(np.ascontiguousarray(values[start : start + PIECE], "<f8").data)
    return digest.hexdigest()


def rare_events(source: Any) -> str:
    """A digest of what those quantiles miss in a discrete distribution: its rare values, and all its probabilities."""
    distribution: Any = getattr(source, "__self__", None)
    if not hasattr(distribution, "cdf") or len(values := np.unique(source(BODY))) == len(BODY):
        return ""
    values = np.unique(np.r_[values, source(TAIL), source(1 - TAIL)])
    return _of_rounded(np.r_[values, distribution.cdf(values)], 12)


def of_labels(labels: Any) -> str | None:
    return None if labels is None else hashlib.sha256("\0".join(labels).encode(errors="replace")).hexdigest()


class Digest:
    """Weighted sums over numbers that are computed, and so may differ in their last bits on another machine.

    Compare two within `DIGEST_RTOL`. A number counts by its logarithm, so that a small one is not lost beside a large.
    """

    def __init__(self) -> None:
        self.positive = self.negative = self.not_finite = 1.0

    def add(self, numbers: np.ndarray, places: np.ndarray) -> None:
        """`numbers` broadcasts to (scenarios, places)."""
        weights = 1.5 + np.sin(places % 1000)
        is_finite = np.isfinite(numbers)
        terms = np.arcsinh(1024 * np.where(is_finite, numbers, 0.0).clip(-1e300, 1e300))
        self.positive += (terms.clip(min=0).sum(axis=0) * weights).sum()
        self.negative -= (terms.clip(max=0).sum(axis=0) * weights).sum()
        self.not_finite += ((~is_finite).sum(axis=0) * weights).sum()

    def sums(self) -> list[float]:
        return [float(it) for it in (self.positive, self.negative, self.not_finite)]


def is_close(found: Any, wanted: Any) -> bool:
    """Of two JSON values: equal, but for the last digits of their floats."""
    if isinstance(found, float) and isinstance(wanted, float):
        return math.isclose(found, wanted, rel_tol=DIGEST_RTOL)
    if isinstance(found, dict) and isinstance(wanted, dict):
        return found.keys() == wanted.keys() and all(is_close(found[key], wanted[key]) for key in found)
    if isinstance(found, list) and isinstance(wanted, list):
        return found == wanted or (len(found) == len(wanted) and all(map(is_close, found, wanted)))
    return found == wanted

"""Digests by which a folder knows its inputs again. Resuming also draws the finished scenarios anew, and compares."""

import hashlib
from typing import Any

import numpy as np

from .grids import GridAxis

PIECE = 1 << 16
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

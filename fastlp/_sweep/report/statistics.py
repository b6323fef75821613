"""Exact statistics of numbers that come in pieces, in memory that does not grow with their count."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

DIGIT = 16  # bits that `order_statistics` settles in a pass


class Moments:
    """The mean and variance of each column, and its covariance with one more. Pieces are merged by Chan's formula."""

    def __init__(self, width: int) -> None:
        self.count, self.other_mean = 0, 0.0
        self.mean, self.squares, self.products = np.zeros((3, width))
        self.least = np.full(width, np.inf)
        self.greatest = np.full(width, -np.inf)

    def add(self, rows: np.ndarray, other: np.ndarray | None = None) -> None:
        if not len(rows):
            return
        values = np.ascontiguousarray(rows.T, float)
        other = np.zeros(len(rows)) if other is None else other
        self.least, self.greatest = np.minimum(self.least, values.min(1)), np.maximum(self.greatest, values.max(1))
        mean, other_mean = values.mean(1), other.mean()
        centred = values - mean[:, None]
        shift = mean - self.mean
        other_shift = other_mean - self.other_mean
        share = len(rows) / (self.count + len(rows))
        self.squares += np.einsum("ij,ij->i", centred, centred) + shift * shift * self.count * share
        self.products += np.einsum("ij,j->i", centred, other - other_mean) + shift * other_shift * self.count * share
        self.mean += shift * share
        self.other_mean += other_shift * share
        self.count += len(rows)

    @property
    def varies(self) -> np.ndarray:
        """Whether a column moves by more than rounding."""
        return (self.greatest > self.least) & ~(self.greatest - self.least < 1e-12 * abs(self.mean))

    @property
    def deviation(self) -> np.ndarray:
        return np.sqrt(self.squares / (self.count - 1 or np.nan)) * (self.greatest > self.least)

    def by_name(self, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        return by_name(names, mean=self.mean, std=self.deviation, min=self.least, max=self.greatest)


def by_name(names: Sequence[str], **figures: np.ndarray) -> dict[str, dict[str, Any]]:
    rows = zip(*(values.tolist() for values in figures.values()))
    return {name: dict(zip(figures, row)) for name, row in zip(names, rows)}


def ranked(entries: dict[str, dict[str, Any]], *by: str) -> dict[str, dict[str, Any]]:
    """By the size of these figures, the largest first."""

    def sizes(entry: tuple[str, dict[str, Any]]) -> list[float]:
        return [0.0 if math.isnan(value := entry[1][name]) else -abs(value) for name in by]

    return dict(sorted(entries.items(), key=sizes))


def _sortable(bits: np.ndarray) -> np.ndarray:
    """Turns a float's bits into an integer of the same order, and back."""
    return bits ^ (bits >> 63 & np.int64(2**63 - 1))


def order_statistics(pieces: Callable[[], Iterable[np.ndarray]], ranks: Sequence[int]) -> np.ndarray:
    """sorted(all numbers)[ranks], by a radix selection: four passes, each of which counts the next 16 bits."""
    prefixes = [0] * len(ranks)
    left = list(ranks)
    for shift in range(64 - DIGIT, -1, -DIGIT):
        counts = {prefix: np.zeros(1 << DIGIT, np.int64) for prefix in prefixes}
        for piece in pieces():
            keys = (_sortable(piece.view(np.int64)).view(np.uint64) ^ 1 << 63) >> shift
            heads = keys >> DIGIT
            for prefix, tally in counts.items():
                np.add.at(tally, keys[heads == prefix] & (1 << DIGIT) - 1, 1)
        for i, prefix in enumerate(prefixes):
            digit = int(np.searchsorted(counts[prefix].cumsum(), left[i], side="right"))
            prefixes[i], left[i] = prefix << DIGIT | digit, left[i] - int(counts[prefix][:digit].sum())
    return _sortable((np.array(prefixes, np.uint64) ^ 1 << 63).view(np.int64)).view(float)


class Regression:
    """The slopes of one column on all the others together, by least squares."""

    MAX_INPUTS = 2000

    def __init__(self, width: int) -> None:
        self.width = width
        self.count = 0
        size = width + 1 if width <= self.MAX_INPUTS else 0
        self.mean, self.products = np.zeros(size), np.zeros((size, size))

    def add(self, rows: np.ndarray, other: np.ndarray) -> None:
        if len(rows) and len(self.mean):
            values = np.vstack([rows.T, other])
            mean = values.mean(1)
            share = len(rows) / (self.count + len(rows))
            centred, shift = values - mean[:, None], mean - self.mean
            self.products += centred @ centred.T + np.outer(shift, shift) * self.count * share
            self.mean += shift * share
            self.count += len(rows)

    def slopes(self, varies: np.ndarray) -> np.ndarray:
        """NaN for an input that cannot be told from the others, and 0 for one that does not vary."""
        slopes = np.where(varies, np.nan, 0.0)
        used: Any = np.flatnonzero(varies & np.isfinite(self.products.diagonal()[:-1])) if len(self.mean) else []
        if len(used) == 1 or 0 < len(used) < self.count - 1:  # with fewer scenarios, any figures would fit exactly
            lengths = np.sqrt(self.products.diagonal()[used])
            sizes, directions = np.linalg.eigh(self.products[np.ix_(used, used)] / lengths / lengths[:, None])
            is_real = sizes > 1e-10
            known = directions[:, is_real]
            found = known @ (self.products[used, -1] / lengths @ known / sizes[is_real]) / lengths
            slopes[used] = np.where((directions[:, ~is_real] ** 2).sum(1) < 1e-10, found, np.nan)
        return slopes


class Groups:
    """The count, sum, least and greatest of the numbers in each of some groups."""

    def __init__(self, size: int) -> None:
        self.counts, self.sums = np.zeros((2, size))
        self.least, self.greatest = np.full((2, size), np.nan)

    def add(self, groups: np.ndarray, values: np.ndarray) -> None:
        self.counts += np.bincount(groups, minlength=len(self.counts))
        self.sums += np.bincount(groups, values, len(self.sums))
        np.fmin.at(self.least, groups, values)
        np.fmax.at(self.greatest, groups, values)

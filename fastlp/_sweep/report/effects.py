"""The main effect of each input: the outcome's mean as a function of that input alone, whatever its shape.

An input's range is cut into bins at its quantiles, and a line is fitted in each. Its share of the variance is the
adjusted R^2 of those lines, which estimates the first-order Sobol index. It is significant if a test for a trend or one
for unequal bin means rejects at LEVEL, with Bonferroni's correction for the number of inputs.
"""

import math

import numpy as np

from .statistics import Moments

LEVEL = 0.01  # the chance that any input without an effect is called significant
MAX_BINS = 64
BLOCK = 1 << 15  # numbers that are binned at a time


def _bin_count(scenarios: float) -> int:
    """A power of two that grows as the cube root."""
    return min(1 << max(round(math.log2(scenarios / 2) / 3), 0), MAX_BINS)


def _bins(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A binary search in each input's own row of `edges`, all at once. Bins are numbered through all the inputs."""
    inputs, step = edges.shape
    found = np.broadcast_to(step * np.arange(inputs)[:, None], values.shape).copy()
    while step := step // 2:
        found += step * (values > edges.take(found + step))
    return found


class MainEffects:
    """`inputs` and `outcome` are the moments of the scenarios to be added, and `sample` has some of their inputs.

    `repeats` is how often each independent draw recurs, as at the points of a grid.
    """

    def __init__(self, inputs: Moments, outcome: Moments, sample: np.ndarray, repeats: float) -> None:
        self.count, self.repeats = outcome.count, repeats
        self.mean, self.total = float(outcome.mean[0]), float(outcome.squares[0])
        self.varies = inputs.varies & outcome.varies
        is_finite = np.isfinite(inputs.squares)
        sample = np.sort(np.where(np.isfinite(sample), sample, 0.0) if len(sample) else inputs.mean[None], axis=0)
        # An infinite input counts as the sample's most extreme one.
        self.limits = np.where(is_finite, [inputs.least, inputs.greatest], sample[[0, -1]])
        self.centre = np.where(is_finite, inputs.mean, sample.mean(axis=0))
        ends = sample[[len(sample) // 20, -1 - len(sample) // 20]]
        self.ends = np.where(ends[0] < ends[1], ends, self.limits)  # 5% and 95%, unless other values are rarer
        bins = _bin_count(max(self.count / repeats, 1))
        self.edges = np.ascontiguousarray((sample[np.arange(bins) * len(sample) // bins] - self.centre).T)
        self.sums = np.zeros((6, *self.edges.shape))  # of 1, x, y, x^2, xy and y^2, about their overall means
        self.fourth = np.zeros(len(self.centre))  # the sum of (xy)^2

    def add(self, inputs: np.ndarray, outcome: np.ndarray) -> None:
        step = max(BLOCK // inputs.shape[1], self.edges.shape[1])
        for start in range(0, len(inputs), step):
            x = np.ascontiguousarray((np.fmin(np.fmax(inputs[start : start + step], self.limits[0]), self.limits[1])).T)
            x -= self.centre[:, None]
            y = np.tile(outcome[start : start + step] - self.mean, (len(x), 1))
            bins, products = _bins(self.edges, x).ravel(), x * y
            for sums, terms in zip(self.sums, (None, x, y, x * x, products, y * y)):
                sums += np.bincount(bins, terms if terms is None else terms.ravel(), sums.size).reshape(sums.shape)
            self.fourth += np.einsum("ij,ij->i", products, products)

    def _slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each bin's line, and the sum of squares that it explains. Both are 0 where the input is constant."""
        count, x, y, xx, xy, _ = self.sums
        spread, covariance = xx - x * x / count, xy - x * y / count
        slopes = np.where(spread > 1e-10 * xx, covariance / spread, 0.0)
        return slopes, np.nan_to_num(slopes * covariance)

    def _adjusted(self, explained: np.ndarray, parameters: np.ndarray | int) -> np.ndarray:
        """Less what that many parameters would explain of pure noise. Nothing, if they can fit any data."""
        draws = self.count / self.repeats
        share = 1 - (1 - explained / self.total) * (draws - 1) / (draws - parameters)
        return np.where(draws > parameters, np.nan_to_num(share).clip(0, 1), 0.0)

    def shares(self) -> np.ndarray:
        """One line through all bins is better where the effect is straight, or the scenarios are few."""
        count, _, y, xx, xy, _ = self.sums
        slopes, within = self._slopes()
        parameters = np.count_nonzero(count, axis=1) + np.count_nonzero(slopes, axis=1)
        curved = self._adjusted((y * y / count.clip(1) + within).sum(axis=1), parameters)
        return np.where(self.varies, np.maximum(curved, self._adjusted(xy.sum(axis=1) ** 2 / xx.sum(axis=1), 2)), 0.0)

    def are_significant(self) -> np.ndarray:
        """Each variance is the larger of the usual and the sandwich estimate, so that an outlier cannot pass a test."""
        from scipy.special import chdtrc

        count, _, y, xx, xy, yy = self.sums
        variance = self.total / self.count
        trend = xy.sum(axis=1) ** 2 / np.maximum(self.fourth, variance * xx.sum(axis=1))
        between = (y * y / np.maximum(yy, variance * count.clip(1))).sum(axis=1)
        degrees = np.maximum(np.count_nonzero(count, axis=1) - 1, 1)
        p_values = np.fmin(chdtrc(1, trend / self.repeats), chdtrc(degrees, between / self.repeats))
        return self.varies & (2 * p_values * self.varies.sum() < LEVEL)

    def at_ends(self) -> np.ndarray:
        """(inputs, 2): the outcome's mean where each input is at its `ends`."""
        count, x, y = self.sums[:3]
        ends = (self.ends - self.centre).T
        bins, slopes = _bins(self.edges, ends), self._slopes()[0]
        return self.mean + (y / count).take(bins) + slopes.take(bins) * (ends - (x / count).take(bins))

    def curve(self, place: int) -> np.ndarray:
        """The means of one input and of the outcome, in each bin that is not empty."""
        count, x, y = self.sums[:3, place, self.sums[0, place] > 0]
        return np.array([self.centre[place] + x / count, self.mean + y / count])

"""What drives a quantity: the outcome, or whether a scenario fails."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..store import Store
from .details import Effect
from .effects import MainEffects
from .sample import is_sampled
from .statistics import Groups, Moments, Regression, by_name, ranked

NEGLIGIBLE = 1e-9  # as a share of the variance
Values = Callable[[], Iterator[np.ndarray]]  # gives the quantity in each part, with NaN for scenarios to leave out


class Drivers:
    """It reads the inputs twice: for their moments and a sample, and then to bin them."""

    def __init__(self, store: Store, values: Values) -> None:
        self.store, self.values, self.names = store, values, store.schema.inputs
        self.inputs, self.quantity = Moments(len(self.names)), Moments(1)
        self.regression = Regression(len(self.names))
        self.grid = {key: Groups(len(axis.values)) for key, axis in store.schema.grid.items()}
        self.sample = self._first_pass()  # the inputs, and then the quantity
        if self.quantity.count:
            self.effects = MainEffects(self.inputs, self.quantity, self.sample[:, :-1], self._repeats())
            for _, inputs, quantity in self._parts():
                self.effects.add(inputs, quantity)

    def _parts(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        for part, values in zip(self.store.read("scenario", "inputs"), self.values()):
            is_known = ~np.isnan(values)
            chosen: Any = slice(None) if is_known.all() else is_known
            yield part["scenario"][chosen], part["inputs"][chosen], values[chosen]

    def _first_pass(self) -> np.ndarray:
        count, width = sum(int(np.count_nonzero(~np.isnan(it))) for it in self.values()), len(self.names)
        sample = [np.empty((0, width + 1))]
        for scenarios, inputs, quantity in self._parts():
            self.inputs.add(inputs, quantity)
            self.quantity.add(quantity[:, None])
            self.regression.add(inputs, quantity)
            for key, groups in self.grid.items():
                groups.add(self.store.schema.grid[key].places(scenarios), quantity)
            chosen = is_sampled(scenarios, count, width)
            sample.append(np.column_stack([inputs[chosen], quantity[chosen]]))
        return np.concatenate(sample)

    def _repeats(self) -> float:
        draws = min((axis.stride for axis in self.store.schema.grid.values()), default=self.quantity.count)
        return max(self.quantity.count / draws, 1.0)

    def figures(self) -> dict[str, dict[str, Any]]:
        """By input, the largest share first."""
        if not self.quantity.count:
            return {}
        inputs, moves = self.inputs, self.effects.varies
        shares, are_significant = self.effects.shares(), self.effects.are_significant()
        for key, groups in self.grid.items():  # every value of an axis meets the same draws, so there is no noise
            place = self.names.index(key)
            between = np.nansum(groups.counts * (groups.sums / groups.counts - self.quantity.mean) ** 2)
            shares[place] = min(between / self.quantity.squares[0], 1) if moves[place] else 0
            are_significant[place] = shares[place] > NEGLIGIBLE
        correlation = inputs.products / np.sqrt(inputs.squares) / np.sqrt(self.quantity.squares)
        figures = by_name(
            self.names,
            correlation=np.where(moves, correlation, 0).clip(-1, 1),
            slope=np.where(moves, inputs.products / inputs.squares, 0),
            effect=self.regression.slopes(moves),
            share=shares,
            significant=are_significant,
        )
        return ranked(figures, "share", "correlation")

    def effect(self, place: int) -> Effect:
        """That of a grid's axis is known at each of its values."""
        sample, groups = self.sample[:, [place, -1]].T, self.grid.get(self.names[place])
        if groups is None:
            effects = self.effects
            return Effect(effects.ends[:, place], effects.at_ends()[place], effects.curve(place), sample)
        curve = np.array([self.store.schema.grid[self.names[place]].values, groups.sums / groups.counts])
        curve = curve[:, groups.counts > 0]
        curve = curve[:, np.argsort(curve[0])]
        return Effect(curve[0, [0, -1]], curve[1, [0, -1]], curve, sample)

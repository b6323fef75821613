"""Workloads in the form that CVXPY and PyPSA give them: bounds are rows, and an absolute value is a pair of rows."""

from functools import partial
from typing import Any

import numpy as np

from .._model.matrix import from_entries
from .._model.model import Model
from .workloads import Table, price_scenarios

BUSES = 5


class _Rows:
    """Collects a model of free variables. Coefficients and sides may have a batch axis."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.costs: list[np.ndarray] = []
        self.entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self.sides: list[tuple[np.ndarray, np.ndarray]] = []
        self.m = self.n = 0

    def variables(self, size: int, cost: Any = 0.0, lower: Any = None, upper: Any = None) -> np.ndarray:
        columns = self.n + np.arange(size)
        self.n += size
        self.costs.append(cost + np.zeros(size))
        if lower is not None:
            self.add([(columns, 1.0)], lower, np.inf)
        if upper is not None:
            self.add([(columns, 1.0)], -np.inf, upper)
        return columns

    def add(self, terms: list[tuple[np.ndarray, Any]], lower: Any, upper: Any) -> None:
        """Each term has one column and one coefficient for each new row."""
        zeros = np.zeros(len(terms[0][0]))
        self.entries += [(self.m + np.arange(len(zeros)), columns, values + zeros) for columns, values in terms]
        self.sides.append((lower + zeros, upper + zeros))
        self.m += len(zeros)

    def bound_absolute(self, terms: list[tuple[np.ndarray, Any]], centre: Any, cost: float) -> None:
        size = self.variables(len(terms[0][0]), cost)
        self.add([*terms, (size, 1.0)], centre, np.inf)
        self.add([*terms, (size, -1.0)], -np.inf, centre)

    def _joined(self, pieces: Any) -> np.ndarray:
        batch = (self.count,) if any(piece.ndim > 1 for piece in pieces) else ()
        return np.concatenate([np.broadcast_to(piece, (*batch, piece.shape[-1])) for piece in pieces], axis=-1)

    def model(self) -> Model:
        rows, columns, values = zip(*self.entries)
        A = from_entries((self.m, self.n), np.concatenate(rows), np.concatenate(columns), self._joined(values))
        lower, upper = map(self._joined, zip(*self.sides))
        return Model(self._joined(self.costs), A, lower, upper, -np.inf)


def control(count: int, steps: int = 60) -> Model:
    """Steer a mass on a spring to rest, at a 1-norm cost. The start varies."""
    rows, start = _Rows(count), np.random.default_rng(0).uniform(-1, 1, (2, count, 1))
    place, speed = (rows.variables(steps + 1, 0.0, -4.0, 4.0) for _ in range(2))
    force = rows.variables(steps, 0.0, -1.0, 1.0)
    rows.add([(place[:1], 1.0)], start[0], start[0])
    rows.add([(speed[:1], 1.0)], start[1], start[1])
    rows.add([(place[1:], -1.0), (place[:-1], 1.0), (speed[:-1], 0.2)], 0.0, 0.0)
    rows.add([(speed[1:], -1.0), (speed[:-1], 0.98), (place[:-1], -0.2), (force, 0.1)], 0.0, 0.0)
    for columns, cost in ((place, 1.0), (speed, 1.0), (force, 0.5)):
        rows.bound_absolute([(columns, 1.0)], 0.0, cost)
    return rows.model()


def arbitrage(count: int) -> Model:
    """A battery over 96 steps. Prices vary."""
    import scipy.sparse

    model = price_scenarios(96, count)
    eye, far = scipy.sparse.eye_array(model._shape[1]), np.full(model._shape[1], np.inf)
    sides = np.r_[model.row_lower, model.col_lower, -far], np.r_[model.row_upper, far, model.col_upper]
    return Model(model.c, scipy.sparse.vstack([model.sparse_A, eye, eye]), *sides, -np.inf)


def _each_column(columns: np.ndarray, table: np.ndarray) -> list[tuple[np.ndarray, Any]]:
    """The terms of table @ x[columns]."""
    return [(np.full(table.shape[-2], j), table[..., k]) for k, j in enumerate(columns)]


def least_cvar(count: int, days: int, resamples: bool, assets: int = 30) -> Model:
    """A portfolio of least conditional value at risk. Either the days are resampled, or the target return varies."""
    rng, means = np.random.default_rng(0), np.linspace(0, 1e-3, assets)
    returns = means + 0.01 * (rng.standard_t(5, (1000, 1)) + rng.standard_t(5, (1000, assets)))
    returns = returns[rng.integers(0, 1000, (count, days))] if resamples else returns[:days]
    rows = _Rows(count)
    weights, level = rows.variables(assets, 0.0, 0.0, 0.2), rows.variables(1, 1.0)
    excess = rows.variables(days, 20 / days, 0.0)
    rows.add([(excess, 1.0), (level.repeat(days), 1.0), *_each_column(weights, returns)], 0.0, np.inf)
    rows.add(_each_column(weights, np.ones((1, assets))), 1.0, 1.0)
    rows.add(_each_column(weights, means[None]), 5e-4 if resamples else np.linspace([4e-4], [9e-4], count), np.inf)
    return rows.model()


def least_deviations(count: int, points: int = 200, features: int = 8) -> Model:
    """A regression on resampled data."""
    rng = np.random.default_rng(0)
    inputs, picks = rng.normal(size=(points, features)), rng.integers(0, points, (count, points))
    outputs = inputs.sum(axis=1) + rng.standard_t(3, points)
    rows = _Rows(count)
    rows.bound_absolute(_each_column(rows.variables(features), inputs[picks]), outputs[picks], 1.0)
    return rows.model()


def _plant(rows: _Rows, hours: int, cost: Any, available: Any, capital_cost: Any) -> np.ndarray:
    """Its output at each bus in each hour. With a capital cost, its capacity at each bus is a variable too."""
    if capital_cost is None:
        return rows.variables(BUSES * hours, cost, 0.0, 100 * available)
    output, capacity = rows.variables(BUSES * hours, cost, 0.0), rows.variables(BUSES, hours * capital_cost, 0.0)
    rows.add([(output, 1.0), (np.tile(capacity, hours), -available)], -np.inf, 0.0)
    return output


def power_system(count: int, hours: int, expands: bool) -> Model:
    """A ring of buses with wind, gas, coal and batteries. The gas price, the load and the capital costs vary."""
    rng, rows, size = np.random.default_rng(0), _Rows(count), BUSES * hours
    gas, load, wind_cost, battery_cost = rng.uniform([0.5, 0.85, 0.7, 0.5], [2, 1.15, 1.3, 1.5], (count, 1, 4)).T.mT
    cycle = np.sin(np.arange(hours).repeat(BUSES) * np.pi / 12)
    wind = 1 / (1 + np.exp(np.convolve(rng.normal(size=size), np.full(40, 0.25), "same")))
    specs = [(0.0, wind, 12 * wind_cost), (gas * rng.uniform(55, 65, size), 1.0, 5.0), (70.0, 0.6, 9.0)]
    specs += [(0.1, 0.3, battery_cost), (0.1, 0.3, battery_cost), (0.0, 1.2, battery_cost)]
    *plants, charge, drain, store = (_plant(rows, hours, c, share, it if expands else None) for c, share, it in specs)
    flow = rows.variables(size, 0.0, -40.0, 40.0).reshape(hours, BUSES)
    demand = load * (70 + 20 * cycle + rng.normal(0, 5, size))
    trade = [(drain, 1.0), (charge, -1.0), (flow.ravel(), -1.0), (np.roll(flow, 1, axis=1).ravel(), 1.0)]
    rows.add([*((plant, 1.0) for plant in plants), *trade], demand, demand)
    rows.add([(store, -1.0), (np.roll(store, BUSES), 1.0), (charge, 0.95), (drain, -1 / 0.95)], 0.0, 0.0)
    rows.add([(flow[:, bus], 1.0 + bus / 10) for bus in range(BUSES)], 0.0, 0.0)  # Kirchhoff's voltage law
    return rows.model()


GENERATED: Table = {
    "control": (control, 400),
    "arbitrage": (arbitrage, 800),
    "cvar bootstrap": (partial(least_cvar, days=250, resamples=True), 200),
    "cvar frontier": (partial(least_cvar, days=1000, resamples=False), 200),
    "regression bootstrap": (least_deviations, 200),
    "dispatch 168 h": (partial(power_system, hours=168, expands=False), 200),
    "expansion 72 h": (partial(power_system, hours=72, expands=True), 48),
}
ORDERED = ("cvar frontier",)

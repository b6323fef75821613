"""The built-in workloads, which the asv benchmarks use too."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fastlp_kernels.lp.sparse import as_sparse

from .._model.matrix import from_entries
from .._model.model import Model

Random = np.random.Generator
Table = dict[str, tuple[Callable[[int], Model], int]]  # by name: how to make some problems, and their usual number


def packing(rng: Random, k: int, m: int, n: int) -> Model:
    """Positive data, so that the origin is feasible."""
    return Model(-rng.uniform(0.1, 1, (k, n)), rng.uniform(0.01, 1, (k, m, n)), -np.inf, rng.uniform(1, 2, (k, m)))


def mixed(rng: Random, k: int, m: int, n: int) -> Model:
    """Gaussian rows, with a planted primal and dual point. The origin is neither feasible nor dual feasible."""
    A = rng.standard_normal((k, m, n))
    point = rng.random((k, n, 1))
    prices = rng.random((k, 1, m))
    return Model(rng.random((k, n)) - (prices @ A)[:, 0], A, -np.inf, (A @ point)[..., 0] + rng.random((k, m)))


def polytope(rng: Random, k: int, m: int, n: int) -> Model:
    """Free variables inside many half-spaces."""
    return Model(rng.standard_normal((k, n)), rng.standard_normal((k, m, n)), -np.inf, 1 + rng.random((k, m)), -np.inf)


def covering(rng: Random, k: int, m: int, n: int) -> Model:
    """A few requirements, to be met from many columns."""
    return Model(rng.uniform(0.5, 1, (k, n)), -rng.random((k, m, n)), -np.inf, -1 - rng.random((k, m)))


def boxed(rng: Random, k: int, m: int, n: int) -> Model:
    """Equalities within the unit cube."""
    A = rng.standard_normal((k, m, n))
    b = (A @ rng.random((k, n, 1)))[..., 0]
    return Model(rng.standard_normal((k, n)), A, b, b, 0, 1)


def scenarios(model: Model, what: str, count: int) -> Model:
    """Each right-hand side ("rhs") or cost ("cost") moves by up to 10%, or each coefficient ("coef") by 2%."""
    if what == "coef":
        matrix = as_sparse(model._operands["A"])
        values = matrix.values.flat(()) * np.random.default_rng(0).uniform(0.98, 1.02, (count, len(matrix.pattern)))
        return model.replace(A=from_entries(matrix.shape, matrix.pattern.rows, matrix.pattern.columns, values))
    factors = np.random.default_rng(0).uniform(0.9, 1.1, (count, model._shape[what == "cost"]))
    if what == "cost":
        return model.replace(c=model.c * factors)
    return model.replace(row_lower=model.row_lower * factors, row_upper=model.row_upper * factors)


def knapsack(rng: Random, k: int, m: int, n: int) -> Model:
    """Binary, with room for half the weight in each row."""
    weights = rng.integers(1, 100, (k, m, n))
    return Model(
        rng.integers(1, 100, (k, n)), weights, -np.inf, weights.sum(-1) // 2, 0, 1, maximize=True, integrality=1
    )


def factory(m: int, n: int) -> Model:
    """A sparse production plan: each product uses about four resources, and has a limited market."""
    rng = np.random.default_rng(0)
    A = rng.uniform(0.5, 3, (m, n)) * (rng.random((m, n)) < 4 / m)
    market = rng.uniform(5, 20, n)
    return Model(
        A.sum(0) * rng.uniform(1, 2, n) + 1, A, -np.inf, A @ market * rng.uniform(0.3, 1, m), 0, market, maximize=True
    )


def battery(hours: int) -> Model:
    """Buy and sell against a daily cycle of prices. The columns are the charges, the discharges and the stores."""
    import scipy.sparse

    eye = scipy.sparse.eye_array(hours)
    angle = 2 * np.pi * np.arange(hours) / 24
    A = scipy.sparse.hstack([-0.95 * eye, eye / 0.95, eye - scipy.sparse.eye_array(hours, k=-1)])
    price = 50 - 20 * np.sin(angle) + 8 * np.sin(2 * angle)
    balance = np.append(2.0, np.zeros(hours - 1))
    return Model(np.kron([1, -1, 0], price), A, balance, balance, 0, np.repeat([1.0, 1.0, 4.0], hours))


def network(side: int) -> Model:
    """Flows of least cost over a square grid of two-way links, from a few sources to demands everywhere."""
    import scipy.sparse

    rng = np.random.default_rng(0)
    node = np.arange(side * side).reshape(side, side)
    tail, head = np.append(node[:, :-1], node[:-1]), np.append(node[:, 1:], node[1:])
    eye = scipy.sparse.eye_array(node.size, format="csc")
    links = eye[:, head] - eye[:, tail]
    sources = eye[:, rng.choice(node.size, side, replace=False)]
    c = np.append(rng.uniform(1, 2, 2 * len(tail)), rng.uniform(10, 20, side))
    capacity = np.append(np.full(2 * len(tail), side), np.full(side, 2 * side))
    demand = rng.uniform(0.5, 1.5, node.size)
    return Model(c, scipy.sparse.hstack([links, -links, sources]), demand, demand, 0, capacity)


def shortest_path(side: int) -> Model:
    """From one corner of a square grid to the other, by steps right and down."""
    node = np.arange(side * side).reshape(side, side)
    tail = np.append(node[:, :-1], node[:-1])
    head = np.append(node[:, 1:], node[1:])
    eye = np.eye(node.size)
    return Model(np.ones(len(tail)), eye[:, tail] - eye[:, head], eye[0] - eye[-1], eye[0] - eye[-1])


def _between(rng: Random, k: int, supply: np.ndarray, demand: np.ndarray) -> Model:
    import scipy.sparse

    eye = scipy.sparse.eye_array(len(supply))
    ones = np.ones((1, len(supply)))
    margins = np.append(supply, demand)
    A = scipy.sparse.vstack([scipy.sparse.kron(eye, ones), scipy.sparse.kron(ones, eye)])
    return Model(rng.random((k, A.shape[1])), A, margins, margins)


def transport(rng: Random, k: int, m: int, n: int) -> Model:
    """Between as many sources as sinks, with unrelated costs in each problem."""
    supply = rng.integers(1, 100, m).astype(float)
    return _between(rng, k, supply, rng.permutation(supply))


def assignment(rng: Random, k: int, m: int, n: int) -> Model:
    return _between(rng, k, np.ones(m), np.ones(n))


def price_scenarios(hours: int, count: int) -> Model:
    model = battery(hours)
    return model.replace(c=model.c + np.kron([1, -1, 0], np.random.default_rng(0).normal(0, 10, (count, hours))))


def _drawn(family: Callable[[Random, int, int, int], Model], m: int, n: int, usual: int) -> Table:
    name = f"{family.__name__.replace('_', ' ')} {m}x{n}"
    return {name: (lambda count: family(np.random.default_rng(0), count, m, n), usual)}


def _varied(make: Callable[[], Model], name: str, what: str, usual: int) -> Table:
    return {f"{name} {what}": (lambda count: scenarios(make(), what, count), usual)}


def _joined(*tables: Table) -> Table:
    return {name: entry for table in tables for name, entry in table.items()}


SQUARES = {5: 100_000, 10: 40_000, 20: 8_000, 50: 800, 100: 128, 200: 24}
DENSE = _joined(
    *(_drawn(family, n, n, usual) for family in (packing, mixed) for n, usual in SQUARES.items()),
    _drawn(polytope, 64, 3, 20_000),
    _drawn(covering, 10, 400, 1_000),
    _drawn(boxed, 10, 30, 8_000),
)
SHARED = _joined(
    *(_varied(partial(factory, 20, 30), "factory 20x30", what, 20_000) for what in ("rhs", "cost")),
    *(_varied(partial(factory, 100, 150), "factory 100x150", what, 20_000) for what in ("rhs", "cost")),
)
SPARSE = _joined(
    {"battery 720 h": (partial(price_scenarios, 720), 1000)},
    {"battery 8760 h": (partial(price_scenarios, 8760), 100)},
    _varied(partial(network, 30), "network 900 nodes", "rhs", 2000),
    _varied(partial(network, 30), "network 900 nodes", "cost", 1000),
    _varied(partial(factory, 1000, 1500), "factory 1000x1500", "coef", 200),
)
REPEATED = _joined(
    _varied(partial(factory, 20, 30), "calls, factory 20x30", "rhs", 500),
    _varied(partial(battery, 24), "calls, battery 24 h", "cost", 500),
    _varied(partial(network, 20), "calls, network 400 nodes", "rhs", 200),
)
# Structure that a specialist exploits.
SPECIAL = _joined(
    _drawn(knapsack, 2, 20, 10_000),
    _drawn(transport, 16, 16, 2_000),
    _drawn(transport, 100, 100, 40),
    _drawn(assignment, 30, 30, 400),
)
ALL = DENSE | SHARED | SPARSE | REPEATED | SPECIAL


def named(name: str, count: int | None = None) -> Model:
    make, usual = ALL[name]
    return make(count or usual)

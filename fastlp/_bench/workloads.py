"""The built-in workloads, which the asv benchmarks use too."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fastlp_kernels.operand import Operand
from fastlp_kernels.sparse import SparseOperand, as_sparse

from .._model.model import Model

Random = np.random.Generator


def packing(rng: Random, k: int, m: int, n: int) -> Model:
    """Positive data, so that the origin is feasible."""
    return Model(-rng.uniform(0.1, 1, (k, n)), rng.uniform(0.01, 1, (k, m, n)), -np.inf, rng.uniform(1, 2, (k, m)))


def mixed(rng: Random, k: int, m: int, n: int) -> Model:
    """Gaussian rows, with a planted primal and dual point. The origin is neither feasible nor dual feasible."""
    A, point, prices = rng.standard_normal((k, m, n)), rng.random((k, n, 1)), rng.random((k, 1, m))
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


class Workload(NamedTuple):
    family: Callable[[Random, int, int, int], Model]
    count: int  # type: ignore[assignment]
    m: int
    n: int


_SQUARES = {5: 100_000, 10: 40_000, 20: 8_000, 50: 800, 100: 128, 200: 24}
_ALL = [Workload(family, count, n, n) for family in (packing, mixed) for n, count in _SQUARES.items()]
_ALL += [Workload(polytope, 20_000, 64, 3), Workload(covering, 1_000, 10, 400), Workload(boxed, 8_000, 10, 30)]
INDEPENDENT = {f"{it.family.__name__} {it.m}x{it.n}": it for it in _ALL}
FACTORIES = [(m, n, what) for m, n in ((20, 30), (100, 150)) for what in ("rhs", "cost")]


def independent(name: str, count: int | None = None) -> Model:
    family, usual_count, m, n = INDEPENDENT[name]
    return family(np.random.default_rng(0), count or usual_count, m, n)


def scenarios(model: Model, what: str, count: int) -> Model:
    """Each right-hand side ("rhs") or cost ("cost") moves by up to 10%, or each coefficient ("coef") by 2%."""
    if what == "coef":
        matrix = as_sparse(model._operands["A"])
        values = matrix.values.flat(()) * np.random.default_rng(0).uniform(0.98, 1.02, (count, len(matrix.pattern)))
        return model.replace(A=SparseOperand(matrix.pattern, Operand([values], 1)))
    factors = np.random.default_rng(0).uniform(0.9, 1.1, (count, model._shape[what == "cost"]))
    if what == "cost":
        return model.replace(c=model.c * factors)
    return model.replace(row_lower=model.row_lower * factors, row_upper=model.row_upper * factors)


def knapsacks(rng: Random, k: int, m: int, n: int) -> Model:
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

    eye, angle = scipy.sparse.eye_array(hours), 2 * np.pi * np.arange(hours) / 24
    A = scipy.sparse.hstack([-0.95 * eye, eye / 0.95, eye - scipy.sparse.eye_array(hours, k=-1)])
    price, balance = 50 - 20 * np.sin(angle) + 8 * np.sin(2 * angle), np.append(2.0, np.zeros(hours - 1))
    return Model(np.kron([1, -1, 0], price), A, balance, balance, 0, np.repeat([1.0, 1.0, 4.0], hours))


def network(side: int) -> Model:
    """Flows of least cost over a square grid of two-way links, from a few sources to demands everywhere."""
    import scipy.sparse

    rng, node = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    tail, head = np.append(node[:, :-1], node[:-1]), np.append(node[:, 1:], node[1:])
    eye = scipy.sparse.eye_array(node.size, format="csc")
    links, sources = eye[:, head] - eye[:, tail], eye[:, rng.choice(node.size, side, replace=False)]
    c = np.append(rng.uniform(1, 2, 2 * len(tail)), rng.uniform(10, 20, side))
    capacity = np.append(np.full(2 * len(tail), side), np.full(side, 2 * side))
    demand = rng.uniform(0.5, 1.5, node.size)
    return Model(c, scipy.sparse.hstack([links, -links, sources]), demand, demand, 0, capacity)


def _price_scenarios(hours: int, count: int) -> Model:
    model = battery(hours)
    return model.replace(c=model.c + np.kron([1, -1, 0], np.random.default_rng(0).normal(0, 10, (count, hours))))


# For each: how to make some scenarios of it, and their usual number.
SPARSE: dict[str, tuple[Callable[[int], Model], int]] = {
    "battery 720 h": (lambda count: _price_scenarios(720, count), 1000),
    "battery 8760 h": (lambda count: _price_scenarios(8760, count), 100),
    "network 900 nodes rhs": (lambda count: scenarios(network(30), "rhs", count), 2000),
    "network 900 nodes cost": (lambda count: scenarios(network(30), "cost", count), 1000),
    "factory 1000x1500 coef": (lambda count: scenarios(factory(1000, 1500), "coef", count), 200),
}
BUILT_IN = len(INDEPENDENT) + len(FACTORIES) + len(SPARSE) + 1


def built_in(share: float = 1) -> Iterator[tuple[str, Model]]:
    """By name, with that share of the usual number of problems."""
    for name, workload in INDEPENDENT.items():
        yield name, independent(name, math.ceil(share * workload.count))
    for m, n, what in FACTORIES:
        yield f"factory {m}x{n} {what}", scenarios(factory(m, n), what, math.ceil(share * 20_000))
    for name, (make, count) in SPARSE.items():
        yield name, make(math.ceil(share * count))
    yield "knapsack 2x20", knapsacks(np.random.default_rng(0), math.ceil(share * 10_000), 2, 20)

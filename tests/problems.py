"""Seeded families of linear programs. Each returns a batched Model."""

import numpy as np
import scipy.sparse

from fastlp import Model

INF = np.inf


def bounds_around(rng, centre):
    """Every kind of bound, often tight at `centre`, and now and then missing it."""
    kind = rng.integers(0, 6, centre.shape)
    lower, upper = centre - rng.integers(0, 3, centre.shape), centre + rng.integers(0, 3, centre.shape)
    lower, upper = np.where(kind == 5, centre, lower), np.where(kind == 5, centre, upper)
    miss = rng.integers(-3, 4, centre.shape) * (rng.random(centre.shape) < 0.6 / max(centre.shape[-1], 1))
    return np.where(kind < 2, -INF, lower + miss), np.where((kind == 0) | (kind == 2), INF, upper + miss)


def degenerate(rng, count, m, n):
    """Small integers, many zeros and ties; optimal, infeasible and unbounded problems all occur."""
    A = rng.integers(-3, 4, (count, m, n)) * (rng.random((count, m, n)) < rng.uniform(0.2, 1, (count, 1, 1)))
    if m > 2:
        A[::3, -1] = A[::3, 0] - 2 * A[::3, 1]
    x = rng.integers(-2, 3, (count, n))
    c = rng.integers(-3, 4, (count, n)) * (rng.random((count, n)) < 0.7)
    return Model(c, A, *bounds_around(rng, np.einsum("kmn,kn->km", A, x)), *bounds_around(rng, x))


def redundant(rng, count, m, n):
    """Equalities of rank m // 2 that are dependent only up to rounding."""
    A = rng.standard_normal((count, m, m // 2)) @ rng.standard_normal((count, m // 2, n))
    b = np.einsum("kmn,kn->km", A, rng.uniform(0, 1, (count, n)))
    return Model(rng.uniform(0, 1, (count, n)), A, b, b)


def gaussian(rng, count, m, n):
    """Feasible and bounded, and nondegenerate."""
    A, x, y = rng.standard_normal((count, m, n)), rng.uniform(0, 1, (count, n)), rng.uniform(0, 1, (count, m))
    c = rng.uniform(0, 1, (count, n)) - np.einsum("kmn,km->kn", A, y)
    return Model(c, A, -INF, np.einsum("kmn,kn->km", A, x) + rng.uniform(0, 1, (count, m)))


def rescaled(rng, model, most=12):
    """The same statuses and optima, with rows and columns scaled by 2^-most to 2^most."""
    rows = 2.0 ** rng.integers(-most, most + 1, model.A.shape[:-1])
    columns = 2.0 ** rng.integers(-most, most + 1, (*model.A.shape[:-2], model.A.shape[-1]))
    return model.replace(
        c=model.c * columns,
        A=rows[..., None] * model.A * columns[..., None, :],
        row_lower=model.row_lower * rows,
        row_upper=model.row_upper * rows,
        col_lower=model.col_lower / columns,
        col_upper=model.col_upper / columns,
    )


def diet():
    """Optimal at (20, 10), with value 400 and duals (4, 8)."""
    return Model([12, 16], [[1, 2], [1, 1]], [40, 30], INF, row_names=["protein", "iron"], col_names=["x", "y"])


def beale():
    """Cycles for ever under Dantzig's rule with ties broken by the first row."""
    A = [[1 / 4, -60, -1 / 25, 9], [1 / 2, -90, -1 / 50, 3], [0, 0, 1, 0]]
    return Model([-3 / 4, 150, -1 / 50, 6], A, -INF, [0, 0, 1])


def klee_minty(n):
    """Dantzig's rule visits all 2^n vertices on the way to 5^n."""
    i, j = np.indices((n, n))
    A = np.where(j < i, 2.0 ** (i - j + 1), i == j)
    return Model(2.0 ** np.arange(n)[::-1], A, -INF, 5.0 ** np.arange(1, n + 1), maximize=True)


def market_split(rng):
    """Cornuejols and Dawande's problem. Branch and bound would take years over it."""
    A = rng.integers(0, 100, (9, 80))
    return Model(np.zeros(80), A, A.sum(1) // 2, A.sum(1) // 2, 0, 1, integrality=1)


def power_flow(rng, buses, load):
    """A DC optimal power flow in angles and outputs. From a load of 60 it is often infeasible."""
    lines = buses * 3 // 2
    tails = np.r_[np.arange(buses - 1), rng.integers(0, buses, lines - buses + 1)]
    heads = np.r_[np.arange(1, buses), (tails[buses - 1 :] + rng.integers(2, 20, lines - buses + 1)) % buses]
    incidence = scipy.sparse.csr_array(
        (np.repeat([1.0, -1.0], lines), (np.tile(np.arange(lines), 2), np.r_[tails, heads]))
    )
    flows = scipy.sparse.diags_array(np.round(10 ** rng.uniform(0, 2, lines), 2)) @ incidence
    A = scipy.sparse.block_array([[-(incidence.T @ flows), scipy.sparse.eye_array(buses)], [flows, None]], format="csr")
    demand, limit = np.round(rng.uniform(0, load, buses), 1), np.full(lines, 80)
    capacity = np.round(rng.uniform(0, 250, buses)) * (rng.random(buses) < 0.5)
    angle = np.r_[0, np.full(buses - 1, INF)]
    c = np.r_[np.zeros(buses), rng.integers(1, 8, buses) * 10]
    return Model(c, A, np.r_[demand, -limit], np.r_[demand, limit], np.r_[-angle, 0 * capacity], np.r_[angle, capacity])


def plants():
    """Gas and coal in two towns. Coal costs 40, and is limited to 80 in each."""
    columns = ["gas_north", "gas_south", "coal_north", "coal_south"]
    names = {"row_names": ["demand_north", "demand_south"], "col_names": columns}
    return Model([60, 60, 40, 40], np.tile(np.eye(2), 2), [100, 150], INF, 0, [INF, INF, 80, 80], **names)


def bakery():
    """Its optimum is 380. An order of more than 60 cakes does not fit in the oven."""
    names = {"row_names": ["flour", "oven", "order"], "col_names": ["bread", "cake"]}
    return Model([3, 5], [[1, 1], [1, 3], [0, 1]], [-INF, -INF, 10], [100, 180, INF], maximize=True, **names)

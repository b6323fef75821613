"""Studies as people write them in modelling tools. Each gives the model, and k values of its parameters."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo


def control(rng, k, horizon=20):
    """Three masses on springs, steered to rest at a 1-norm cost. The start varies."""
    springs = np.eye(3, k=1) + np.eye(3, k=-1) - 2 * np.eye(3)
    A, B = (
        np.eye(6) + 0.2 * np.block([[np.zeros((3, 3)), np.eye(3)], [springs, -0.1 * np.eye(3)]]),
        np.eye(6)[:, [3, 5]],
    )
    x, u = cp.Variable((6, horizon + 1), name="x"), cp.Variable((2, horizon), name="u")
    start = cp.Parameter(6, name="start")
    rows = [x[:, 0] == start, x[:, 1:] == A @ x[:, :-1] + 0.2 * B @ u, cp.abs(u) <= 1, x <= 4, x >= -4]
    cost = cp.sum(cp.abs(x)) + 0.5 * cp.sum(cp.abs(u))
    return cp.Problem(cp.Minimize(cost), rows), {start: rng.uniform(-1, 1, (k, 6))}


def arbitrage(rng, k, steps=96):
    """A battery. Prices vary."""
    price, level = cp.Parameter(steps, name="price"), cp.Variable(steps + 1, name="level")
    charge, drain = (cp.Variable(steps, nonneg=True, name=name) for name in ("charge", "drain"))
    rows = [level[1:] == level[:-1] + 0.25 * (0.95 * charge - drain / 0.95), level[0] == 2, level[steps] == 2]
    rows += [level >= 0, level <= 4, charge <= 1, drain <= 1]
    prices = 60 + 30 * np.sin(np.arange(steps) * 4 * np.pi / steps) + rng.normal(0, 12, (k, steps))
    return cp.Problem(cp.Maximize(0.25 * price @ (drain - charge) - cp.sum(drain)), rows), {price: prices}


def _returns(rng, days, assets):
    market = rng.standard_t(5, (days, 1)) * rng.uniform(0.5, 1.5, assets)
    return 0.01 * (market + rng.standard_t(5, (days, assets))) + np.linspace(0, 1e-3, assets)


def _least_cvar(returns, target):
    days, assets = returns.shape
    weights, var = cp.Variable(assets, nonneg=True, name="weights"), cp.Variable(name="var")
    rows = [cp.sum(weights) == 1, weights <= 0.2, np.linspace(0, 1e-3, assets) @ weights >= target]
    return cp.Problem(cp.Minimize(var + cp.sum(cp.pos(-returns @ weights - var)) / (0.05 * days)), rows)


def cvar_bootstrap(rng, k, days=250, assets=30):
    """A portfolio of least conditional value at risk. The whole matrix of returns varies."""
    returns = cp.Parameter((days, assets), name="returns")
    return _least_cvar(returns, 5e-4), {returns: _returns(rng, 1000, assets)[rng.integers(0, 1000, (k, days))]}


def cvar_frontier(rng, k, days=1000, assets=30):
    """The same, over targets for the mean return."""
    target = cp.Parameter(name="target")
    return _least_cvar(_returns(rng, days, assets), target), {target: np.linspace(4e-4, 9e-4, k)}


def quantile_bootstrap(rng, k, points=200, features=8):
    """Regression of the 90% quantile. The data vary."""
    X, y = cp.Parameter((points, features), name="X"), cp.Parameter(points, name="y")
    misfit = y - X @ cp.Variable(features, name="slopes")
    inputs = np.c_[np.ones(points), rng.normal(size=(points, features - 1))]
    outputs, picks = inputs @ np.arange(features) + rng.standard_t(3, points), rng.integers(0, points, (k, points))
    return cp.Problem(cp.Minimize(0.5 * cp.norm1(misfit) + 0.4 * cp.sum(misfit))), {X: inputs[picks], y: outputs[picks]}


def farmer(rng, k):
    """Birge and Louveaux's farmer. Yields, which are in the matrix, and a price level vary."""
    m, crops = pyo.ConcreteModel(), ["wheat", "corn", "beet"]
    m.harvest = pyo.Param(crops, initialize=dict(zip(crops, [2.5, 3, 20])), mutable=True)
    m.price = pyo.Param(initialize=1, mutable=True)
    m.acres, m.buy, m.sell = (pyo.Var(index, within=pyo.NonNegativeReals) for index in (crops, crops[:2], crops))
    m.surplus = pyo.Var(within=pyo.NonNegativeReals)
    m.sell["beet"].setub(6000)
    need = {"wheat": 200, "corn": 240}
    m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)
    m.feed = pyo.Constraint(crops[:2], rule=lambda m, c: m.harvest[c] * m.acres[c] + m.buy[c] - m.sell[c] >= need[c])
    m.quota = pyo.Constraint(expr=m.sell["beet"] + m.surplus <= m.harvest["beet"] * m.acres["beet"])
    m.output = pyo.Expression(expr=sum(m.harvest[c] * m.acres[c] for c in crops))
    margins = (
        m.price * p * m.sell[c] - cost * m.acres[c] for c, p, cost in zip(crops, [170, 150, 36], [150, 230, 260])
    )
    profit = sum(margins) + 10 * m.surplus - 238 * m.buy["wheat"] - 210 * m.buy["corn"]
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m, {"harvest": [2.5, 3, 20] * rng.uniform(0.8, 1.2, (k, 3)), "price": rng.uniform(0.8, 1.2, k)}


def haulage(rng, k, depots=10, towns=40):
    """One fuel price, over one fuel economy, is in every cost. The output is CO2."""
    km = 1000 * np.linalg.norm(rng.random((depots, 1, 2)) - rng.random((towns, 2)), axis=2)
    m, gate, D, T = pyo.ConcreteModel(), rng.uniform(20, 50, depots), range(depots), range(towns)
    m.fuel, m.economy, m.growth = (pyo.Param(initialize=value, mutable=True) for value in (1.5, 20, 1))
    m.need = pyo.Param(T, initialize=100, mutable=True)
    m.sent = pyo.Var(D, T, within=pyo.NonNegativeReals)
    m.supply = pyo.Constraint(D, rule=lambda m, d: sum(m.sent[d, :]) <= 135 * towns / depots)
    m.demand = pyo.Constraint(T, rule=lambda m, t: sum(m.sent[:, t]) >= m.growth * m.need[t])
    m.output = pyo.Expression(expr=sum(2.6 * km[d, t] / m.economy * m.sent[d, t] for d in D for t in T))
    m.cost = pyo.Objective(expr=sum((gate[d] + km[d, t] * m.fuel / m.economy) * m.sent[d, t] for d in D for t in T))
    values = {"fuel": rng.uniform(1, 2, k), "economy": rng.uniform(15, 25, k), "growth": rng.uniform(0.9, 1.1, k)}
    return m, values | {"need": rng.normal(100, 15, (k, towns))}


OF_CVXPY = {it.__name__: it for it in (control, arbitrage, cvar_bootstrap, cvar_frontier, quantile_bootstrap)}
OF_PYOMO = {it.__name__: it for it in (farmer, haulage)}

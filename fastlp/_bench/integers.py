"""Scenarios of small and mid-sized integer models, of the kinds that people sweep. `k` is the number of scenarios."""

from collections.abc import Callable
from itertools import product

import numpy as np

from .._model.model import Model
from .builder import Builder, Term, varying
from .workloads import Random, Table


def before(columns: np.ndarray, t: int) -> np.ndarray:
    """The column of the period before `t`, or none at the start."""
    return columns[max(t - 1, 0) : t]


def daily_shape(hours: np.ndarray) -> np.ndarray:
    """Between about 0 at night and 1 at the evening peak."""
    hour = hours % 24
    return 0.75 * np.exp(-(((hour - 10) / 4) ** 2)) + 0.95 * np.exp(-(((hour - 19) / 3) ** 2))


def unit_commitment(rng: Random, k: int, units: int, hours: int = 24) -> Model:
    """Three binaries a unit and hour, tight minimum up and down times, ramps and reserve. Demand varies."""
    model, size = Builder(), np.linspace(1, 0, units) ** 1.5
    most = np.round((55 + 400 * size) * rng.uniform(0.9, 1.1, units))
    least, ramp = np.round(most * rng.uniform(0.25, 0.4, units)), np.round(0.6 * most)
    stay, each_hour = np.round(1 + 7 * size).astype(int), np.ones(hours)
    power = model.columns(np.outer(27 - 11 * size + rng.uniform(-1, 1, units), each_hour))
    on = model.binaries(np.outer(rng.uniform(350, 700, units) + 300 * size, each_hour))
    start = model.binaries(np.outer(60 + 4500 * size**2, each_hour))
    stop = model.binaries(np.zeros((units, hours)))
    for g, t in product(range(units), range(hours)):
        was_on = t == 0 and g < units // 3
        model.equation((1, on[g, t]), (-1, before(on[g], t)), (-1, start[g, t]), (1, stop[g, t]), equals=was_on)
        model.row((1, power[g, t]), (-most[g], on[g, t]), upper=0)
        model.row((1, power[g, t]), (-least[g], on[g, t]), lower=0)
        recent = slice(max(t - stay[g] + 1, 0), t + 1)
        model.row((1, start[g, recent]), (-1, on[g, t]), upper=0)
        model.row((1, stop[g, recent]), (1, on[g, t]), upper=1)
        if t:
            model.row((1, power[g, t]), (-1, power[g, t - 1]), lower=-ramp[g], upper=ramp[g])
    demand = most.sum() * (0.4 + 0.38 * daily_shape(np.arange(hours, dtype=float)))
    balance = np.array([model.equation((1, power[:, t]), equals=demand[t]) for t in range(hours)])
    reserve = np.array([model.row((most, on[:, t]), lower=1.1 * demand[t]) for t in range(hours)])
    noise = rng.uniform(-1, 1, (k, hours + 1))
    demands = demand * (1 + 0.07 * noise[:, :1] + 0.04 * noise[:, 1:])
    batch = varying(model.model(), balance, row_lower=demands, row_upper=demands)
    return varying(batch, reserve, row_lower=1.1 * demands)


def lot_sizing(rng: Random, k: int, items: int, periods: int) -> Model:
    """Items share a machine, with big-M set-ups and dear overtime. Demand varies."""
    model, each_period = Builder(), np.ones(periods)
    demand = rng.integers(40, 160, (items, periods)).astype(float)
    capacity = np.round(demand.sum() / periods * (1.6 if items > 1 else 4))
    made = model.columns(np.zeros((items, periods)))
    stock = model.columns(np.outer(rng.integers(1, 4, items), each_period))
    setup = model.binaries(np.outer(rng.integers(300, 900, items), each_period))
    overtime = model.columns(50 * each_period)
    balance = np.empty((items, periods), np.intp)
    for i, t in product(range(items), range(periods)):
        balance[i, t] = model.equation(
            (1, before(stock[i], t)), (1, made[i, t]), (-1, stock[i, t]), equals=demand[i, t]
        )
        model.row((1, made[i, t]), (-capacity, setup[i, t]), upper=0)
    for t in range(periods):
        model.row((1, made[:, t]), (-1, overtime[t]), upper=capacity)
    demands = np.round(demand * rng.uniform(0.7, 1.3, (k, items, periods)))
    return varying(model.model(), balance, row_lower=demands, row_upper=demands)


def facility_location(rng: Random, k: int, sites: int, customers: int) -> Model:
    """Capacitated, with split deliveries and a linking row for each route. Demand varies."""
    model, demand = Builder(), rng.integers(5, 36, customers).astype(float)
    capacity = rng.uniform(10, 160, sites)
    capacity = np.round(capacity * 3 * demand.sum() / capacity.sum())
    sent = model.columns(10 * np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((customers, 2)), axis=2))
    opened = model.binaries(rng.uniform(0, 90, sites) + rng.uniform(100, 110, sites) * np.sqrt(capacity) / 2)
    served = np.array([model.row((1, sent[:, j]), lower=demand[j]) for j in range(customers)])
    for i in range(sites):
        model.row((1, sent[i]), (-capacity[i], opened[i]), upper=0)
        for j in range(customers):
            model.row((1, sent[i, j]), (-np.ceil(1.25 * demand[j]), opened[i]), upper=0)
    return varying(model.model(), served, row_lower=np.round(demand * rng.uniform(0.75, 1.25, (k, customers))))


def fixed_charge_flow(rng: Random, k: int, nodes: int) -> Model:
    """Two sources feed half of the nodes of a ring with short cuts, over arcs that cost to open. Demand varies."""
    model, angle = Builder(), np.sort(rng.uniform(0, 2 * np.pi, nodes))
    place = rng.uniform(0.3, 1, (nodes, 1)) * np.c_[np.cos(angle), np.sin(angle)]
    distance = np.linalg.norm(place[:, None] - place, axis=2)
    linked = np.roll(np.eye(nodes, dtype=bool), 1, axis=1)
    np.put_along_axis(linked, distance.argsort(axis=1)[:, 1:4], True, axis=1)
    tail, head = np.nonzero(linked | linked.T)
    sinks, demand = np.arange(1, nodes, 2), rng.integers(5, 25, nodes // 2).astype(float)
    flow, opened = model.columns(3 * distance[tail, head]), model.binaries(20 + 200 * distance[tail, head])
    for arc in range(len(tail)):
        model.row((1, flow[arc]), (-demand.sum(), opened[arc]), upper=0)
    need = np.zeros(nodes)
    need[sinks], need[[0, nodes // 4 * 2]] = demand, -np.round(0.8 * demand.sum())
    rows = np.array([model.row((1, flow[head == v]), (-1, flow[tail == v]), lower=need[v]) for v in range(nodes)])
    return varying(model.model(), rows[sinks], row_lower=np.round(demand * rng.uniform(0.6, 1.4, (k, len(sinks)))))


def battery(rng: Random, k: int, steps: int, step_hours: float) -> Model:
    """A binary forbids charging while discharging, which pays when prices are negative. Prices vary."""
    model, hours = Builder(), step_hours * np.arange(steps, dtype=float)
    price = 35 + 60 * daily_shape(hours) - 80 * np.exp(-(((hours % 24 - 13) / 2.5) ** 2))
    charge, discharge = model.columns(step_hours * price, 0, 1), model.columns(-step_hours * price, 0, 1)
    level = model.columns(np.zeros(steps), np.r_[np.zeros(steps - 1), 1], 2)
    charging = model.binaries(np.zeros(steps))
    for t in range(steps):
        flows = (-0.92 * step_hours, charge[t]), (step_hours / 0.92, discharge[t])
        model.equation((1, level[t]), (-1, before(level, t)), *flows, equals=t == 0)
        model.row((1, charge[t]), (-1, charging[t]), upper=0)
        model.row((1, discharge[t]), (1, charging[t]), upper=1)
    noise = rng.normal(0, 1, (k, steps + 1))
    prices = step_hours * (price + 10 * noise[:, :1] + 12 * noise[:, 1:])
    return varying(model.model(), np.r_[charge, discharge], c=np.c_[prices, -prices])


def home_energy(rng: Random, k: int, appliances: int, steps: int = 48) -> Model:
    """Unbroken appliance runs and a car with a least charging power, under a fuse. Prices and sunshine vary."""
    model, hours, step = Builder(), np.arange(steps, dtype=float) * 24 / steps, 24 / steps
    price, sun = 0.18 + 0.2 * daily_shape(hours), 4 * np.exp(-(((hours - 13) / 3) ** 2))
    base = 0.3 + 0.8 * daily_shape(hours)
    bought, sold = model.columns(step * price, 0, 7), model.columns(np.full(steps, -0.06 * step), 0, 7)
    at_home = (hours < 7) | (hours >= 17)
    car, plugged = model.columns(np.zeros(steps), 0, 3.7 * at_home), model.binaries(np.zeros(steps))
    model.row((step, car), lower=12)
    loads: list[list[Term]] = [[] for _ in range(steps)]
    for _ in range(appliances):
        profile, earliest = np.round(rng.uniform(0.4, 2.4, rng.integers(2, 6)), 1), rng.integers(steps // 4, steps // 2)
        starts = model.binaries(np.zeros(steps // 2 - len(profile)))
        model.equation((1, starts), equals=1)
        for (delay, start), (age, power) in product(enumerate(starts), enumerate(profile)):
            loads[earliest + delay + age].append((-power, start))
    balance = np.empty(steps, np.intp)
    for t in range(steps):
        balance[t] = model.equation((1, bought[t]), (-1, sold[t]), (-1, car[t]), *loads[t], equals=base[t] - sun[t])
        model.row((1, car[t]), (-3.7, plugged[t]), upper=0)
        model.row((1, car[t]), (-1.4, plugged[t]), lower=0)
    noise = rng.uniform(-1, 1, (k, 3, steps))
    net = base - sun * (0.7 + 0.3 * noise[:, 0, :1]) * (1 + 0.2 * noise[:, 1])
    batch = varying(model.model(), balance, row_lower=net, row_upper=net)
    return varying(batch, bought, c=step * price * (1 + 0.2 * noise[:, 2]))


def hybrid_mpc(rng: Random, k: int, horizon: int) -> Model:
    """A two-state system that turns one way or the other by the sign of a state, in big-M form. The start varies."""
    model, limit = Builder(), 10
    state = model.columns(np.zeros((horizon + 1, 2)), -limit, limit)
    push, mode = model.columns(np.zeros(horizon), -1, 1), model.binaries(np.zeros(horizon))
    sizes = model.columns(np.tile([1, 1, 0.1], (horizon, 1)))
    cos, sin, big = 0.8 * np.cos(np.pi / 3), 0.8 * np.sin(np.pi / 3), 3 * limit
    right, left = np.array([[cos, -sin], [sin, cos]]), np.array([[cos, sin], [-sin, cos]])
    for t in range(horizon):
        model.row((1, state[t, 0]), (-limit, mode[t]), lower=-limit, upper=0)
        for i, sign in product(range(2), (1, -1)):
            change = (sign, state[t + 1, i]), (-sign * i, push[t])
            model.row(*change, (-sign * right[i], state[t]), (big, mode[t]), upper=big)
            model.row(*change, (-sign * left[i], state[t]), (-big, mode[t]), upper=0)
        for (size, column), sign in product(zip(sizes[t], [*state[t + 1], push[t]]), (1, -1)):
            model.row((1, size), (sign, column), lower=0)
    starts = rng.uniform(-7, 7, (k, 2))
    return varying(model.model(), state[0], col_lower=starts, col_upper=starts)


def knapsack(rng: Random, k: int, resources: int, items: int) -> Model:
    """Values correlate with weights, as in Chu and Beasley's problems. Values vary."""
    model, weight = Builder(), rng.integers(1, 1000, (resources, items))
    value = weight.mean(axis=0) + 500 * rng.random(items)
    taken = model.binaries(-np.round(value))
    for row in weight:
        model.row((row, taken), upper=row.sum() // 2)
    return varying(model.model(), taken, c=-np.round(value * rng.uniform(0.85, 1.15, (k, items))))


def generalised_assignment(rng: Random, k: int, agents: int, jobs: int) -> Model:
    """Martello and Toth's type C. Costs vary."""
    model, load, cost = Builder(), rng.integers(5, 26, (agents, jobs)), rng.integers(10, 51, (agents, jobs))
    given = model.binaries(cost)
    for j in range(jobs):
        model.equation((1, given[:, j]), equals=1)
    for i in range(agents):
        model.row((load[i], given[i]), upper=np.floor(0.8 * load[i].sum() / agents))
    return varying(model.model(), given, c=np.round(cost * rng.uniform(0.8, 1.2, (k, agents, jobs))))


def set_cover(rng: Random, k: int, elements: int, sets: int) -> Model:
    """Each element lies in one set in twenty. Costs vary."""
    model, cost = Builder(), rng.integers(20, 101, sets)
    chosen = model.binaries(cost)
    for _ in range(elements):
        model.row((1, rng.choice(chosen, sets // 20, replace=False)), lower=1)
    return varying(model.model(), chosen, c=np.round(cost * rng.uniform(0.8, 1.2, (k, sets))))


def lineup(rng: Random, k: int, players: int, teams: int = 16) -> Model:
    """Nine players under a salary cap, the quarterback with one of his receivers. Projected points vary."""
    model, team = Builder(), rng.integers(teams, size=players)
    position = rng.choice(5, players, p=[0.12, 0.25, 0.38, 0.15, 0.1])
    salary = 100 * np.round(30 + 65 * rng.beta(1.3, 2.5, players))
    points = salary / 400 + rng.normal(0, 1.5, players)
    picked = model.binaries(-points)
    model.row((salary, picked), upper=50_000)
    model.equation((1, picked), equals=9)
    for kind, (least, most) in enumerate([(1, 1), (2, 3), (3, 4), (1, 2), (1, 1)]):
        model.row((1, picked[position == kind]), lower=least, upper=most)
    for club in range(teams):
        model.row((1, picked[team == club]), upper=4)
        model.row(
            (1, picked[(team == club) & (position == 2)]), (-1, picked[(team == club) & (position == 0)]), lower=0
        )
    return varying(model.model(), picked, c=-np.round(points * rng.lognormal(0, 0.2, (k, players)), 2))


def shift_scheduling(rng: Random, k: int, steps: int = 48) -> Model:
    """How many people begin each shift of a day, full ones with a break and a few short ones. The need varies."""
    model, per_hour = Builder(), steps // 24
    full = [np.delete(np.arange(8 * per_hour + 1), hour * per_hour) for hour in (3, 4, 5)]
    shifts = list(product([*full, np.arange(4 * per_hour)], range(0, steps, per_hour)))
    works = np.array([np.isin(np.arange(steps), (pattern + start) % steps) for pattern, start in shifts])
    paid = works.sum(axis=1) / per_hour
    staff = model.columns(
        np.round(paid * (20 + 5 * works[:, : 6 * per_hour].mean(axis=1) + 2 * (paid < 8))), whole=True
    )
    need = 4 + 22 * daily_shape(np.arange(steps, dtype=float) / per_hour)
    covered = np.array([model.row((works[:, t], staff), lower=np.ceil(need[t])) for t in range(steps)])
    model.row((1, staff[paid < 8]), upper=10)
    return varying(model.model(), covered, row_lower=np.ceil(need * rng.uniform(0.85, 1.15, (k, steps))))


def _seeded(family: Callable[..., Model], **sizes: float) -> Callable[[int], Model]:
    return lambda count: family(np.random.default_rng(0), count, **sizes)


INTEGER: Table = {
    "unit commitment 5": (_seeded(unit_commitment, units=5), 100),
    "unit commitment 10": (_seeded(unit_commitment, units=10), 8),
    "lot sizing 1x24": (_seeded(lot_sizing, items=1, periods=24), 100),
    "lot sizing 3x12": (_seeded(lot_sizing, items=3, periods=12), 24),
    "facility 12x30": (_seeded(facility_location, sites=12, customers=30), 24),
    "fixed charge 20": (_seeded(fixed_charge_flow, nodes=20), 100),
    "switched battery 96": (_seeded(battery, steps=96, step_hours=0.25), 100),
    "switched battery 168": (_seeded(battery, steps=168, step_hours=1.0), 100),
    "switched battery 672": (_seeded(battery, steps=672, step_hours=0.25), 16),
    "home energy 6": (_seeded(home_energy, appliances=6), 24),
    "hybrid mpc 10": (_seeded(hybrid_mpc, horizon=10), 100),
    "knapsack 5x30": (_seeded(knapsack, resources=5, items=30), 100),
    "generalised assignment 5x30": (_seeded(generalised_assignment, agents=5, jobs=30), 24),
    "set cover 80x160": (_seeded(set_cover, elements=80, sets=160), 100),
    "lineup 200": (_seeded(lineup, players=200), 100),
    "shifts 48": (_seeded(shift_scheduling), 100),
}

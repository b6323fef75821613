"""Seeded families of problems whose numbers fool a tolerance, and an oracle with none."""

import itertools
from fractions import Fraction

import numpy as np

from fastlp import Model, Status, solve_exact
from tests.problems import INF, degenerate


def indicators(rng, count, M=1e12):
    """Rows that hold only if their z is 1, which another row forces."""
    A = np.zeros((count, 6, 9))
    A[:, :5, :4], A[:, :5, 4:], A[:, 5, 4:] = rng.integers(-5, 6, (count, 5, 4)), M * np.eye(5), 1
    upper = np.c_[M + rng.integers(-6, 13, (count, 5)), np.full(count, INF)]
    c = np.c_[rng.integers(-5, 6, (count, 4)), np.zeros((count, 5))]
    return Model(c, A, [-INF] * 5 + [5], upper, 0, [10] * 4 + [1] * 5)


def _chain(rng, links, width):
    """min y, where z >= 1 holds y up through a chain of rows, each of which magnifies a violation.

    The chain's variables rest at 0 or at 1. Each row also has `width` variables that are best left at 0.
    """
    factors = np.round(10 ** (rng.dirichlet(np.ones(links)) * rng.uniform(9, 19)))
    rests = np.r_[1, rng.integers(0, 2, links) * rng.integers(0, 2)]
    units = 2.0 ** rng.integers(-7, 3, links)
    A = np.c_[np.eye(links, links + 1, 1) - factors[:, None] * np.eye(links, links + 1), -np.ones((links, width))]
    c = np.r_[np.zeros(links), 1, np.ones(width)]
    lower = np.r_[1, np.full(links - 1, -INF), rests[-1] - rng.choice([0.125, 1, 64]), np.zeros(width)]
    return c, A * units[:, None], (rests[1:] - factors * rests[:-1]) * units, lower


def chains(rng, count, links=3, width=0):
    """A violation of the first row that is as small as rounding is worth the whole optimum."""
    c, A, row_lower, col_lower = map(np.array, zip(*(_chain(rng, links, width) for _ in range(count))))
    return Model(c, A, row_lower, INF, col_lower, INF)


def hidden_chains(rng, count, links=4, width=5):
    """The chain's entries are not the largest of their rows."""
    model = chains(rng, count, links, width)
    sizes = np.concatenate([np.ones((count, links, links + 1)), 10.0 ** rng.integers(0, 7, (count, links, width))], 2)
    return model.replace(A=model.A * sizes)


def hidden_chains_with_cycles(rng, count):
    return hidden_chains(rng, count, 3, 2)


def dual_hidden_chains(rng, count):
    return dual_chains(rng, count, 7, 3, hidden_chains)


def chains_with_slack_rows(rng, count, links=5, width=3):
    """Rows that never bind make the chain's columns as long as its rows."""
    model = hidden_chains(rng, count, links, width)
    A = np.concatenate([model.A, rng.integers(1, 6, (count, 4, links + 1 + width))], axis=1)
    return Model(model.c, A, np.c_[model.row_lower, np.full((count, 4), -1e4)], INF, model.col_lower, INF)


def dual_chains_with_slack_rows(rng, count):
    return dual_chains(rng, count, 5, 3, chains_with_slack_rows)


def chains_in_standard_form(rng, count):
    """Every row is an equation, with a slack variable."""
    model = chains_with_slack_rows(rng, count)
    zeros = np.zeros_like(model.row_lower)
    A = np.concatenate([model.A, np.tile(-np.eye(zeros.shape[1]), (count, 1, 1))], axis=2)
    return Model(np.c_[model.c, zeros], A, model.row_lower, model.row_lower, np.c_[model.col_lower, zeros], INF)


def chains_with_bounds_as_rows(rng, count):
    model = chains_with_slack_rows(rng, count)
    is_bounded = np.isfinite(model.col_lower[0])
    A = np.concatenate([model.A, np.tile(np.eye(len(is_bounded))[is_bounded], (count, 1, 1))], axis=1)
    return Model(model.c, A, np.c_[model.row_lower, model.col_lower[:, is_bounded]], INF, -INF, INF)


def chains_with_costs(rng, count, links=4):
    """The first row lifts a variable off its bound by a hair. Each further one has a cost, and rests at 0."""
    model = chains_with_slack_rows(rng, count, links)
    c, A, row_lower, col_lower = (array.copy() for array in (model.c, model.A, model.row_lower, model.col_lower))
    c[:, 1:links], row_lower[:, :links], col_lower[:, 1:] = 1e-3, 0, 0
    factors = np.prod([-A[:, i, i] / A[:, i, i + 1] for i in range(1, links)], axis=0)
    A[:, 0, 0], row_lower[:, 0] = 0, [float(f"{side:.0e}") for side in A[:, 0, 1] / factors]
    return Model(c, A, row_lower, INF, col_lower, INF)


def dual_chains(rng, count, links=3, width=0, family=chains):
    """The duals of `chains`, where it is a reduced cost that is magnified."""
    primal = family(rng, count, links, width)
    is_bounded = np.isfinite(primal.col_lower[0])
    bounds = np.broadcast_to(np.eye(len(is_bounded))[:, is_bounded], (count, len(is_bounded), is_bounded.sum()))
    A = np.concatenate([primal.A.swapaxes(1, 2), bounds], axis=2)
    return Model(np.c_[primal.row_lower, primal.col_lower[:, is_bounded]], A, primal.c, primal.c, maximize=True)


def timestamps(rng, count, origin=1.7e12):
    """Gaps of a few units between events that are far from zero."""
    A = np.zeros((count, 8, 6))
    for k, i in np.ndindex(count, 8):
        A[k, i, np.sort(rng.choice(6, 2, replace=False))] = -1, 1
    earliest = origin + np.sort(rng.integers(0, 12, (count, 6)))
    return Model([-1, 0, 0, 0, 0, 1], A, rng.integers(1, 45, (count, 8)) / 10, INF, earliest, earliest + 7)


def penalties(rng, count, cost=1e12):
    """Transport that can always buy its way out, at a price beyond all others."""
    A = np.c_[np.r_[np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))], np.eye(6, 3, -3)]
    supply = rng.integers(1, 9, (count, 3))
    c = np.c_[rng.integers(1, 99, (count, 9)) / 1000, np.full((count, 3), cost)]
    return Model(c, A, np.c_[np.full((count, 3), -INF), supply[:, ::-1]], np.c_[supply, np.full((count, 3), INF)])


def near_parallel(rng, count, angle=1e-8):
    rows = rng.standard_normal((count, 3, 4))
    A = np.concatenate([sign * rows + angle * rng.standard_normal(rows.shape) for sign in (1, 1, -1)], axis=1)
    b = np.einsum("kmn,kn->km", A, rng.standard_normal((count, 4))) + angle * rng.random((count, 9))
    return Model(rng.standard_normal((count, 4)), A, -INF, b, -10, 10)


def polynomial_fits(rng, count, first_year=2000):
    """The least largest error of a cubic in the year."""
    powers, values = np.vander(np.linspace(first_year, first_year + 24, 9), 4, True), rng.random((count, 9))
    return Model([0, 0, 0, 0, 1], np.c_[np.r_[powers, -powers], -np.ones(18)], -INF, np.c_[values, -values], -INF)


def one_tiny_column(rng, count, unit=1e-12):
    model = degenerate(rng, count, 5, 6)

    def in_units(array, exponent):
        """Each number stays a short decimal."""
        array = array.astype(float)
        array[..., 0] = np.vectorize(lambda x: float(f"{x:.0f}e{exponent}") if np.isfinite(x) else x)(array[..., 0])
        return array

    down = round(np.log10(unit))
    bounds = {side: in_units(getattr(model, side), -down) for side in ("col_lower", "col_upper")}
    return model.replace(c=in_units(model.c, down), A=in_units(model.A, down), **bounds)


def heavy_knapsacks(rng, count, weight=10**9):
    """Some set of the items is one unit too heavy."""
    weights = rng.integers(weight // 10, weight, (count, 1, 8))
    room = (weights * (rng.random((count, 1, 8)) < 0.5)).sum(axis=-1) - 1
    return Model(weights[:, 0] // (weight // 100), weights, -INF, room, 0, 1, maximize=True, integrality=1)


def fixed_charges(rng, count, M=1e10):
    """Four plants that each cost something to open, and then have no real limit."""
    A = np.r_[[[1] * 4 + [0] * 4], np.c_[np.eye(4), -M * np.eye(4)]]
    c = np.c_[rng.integers(1, 9, (count, 4)), rng.integers(1, 99, (count, 4))]
    lower = np.c_[rng.integers(1, 30, count), np.full((count, 4), -INF)]
    return Model(c, A, lower, [INF, 0, 0, 0, 0], 0, [INF] * 4 + [1] * 4, integrality=[0] * 4 + [1] * 4)


def long_chains(rng, count):
    return chains(rng, count, 7)


def wide_chains(rng, count):
    return chains(rng, count, 2, 5)


def long_wide_chains(rng, count):
    """Some of their links are too weak to dominate their rows."""
    return chains(rng, count, 5, 3)


def magnified_indicators(rng, count):
    """max y with a x >= M (z - 1), z >= 1 and y <= -K x. So y = 0, but a tiny violation lets it reach its bound."""
    A = np.zeros((count, 2, 3))
    A[:, 0, 0], A[:, 0, 2] = 10.0 ** rng.integers(-4, 1, count), -(10.0 ** rng.integers(3, 10, count))
    A[:, 1, 0], A[:, 1, 1] = 2 * 10.0 ** rng.integers(2, 9, count), 1
    upper = np.where([0, 1, 0], 10.0 ** rng.integers(-3, 2, (count, 1)), INF)
    return Model([0, 1, 0], A, np.where([1, 0], A[:, :1, 2], -INF), [INF, 0], [-INF, 0, 1], upper, maximize=True)


CHAINS = [magnified_indicators, chains, long_chains, wide_chains, long_wide_chains, dual_chains]
CHAINS += [hidden_chains, hidden_chains_with_cycles, dual_hidden_chains]
CHAINS += [chains_with_slack_rows, dual_chains_with_slack_rows, chains_in_standard_form, chains_with_bounds_as_rows]
CHAINS += [chains_with_costs]
CONTINUOUS = [*CHAINS, indicators, timestamps, penalties, near_parallel, polynomial_fits, one_tiny_column]
BINARY = [heavy_knapsacks, fixed_charges]


def exact_answers(model):
    """Statuses and optima by rational arithmetic, with every setting of the binaries tried in turn."""
    statuses, optima = zip(*(_exact_answer(model[k]) for k in range(model.batch_shape[0])))
    return np.array(statuses), np.array([np.nan if fun is None else float(fun) for fun in optima])


def _exact_answer(model):
    if model.integrality is None:
        return solve_exact(model)[:2]
    is_binary, optima = model.integrality == 1, []
    for setting in itertools.product((0, 1), repeat=is_binary.sum()):
        lower, upper = model.col_lower.copy(), model.col_upper.copy()
        lower[is_binary] = upper[is_binary] = setting
        if is_binary.all():
            holds = (model.row_lower <= model.A @ lower).all() and (model.A @ lower <= model.row_upper).all()
            optima += [Fraction(model.c @ lower)] * int(holds)
        elif (fun := solve_exact(model.replace(col_lower=lower, col_upper=upper, integrality=None)).fun) is not None:
            optima.append(fun)
    return (Status.OPTIMAL, (max if model.maximize else min)(optima)) if optima else (Status.INFEASIBLE, None)

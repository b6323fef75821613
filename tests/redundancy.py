"""Seeded models that are full of redundancy, as modelling tools write them. All three verdicts occur."""

import numpy as np

from fastlp import Model, solve
from tests.problems import INF


class Draft:
    """A model that grows by rows and columns around a point, which is feasible unless a bound misses it."""

    def __init__(self, rng, n, is_whole):
        self.rng, self.is_whole = rng, is_whole
        self.x, self.c, self.lower, self.upper = [], [], [], []
        self.rows, self.sides = [], []
        for _ in range(n):
            self.column()

    def number(self):
        size = self.rng.integers(1, 4) if self.is_whole else self.rng.uniform(0.3, 3)
        return float(size * self.rng.choice([-1, 1]))

    def room(self):
        return float(self.rng.choice([0, 1, 2, INF]))

    def column(self, cost=None, below=None, above=None):
        self.x.append(float(self.rng.integers(-2, 3)))
        self.c.append(self.number() * (self.rng.random() < 0.7) if cost is None else cost)
        self.lower.append(self.x[-1] - (self.room() if below is None else below))
        self.upper.append(self.x[-1] + (self.room() if above is None else above))
        return len(self.x) - 1

    def entries(self, count):
        return {j: self.number() for j in self.rng.choice(len(self.x), min(count, len(self.x)), replace=False)}

    def row(self, entries, below=None, above=None):
        activity = sum(value * self.x[j] for j, value in entries.items())
        activity += self.number() * (self.rng.random() < 0.04)
        below, above = (self.room() if it is None else it for it in (below, above))
        self.rows.append(entries)
        self.sides.append((activity - below, activity + above))

    def add_plain_row(self):
        self.row(self.entries(self.rng.integers(2, 6)))

    def add_singleton(self):
        self.row(self.entries(1))

    def add_empty_row(self):
        self.row({})

    def add_doubleton(self):
        self.row(self.entries(2), 0, 0)

    def add_duplicate(self):
        factor = self.number()
        self.row({j: factor * value for j, value in self.rows[self.rng.integers(len(self.rows))].items()})

    def add_forcing_row(self):
        sign = self.rng.choice([-1, 1])
        self.row({self.column(below=0): sign * abs(self.number()) for _ in range(2)}, *[INF, 0][::sign])

    def add_slack(self):
        self.row(self.entries(3) | {self.column(cost=self.rng.choice([0, 1.0])): self.number()}, 0, 0)

    def add_free_column(self):
        self.row(self.entries(3) | {self.column(below=INF, above=INF): self.number()})

    def add_absolute_value(self):
        """Of one column or of a sum, as a pair of rows."""
        entries, t = self.entries(self.rng.choice([1, 1, 3])), self.column(abs(self.number()), INF, INF)
        for sign in (1, -1):
            self.row({j: sign * value for j, value in entries.items()} | {t: 1.0}, self.rng.integers(0, 2), INF)

    def add_penalty(self, n=3):
        """On how far a sum of the first n columns falls short."""
        entries = {j: self.number() for j in range(n)}
        self.row(entries | {self.column(abs(self.number()), self.rng.integers(0, 2), INF): 1.0}, None, INF)

    def model(self, maximize):
        A = np.zeros((len(self.rows), len(self.x)))
        for i, entries in enumerate(self.rows):
            A[i, list(entries)] = list(entries.values())
        c = np.array(self.c) * (-1 if maximize else 1)
        return Model(c, A, *np.transpose(self.sides), self.lower, self.upper, maximize=maximize, offset=3)


def redundant_model(rng, additions=12):
    draft = Draft(rng, rng.integers(2, 7), rng.random() < 0.5)
    draft.add_plain_row()
    for name in rng.choice(
        [name for name in vars(Draft) if name.startswith("add_") and "penalty" not in name], additions
    ):
        getattr(draft, name)()
    return draft.model(rng.random() < 0.3)


def tall_model(rng):
    """Its dual is far smaller."""
    draft = Draft(rng, 3, rng.random() < 0.5)
    for _ in range(rng.integers(0, 3)):
        draft.row(draft.entries(3))
    for _ in range(40):
        draft.add_penalty()
    return draft.model(rng.random() < 0.3)


def scenarios(rng, model, count, fields):
    """Some numbers of each of these fields move: "c", "A", "row" or "col". Equations stay equations."""

    def moves(like):
        return rng.integers(-2, 3, (count, *like.shape)) * (rng.random(like.shape) < 0.25) / 2

    changes = {"c": model.c + moves(model.c), "A": model.A * (1 + moves(model.A))}
    for kind in ("row", "col"):
        lower, upper = getattr(model, f"{kind}_lower"), getattr(model, f"{kind}_upper")
        shift = moves(lower)
        changes |= {
            f"{kind}_lower": lower + shift,
            f"{kind}_upper": upper + shift + abs(moves(upper)) * (lower < upper),
        }
    return model.replace(**{name: it for name, it in changes.items() if name.split("_")[0] in fields})


def assert_basis_is_optimal(model, result):
    """The codes say where each variable is, and a solve from that basis has nothing to do."""
    is_optimal = np.asarray(result.success)
    values = np.concatenate([result.x, result.row_activity], axis=-1)[is_optimal]
    lower, upper = (
        np.concatenate([np.broadcast_to(it, (*is_optimal.shape, it.shape[-1])) for it in sides], axis=-1)[is_optimal]
        for sides in ((model.col_lower, model.row_lower), (model.col_upper, model.row_upper))
    )
    for code, bounds in ((1, lower), (2, upper), (3, lower), (3, upper)):
        is_there = result.basis[is_optimal] == code
        np.testing.assert_allclose(values[is_there], bounds[is_there], atol=1e-9)
    again = solve(model, basis=result.basis, presolve=False, backend="cpu")
    assert not np.asarray(again.nit)[is_optimal].any()

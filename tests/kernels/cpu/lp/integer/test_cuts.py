"""No cut removes a feasible point. The integers are enumerated, and an LP finds the worst continuous part."""

import itertools
import math

import numpy as np
import pytest

from fastlp import Model, solve, solve_exact
from fastlp_kernels.codes import OPTIMAL
from fastlp_kernels.cpu.lp import workspace
from fastlp_kernels.cpu.lp.basis.sparse.storage import entries
from fastlp_kernels.cpu.lp.batch import Batch
from fastlp_kernels.cpu.lp.integer.cuts.rounds import _age_cuts, _start, separate
from fastlp_kernels.cpu.lp.integer.incumbent import analyse_costs, set_best
from fastlp_kernels.cpu.lp.integer.nodes import OPEN, evaluate
from fastlp_kernels.cpu.lp.integer.relaxation import load_relaxation
from fastlp_kernels.cpu.lp.integer.root import _open
from fastlp_kernels.cpu.lp.integer.search import Search, search
from fastlp_kernels.cpu.lp.rules import Rules
from fastlp_kernels.cpu.native import Floats, Ints, Record, Routine, bind, call, entry, kernel
from tests.kernels.faults import keep_no_sessions
from tests.problems import INF

MAX_CUTS, ROUNDS = 40, 6


class Harvest(Record):
    search: Search
    start: Routine
    cuts: Floats  # each has a coefficient for each column, and then its upper bound
    count: Ints


@kernel
def note_cuts(h: Harvest, n: int) -> None:
    p, original = h.search.tree.problem, h.search.tree.blocks.original
    for i in range(p.model_rows, p.m):
        if h.search.root.separator.idle_rounds[i] == 0 and h.count[0] < MAX_CUTS:
            cut = h.cuts + h.count[0] * (n + 1)
            for e in entries(p.rows, i):
                cut[original[p.rows.index[e]]] = p.rows.value[e]
            cut[n] = p.upper[p.n + i]
            h.count[0] += 1


@entry
def harvest(h: Harvest, batch: Batch, k: int, rules: Rules) -> None:
    """With no nodes allowed, the search only loads the problem. No incumbent is kept, so no cut can rely on one."""
    is_solved = batch.status[k] == OPTIMAL
    call(h.start, batch, k, rules)
    t, separator = h.search.tree, h.search.root.separator
    if not is_solved or batch.status[k] > 1 or t.blocks.count != 1:
        return
    t.block, t.bound = 0, -math.inf
    analyse_costs(t)
    set_best(t, math.inf)
    status = _open(h.search.root)
    set_best(t, math.inf)
    if status == OPEN and t.fraction_count:
        _start(separator, t)
        for _ in range(ROUNDS):
            _age_cuts(separator, t)
            if status != OPEN or not separate(separator, t, True):
                return
            note_cuts(h, batch.n)
            load_relaxation(t.relaxation)
            status = evaluate(t)[0]


@pytest.fixture
def cuts_of(monkeypatch):
    keep_no_sessions(monkeypatch)

    def found(model, engine):
        cuts, count = np.zeros((MAX_CUTS, len(model.c) + 1)), np.zeros(1, np.int64)

        def harvesting(compiled, state):
            routine = bind(compiled, state)
            if compiled is not search:
                return routine
            return bind(harvest, Harvest(search=state, start=routine, cuts=cuts.ravel(), count=count))

        with monkeypatch.context() as patch:
            patch.setattr(workspace, "bind", harvesting)
            solve(model, node_limit=0, presolve=False, engine=engine)
        return cuts[: count[0]]

    return found


def knapsacks(rng, _):
    A = rng.integers(1, 40, (2, 9)) * rng.choice([1, 1, 1, -1], (2, 9))
    return Model(-rng.integers(1, 30, 9), A, -INF, abs(A).sum(1) // 4, 0, 1, integrality=1)


def general_integers(rng, _):
    A = rng.integers(-40, 41, (3, 4)) / 10
    return Model(rng.normal(size=4), A, rng.uniform(-6, -1, 3), rng.uniform(1, 6, 3), -2, 3, integrality=1)


def mixed_rows(rng, big):
    A = rng.normal(size=(4, 7)) * (rng.random((4, 7)) < 0.7) * np.r_[1, 1, 1, 1, 1, 1, 1 / big]
    upper = np.r_[2, 2, 2, 2, 3, INF, 3 * big]
    c = rng.normal(size=7) * (upper < 4) + (upper == INF)
    return Model(c, A, -INF, rng.uniform(0.2, 2, 4), [0, -1, 0, 0, -2, 0, 0], upper, integrality=upper == 2)


def fixed_charges(rng, big):
    capacity = rng.integers(5, 30, 6) * rng.choice([1, big], 6)
    A = np.block([[rng.choice([1, 1, -1], (1, 6)), np.zeros((1, 6))], [np.eye(6), -np.diag(capacity)]])
    need = rng.integers(8, 30)
    c = np.r_[rng.random(6), rng.uniform(10, 30, 6)]
    whole = np.arange(12) >= 6
    return Model(c, A, [need] + [-INF] * 6, [need] + [0] * 6, 0, np.where(whole, 1, INF), integrality=whole)


def lot_sizes(rng, big):
    eye, demand = np.eye(6), rng.integers(1, 90, 6) / 10
    A = np.block([[eye, np.eye(6, k=-1) - eye, 0 * eye], [eye, 0 * eye, -20 * big * eye]])
    whole = np.arange(18) >= 12
    c = np.repeat([0, 1, 12], 6) * rng.uniform(0.5, 2, 18)
    return Model(c, A, np.r_[demand, [-INF] * 6], np.r_[demand, [0] * 6], 0, np.where(whole, 1, INF), integrality=whole)


def with_each_assignment(model):
    whole = model.integrality == 1
    ranges = (range(int(low), int(high) + 1) for low, high in zip(model.col_lower[whole], model.col_upper[whole]))
    points = np.array(list(itertools.product(*ranges)))
    lower, upper = (np.tile(it, (len(points), 1)) for it in (model.col_lower, model.col_upper))
    lower[:, whole] = upper[:, whole] = points
    return model.replace(col_lower=lower, col_upper=upper, integrality=None)


@pytest.mark.parametrize("engine", ["dense", "sparse"])
@pytest.mark.parametrize(
    ("family", "big"),
    [(knapsacks, 1), (general_integers, 1), *itertools.product([mixed_rows, fixed_charges, lot_sizes], [1, 1e3, 1e9])],
)
def test_no_cut_removes_a_feasible_point(rng, cuts_of, engine, family, big):
    judged = 0
    is_cut_rarely = big == 1e9 and family is not mixed_rows  # its fractions may all count as whole
    for drawn in range(500):
        if drawn >= 25 and (judged >= 10 or is_cut_rarely):
            break
        model = family(rng, big)
        cuts, fixed = cuts_of(model, engine), with_each_assignment(model)
        worst = solve(fixed.replace(c=cuts[:, None, :-1], maximize=True))
        assert np.isin(worst.status, [0, 2]).all()
        rounding = 1e-14 * (abs(cuts[:, None, :-1] * worst.x).sum(-1) + 1)
        # The LP's own rounding can make a cut look violated, so exact arithmetic judges those.
        for cut, k in np.argwhere(worst.fun > cuts[:, -1:] + rounding):
            one = model.replace(col_lower=fixed.col_lower[k], col_upper=fixed.col_upper[k], integrality=None)
            exact = solve_exact(one.replace(c=cuts[cut, :-1], maximize=True))
            assert exact.fun <= cuts[cut, -1] + rounding[cut, k]
        judged += len(cuts)
    assert judged >= 10 or is_cut_rarely

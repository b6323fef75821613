"""The parts of the search that only larger problems reach: cuts, blocks, the heap and the sparse engine."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse
from numpy.testing import assert_allclose

import fastlp
from fastlp import Model, Status, linprog, solve
from fastlp._bench import integers
from fastlp._bench.workloads import knapsack
from fastlp_kernels.cpu.lp.integer import heap
from tests.kernels.faults import keep_no_sessions
from tests.oracles import highs_answers
from tests.problems import INF, market_split

FAMILIES = {
    "commitment": lambda rng: integers.unit_commitment(rng, 4, 3, 12),
    "lot sizing": lambda rng: integers.lot_sizing(rng, 4, 2, 10),
    "facilities": lambda rng: integers.facility_location(rng, 4, 6, 12),
    "fixed charges": lambda rng: integers.fixed_charge_flow(rng, 4, 14),
    "battery": lambda rng: integers.battery(rng, 4, 48, 0.5),
    "home energy": lambda rng: integers.home_energy(rng, 4, 3, 24),
    "hybrid control": lambda rng: integers.hybrid_mpc(rng, 4, 6),
    "assignment": lambda rng: integers.generalised_assignment(rng, 4, 4, 20),
    "lineup": lambda rng: integers.lineup(rng, 4, 100),
    "shifts": lambda rng: integers.shift_scheduling(rng, 4, 24),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_has_highs_optimum_on_either_engine(rng, family):
    model = FAMILIES[family](rng)
    status, fun = highs_answers(model)
    for engine, presolve in itertools.product(("dense", "sparse"), (True, False)):
        result = solve(model, engine=engine, presolve=presolve)
        assert result.status.tolist() == status.tolist()
        assert_allclose(result.fun, fun, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("family", ["commitment", "fixed charges", "assignment"])
def test_the_bits_do_not_depend_on_the_threads(rng, family):
    model = FAMILIES[family](rng)
    one, three = (solve(model, threads=threads, engine="sparse") for threads in (1, 3))
    for field in ("x", "fun", "nit", "mip_node_count", "mip_dual_bound"):
        assert getattr(one, field).tobytes() == getattr(three, field).tobytes()


def test_cuts_leave_lot_sizing_few_nodes(rng):
    assert np.median(solve(integers.lot_sizing(rng, 9, 1, 60)).mip_node_count) < 5000  # millions without


def test_a_model_past_the_dense_limit_is_solved(rng):
    size = 6000
    A = scipy.sparse.diags_array([2.0, 2.0], offsets=[0, 1], shape=(size, size + 1))
    result = solve(Model(np.ones(size + 1), A, 1, INF, 0, 1, integrality=1))
    assert (result.status, result.fun) == (Status.OPTIMAL, size // 2)


def test_independent_blocks_add_up_their_nodes_and_do_not_multiply_them(rng):
    parts = knapsack(rng, 16, 2, 14)
    parts = parts.replace(row_upper=np.broadcast_to(parts.row_upper, (16, 2)), A=np.broadcast_to(parts.A, (16, 2, 14)))
    A = scipy.linalg.block_diag(*parts.A)
    whole = Model(parts.c.ravel(), A, -INF, parts.row_upper.ravel(), 0, 1, integrality=1, maximize=True)
    alone, together = solve(parts), solve(whole)
    assert together.fun == alone.fun.sum() and together.mip_node_count < 5 * alone.mip_node_count.sum()


def test_copies_of_an_item_are_searched_as_one(rng):
    weights = rng.integers(20, 60, 4) * 2
    values, room = weights * 10 + rng.integers(0, 9, 4), 5 * weights.sum() + 1
    counts = np.array(list(itertools.product(range(11), repeat=4)))
    result = linprog(
        np.repeat(values, 10), [np.repeat(weights, 10)], [room], bounds=(0, 1), integrality=1, maximize=True
    )
    assert result.fun == (counts @ values)[counts @ weights <= room].max() and result.mip_node_count < 5000
    assert set(result.x) == {0, 1} and result.x @ np.repeat(weights, 10) <= room


def test_congruences_among_unbounded_integers():
    A = [[1, -7, 0, 0], [1, 0, -11, 0], [1, 0, 0, -13]]
    assert linprog([1, 0, 0, 0], A_eq=A, b_eq=[3, 5, 7], integrality=1).fun == next(
        x for x in range(1001) if (x % 7, x % 11, x % 13) == (3, 5, 7)
    )


def test_a_number_cannot_be_both_even_and_odd():
    assert linprog([1] * 3, A_eq=[[1, -2, 0], [1, 0, -2]], b_eq=[0, 1], integrality=1).status == Status.INFEASIBLE


def test_two_columns_of_one_ratio_do_not_hold_up_the_search():
    needs = 165_000_000 + np.arange(12)[:, None]
    assert linprog([398, 153, 561], [[-38, -15, -55]], -needs, integrality=1, node_limit=2000).success.all()


def test_with_no_room_for_open_nodes_the_search_goes_depth_first(rng, monkeypatch):
    model = knapsack(rng, 6, 5, 30)
    expected = solve(model)
    monkeypatch.setattr(heap, "MAX_NODES", 3)
    keep_no_sessions(monkeypatch)
    result = solve(model)
    assert result.success.all() and result.fun.tolist() == expected.fun.tolist()
    assert result.mip_node_count.tolist() != expected.mip_node_count.tolist()


@pytest.mark.parametrize(("limit", "value"), [("node_limit", 50), ("maxiter", 200), ("time_limit", 0.2)])
def test_the_message_names_the_limit(rng, limit, value):
    result = solve(market_split(rng), **{"node_limit": 2**60, limit: value})
    assert result.status == Status.LIMIT and limit in result.message


@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_a_solver_searches_too(rng, engine):
    batch = FAMILIES["lot sizing"](rng)
    solver = fastlp.Solver(batch[0], engine=engine)
    found = [solver.solve(row_lower=low, row_upper=high).fun for low, high in zip(batch.row_lower, batch.row_upper)]
    assert_allclose(found, solve(batch).fun, rtol=1e-9)

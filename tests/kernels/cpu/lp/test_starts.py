"""Where each scenario starts: from a near one, from the nominal one, or cold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastlp import Model, Status, solve
from fastlp._bench import generated
from fastlp._bench.workloads import battery, network, scenarios
from fastlp_kernels.cpu.lp import batch_run
from fastlp_kernels.cpu.lp.shortcuts.tour import plan_tour
from fastlp_kernels.lp.problems import Problems


def tour_of(model):
    return plan_tour(Problems(model.batch_shape, model._operands, False).for_sparse_engine())


def one_factor(rng, count):
    model = network(14)
    return model.replace(c=model.c * np.exp(rng.uniform(-1, 1, (count, 1)) * rng.normal(size=len(model.c))))


def test_a_tour_visits_each_problem_once_and_mostly_steps_to_a_neighbour(rng):
    factor, model = rng.uniform(0.5, 2, 1500), battery(30)
    tour = tour_of(model.replace(c=factor[:, None] * model.c))
    assert sorted(tour.order) == list(range(1500)) and not tour.is_near[tour.order[:: tour.chunk_size]].any()
    assert np.median(abs(np.diff(factor[tour.order]))) < 0.01 and tour.is_near.mean() > 0.9


def test_independent_noise_gets_no_tour():
    assert tour_of(scenarios(battery(100), "cost", 500)) is None


@pytest.mark.parametrize("engine_name", ["dense", "sparse"])
def test_near_starts_save_pivots_and_keep_the_bits(rng, monkeypatch, engine_name):
    model = one_factor(rng, 200)
    toured = solve(model, engine=engine_name, threads=1)
    for other, threads in ((model, 3), (model.replace(c=np.asfortranarray(model.c)), 2)):
        assert solve(other, engine=engine_name, threads=threads).x.tobytes() == toured.x.tobytes()
    monkeypatch.setattr(batch_run, "plan_tour", lambda problems: None)
    plain = solve(model, engine=engine_name)
    assert_allclose(toured.fun, plain.fun)
    assert toured.nit.sum() < plain.nit.sum() / 2


def test_a_tour_that_runs_out_of_time_marks_every_problem(rng, clock):
    result = solve(one_factor(rng, 200), time_limit=6, threads=1)
    assert set(result.status.tolist()) <= {Status.OPTIMAL, Status.LIMIT} and not result.success.all()
    assert (np.isnan(result.fun) == ~result.success).all()


def test_warm_starts_on_capacity_expansion_take_fewer_pivots_than_cold_ones():
    model = generated.power_system(12, 48, True)
    cold = [solve(one) for one in model]
    warm = solve(model)
    assert_allclose(warm.fun, [it.fun for it in cold])
    assert warm.nit.sum() < 0.7 * sum(it.nit for it in cold)


def test_scenarios_that_share_nothing_with_the_nominal_one_cost_about_a_cold_start_each(rng):
    model = network(20)
    demands = model.row_lower * rng.lognormal(-1, 1, (64, 400))
    batch = model.replace(c=model.c * rng.lognormal(0, 2, (64, len(model.c))), row_lower=demands, row_upper=demands)
    cold, warm = [solve(one) for one in batch], solve(batch)
    assert_allclose(warm.fun, [it.fun for it in cold])
    assert warm.nit.sum() < 1.5 * sum(it.nit for it in cold)


def pivots_beside_the_primal_method(model):
    """Problems that are each given a basis start from it as it is."""
    basis = solve(model.replace(c=np.median(model.c, axis=0))).basis
    primal = solve(model, basis=np.tile(basis, (len(model.c), 1)), engine="dense")
    chosen = solve(model, engine="dense", presolve=False)
    assert_allclose(chosen.fun, primal.fun)
    return chosen.nit.sum() / primal.nit.sum()


def test_bound_flips_come_first_where_new_costs_move_most_variables_to_their_other_bounds(rng):
    pieces = np.kron(np.eye(8), np.ones(24))
    model = Model(rng.normal(size=192) + rng.normal(size=(1024, 192)), pieces, 11.5, 11.5, 0, 1)
    assert pivots_beside_the_primal_method(model) < 0.6


def test_bound_flips_are_given_up_where_they_add_pivots(rng):
    """Always flipping takes nearly one and a half times the pivots."""
    ratios = []
    for A in rng.normal(size=(8, 40, 100)):
        sides, costs = A @ rng.random(100), rng.normal(size=100) + rng.normal(0, 0.2, (1024, 100))
        ratios.append(pivots_beside_the_primal_method(Model(costs, A, sides, sides, 0, 1)))
    assert np.mean(ratios) < 1.2

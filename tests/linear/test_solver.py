"""One model, solved again and again."""

import gc
import pickle
import sys
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastlp import InputError, Model, Result, Solver, Status, solve
from fastlp._bench.workloads import factory, knapsack, transport
from fastlp._linear import in_numba
from fastlp_kernels import codes
from fastlp_kernels.cpu.native.record import RecordType
from tests import traps
from tests.oracles import assert_answers, assert_proved, paths
from tests.problems import INF, degenerate, diet, gaussian

pytestmark = pytest.mark.filterwarnings("ignore:.*INVALID")
VECTORS = ("c", "row_lower", "row_upper", "col_lower", "col_upper")
both_engines = pytest.mark.parametrize("name", ["dense", "sparse"])


def random_calls(rng, model, count):
    """The batch of all calls, and for each field which calls give it."""
    is_given = {field: rng.random(count) < 0.4 for field in VECTORS}
    fields = {}
    for field, gives in is_given.items():
        own = getattr(model, field)
        shape = (count, len(own))
        moved = own + rng.integers(-2, 3, shape) * (rng.random(shape) < 0.2)
        odd = rng.choice([np.nan, 0 if field == "c" else -INF if "lower" in field else INF], shape, p=[0.02, 0.98])
        fields[field] = np.where(gives[:, None], np.where(rng.random(shape) < 0.05, odd, moved), own)
    return fields, is_given


@both_engines
def test_a_hundred_thousand_calls_agree_with_fresh_solves_in_flat_memory(rng, name):
    model, count = gaussian(rng, 1, 7, 9)[0].replace(col_upper=[4] * 5 + [INF] * 4, row_lower=-20), 100_000
    model = model.replace(A=model.A * (np.arange(9) < 8), c=[*model.c[:8], 1])  # unbounded if the last cost falls
    model = model.replace(A=np.r_[model.A[:6], np.zeros((1, 9))], row_upper=[*model.row_upper[:6], 1])  # or infeasible
    fields, is_given = random_calls(rng, model, count)
    expected = solve(model.replace(A=np.tile(model.A, (count, 1, 1)), **fields), backend="cpu")
    solver, status, fun = Solver(model, engine=name), np.empty(count), np.empty(count)
    for k in range(count):
        if k == count - 10_000:
            tracemalloc.start()
        result = solver.solve(**{field: array[k] for field, array in fields.items() if is_given[field][k]})
        status[k], fun[k] = result.status, result.fun
    grown, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert_answers(expected, status, fun)
    assert set(status) == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.INVALID}
    assert grown < 300_000


@both_engines
@pytest.mark.parametrize("shape", [(), (1,), (10,), (2, 3), (300,), (0,)], ids=str)
def test_fields_may_have_batch_axes(rng, name, shape):
    model = degenerate(rng, 1, 6, 8)[0].replace(maximize=True, offset=2)
    solver = Solver(model, engine=name)
    for _ in range(5):
        fields = {"c": rng.integers(-3, 4, (*shape, 8)), "row_upper": model.row_upper + rng.integers(0, 3, 6)}
        result, changed = solver.solve(**fields), model.replace(**fields)
        assert isinstance(result, Result) and result.batch_shape == shape
        assert_answers(result, (expected := solve(changed)).status, expected.fun)
        assert_proved(changed, result)


def test_changes_do_not_add_up_and_results_are_left_alone():
    solver = Solver(diet())
    first = solver.solve(row_lower=np.array([50.0, 30]), offset=1)
    assert solver.solve(c=np.array([1.0, 1])).fun == 30 and solver.solve().fun == 400
    assert solver.solve(A=[[1, 1], [1, 1]]).fun == 480 and solver.solve(col_lower=30, c=None).fun == 840
    assert (first.fun, first.status, first["y"], first.row_duals.tolist()) == (441, Status.OPTIMAL, 20, [4, 8])
    assert pickle.loads(pickle.dumps(first)).by_name() == first.by_name() and "optimal" in str(first)


@pytest.mark.parametrize("shape", [(), (2,), (10,)], ids=str)
def test_arrays_of_any_layout_are_read_by_their_values(shape):
    solver, costs = Solver(diet()), np.broadcast_to([1.0, 3.0], (*shape, 2))
    unaligned = np.zeros(costs.nbytes + 1, np.uint8)[1:].view(float).reshape(costs.shape)
    unaligned[...] = costs
    strided = np.repeat(costs, 2, axis=-1)[..., ::2], costs[..., ::-1].copy()[..., ::-1], np.asfortranarray(costs)
    for array in (costs, unaligned, *strided, costs.astype(">f8"), costs.astype(int), costs.tolist()):
        solver.solve(c=np.full(costs.shape, [12.0, 16.0]))
        assert_allclose(solver.solve(c=array).x, np.broadcast_to([40, 0], costs.shape))


@pytest.mark.parametrize("shape", [(), (3,)], ids=str)
def test_a_call_leaves_no_reference_behind(shape):
    solver, costs = Solver(diet()), np.ones((*shape, 2))
    source = solver.solve(c=costs)._source
    watched = costs, costs.dtype, np.dtype(np.int8), Status.OPTIMAL, source, type(solver.solve(c=costs))
    gc.collect()
    before = [sys.getrefcount(each) for each in watched]
    for _ in range(100):
        block = weakref.ref(solver.solve(c=costs).x.base)
    assert [sys.getrefcount(each) for each in watched] == before
    assert block() is None


@both_engines
def test_single_calls_give_every_field_of_a_batch(rng, name):
    model = gaussian(rng, 1, 13, 21)[0]
    model = model.replace(c=-model.c, maximize=True, offset=3.0)
    sides = model.row_upper + rng.uniform(0, 0.5, (30, 13))
    expected, solver = solve(model.replace(row_upper=sides), backend="cpu"), Solver(model, engine=name)
    results = [solver.solve(row_upper=side) for side in sides]
    assert expected.success.all()
    for field in ("fun", "x", "row_duals", "row_activity", "reduced_costs"):
        assert_allclose([getattr(it, field) for it in results], getattr(expected, field), atol=1e-8)


def test_the_pool_is_kept_between_calls(rng):
    solver = Solver(diet())
    results = [solver.solve(row_lower=sides) for sides in rng.uniform(0, 100, (500, 2))]
    assert np.mean([paths(result) == {codes.POOL} for result in results]) > 0.95


@both_engines
def test_questions_that_drift_start_from_the_last_answer(rng, name):
    model = factory(40, 60)
    walk = model.c * np.exp(rng.normal(0, 0.02, (3000, 60)).cumsum(axis=0))
    solver = Solver(model, engine=name)
    results, batch = [solver.solve(c=c) for c in walk], solve(model.replace(c=walk), engine=name)
    assert_allclose([result.fun for result in results], batch.fun)
    assert sum(result.nit for result in results) < batch.nit.sum() / 3
    assert np.mean([max(paths(result)) >= codes.RETRY for result in results]) < 0.01


def test_integer_models(rng):
    model = knapsack(rng, 1, 2, 12)[0]
    values, solver = rng.integers(1, 99, (30, 12)), Solver(model)
    expected = solve(model.replace(c=values)).fun
    assert_array_equal([solver.solve(c=c).fun for c in values], expected)
    assert_array_equal(solver.solve(c=values).fun, expected)


def test_traps_and_coarse_numbers(rng):
    model = traps.timestamps(rng, 1)[0]
    gaps, solver = rng.integers(1, 45, (20, 8)) / 10, Solver(model)
    status, fun = traps.exact_answers(model.replace(row_lower=gaps))
    assert_answers(solver.solve(row_lower=gaps), status, fun)
    solver, sides = Solver(Model([1, 1], [[1, 0], [0, 1], [1, 1]], 0, 0)), np.float32([0.1, 0.6, 0.7])
    assert solver.solve(row_lower=sides, row_upper=sides).success
    assert not solver.solve(row_lower=sides.astype(float), row_upper=sides.astype(float)).success


@both_engines
def test_a_call_that_ends_at_maxiter_is_continued_by_the_next(rng, name):
    model = factory(60, 90)
    solver, c = Solver(model, engine=name, basis=solve(model).basis, maxiter=10), rng.permutation(model.c)
    results = [solver.solve(c=c) for _ in range(30)]
    assert results[0].status == Status.LIMIT and results[-1].nit == 0
    assert results[-1].fun == pytest.approx(solve(model.replace(c=c)).fun)


def test_a_cold_start_is_kept_for_the_next_call(rng):
    models = transport(rng, 2, 40, 40)
    solver = Solver(models[0], engine="sparse")
    first, second = (solver.solve(c=models.c[1]) for _ in range(2))
    assert first.nit > 0 and second.nit == 0
    assert_allclose([first.fun, second.fun], solve(models[1]).fun)


def test_reset_and_pickling_give_the_bits_of_a_new_solver(rng):
    model = factory(20, 30)
    costs = model.c * rng.uniform(0.5, 1.5, (50, 30))
    solver = Solver(model, pricing="devex")
    first = [solver.solve(c=c).x for c in costs]
    copy = pickle.loads(pickle.dumps(solver))
    solver.solve(row_upper=model.row_upper / 2)
    solver.reset()
    for other in (solver, copy):
        assert_array_equal([other.solve(c=c).x for c in costs], first)


def test_threads_that_share_one_get_right_answers(rng):
    solver, sides = Solver(diet()), rng.uniform(0, 100, (4000, 2))
    with ThreadPoolExecutor(4) as pool:
        optima = list(pool.map(lambda row_lower: solver.solve(row_lower=row_lower).fun, sides))
    assert_allclose(optima, solve(diet().replace(row_lower=sides)).fun)


def test_bad_input_is_named_and_leaves_it_usable():
    solver = Solver(diet())
    solver.solve(c=np.ones(2))
    for fields, message in (
        ({"cost": [1, 1]}, "no field 'cost'"),
        ({"c": np.ones(3)}, r"c has shape \(3,\)"),
        ({"c": np.ones((4, 2)), "row_lower": np.ones((3, 2))}, "do not broadcast"),
        ({"A": np.ones((3, 2))}, "shape"),
        ({"c": np.ones(2), "offset": "1"}, "real numbers"),
    ):
        with pytest.raises(InputError, match=message):
            solver.solve(**fields)
        assert solver.solve().fun == 400
    assert solver.solve(A=[[1, np.nan], [1, 1]]).status == Status.INVALID
    with pytest.raises(InputError, match="one problem"):
        Solver(diet().replace(offset=[1, 2]))


@numba.njit(nogil=True)
def optima_in_numba(solver, costs, upper):
    found = np.empty((len(costs), 3))
    for k, c in enumerate(costs):
        result = solver.solve(c=c, col_upper=upper)
        found[k] = float(result.status), result.fun, (c * result.x).sum()
    return found


def test_the_same_solve_runs_in_numba(rng):
    for model, options in (
        (factory(9, 12), {}),
        (factory(9, 12), {"engine": "sparse"}),
        (knapsack(rng, 1, 2, 12)[0], {}),
    ):
        solver, costs = Solver(model, **options), rng.normal(3, 2, (50, 12))
        costs[7, 3] = np.nan
        expected = solve(model.replace(c=costs, col_upper=2))
        status, fun, products = optima_in_numba(solver, costs, 2.0).T
        assert_answers(expected, status, fun)
        assert_allclose(products, fun)
        with pytest.raises(InputError, match="one entry for each column"):
            optima_in_numba(solver, costs[:, 1:].copy(), 2.0)
        assert solver.solve().fun == pytest.approx(solve(model).fun)


def test_threads_in_numba_get_right_answers_or_a_clear_error(rng):
    model, costs = factory(9, 12), rng.normal(3, 2, (20_000, 12))
    solver, expected = Solver(model), solve(model.replace(c=costs, col_upper=2)).fun
    with ThreadPoolExecutor(3) as pool:
        for future in [pool.submit(optima_in_numba, solver, costs, 2.0) for _ in range(3)]:
            if future.exception():
                assert "in use by another thread" in str(future.exception())
            else:
                assert_allclose(future.result()[:, 1], expected)
    assert solver.solve().success


def test_code_that_was_cached_for_another_release_is_not_taken_for_a_solvers():
    """Earlier releases named the type after its class alone. Now the name changes with the layout and the source."""
    kind = numba.typeof(Solver(diet()))
    for version, is_current in ((in_numba._VERSION, True), ("another release", False)):
        assert (RecordType("fastlp._linear.in_numba.Handle", kind.fields, version) == kind) == is_current
    assert kind.name != "fastlp._linear.in_numba.Handle"

"""Sparse models, from the caller's arrays to all that is done with a result."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import fastlp
from fastlp import InputError, Model, Status, solve
from fastlp._bench.workloads import battery, factory, network, scenarios, transport
from fastlp_kernels import codes
from tests.kernels.faults import keep_no_sessions
from tests.oracles import assert_answers, assert_proved, highs_answers, paths
from tests.problems import INF, bounds_around, diet, gaussian


def sparse_problem(rng, m, n, per_column=3):
    """Small integers and every kind of bound. The costs are priced by a planted dual, so it is seldom unbounded."""
    A = scipy.sparse.random_array((m, n), density=per_column / m, rng=rng, format="csr")
    A.data = rng.choice([-2.0, -1, 1, 3], A.nnz)
    x = rng.integers(-2, 3, n)
    (row_lower, row_upper), (lower, upper) = bounds_around(rng, A @ x), bounds_around(rng, x)
    y, d = (
        (low > -INF) * rng.integers(0, 3, len(low)) - (high < INF)
        for low, high in ((row_lower, row_upper), (lower, upper))
    )
    return Model(y @ A + d, A, row_lower, row_upper, lower, upper)


@pytest.fixture(scope="module")
def year():
    """Too large for a dense matrix."""
    return battery(8760)


def test_random_problems_of_a_size_that_needs_many_factorisations(rng):
    statuses = []
    while len(statuses) < 12 or not {Status.OPTIMAL, Status.INFEASIBLE} <= set(statuses):
        model = sparse_problem(rng, 250, 350)
        result = solve(model, backend="cpu")
        assert_answers(result, *highs_answers(model))
        assert_proved(model, result)
        statuses.append(result.status)


@pytest.mark.parametrize("what", ["rhs", "cost", "coef"])
@pytest.mark.parametrize("make", [lambda: network(12), lambda: factory(250, 300), lambda: battery(150)])
def test_scenarios_start_from_the_nominal_basis(make, what):
    model = scenarios(make(), what, 12)
    result = solve(model, backend="cpu")
    assert_answers(result, *highs_answers(model))
    assert_proved(model, result)
    assert paths(result) == {codes.SPARSE}
    assert result.nit.mean() < solve(model[0], backend="cpu").nit


def test_a_wide_model_with_unrelated_costs_starts_cold(rng):
    models = transport(rng, 6, 60, 60)
    result = solve(models, engine="sparse")
    assert_answers(result, *highs_answers(models))
    assert result.nit.sum() < 1.5 * sum(solve(models[k], engine="sparse").nit for k in range(6))


def test_a_nominal_problem_that_the_medians_unbalance_is_replaced(rng):
    A = np.vstack([np.kron(np.eye(30), np.ones(30)), np.kron(np.ones(30), np.eye(30))])
    sides = np.hstack([rng.dirichlet(np.full(30, 3000), 40) for _ in range(2)])
    model = Model(rng.random(900), A, sides, sides)
    result = solve(model, backend="cpu")
    assert result.success.all() and result.nit[0] == 0 and result.nit.mean() < solve(model[0]).nit / 2


def test_auto_goes_by_the_numbers_and_not_by_their_type(rng):
    large, full = scenarios(battery(200), "coef", 3), gaussian(rng, 1, 210, 210)[0]
    assert paths(solve(large.replace(A=large.A), backend="cpu")) == paths(solve(large, backend="cpu")) == {codes.SPARSE}
    assert paths(solve(full.replace(A=full.sparse_A), backend="cpu")) == {codes.DENSE}


def test_auto_keeps_a_sparse_model_off_the_gpu(emulated):
    assert solve(scenarios(battery(200), "cost", 100)).backend == "cpu"


def test_repeated_unsorted_and_zero_entries_give_the_same_bits(rng):
    model = network(12)
    A, order = model.sparse_A.tocoo(), rng.permutation(2 * model.sparse_A.nnz + 50)
    rows, columns = (np.concatenate([at, at, rng.integers(0, 144, 50)]) for at in A.coords)
    values = np.concatenate([3 * A.data, -2 * A.data, np.zeros(50)])
    untidy = scipy.sparse.coo_array((values[order], (rows[order], columns[order])), A.shape)
    kept = untidy.data.copy()
    for matrix in (untidy, untidy.tocsc(), scipy.sparse.lil_matrix(untidy), untidy.astype(np.int8)):
        assert_array_equal(solve(model.replace(A=matrix)).x, solve(model).x)
    assert_array_equal(untidy.data, kept)


def test_a_batch_of_matrices_with_different_patterns(rng, engine):
    dense = gaussian(rng, 6, 5, 7)
    dense = dense.replace(A=dense.A * (rng.random(dense.A.shape) < 0.6), col_upper=9)
    model = dense.replace(A=scipy.sparse.coo_array(dense.A))
    assert_answers(solve(model, **engine), *highs_answers(dense))
    assert_array_equal(model.A, dense.A)
    assert_array_equal(model[::-2].sparse_A.toarray(), dense.A[::-2])


def test_the_model_owns_its_matrix():
    A = scipy.sparse.csr_array(diet().A)
    model = diet().replace(A=A)
    A.data[:] = model.sparse_A.data[:] = 0
    assert solve(model).fun == 400


def test_linprog_joins_sparse_and_dense_rows(year):
    extra = {"A_ub": np.ones((1, 26280)), "b_ub": [1e9]}
    result = fastlp.linprog(
        year.c, A_eq=year.sparse_A, b_eq=year.row_upper, bounds=np.c_[year.col_lower, year.col_upper], **extra
    )
    assert result.fun == pytest.approx(solve(year).fun)


def test_a_sparse_batch_of_costs_is_a_batch(year):
    costs = scipy.sparse.eye_array(2000, 26280, format="csr")
    assert year.replace(c=costs).batch_shape == (2000,)


@pytest.mark.filterwarnings("ignore:.*INVALID")
@pytest.mark.parametrize("bad", [np.nan, INF])
def test_bad_numbers_spoil_only_their_own_problem(bad):
    model = scenarios(network(12), "coef", 9)
    for name, array in (("A", model.A.copy()), ("c", np.tile(model.c, (9, 1)))):
        array[4].flat[np.flatnonzero(array[4])[7]] = bad
        result, others = solve(model.replace(**{name: array}), backend="cpu"), np.arange(9) != 4
        assert result.status[4] == Status.INVALID
        assert_allclose(result.fun[others], solve(model).fun[others])
    with pytest.raises(InputError, match=rf"A\[1, 0\] is {bad}"):
        diet().replace(A=scipy.sparse.csr_array([[1, 2], [bad, 1]]))


def test_bounds_that_conflict_through_a_chain_of_rows_need_no_pivot():
    model = battery(300)
    lower, upper = model.col_lower.copy(), model.col_upper.copy()
    upper[:100], lower[699] = 0.001, 3  # too little charge for the store that is asked for
    model = model.replace(col_lower=lower, col_upper=upper)
    result = solve(model, backend="cpu")
    assert paths(result) == {codes.PROPAGATION}
    assert_proved(model, result)


def test_factors_grow_their_memory_and_stop_at_the_limit(monkeypatch):
    model = scenarios(factory(300, 400), "rhs", 5)
    expected = solve(model, backend="cpu")
    monkeypatch.setattr("fastlp_kernels.cpu.lp.session.initial_capacity", lambda plan: 50)
    keep_no_sessions(monkeypatch)
    assert_array_equal(solve(model, backend="cpu").x, expected.x)
    monkeypatch.setattr("fastlp_kernels.cpu.lp.workspace.memory_limit", lambda: 100_000)
    with pytest.raises(InputError, match="factors of a basis fill in"):
        solve(model, backend="cpu")


def test_what_keeps_a_dense_limit_says_so(year):
    for attempt, name in (
        (lambda: year.A, "model.sparse_A"),
        (lambda: solve(year, engine="dense"), "engine='dense'"),
        (lambda: solve(year, backend="gpu"), "GPU back end"),
        (lambda: fastlp.solve_exact(year), "solve_exact"),
        (lambda: fastlp.optimal_vertices(year), "optimal_vertices"),
        (lambda: fastlp.Tableau(year), "tableau"),
        (lambda: Model(np.ones(99), scipy.sparse.coo_array((2_000_000, 99)), 0, 1), "limit is 1,000,000"),
    ):
        with pytest.raises(InputError, match=name):
            attempt()


def test_all_that_surrounds_a_solve_stays_sparse(year, tmp_path):
    result = solve(year)
    assert solve(year, basis=result.basis).nit == 0
    assert solve(year.dual()).fun == pytest.approx(result.fun)
    small = fastlp.simplify(year.replace(col_upper=np.where(np.arange(26280) < 9, 0, year.col_upper)))
    assert small.restore(solve(small.model)).success and small.model.c.size <= 26271
    ranges = fastlp.ranging(year, result)
    assert (ranges.cost_lower <= year.c + 1e-9).all() and (year.c <= ranges.cost_upper + 1e-9).all()
    assert "r0: -0.95 x0 + 1.052631579 x8760 + x17520 = 2" in str(year) and "more" in str(result)
    for name in ("year.mps", "year.lp"):
        fastlp.write(year, tmp_path / name)
        assert (fastlp.read(tmp_path / name).sparse_A != year.sparse_A).nnz == 0


def test_ranging_is_the_same_on_both_engines(monkeypatch):
    model = factory(250, 300)
    result = solve(model)
    sparse = fastlp.ranging(model, result)
    monkeypatch.setattr("fastlp_kernels.lp.engines.MIN_ENTRIES", 10**9)
    for ours, theirs in zip(sparse, fastlp.ranging(model, result)):
        assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)


def test_algebra_builds_a_model_too_large_to_be_dense():
    x = fastlp.variables([f"x{i}" for i in range(6000)])
    model = Model.build(minimize=x[0] + x[-1], subject_to=[b - a >= 1 for a, b in zip(x, x[1:])])  # noqa: RUF007
    assert solve(model).fun == 5999


@pytest.mark.parametrize("signs", [(1, -1), (1,)])
def test_an_elastic_model_starts_from_a_feasible_basis(rng, signs):
    """Each row's own column takes up what it misses, so a model with nothing better to offer needs no pivot."""
    A, b = scipy.sparse.random_array((60, 40), density=0.2, rng=rng), 1 + rng.random(60)
    elastic = scipy.sparse.hstack([A, *(sign * scipy.sparse.eye_array(60) for sign in signs)])
    dear, free = (Model(np.r_[np.full(40, c), np.ones(60 * len(signs))], elastic, b, b) for c in (99, 0))
    result = solve(dear, engine="sparse")
    assert result.nit == 0 and result.fun == pytest.approx(b.sum())
    assert solve(free, engine="sparse").fun == pytest.approx(solve(free, engine="dense").fun)


@pytest.mark.parametrize("change", ["small", "fills a zero", "ends a cancellation", "removes a pivot"])
def test_the_nominal_pivot_order_is_kept_only_where_it_holds(rng, change):
    """Every column is basic, and whole entries cancel in the nominal elimination. A wrong factor would need a retry."""
    nominal = np.where(rng.random((30, 30)) < 0.15, rng.choice([-1.0, 1.0], (30, 30)), 0.0)
    np.fill_diagonal(nominal, 9)
    nominal[1], nominal[1, 1] = nominal[0], 9
    is_rare = (np.arange(40) % 4 == 1)[:, None, None] & (rng.random((40, 30, 30)) < 0.1)
    A = {
        "small": nominal * rng.uniform(0.98, 1.02, (40, 30, 30)),
        "fills a zero": np.where(is_rare & (rng.random((30, 30)) < 0.2) & (nominal == 0), 0.5, nominal),
        "ends a cancellation": np.where(is_rare, 1.25 * nominal, nominal),
        "removes a pivot": np.where(is_rare & np.eye(30, dtype=bool), 0.01, nominal),
    }[change]
    sides = rng.uniform(1, 2, 30)
    result = solve(Model(np.ones(30), A, sides, sides, -INF), engine="sparse", presolve=False)
    is_regular = np.linalg.cond(A) < 1e5
    assert_allclose(result.x[is_regular], np.linalg.solve(A[is_regular], sides), rtol=1e-7, atol=1e-9)
    assert np.mean(result._answers.path[is_regular] == codes.SPARSE) > 0.9

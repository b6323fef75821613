"""Bounds at the edge of what floats can say mean the same alone, and on every path that a batch can take."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from fastlp import Model, Solver, Status, linprog, solve
from fastlp_kernels import codes
from tests.oracles import paths
from tests.problems import INF

COUNT = 32
BOUNDS = ("row_lower", "row_upper", "col_lower", "col_upper")


def crossed(side, ulps):
    def edit(fields, x, activity):
        value = activity[..., 0] if side == "row" else x[..., 0]
        fields[f"{side}_lower"][..., 0] = value + ulps * np.spacing(value)
        fields[f"{side}_upper"][..., 0] = value

    return edit


def huge(size):
    def edit(fields, *_):
        for name in BOUNDS:
            fields[name] = fields[name].clip(-size, size)

    return edit


def tiny(size):
    def edit(fields, *_):
        fields["col_lower"][..., ::2] = size

    return edit


EDGES = {
    "a row crossed by one rounding": (crossed("row", 1), Status.OPTIMAL),
    "a row crossed by 200": (crossed("row", 200), Status.INFEASIBLE),
    "an equation": (crossed("row", 0), Status.OPTIMAL),
    "a range of one rounding": (crossed("row", -1), Status.OPTIMAL),
    "a column crossed by one rounding": (crossed("col", 1), Status.INFEASIBLE),
    "a fixed column": (crossed("col", 0), Status.OPTIMAL),
    **{f"{size:g} for infinity": (huge(size), Status.OPTIMAL) for size in (1e12, 1e20, 1e30, 1e308)},
    **{f"{size:g} for 0": (tiny(size), Status.OPTIMAL) for size in (-0.0, 5e-324, -1e-300)},
}
PATHS = {  # the shape, whether A is shared, the options, and the path that such a batch takes
    "lockstep": (3, 4, False, {}, codes.LOCKSTEP),
    "wide": (2, 60, False, {}, codes.WIDE),
    "pool": (20, 25, True, {}, codes.POOL),
    "dense": (45, 50, False, {}, codes.DENSE),
    "sparse": (12, 15, True, {"engine": "sparse"}, codes.SPARSE),
}


def packing(rng, m, n, is_shared, edit=None):
    A = rng.uniform(0.1, 1, (m, n) if is_shared else (COUNT, m, n))
    x = rng.uniform(0.2, 1, n) * rng.uniform(0.99, 1, (COUNT, n))
    activity = (A @ x[..., None])[..., 0]
    fields = {"row_lower": np.full((COUNT, m), -INF), "row_upper": activity + 0.1}
    fields |= {"col_lower": np.zeros((COUNT, n)), "col_upper": np.full((COUNT, n), INF)}
    if edit:
        edit(fields, x, activity)
    return Model(rng.uniform(0.1, 1, n), A, maximize=True, **fields)


@pytest.mark.parametrize("path", PATHS)
def test_the_batches_take_the_paths_that_they_are_named_for(rng, path):
    m, n, is_shared, options, code = PATHS[path]
    assert code in paths(solve(packing(rng, m, n, is_shared), backend="cpu", **options))


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("edge", EDGES)
def test_every_path_agrees_with_the_plain_one(rng, edge, path):
    (edit, status), (m, n, is_shared, options, _) = EDGES[edge], PATHS[path]
    model = packing(rng, m, n, is_shared, edit)
    result = solve(model, backend="cpu", **options)
    assert_array_equal(result.status, status)
    for k in range(0, COUNT, 8):
        for alone in (solve(model[k], method="primal", engine="dense"), solve(model[k], engine="sparse")):
            assert alone.status == status
            assert_allclose(result.fun[k], alone.fun, rtol=1e-9)


@pytest.mark.parametrize("edge", EDGES)
def test_so_do_the_gpu_a_solver_and_the_integer_search(backend, rng, edge):
    edit, status = EDGES[edge]
    model = packing(rng, 3, 4, True, edit)
    assert_array_equal(solve(model, backend=backend).status, status)
    solver = Solver(model[0].replace(row_lower=-INF, row_upper=9, col_lower=0, col_upper=9))
    assert_array_equal(solver.solve(**{name: getattr(model, name) for name in BOUNDS}).status, status)
    spare = {"A": np.c_[model.A, [0, 1, 1]], "c": np.r_[model.c, 1], "integrality": [0, 0, 0, 0, 1]}
    lower, upper = (np.c_[bounds, np.full(COUNT, it)] for bounds, it in ((model.col_lower, 0), (model.col_upper, 3)))
    mixed = Model(row_lower=model.row_lower, row_upper=model.row_upper, col_lower=lower, col_upper=upper, **spare)
    assert_array_equal(solve(mixed).status, status)


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize(
    ("cost", "lower", "upper"), [(-1, 0, 0.3 / 0.1), (-1, 3, 0.3 / 0.1), (1, 0.1 * 3 * 10, 9), (1, 0.1 * 3 * 10, 3)]
)
def test_an_integer_bound_that_misses_a_whole_number_by_rounding_admits_it(count, cost, lower, upper):
    result = linprog(np.full((count, 1), cost), bounds=[(lower, upper)], integrality=1)
    assert result.x.tolist() == [[3]] * count


def test_likewise_where_a_row_needs_that_number():
    assert linprog([1], [[-1e9]], [-3e9], bounds=[(0, 3 - 1e-10)], integrality=1).x.tolist() == [3]
    assert linprog([1], bounds=[(3, 2.999)], integrality=1).status == Status.INFEASIBLE


@pytest.mark.parametrize("size", [1e20, 1e30])
def test_a_huge_bound_still_holds_where_it_matters(engine, size):
    model = Model([[1, 1], [1, 2]] * 8, [[1, -1]], -size, 0, -size, size, maximize=True)
    assert_allclose(solve(model, **engine).x, size)
    assert_allclose(solve(model[0], **engine).x, size)
    assert solve(Model([1], [[1]], 2 * size, INF, 0, size), **engine).status == Status.INFEASIBLE


@pytest.mark.parametrize("size", [1e20, 1e30])
def test_huge_bounds_on_models_too_large_for_exact_arithmetic(rng, size):
    def entries(size):
        return rng.choice([-1, 1], size) * np.round(10 ** rng.uniform(-2, 2, size), 3)

    compared = 0
    while compared < 6:
        A = scipy.sparse.random_array((200, 260), density=0.02, rng=rng, data_sampler=entries).tocsr()
        activity, sense, is_free = A @ rng.integers(0, 3, 260), rng.integers(-1, 2, 200), rng.random(260) < 0.3
        duals = np.where(sense == 0, rng.integers(-2, 3, 200), sense * rng.integers(0, 3, 200))
        c = A.T @ duals + np.where(is_free, 0, rng.integers(0, 3, 260))
        bounds = (
            np.where(sense < 0, -INF, activity),
            np.where(sense > 0, INF, activity),
            np.where(is_free, -INF, 0),
            INF,
        )
        plain, clipped = solve(Model(c, A, *bounds)), solve(Model(c, A, *(np.clip(it, -size, size) for it in bounds)))
        if max(paths(plain)) <= codes.RETRY:  # the few that need more retries turn on their last bits
            assert clipped.success and clipped.nit == plain.nit
            assert_allclose(clipped.fun, plain.fun, rtol=1e-6)
            compared += 1

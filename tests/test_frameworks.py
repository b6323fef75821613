"""Gradients through the solve, in PyTorch and JAX."""

import importlib.util
import runpy

import numpy as np
import pytest
import scipy.sparse
import scipy.stats
from numpy.testing import assert_allclose

import fastlp
from fastlp import InputError, Model, Status
from fastlp._bench.workloads import battery, knapsack
from fastlp._linear import derivatives
from tests.oracles import ROOT
from tests.problems import INF, diet


def need(name, lacks):
    if not importlib.util.find_spec(name):
        lacks("frameworks", f"{name} is not installed")
    return importlib.import_module(name)


@pytest.fixture
def torch(lacks):
    return need("torch", lacks)


@pytest.fixture
def jax(lacks):
    jax = need("jax", lacks)
    with jax.enable_x64():
        yield jax


@pytest.fixture(params=["torch", "jax"])
def gradient(request):
    """Of loss(solution) in each field, and the solution."""
    framework = request.getfixturevalue(request.param)

    def in_torch(model, loss, fields, **options):
        tensors = {name: framework.tensor(np.array(it, float), requires_grad=True) for name, it in fields.items()}
        solution = fastlp.torch.solve(model, **tensors, **options)
        loss(solution, framework.tensor).backward()
        return {name: it.grad.numpy() for name, it in tensors.items()}, solution._make(
            it.detach().numpy() for it in solution
        )

    def in_jax(model, loss, fields, **options):
        def run(arrays):
            solution = fastlp.jax.solve(model, **arrays, **options)
            return loss(solution, framework.numpy.asarray), solution

        arrays = {name: framework.numpy.asarray(it, float) for name, it in fields.items()}
        return framework.tree.map(np.asarray, framework.jit(framework.grad(run, has_aux=True))(arrays))

    return in_torch if request.param == "torch" else in_jax


def mixture(solution, array=np.asarray):
    parts = solution.fun[..., None], solution.x, solution.row_duals
    return sum((it * array(np.cos(np.arange(it.shape[-1]) + 1.0))).sum() for it in parts)


def difference(model, fields, directions):
    ends = [{name: it + step * directions.get(name, 0) for name, it in fields.items()} for step in (1e-6, -1e-6)]
    return np.subtract(*(mixture(fastlp.solve(model.replace(**it))) for it in ends)) / 2e-6


@pytest.mark.parametrize("engine_name", ["dense", "sparse"])
@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("shared", [(), ("A", "c", "col_upper", "offset")])
def test_every_field_matches_finite_differences(gradient, rng, engine_name, maximize, shared):
    """Row 0 is an equality, and the others are ranged."""
    A, width = rng.standard_normal((6, 4, 7)), np.array([0, 0.3, 0.5, 9])
    A = A[0] if shared else A
    middle = (A @ rng.uniform(0.2, 0.8, (6, 7, 1)))[..., 0]
    fields = {
        "c": rng.standard_normal((6, 7)),
        "offset": rng.random(6),
        "row_lower": middle - width,
        "row_upper": middle + width,
    }
    fields |= {"col_lower": rng.uniform(0, 0.1, (6, 7)), "col_upper": rng.uniform(0.9, 1, (6, 7))}
    fields = {name: it[0] if name in shared else it for name, it in fields.items()} | {"A": A}
    model = Model(np.ones(7), np.ones((4, 7)), 0, 1, maximize=maximize)
    found, solution = gradient(model, mixture, fields, engine=engine_name)
    assert not solution.status.any()
    moves = [
        {name: rng.standard_normal(np.shape(it)) * (width > 0 if "row" in name else 1)} for name, it in fields.items()
    ]
    for directions in (*moves, dict.fromkeys(("row_lower", "row_upper"), rng.standard_normal((6, 4)))):
        ours = sum(np.sum(found[name] * it) for name, it in directions.items())
        assert ours == pytest.approx(difference(model, fields, directions), rel=1e-5, abs=1e-6), directions.keys()


def test_a_large_sparse_model(gradient, rng, monkeypatch):
    monkeypatch.delattr("fastlp._linear.basis_solves._dense")
    model = battery(300)
    sides = rng.uniform(0, 0.1, (3, 300))
    fields = {
        "c": model.c + rng.normal(0, 3, 900),
        "row_lower": sides,
        "row_upper": sides,
        "col_upper": model.col_upper,
    }
    found, _ = gradient(model, mixture, fields)
    both = dict.fromkeys(("row_lower", "row_upper"), rng.standard_normal((3, 300)))
    for directions in (both, {"c": rng.standard_normal(900)}, {"col_upper": rng.standard_normal(900)}):
        ours = sum(np.sum(found[name] * it) for name, it in directions.items())
        assert ours == pytest.approx(difference(model, fields, directions), rel=1e-4)


@pytest.mark.parametrize("integrality", [None, 1])
def test_perturbing_gives_the_gradient_of_the_mean(gradient, integrality):
    """x is 1 where the noisy cost is negative, so its mean is a normal distribution function."""
    model, c = Model([1], [[1]], -INF, 5, 0, 1, integrality=integrality), np.array([[-0.5], [0.2]])
    found, solution = gradient(model, lambda it, _: it.x.sum(), {"c": c}, perturb=0.5, samples=20_000, seed=1)
    assert_allclose(solution.x, scipy.stats.norm.cdf(-c / 0.5), atol=0.01)
    assert_allclose(found["c"], -scipy.stats.norm.pdf(c / 0.5) / 0.5, atol=0.02)
    assert not gradient(model, lambda it, _: it.x.sum(), {"c": c})[0]["c"].any()


@pytest.mark.filterwarnings("ignore:.*INVALID")
@pytest.mark.parametrize("options", [{}, {"perturb": 1e-9, "samples": 3, "seed": 0}])
def test_a_problem_with_no_optimum_poisons_nothing(gradient, options):
    def loss(solution, _):
        return (solution.fun**2).sum() + (solution.x**2).sum() + (solution.row_duals**2).sum()

    shared = {"A": diet().A, "row_lower": [40, 30], "offset": 1}
    found, solution = gradient(diet(), loss, shared | {"c": [[12, 16], [-1, 0], [np.nan, 1]]}, **options)
    alone, _ = gradient(diet(), loss, shared | {"c": [12, 16]}, **options)
    assert solution.status.tolist() == [Status.OPTIMAL, Status.UNBOUNDED, Status.INVALID]
    assert np.isnan(solution.x[1:]).all() and not found["c"][1:].any()
    for name in shared:
        assert_allclose(found[name], alone[name], rtol=1e-6)


def test_what_has_no_derivative_is_refused_by_name(gradient, rng):
    model = knapsack(rng, 1, 2, 5)[0]
    found, solution = gradient(model, lambda it, _: it.fun, {"c": model.c})
    assert_allclose(found["c"], solution.x)
    with pytest.raises(InputError, match="no derivative in row_upper"):
        gradient(model, lambda it, _: it.fun, {"row_upper": model.row_upper})
    with pytest.raises(InputError, match="no row_duals"):
        gradient(model, lambda it, _: it.row_duals.sum(), {"c": model.c})
    for fields, options, message in (
        ({"c": [1, 2]}, {}, "c has shape"),
        ({}, {"cost": 1}, "unknown option"),
        ({}, {"perturb": 0}, "perturb"),
    ):
        with pytest.raises(InputError, match=message):
            gradient(model, lambda it, _: it.fun, fields, **options)


@pytest.mark.parametrize("dtype", ["float64", "float32", "bfloat16"])
def test_tensors_keep_their_dtype(torch, jax, dtype):
    c = torch.tensor([12, 16], dtype=getattr(torch, dtype), requires_grad=True)
    solution = fastlp.torch.solve(diet(), c=c, A=scipy.sparse.csr_array(diet().A), col_upper=torch.tensor(99))
    solution.fun.backward()
    assert {it.dtype for it in (*solution[:3], c.grad)} == {c.dtype} and c.grad.tolist() == [20, 10]
    c = jax.numpy.array([12, 16], dtype)
    fun, slope = jax.value_and_grad(lambda c: fastlp.jax.solve(diet(), c=c).fun)(c)
    assert fun.dtype == slope.dtype == c.dtype and slope.tolist() == [20, 10]


def test_vmap_makes_one_call_and_jacrev_works(jax, monkeypatch):
    shapes, solve = [], derivatives.solve
    monkeypatch.setattr(derivatives, "solve", lambda model: (shapes.append(model.batch_shape), solve(model))[1])
    sides, A = jax.numpy.array([[40.0, 30], [42, 31], [44, 30]]), jax.numpy.asarray(diet().A)

    def x(side, A):
        return fastlp.jax.solve(diet(), row_lower=side, A=A).x

    jacobians = jax.jit(jax.vmap(jax.jacrev(x), (0, None)))(sides, A)
    assert_allclose(jacobians, [np.linalg.inv(A)] * 3, atol=1e-12)
    assert shapes == [(3,)]
    mapped, batched = (jax.grad(lambda A, f=f: f(sides, A).sum())(A) for f in (jax.vmap(x, (0, None)), x))
    assert_allclose(mapped, batched)


def test_a_seed_may_be_a_traced_key(jax):
    model = diet().replace(col_upper=99)
    run = jax.jit(lambda key: fastlp.jax.solve(model, c=jax.numpy.array([12.0, 16]), perturb=9, seed=key).x)
    first, again, other = (run(jax.random.key(it)).tolist() for it in (0, 0, 1))
    assert first == again != other


def test_device_arrays_stay_on_the_device_in_the_forward_pass(cupy):
    layer = derivatives.Layer(diet(), {}, 0.1, 4)
    solution, saved = derivatives.forward(layer, {"c": cupy.asarray([[12.0, 16]])}, (1,), 0)
    assert isinstance(solution.x, cupy.ndarray)
    assert_allclose(
        derivatives.backward(layer, None, saved, (cupy.ones(1), None, None), {"c": (1, 2)})["c"], [[20, 10]]
    )


def test_the_example_learns(torch, capsys):
    runpy.run_path(str(ROOT / "examples" / "learned_routes.py"))
    assert "regret fell" in capsys.readouterr().out

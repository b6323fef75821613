"""Gradients through the solve, in PyTorch and JAX."""

import importlib.util
import runpy
import warnings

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
    fun, gradient = jax.value_and_grad(lambda c: fastlp.jax.solve(diet(), c=c).fun)(c)
    assert fun.dtype == gradient.dtype == c.dtype and gradient.tolist() == [20, 10]


def test_vmap_makes_one_call_and_jacrev_works(jax, calls):
    sides, A = jax.numpy.array([[40.0, 30], [42, 31], [44, 30]]), jax.numpy.asarray(diet().A)

    def x(side, A):
        return fastlp.jax.solve(diet(), row_lower=side, A=A).x

    jacobians = jax.jit(jax.vmap(jax.jacrev(x), (0, None)))(sides, A)
    assert_allclose(jacobians, [np.linalg.inv(A)] * 3, atol=1e-12)
    assert calls == [(3,)]
    mapped, batched = (jax.grad(lambda A, f=f: f(sides, A).sum())(A) for f in (jax.vmap(x, (0, None)), x))
    assert_allclose(mapped, batched)


def test_a_seed_may_be_a_traced_key(jax):
    model = diet().replace(col_upper=99)
    run = jax.jit(lambda key: fastlp.jax.solve(model, c=jax.numpy.array([12.0, 16]), perturb=9, seed=key).x)
    first, again, other = (run(jax.random.key(it)).tolist() for it in (0, 0, 1))
    assert first == again != other


def test_device_arrays_stay_on_the_device_in_the_forward_pass(cupy):
    layer = derivatives.Layer(diet(), {}, 0.1, 4)
    solution, saved = derivatives.forward(layer, {"c": cupy.asarray([[12.0, 16]])}, (1,), None)
    assert isinstance(solution.x, cupy.ndarray)
    assert_allclose(
        derivatives.backward(layer, None, saved, (cupy.ones(1), None, None), {"c": (1, 2)})["c"], [[20, 10]]
    )


def test_the_example_learns(torch, capsys):
    runpy.run_path(str(ROOT / "examples" / "learned_routes.py"))
    assert "regret fell" in capsys.readouterr().out


COSTS = [[12.0, 16], [15, 16], [20, 16]]


@pytest.fixture
def calls(monkeypatch):
    """The batch shape of each solve."""
    shapes, solve = [], derivatives.solve
    monkeypatch.setattr(derivatives, "solve", lambda model: (shapes.append(model.batch_shape), solve(model))[1])
    return shapes


def test_vmap_over_keys_or_costs_equals_a_loop(jax):
    def mean(c, key):
        return fastlp.jax.solve(diet(), c=c, perturb=2.0, samples=8, seed=key).x[..., 0].sum()

    costs, keys = jax.numpy.array([COSTS, COSTS[::-1]]), jax.random.split(jax.random.key(0), 3)
    for function in (mean, jax.grad(mean)):
        looped = [[function(c, key) for key in keys] for c in costs]
        assert_allclose(jax.vmap(jax.vmap(function, (None, 0)), (0, None))(costs, keys), looped, atol=1e-9)
    assert len(set(np.ravel(looped))) > 12


def test_noise_with_no_seed_warns_only_where_it_may_be_reused(jax):
    def mean(*_):
        return fastlp.jax.solve(diet(), c=jax.numpy.array(COSTS[0]), perturb=2.0).fun

    with pytest.warns(UserWarning, match="no seed"):
        jax.lax.scan(lambda *_: (0, mean()), 0, length=3)
    with warnings.catch_warnings(action="error"):
        assert mean() != mean()


def test_eager_calls_compile_nothing_new(jax, caplog):
    model, costs = diet(), jax.numpy.array(COSTS)

    def run():
        fastlp.jax.solve(diet(), c=costs)
        jax.grad(lambda c: fastlp.jax.solve(diet(), c=c, row_lower=[40, 31]).fun)(costs[0])
        jax.vmap(jax.grad(lambda c: fastlp.jax.solve(model, c=c, threads=1).fun))(costs)

    with jax.log_compiles():
        run()
        assert "Compiling" in caplog.text
        caplog.clear()
        run()
    assert "Compiling" not in caplog.text


def test_a_list_may_hold_tensors(torch, jax):
    price = torch.tensor(12.0, requires_grad=True)
    fastlp.torch.solve(diet(), c=[price, 16], A=[[1, price / 6], torch.ones(2)]).fun.backward()
    expected = jax.grad(lambda it: fastlp.jax.solve(diet(), c=[it, 16], A=[[1, it / 6], [1, 1]]).fun)(12.0)
    assert price.grad.item() == pytest.approx(expected) == pytest.approx(20 - 4 * 10 / 6)
    for solve, item in ((fastlp.torch.solve, price), (fastlp.jax.solve, jax.numpy.array(12.0))):
        with pytest.raises(InputError, match="c is a list that holds tensors"):
            solve(diet(), c=[item, [1, 2]])


def test_torch_compile_runs_the_solve_as_it_is(torch, jax):
    def step(c):
        loss = 2 * fastlp.torch.solve(diet(), c=c).fun
        loss.backward()
        return loss

    c = torch.tensor(COSTS[0], requires_grad=True)
    assert torch.compile(step, backend="aot_eager")(c) == 800
    assert c.grad.tolist() == [40, 20]


def test_torch_vmap_makes_one_call_and_jacrev_works(torch, calls):
    sides, A = torch.tensor([[40.0, 30], [42, 31], [44, 30]]), torch.tensor(diet().A).float()

    def x(side, A):
        return fastlp.torch.solve(diet(), row_lower=side, A=A).x

    assert_allclose(torch.vmap(torch.func.jacrev(x), (1, None))(sides.T, A), [np.linalg.inv(A)] * 3, atol=1e-6)
    assert calls == [(3,)]
    mapped, batched = (torch.func.grad(lambda A, f=f: f(sides, A).sum())(A) for f in (torch.vmap(x, (0, None)), x))
    assert_allclose(mapped, batched)
    for vectorized, looped in zip(*(torch.autograd.functional.jacobian(x, (sides, A), vectorize=it) for it in (1, 0))):
        assert_allclose(vectorized, looped)


def test_nested_torch_vmaps_equal_loops_over_a_model_that_is_a_batch(torch):
    model = diet().replace(row_lower=[[40, 30], [44, 31]])

    def loss(c, scale):
        fields = {"c": c, "A": scale * torch.tensor(diet().A), "col_upper": 18 * scale, "offset": scale}
        return mixture(fastlp.torch.solve(model, **fields, perturb=1, samples=4, seed=3), torch.tensor)

    gradient = torch.func.grad(loss, (0, 1))
    costs, scales = torch.tensor(COSTS).double(), torch.tensor([1, 1.1, 1.2, 1.3]).double()
    mapped = torch.vmap(torch.vmap(gradient, (None, 0)), (0, None))(costs, scales)
    for which in (0, 1):
        assert_allclose(mapped[which], [[gradient(c, it)[which].numpy() for it in scales] for c in costs], atol=1e-9)


@pytest.mark.parametrize(("randomness", "distinct"), [("same", 1), ("different", 5)])
@pytest.mark.parametrize("has_fields", [False, True])
def test_noise_follows_the_randomness_of_torch_vmap(torch, randomness, distinct, has_fields):
    def mean(zero):
        return zero + fastlp.torch.solve(diet(), perturb=1, **({"offset": zero} if has_fields else {})).fun

    assert len(set(torch.vmap(mean, randomness=randomness)(torch.zeros(5).double()).tolist())) == distinct


def test_torch_refuses_forward_mode_and_second_derivatives(torch):
    def fun(c):
        return fastlp.torch.solve(diet(), c=c).fun

    with pytest.raises(RuntimeError, match="no forward-mode"):
        torch.func.jacfwd(fun)(torch.tensor(COSTS[0]))
    with pytest.raises(RuntimeError, match="differentiated twice"):
        torch.func.jacrev(torch.func.grad(fun))(torch.tensor(COSTS[0]))


def test_a_model_refuses_tensors_that_need_gradients_and_says_where_they_go(torch, jax):
    price = torch.tensor(12.0, requires_grad=True)
    for build in (lambda: diet().replace(c=[price, 16]), lambda: jax.jit(lambda it: diet().replace(c=[it, 16]))(12.0)):
        with pytest.raises(InputError, match=r"c cannot be read as an array .* fastlp\.torch\.solve"):
            build()

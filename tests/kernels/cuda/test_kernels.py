"""The CUDA simplex, for every team size and both memory placements, with the CPU's repairs counted."""

import json

import numpy as np
import pytest

import fastlp
from fastlp import Status, solve
from fastlp._bench.workloads import DENSE, named
from fastlp_kernels.cuda import launch
from tests.emulator import compiler, machine
from tests.oracles import DATA, assert_answers, assert_proved, highs_answers, needs_file
from tests.problems import INF, beale, degenerate, diet, gaussian, klee_minty, redundant, rescaled
from tests.processes import run, start

LAYOUTS = [launch.Layout(team, in_shared) for team in launch.TEAM_SIZES for in_shared in (True, False)]


@pytest.fixture(params=LAYOUTS, ids=lambda layout: f"{layout.team}-{'shared' if layout.in_shared else 'global'}")
def layout(request, monkeypatch):
    """Forces a layout on every problem that fits it."""

    def forced(cupy, width, words):
        fits = 8 * words * request.param.granule < 63_000
        return request.param._replace(in_shared=request.param.in_shared and fits)

    monkeypatch.setattr(launch, "choose_layout", forced)
    return request.param


def test_textbook_problems(cupy, layout, repairs):
    for model, fun in ((diet(), 400), (beale(), -1 / 20), (klee_minty(9), 5**9)):
        assert solve(model, backend="gpu").fun == pytest.approx(fun)
    assert solve(diet().replace(col_upper=5), backend="gpu").status == Status.INFEASIBLE
    assert solve(diet().replace(maximize=True), backend="gpu").status == Status.UNBOUNDED
    assert not repairs


def test_degenerate_problems_rarely_need_the_cpu(cupy, layout, repairs, rng):
    count = 0
    for model in (degenerate(rng, 70, 4, 5), degenerate(rng, 25, 13, 18), redundant(rng, 7, 8, 11)):
        expected = highs_answers(model)
        for variant in (model, rescaled(rng, model)):
            result = solve(variant, backend="gpu")
            assert_answers(result, *expected)
            assert_proved(variant, result)
            count += len(result.fun)
    assert len(repairs) < count / 100


@needs_file("hard_cases.json")
def test_hard_cases_and_small_netlib_problems(cupy, layout, repairs):
    for case in json.loads((DATA / "hard_cases.json").read_text()):
        result = fastlp.linprog(*map(case.get, ("c", "A_ub", "b_ub", "A_eq", "b_eq", "bounds")), backend="gpu")
        assert_answers(result, case["status"], np.nan if case["fun"] is None else case["fun"])
    assert len(repairs) <= 1
    repairs.clear()
    for name in (
        "netlib/afiro",
        "netlib/sc50a",
        "netlib/kb2",
        "netlib/adlittle",
        "netlib/blend",
        "infeasible/woodinfe",
    ):
        model = fastlp.read(DATA / f"{name}.mps")
        assert_answers(solve(model, backend="gpu"), *highs_answers(model))
    assert not repairs


@pytest.mark.parametrize("name", DENSE)
def test_the_benchmark_workloads_never_need_the_cpu(cupy, repairs, name):
    model = named(name, count=max(DENSE[name][1] // 1000, 1))
    expected = solve(model, backend="cpu")
    assert_answers(solve(model, backend="gpu"), expected.status, expected.fun)
    assert not repairs


def test_a_shared_matrix_starts_from_the_nominal_tableau(cupy, layout, repairs, rng):
    model = diet().replace(row_lower=rng.normal([40, 30], 0.5, (9, 2)), c=rng.normal([12, 16], 0.5, (9, 2)))
    result = solve(model, backend="gpu")
    assert_answers(result, *highs_answers(model))
    assert not result.nit.any() and not repairs


def minimisations(rng, backend):
    A, b = 3 * np.eye(11) + rng.normal(0, 0.3, (3, 11, 11)), rng.standard_normal(11)
    A[2] *= -1

    def fun(x):
        return (x**4 + (x - 1) ** 2).sum(axis=1), 4 * x**3 + 2 * (x - 1)

    results = [fastlp.bfgs(A, b, H0=np.eye(11), backend=backend), fastlp.frcg(A, b, backend=backend)]

    def plain(x, y):
        z = y[:, None] * x
        return np.mean(np.cosh(z - 1)) + z.max(axis=1).mean() ** 2 + np.sum(x[[0, 0, 2]] ** 2)

    results.append(fastlp.minimize(plain, [1, 0.1, 0.5], batch_args=(rng.random((2, 40)),), maxiter=4, backend=backend))
    results.append(fastlp.minimize(lambda x: fun(x)[0], [0, 1], vectorized=True, backend=backend))
    options = {"jac": True, "vectorized": True, "backend": backend}
    return results + [fastlp.minimize(fun, A[0, :2, :3], method=method, **options) for method in ("dfp", "frcg")]


def test_minimisation_agrees_with_the_cpu(cupy, layout):
    for ours, theirs in zip(*(minimisations(np.random.default_rng(0), backend) for backend in ("gpu", "cpu"))):
        assert_answers(ours, theirs.status, theirs.fun)
        np.testing.assert_allclose(ours.x, theirs.x, atol=1e-6)


def exercise(rng):
    """Passes through every path of the kernel, and returns all the bits that come out."""
    base = gaussian(rng, 1, 9, 7)[0]
    models = [rescaled(rng, degenerate(rng, 12, 9, 12)), gaussian(rng, 1, 35, 41).replace(col_upper=0.7)]
    models += [base.replace(row_upper=base.row_upper + rng.normal(0, 1, (5, 9))), degenerate(rng, 3, 0, 2)]
    models += [degenerate(rng, 1, 30, 40).replace(c=np.zeros(40)), diet().replace(col_upper=[[INF, INF], [-1, 0]])]
    results = [solve(model, backend="gpu") for model in models]
    results.append(solve(models[0], basis=rng.integers(0, 3, (12, 21)), backend="gpu"))
    fields = ("status", "nit", "fun", "x", "row_duals", "reduced_costs", "basis", "farkas", "ray")
    arrays = [getattr(result, field) for result in results for field in fields]
    arrays += [array for result in minimisations(rng, "gpu") for array in (result.status, result.nfev, result.x)]
    return b"".join(np.asarray(array).tobytes() for array in arrays)


def bits_by_order(machine, seeds=(0, 1, 2)):
    bits = set()
    for machine.seed in seeds:
        try:
            bits.add(exercise(np.random.default_rng(0)))
        finally:
            assert not machine.faults, machine.faults[0]
    return bits


def test_the_order_of_lanes_changes_no_bit(emulated, layout):
    assert len(bits_by_order(machine)) == 1


IN_A_PROCESS = """
    from tests.emulator import install, machine
    cupy = install()
    from fastlp_kernels.cuda import launch
    from tests.kernels.cuda.test_kernels import bits_by_order
"""


@pytest.mark.parametrize(
    ("team", "before", "after"),
    [
        (32, "i += SIZE) body(i);\n    sync();", "i += SIZE) body(i);"),
        (32, "    sync();\n    if (rank() == 0) body();", "if (rank() == 0) body();"),
        (256, "= value;\n      sync();", "= value;"),
        (128, "threadIdx.x / SIZE : number();", "threadIdx.x / SIZE : 0;"),
    ],
    ids=["after a loop", "before a single writer", "within a reduction", "one scratch area for all blocks"],
)
def test_a_race_is_noticed(emulated, team, before, after):
    assert launch.source("lp/solve.cu").count(before) == 1
    code = f"""
    import os
    from fastlp._backends import selector
    selector._gpu_by_process[os.getpid()] = selector.GpuStatus(cupy, "emulated")
    source = launch.source
    launch.source = lambda name: source(name).replace({before!r}, {after!r})
    launch.choose_layout = lambda *_: launch.Layout({team}, {team != 128})
    print(len(bits_by_order(machine)))
    """
    with start(IN_A_PROCESS + code) as process:
        out, err = process.communicate(timeout=200)
    assert out.strip() in ("2", "3") or "diverged" in err, err


@pytest.mark.parametrize("layouts", [[(8, True), (32, False)], [(32, True), (128, True), (256, False)]], ids=str)
def test_the_sanitizers_find_nothing(emulated, layouts):
    code = f"""
    machine.flags = ("-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
    for layout in {layouts}:
        launch.choose_layout = lambda *_: launch.Layout(*layout)
        print(len(bits_by_order(machine, [1])))
    """
    assert run(IN_A_PROCESS + code, **compiler.sanitizer_environment()).split() == ["1"] * len(layouts)


@pytest.mark.parametrize("name", ["packing 20x20", "mixed 20x20"])
def test_a_pivot_takes_two_barriers_in_a_warp_and_four_in_a_block(emulated, layout, name):
    """The crash of `mixed` takes one more sum. The median leaves out the pivot at which a phase ends."""
    models, counts = named(name, 40), []
    longest = models[solve(models, backend="gpu").nit.argmax()]
    for maxiter in range(2, 8):
        machine.barriers = 0
        assert solve(longest, backend="gpu", maxiter=maxiter).nit == maxiter
        counts.append(machine.barriers)
    assert 0 < np.median(np.diff(counts)) <= (2 + (name[0] == "m")) * (1 + (layout.team > 32))

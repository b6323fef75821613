"""Hostile places to run: other processors, no cache, little memory. Each runs in its own process."""

import os

import pytest
from click.testing import CliRunner

from fastlp._cli import main
from fastlp_kernels.cpu.catalogue import catalogue
from tests.processes import run

EVERY_KERNEL = """
    import numpy as np, fastlp
    from scipy import special
    from fastlp._bench import generated, integers
    from fastlp._bench.workloads import knapsack
    from fastlp_kernels.cpu.native import WIDTH
    from tests.oracles import assert_answers, highs_answers
    from tests.problems import degenerate, gaussian, rescaled
    from tests.redundancy import redundant_model, scenarios
    rng = np.random.default_rng(0)
    base = gaussian(rng, 1, 7, 9)[0]
    models = [degenerate(rng, 21, *shape) for shape in ((0, 1), (3, 5), (29, 37), (45, 3), (3, 67))]
    models += [gaussian(rng, 9, 3, 67), base.replace(row_upper=base.row_upper + rng.normal(0, 1, (99, 7)))]
    for model in models:
        expected = highs_answers(model)
        assert_answers(fastlp.solve(model), *expected)
        assert_answers(fastlp.solve(rescaled(rng, model), method="dual", representation="row"), *expected)
        assert_answers(fastlp.solve(model, engine="sparse"), *expected)
        assert_answers(fastlp.solve(model[0], engine="sparse"), *expected[:, 0])
        spoilt = np.where(rng.random(model.A.shape[-2:]) < 0.1, rng.choice([np.nan, np.inf, 1e300], (9, 1, 1)), 0)
        # The limit cuts exact arithmetic short, which is slow on such numbers and is no kernel.
        fastlp.solve(model[:9].replace(A=model[:9].A + spoilt), engine="sparse", time_limit=1)
        broken = model.replace(c=model.c + np.where(rng.random((*model.batch_shape, 1)) < 0.5, np.nan, 0))
        assert (fastlp.solve(broken).status == 5).any()
        assert (fastlp.solve(broken, engine="sparse").status == 5).any()
    for model in generated.control(150, 40), generated.least_cvar(9, 300, True), generated.least_deviations(9):
        assert fastlp.solve(model).success.all()
        assert fastlp.solve(model, basis=fastlp.solve(model[0]).basis).success.all()
    for _ in range(30):
        model = scenarios(rng, redundant_model(rng), 9, ("A", "row"))
        simplified = fastlp.simplify(model)
        assert_answers(simplified.restore(fastlp.solve(simplified.model)), *highs_answers(model))
    model = knapsack(rng, 5, 2, 11)
    assert_answers(fastlp.solve(model), *highs_answers(model))
    for model in integers.unit_commitment(rng, 2, 3), integers.lot_sizing(rng, 3, 2, 14), integers.lineup(rng, 2, 99):
        assert np.allclose(fastlp.solve(model, engine="dense").fun, fastlp.solve(model, engine="sparse").fun)
    assert np.isfinite(fastlp.ranging(base, fastlp.solve(base)).cost_lower).any()
    for d in (1, 7, 43):
        assert fastlp.bfgs(np.eye(d), rng.random((3, d))).success.all()
        assert fastlp.minimize(lambda x: (x**4 + x**2).sum(1), rng.random((3, d)), vectorized=True).success.all()
        y = rng.random(90)
        fun = lambda x: np.cosh(x[:, None] - y).sum()
        assert fastlp.minimize(fun, rng.random((3, d)), bounds=[(0.6, 1)]).success.all()
        assert fastlp.least_squares(lambda x: np.r_[x, x[0] * y] - 1, rng.random((3, d)), bounds=(0, 1)).success.all()
    t = np.linspace(0, 3, 41)
    for f in (lambda t, a, b: a * np.interp(t - b, t * t, np.cos(t)) + 9, lambda t, a, b: a * special.j0(t - b) + 9):
        curves = np.where(rng.random((11, 41)) < 0.2, np.nan, rng.normal(f(t, 2, 0.3), 0.01))
        for loss in ("huber", "poisson"):
            assert fastlp.curve_fit(f, t, curves, [1.5, 0.2], nan_policy="omit", loss=loss).success.all()
    print(WIDTH)
"""


COMPILE = """
    from fastlp_kernels.cpu.precompile import compile_all
    compile_all()
"""


def test_after_compiling_ahead_every_kernel_loads_with_none_of_numbas_compiler():
    run(COMPILE)
    assert run(EVERY_KERNEL + "    import sys; print('numba.np.arraymath' in sys.modules)").split()[1] == "False"


def test_kernels_compiled_to_a_folder_are_complete(tmp_path):
    run(COMPILE)
    assert str(tmp_path) in CliRunner().invoke(main, ["compile", "--to", str(tmp_path)]).stdout
    (marker,) = tmp_path.glob("*/complete")
    assert {compiled.file_name(signature) for compiled, signature in catalogue()} <= set(os.listdir(marker.parent))


@pytest.mark.recompiles
def test_a_processor_without_avx():
    assert run(EVERY_KERNEL, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == "4\n"


@pytest.mark.recompiles
def test_no_kernel_reaches_outside_its_memory():
    """With the widest vectors, which also tests them on processors that have none."""
    code = """
    from fastlp_kernels.cpu.native import Floats, Record, entry
    class Box(Record):
        numbers: Floats
    try:
        entry(lambda box: box.numbers.vectors[1][0])(Box(numbers=np.zeros(WIDTH + 1)))
    except IndexError:
        print("checked")
    """
    assert run(EVERY_KERNEL + code, NUMBA_BOUNDSCHECK="1", FASTLP_VECTOR_WIDTH="8").split() == ["8", "checked"]


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
def test_oversize_input_is_refused_under_a_memory_cap(tmp_path):
    code = f"""
        import gzip, resource, numpy as np, scipy.sparse, fastlp
        from tests.problems import diet
        with gzip.open("{tmp_path}/bomb.mps.gz", "wb", compresslevel=1) as file:
            for _ in range(300):
                file.write(b" " * 2**20)
        resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
        huge = lambda *shape: np.broadcast_to(1.0, shape)
        for attempt in (
            lambda: fastlp.linprog(huge(10**5), huge(10**5, 10**5), huge(10**5)),
            lambda: fastlp.linprog(huge(10**7), scipy.sparse.coo_array((10**7, 10**7)), huge(10**7)),
            lambda: fastlp.Model(huge(999), scipy.sparse.coo_array((10**9, 999, 999)), 0, 1),
            lambda: fastlp.linprog(huge(10**8, 2), diet().A, [1, 1]),
            lambda: fastlp.linprog(huge(10**10)),
            lambda: fastlp.bfgs(np.eye(100), huge(10**6, 100)),
            lambda: fastlp.sweep(diet(), {{"cost:x": "5%"}}, n=10**8),
            lambda: fastlp.read("{tmp_path}/bomb.mps.gz"),
        ):
            try:
                attempt()
            except fastlp.InputError as error:
                print("too large" in str(error) or "GB of memory" in str(error))
    """
    assert run(code).split() == ["True"] * 8


def test_without_numbas_compiler_the_error_says_so():
    code = """
        import fastlp
        for attempt in (lambda: fastlp.linprog([1]), lambda: fastlp.minimize(lambda x: x @ x, [1.0])):
            try:
                attempt()
            except RuntimeError as error:
                print("NUMBA_DISABLE_JIT" in str(error))
    """
    assert run(code, NUMBA_DISABLE_JIT="1").split() == ["True"] * 2

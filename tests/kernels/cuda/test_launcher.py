"""The Python side of the GPU back end: arguments, transfers, chunks and repairs."""

import gc
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastlp
from fastlp import InputError, Status, linprog, solve
from fastlp_kernels.cuda import chunks, launch
from fastlp_kernels.cuda.lp import solve as linear
from fastlp_kernels.cuda.smooth import solve as smooth
from tests.emulator import machine
from tests.emulator.machine import HOST
from tests.oracles import assert_answers
from tests.problems import degenerate, diet, gaussian


def test_device_arrays_in_give_device_arrays_out(cupy, rng):
    model = gaussian(rng, 20, 4, 5)
    host = {"c": model.c, "A_ub": model.A[:, 1:], "b_ub": model.row_upper[:, 1:], "A_eq": model.A[:, :1]}
    host |= {"b_eq": model.row_upper[:, :1], "bounds": np.array([[0, np.nan]] * 5)}
    expected = linprog(**host)
    for backend in ("auto", "cpu"):
        result = linprog(**{name: cupy.asarray(array) for name, array in host.items()}, backend=backend)
        assert result.backend == backend.replace("auto", "gpu")
        assert result.message.partition(".")[0] == expected.message.partition(".")[0]  # the rest depends on the proof
        for field in ("x", "fun", "status", "success", "slack", "con", "row_duals"):
            assert_allclose(result[field].get(), expected[field], atol=1e-9)
        assert_allclose(result.farkas.get(), linprog(**host, backend=result.backend).farkas)  # it is not unique
        assert_allclose(result[3].lower.residual.get(), expected[3].lower.residual, atol=1e-9)


def test_other_libraries_arrays_never_pass_through_the_host(emulated, rng):
    class Tensor:
        def __init__(self, array):
            self.__dlpack__ = emulated.asarray(array).__dlpack__

        def __dlpack_device__(self):
            return 2, 0

    model = gaussian(rng, 200, 4, 5)
    on_device = model.replace(
        c=Tensor(model.c.astype(np.float32)), A=Tensor(model.A), row_upper=Tensor(model.row_upper)
    )
    machine.uploads.clear()
    result = solve(on_device)
    assert sum(machine.downloads) < 250 and sum(machine.uploads) < 200
    assert_allclose(result.fun.get(), solve(model).fun, atol=1e-5)


def test_bad_device_input_is_named(cupy):
    with pytest.raises(InputError, match=r"c\[1\] is nan"):
        diet().replace(c=cupy.asarray(np.array([1, np.nan])))
    with pytest.warns(RuntimeWarning, match="1 of 2"):
        result = solve(diet().replace(c=cupy.asarray(np.array([[12, 16], [1, np.nan]]))))
    assert result.status.tolist() == [Status.OPTIMAL, Status.INVALID] and result[0].fun == pytest.approx(400)


def test_chunks_alternate_between_two_streams_and_a_shared_matrix_is_sent_once(emulated, rng, monkeypatch):
    base = gaussian(rng, 1, 7, 9)[0]
    model = base.replace(c=base.c + rng.random((100, 9)))
    monkeypatch.setattr(linear, "chunk_size", lambda *_: 20)
    result, expected = solve(model, backend="gpu"), solve(model, backend="cpu")
    assert_answers(result, expected.status, expected.fun)
    _nominal, *streams = (launch.stream for launch in machine.launches)
    assert len(streams) == 5 and len(set(streams)) == 2 and streams[:2] == streams[2:4]
    assert machine.uploads.count(base.A.nbytes) == 2  # for the nominal problem, and for the batch


@pytest.fixture
def leave_room(emulated):
    pool = emulated.get_default_memory_pool()

    def leave(size):
        gc.collect()
        pool.free_all_blocks()
        pool.set_limit(pool.total_bytes() + size)

    yield leave
    pool.set_limit(0)


def test_running_out_of_memory_halves_the_chunk(leave_room, rng):
    model = degenerate(rng, 100, 4, 5)
    expected = solve(model, backend="gpu")
    leave_room(40_000)
    assert solve(model, backend="gpu").x.tobytes() == expected.x.tobytes()
    assert len(machine.launches) > 3
    leave_room(100)
    with pytest.raises(MemoryError):
        solve(model, backend="gpu")


def test_auto_uses_the_cpu_when_the_devices_memory_is_full(emulated, leave_room, monkeypatch):
    monkeypatch.setattr("fastlp._backends.costs.Workload.suits_gpu", True)
    on_device = diet().replace(c=emulated.asarray([[12.0, 16]] * 9))
    leave_room(100)
    results = solve(diet()), fastlp.bfgs([[1]], [2]), fastlp.minimize(lambda x: x @ x, [1])
    assert [(it.backend, it.success) for it in results] == [("cpu", True)] * 3
    with pytest.warns(RuntimeWarning, match="memory is full"):
        assert_allclose(solve(on_device).fun, 400)


def test_a_call_runs_on_its_inputs_device_and_waits_for_their_work(emulated):
    with emulated.cuda.Device(1):
        side = emulated.asarray(np.ones((2, 1)))
        emulated.cuda.Device().synchronize()
        side *= 5
    result = linprog([1.0], [[1.0]], side, maximize=True)
    assert result.fun.tolist() == [5, 5] and result.fun.device.id == 1 and {it.device for it in machine.launches} == {1}
    assert result[result.success].message == "2 problems: 2 optimal." and machine.device == 0
    assert fastlp.bfgs([[1]], side).x.tolist() == [[-2.5]] * 2
    assert fastlp.milp([-1.0], bounds=(0, side)).fun.device.id == 1
    with pytest.raises(InputError, match="on GPUs 0 and 1"):
        linprog(emulated.ones(1), [[1.0]], side)


def test_device_arrays_serve_wherever_host_ones_do(cupy, tmp_path):
    costs = cupy.asarray([[12.0, 16], [-1, 0], [24, 32]])
    model = diet().replace(c=list(costs))
    result = solve(model)
    assert (result.status == Status.OPTIMAL).tolist() == [True, False, True]
    assert result[result.success].fun.tolist() == solve(model[result.success]).fun.tolist() == [400, 800]
    assert linprog([-1], bounds=(0, costs.max())).fun == linprog([-1], bounds=[(None, costs.max())]).fun == -32
    one = model[0]
    fastlp.write(one, tmp_path / "one.mps")
    assert solve(fastlp.read(tmp_path / "one.mps")).fun == fastlp.solve_exact(one).fun == solve(one.dual()).fun == 400
    assert fastlp.sweep(one, {"rhs:protein": cupy.asarray([40.0, 50])}).fun.tolist() == [400, 440]
    assert fastlp.optimal_vertices(one).fun == fastlp.Tableau(one).solve().objective == 400
    assert fastlp.ranging(one, result[0]).cost_lower.tolist() == [8, 12] and "protein" in str(one) + str(result[0])
    assert solve(fastlp.simplify(one).model).fun == fastlp.Solver(one).solve().fun == 400


def test_pinned_memory_follows_the_chunk_and_is_given_back(emulated, monkeypatch, rng):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 100_000)
    emulated.get_default_pinned_memory_pool().free_all_blocks()
    model, before = gaussian(rng, 3000, 5, 5), machine.used(HOST)
    solve(model, backend="gpu")
    assert machine.most_pinned - before < 6 * 100_000 and machine.used(HOST) - before < 100_000


def test_certificates_are_downloaded_only_where_they_apply(emulated):
    totals = []
    for upper in (np.inf, 5):
        machine.downloads.clear()
        result = solve(diet().replace(col_upper=upper, A=[diet().A] * 100), backend="gpu")
        totals.append(sum(machine.downloads))
    assert totals[1] - totals[0] == result.farkas.nbytes + 800


def test_chunks_of_large_problems_fill_every_multiprocessor():
    attributes = {"MultiProcessorCount": 100}
    cuda = SimpleNamespace(
        Device=lambda: SimpleNamespace(attributes=attributes), runtime=SimpleNamespace(memGetInfo=lambda: [16e9])
    )
    cupy = SimpleNamespace(cuda=cuda, get_default_memory_pool=lambda: SimpleNamespace(free_bytes=int))
    assert chunks.chunk_size(cupy, launch.Layout(256, False), 10**6, 8 * 10**6, 1e9) == 100


@pytest.mark.parametrize("start", ["cold", "basis", "nominal"])
def test_a_long_solve_is_cut_into_launches(emulated, monkeypatch, repairs, rng, start):
    model = gaussian(rng, 3, 14, 17)
    model = model.replace(A=model.A[0]) if start == "nominal" else model
    expected = solve(model, backend="cpu")
    monkeypatch.setattr(launch, "choose_layout", lambda *_: launch.Layout(32, False))
    monkeypatch.setattr(linear, "LAUNCH_FLOPS", 1500)
    result = solve(model, backend="gpu", basis=expected.basis if start == "basis" else None)
    assert_answers(result, expected.status, expected.fun)
    assert len(machine.launches) > 3 and not repairs


def test_a_minimisation_that_outlasts_a_launch_ends_on_the_cpu(emulated, monkeypatch):
    monkeypatch.setattr(smooth, "LAUNCH_FLOPS", 1)
    assert_allclose(fastlp.bfgs([[1, 0], [0, 3]], [[2, 6], [0, 0]], backend="gpu").x, [[-1, -1], [0, 0]])
    result = fastlp.minimize(lambda x, y: np.cosh(x - y).sum(), [0], batch_args=([[0], [2]],), backend="gpu")
    assert_allclose(result.x, [[0], [2]])


def test_a_sweep_picks_one_back_end_and_solves_its_nominal_problem_once(emulated, monkeypatch):
    monkeypatch.setattr("fastlp._backends.costs.Workload.suits_gpu", property(lambda workload: workload.count > 100))
    monkeypatch.setattr("fastlp._sweep.plan.MAX_PER_CHUNK", 50)
    assert not fastlp.sweep(diet(), {"cost:*": "5%"}, n=110).status.any()
    assert [it.name.endswith("false>") for it in machine.launches] == [True, False, False, False]


def test_the_devices_check_rejects_a_broken_engine_and_the_cpu_repairs_it(emulated, rng, monkeypatch, repairs):
    source = launch.source("lp/solve.cu")
    faults = {
        "* t.scale(v) + 0.0": "* t.scale(v) * 1.001",
        "0.0 - entry /": "entry /",
        "= entry * t.scale": "= -entry * t.scale",
    }
    for right, wrong in faults.items():
        assert source.count(right) == 1
        source = source.replace(right, wrong)
    monkeypatch.setattr(launch, "source", lambda name: source)
    monkeypatch.setattr(launch, "_function", launch._function.__wrapped__)
    model = degenerate(rng, 60, 4, 5)
    expected = solve(model, backend="cpu")
    assert_answers(solve(model, backend="gpu"), expected.status, expected.fun)
    assert set(expected.status[repairs]) == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED}


def test_the_launcher_refuses_what_cupy_would_pass_on(emulated):
    array, number = launch.Parameter("a", np.dtype(float), True), launch.Parameter("n", np.dtype(np.int32), False)
    strided = emulated.empty(8)[::2]
    for parameter, value in (
        (array, np.zeros(1)),
        (array, emulated.empty(1, np.float32)),
        (array, strided),
        (number, 1.0),
    ):
        with pytest.raises(TypeError, match=f"{parameter.name} must be"):
            launch._checked(emulated, parameter, value)
    with pytest.raises(OverflowError):
        launch._checked(emulated, number, 2**31)

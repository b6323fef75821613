"""The Python side of the GPU back end: arguments, transfers, chunks and repairs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastlp import InputError, Status, linprog, solve
from fastlp_kernels.cuda import chunks, launch
from tests.oracles import assert_answers
from tests.problems import degenerate, diet, gaussian


def test_device_arrays_in_give_device_arrays_out(cupy, rng):
    model = gaussian(rng, 20, 4, 5)
    host = {"c": model.c, "A_ub": model.A[:, 1:], "b_ub": model.row_upper[:, 1:], "A_eq": model.A[:, :1]}
    host |= {"b_eq": model.row_upper[:, :1], "bounds": np.array([[0, np.nan]] * 5)}
    expected = linprog(**host)
    for backend in ("auto", "cpu"):
        result = linprog(**{name: cupy.asarray(array) for name, array in host.items()}, backend=backend)
        assert result.backend == backend.replace("auto", "gpu") and result.message == expected.message
        for field in ("x", "fun", "status", "success", "slack", "con", "farkas", "row_duals"):
            assert_allclose(result[field].get(), expected[field], atol=1e-9)
        assert_allclose(result[3].lower.residual.get(), expected[3].lower.residual, atol=1e-9)


def test_other_libraries_arrays_never_pass_through_the_host(emulated, rng):
    class Tensor:
        def __init__(self, array):
            self.__dlpack__ = lambda copy=emulated.asarray(array): copy  # noqa: B008

        def __dlpack_device__(self):
            return 2, 0

    model = gaussian(rng, 200, 4, 5)
    on_device = model.replace(
        c=Tensor(model.c.astype(np.float32)), A=Tensor(model.A), row_upper=Tensor(model.row_upper)
    )
    emulated.machine.uploads.clear()
    result = solve(on_device)
    assert sum(emulated.machine.downloads) == 0 and sum(emulated.machine.uploads) < 200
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
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 15_000)
    result, expected = solve(model, backend="gpu"), solve(model, backend="cpu")
    assert_answers(result, expected.status, expected.fun)
    _nominal, *streams = (launch.stream for launch in emulated.machine.launches)
    assert len(streams) == 5 and len(set(streams)) == 2 and streams[:2] == streams[2:4]
    assert emulated.machine.uploads.count(base.A.nbytes) == 2  # for the nominal problem, and for the batch


def test_running_out_of_memory_halves_the_chunk(emulated, rng):
    model = degenerate(rng, 100, 4, 5)
    expected = solve(model, backend="gpu")
    emulated.machine.memory = 20_000
    assert solve(model, backend="gpu").x.tobytes() == expected.x.tobytes()
    assert len(emulated.machine.launches) > 4
    emulated.machine.memory = 100
    with pytest.raises(MemoryError):
        solve(model, backend="gpu")


def test_the_devices_check_rejects_a_broken_engine_and_the_cpu_repairs_it(emulated, rng, monkeypatch, repairs):
    source = launch.source("linear.cu")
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

import importlib.util
import sys
import threading
import warnings

import pytest
from click.testing import CliRunner

import fastlp
from fastlp import InputError, solve
from fastlp._backends import costs, selector
from fastlp._cli import main
from fastlp_kernels.cuda import probe
from fastlp_kernels.lp.problems import flop_estimate
from tests.problems import diet
from tests.processes import run


@pytest.fixture
def unprobed(monkeypatch):
    """A process that has not looked for a GPU yet, and in which any job is large enough."""
    monkeypatch.setattr(selector, "_gpu_by_process", {})
    monkeypatch.setattr(selector, "_warned", threading.Lock())
    monkeypatch.setattr(costs.Workload, "suits_gpu", True)


def test_without_cupy_auto_is_silent_and_gpu_says_how_to_get_it(unprobed, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with warnings.catch_warnings(action="error"):
        assert solve(diet()).backend == "cpu"
    with pytest.raises(RuntimeError, match=r"CuPy is not installed.*cuda13"):
        solve(diet(), backend="gpu")


def test_real_cupy_with_no_device_falls_back_silently(lacks):
    if not importlib.util.find_spec("cupy"):
        lacks("nvrtc", "CuPy is not installed; see the nvrtc extra")
    code = """
        import fastlp, sys
        from tests.problems import diet
        fastlp._backends.costs.Workload.suits_gpu = True
        print(fastlp.solve(diet()).backend, "cupy" in sys.modules)
        try:
            fastlp.solve(diet(), backend="gpu")
        except RuntimeError as error:
            print(error)
    """
    first, second = run(code, CUDA_VISIBLE_DEVICES="", PYTHONWARNINGS="error::RuntimeWarning").splitlines()
    assert first == "cpu True" and ("NVIDIA driver" in second or "no CUDA device" in second)


def wrong_answers(*arguments, solve_linear=probe.solve_linear):
    answers = solve_linear(*arguments)
    answers.x[0] += 1
    return answers


def no_compiler(*arguments):
    raise OSError("libnvrtc.so.13: cannot open shared object file")


@pytest.mark.parametrize(("fault", "cause"), [(wrong_answers, "wrong answers"), (no_compiler, "needs NVRTC")])
def test_a_failing_self_test_warns_once(emulated, unprobed, monkeypatch, fault, cause):
    monkeypatch.setattr(probe, "solve_linear", fault)
    with pytest.warns(RuntimeWarning, match=cause) as caught:
        assert [solve(diet()).backend for _ in range(3)] == ["cpu"] * 3
    assert len(caught) == 1
    with pytest.raises(RuntimeError, match=cause):
        solve(diet(), backend="gpu")


def test_auto_takes_a_working_gpu_only_for_jobs_that_suit_it(emulated, unprobed, monkeypatch):
    assert solve(diet()).backend == "gpu"
    assert solve(diet(), pricing="bland").backend == "cpu"
    with pytest.raises(InputError, match="lacks pricing='bland'"):
        solve(diet(), pricing="bland", backend="gpu")
    monkeypatch.setattr(costs.Workload, "suits_gpu", False)
    assert solve(diet()).backend == "cpu"


def test_the_environment_stands_in_for_auto(emulated, monkeypatch):
    monkeypatch.setenv("FASTLP_BACKEND", "GPU")
    assert (solve(diet()).backend, solve(diet(), backend="cpu").backend) == ("gpu", "cpu")
    monkeypatch.setenv("FASTLP_BACKEND", "fast")
    with pytest.raises(InputError, match="FASTLP_BACKEND must be"):
        solve(diet())


def test_a_forked_child_does_not_touch_its_parents_gpu(emulated, unprobed):
    selector._gpu_by_process[-1] = probe.GpuStatus(emulated, "the parent's")
    assert solve(diet()).backend == "cpu"


def test_the_rule_weighs_cores_copies_and_compilation(monkeypatch):
    monkeypatch.setattr(costs, "available_cores", lambda: 64)
    large = costs.Workload(10**5, flop_estimate(100, 100), 8 * 100**2, threads=8)
    assert not large._replace(threads=None).suits_gpu and large._replace(threads=2).suits_gpu
    assert not costs.Workload(10**8, flop_estimate(5, 5), 8 * 60, threads=8).suits_gpu
    assert not large._replace(count=1000, threads=1).suits_gpu


def test_info_explains_the_choice_and_bench_times_both_back_ends(emulated, monkeypatch, tmp_path):
    assert "GPU seconds" in CliRunner().invoke(main, ["info"]).output
    fastlp.write(diet(), tmp_path / "diet.mps")
    monkeypatch.setattr(sys.modules["fastlp._cli.bench"], "MAX_SCENARIOS", 2)
    done = CliRunner().invoke(main, ["bench", str(tmp_path / "diet.mps")], catch_exceptions=False)
    assert "host: cpu" in done.output and "device: cpu" in done.output

"""One suite serves three back ends: the CPU, the CUDA sources on the emulator, and a real GPU."""

import functools
import importlib.util
import itertools
import os
from types import SimpleNamespace

import numpy as np
import pytest

from fastlp._backends import selector
from fastlp_kernels.cuda.probe import GpuStatus, probe
from tests import emulator, perturbation
from tests.oracles import HAS_DATA

os.environ.pop("FASTLP_BACKEND", None)
NO_GPU = GpuStatus(None, "there is no CUDA device")
NO_EMULATOR = emulator.what_is_missing()
real_gpu = functools.cache(probe) if NO_EMULATOR else lambda: NO_GPU
if not NO_EMULATOR:
    emulator.install()


@pytest.fixture(autouse=True)
def emulator_is_hidden(monkeypatch):
    """From the tests that do not ask for it."""
    if not NO_EMULATOR:
        monkeypatch.setattr(selector, "_gpu_by_process", {os.getpid(): NO_GPU})


def pytest_addoption(parser):
    choices = ("emulator", "nvrtc", "gpu", "programs", "data", "frameworks", "examples", "pypsa", "browser")
    parser.addoption("--require", action="append", default=[], choices=choices, help="fail, not skip, without it")
    parser.addoption("--recompile", action="store_true", help="also run the tests that compile every kernel again")
    parser.addoption("--perturb", type=int, default=0, help="run on other seeds, and with other rounding")


@pytest.fixture(autouse=True)
def other_seeds(request):
    with pytest.MonkeyPatch.context() as patch:
        if (offset := request.config.getoption("--perturb")) and not request.node.get_closest_marker("pins_draws"):
            perturbation.offset_seeds(patch, offset)
        yield


@pytest.fixture(autouse=True, scope="module")
def other_rounding(request):
    if seed := request.config.getoption("--perturb"):
        perturbation.change_last_bits(request.module, seed)


def skip_or_fail(config, what, reason):
    (pytest.fail if what in config.getoption("--require") else pytest.skip)(reason)


def pytest_runtest_setup(item):
    if item.get_closest_marker("needs_data") and not HAS_DATA:
        skip_or_fail(item.config, "data", "FASTLP_DATA does not name the folder of public models")
    if item.get_closest_marker("recompiles") and not item.config.getoption("--recompile"):
        pytest.skip("it compiles every kernel again; give --recompile")


@pytest.fixture
def lacks(request):
    return functools.partial(skip_or_fail, request.config)


@pytest.fixture
def needs(lacks):
    """Imports a module that `--require` knows by a name, or skips."""

    def imported(what, module):
        if not importlib.util.find_spec(module):
            lacks(what, f"{module} is not installed")
        return importlib.import_module(module)

    return imported


@pytest.fixture
def clock(monkeypatch):
    """For time limits: each reading of the clock is a second after the last, however fast the machine is."""
    clock = SimpleNamespace(monotonic=itertools.count().__next__)
    monkeypatch.setattr("fastlp_kernels.cpu.runtime.deadline.time", clock)
    return clock


@pytest.fixture
def rng(other_seeds):
    return np.random.default_rng(20260101)


@pytest.fixture
def emulated(monkeypatch, lacks, emulator_is_hidden):
    """CuPy, on the emulator."""
    if NO_EMULATOR:
        lacks("emulator", NO_EMULATOR)
    cupy = emulator.install()
    emulator.machine.reset()
    monkeypatch.setattr(selector, "_gpu_by_process", {os.getpid(): GpuStatus(cupy, "emulated")})
    yield cupy
    emulator.machine.finish_all()
    assert not emulator.machine.faults, emulator.machine.faults[0]


@pytest.fixture
def real(lacks):
    if not real_gpu().cupy:
        lacks("gpu", "there is no working GPU")
    return real_gpu().cupy


@pytest.fixture(params=["emulated", "real"])
def cupy(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["cpu", "emulated", "real"])
def backend(request):
    """The value for `backend=`."""
    if request.param == "cpu":
        return "cpu"
    request.getfixturevalue(request.param)
    return "gpu"


@pytest.fixture(params=["dense", "sparse", "emulated", "real"])
def engine(request):
    """The options of `solve` for each engine of each back end."""
    if request.param in ("dense", "sparse"):
        return {"backend": "cpu", "engine": request.param}
    request.getfixturevalue(request.param)
    return {"backend": "gpu"}


@pytest.fixture
def reductions(monkeypatch):
    """Presolve then runs however little it pays. This lists each Reduction."""
    from fastlp_kernels.cpu.lp.presolve import finding

    found, analysed = [], finding._analysed

    def listing(*arguments):
        found.append(analysed(*arguments))
        return found[-1]

    monkeypatch.setattr(finding, "_analysed", listing)
    monkeypatch.setattr(finding, "_share_left", lambda reduction: 0)
    monkeypatch.setattr("fastlp_kernels.lp.screening.MIN_WORK", 0)
    monkeypatch.setattr("fastlp_kernels.lp.screening._looks_reducible", lambda *_: True)
    return found


@pytest.fixture
def repairs(monkeypatch):
    """The numbers of the problems that the GPU has handed back to the CPU."""
    numbers, repair = [], selector.repair

    def counting(problems, settings, answers, rejected):
        numbers.extend(rejected)
        repair(problems, settings, answers, rejected)

    monkeypatch.setattr(selector, "repair", counting)
    return numbers

"""One suite serves three back ends: the CPU, the CUDA sources on the emulator, and a real GPU."""

import functools
import os
import sys

import numpy as np
import pytest

from fastlp._support import selector
from fastlp_kernels.cuda.probe import Finding, probe
from tests.emulator import compiler
from tests.emulator import cupy as emulator

os.environ.pop("FASTLP_BACKEND", None)
real_gpu = functools.cache(probe)


def pytest_addoption(parser):
    choices = ("emulator", "nvrtc", "gpu", "programs", "data", "frameworks")
    parser.addoption("--require", action="append", default=[], choices=choices, help="fail, not skip, without it")


@pytest.fixture
def lacks(request):
    def skip_or_fail(what, reason):
        (pytest.fail if what in request.config.getoption("--require") else pytest.skip)(reason)

    return skip_or_fail


@pytest.fixture
def rng():
    return np.random.default_rng(20260101)


@pytest.fixture
def emulated(monkeypatch, lacks):
    """The emulator stands in for CuPy."""
    if not compiler.IS_AVAILABLE:
        lacks("emulator", "the CUDA emulator needs Linux and g++")
    emulator.machine.__init__()
    monkeypatch.setitem(sys.modules, "cupy", emulator)
    monkeypatch.setattr(selector, "_findings", {os.getpid(): Finding(emulator, "emulated")})
    return emulator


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
def repairs(monkeypatch):
    """The numbers of the problems that the GPU has handed back to the CPU."""
    numbers, repair = [], selector.repair

    def counting(problems, settings, answers, rejected):
        numbers.extend(rejected)
        repair(problems, settings, answers, rejected)

    monkeypatch.setattr(selector, "repair", counting)
    return numbers

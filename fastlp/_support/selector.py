"""The selector: the only module that knows which back ends there are."""

import functools
import importlib
import os
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fastlp_kernels import smooth
from fastlp_kernels.codes import NUMERICAL
from fastlp_kernels.cuda import linear as gpu_linear
from fastlp_kernels.cuda import smooth as gpu_smooth
from fastlp_kernels.cuda.probe import Finding, probe
from fastlp_kernels.engines import LEAST_ENTRIES, sparse_is_faster
from fastlp_kernels.linear import Answers, Problems, Settings, effort
from fastlp_kernels.memory import FactorsTooLargeError
from fastlp_kernels.operand import Operand, namespace, to_host

from .arguments import choice
from .errors import BackendError, InputError, warn
from .limits import check_dense_size

BACKENDS = ("auto", "cpu", "gpu")
# What a job needs to pay for the transfer: about 10 ms of the CPU's time, in enough problems to fill a device.
LEAST_EFFORT, LEAST_COUNT = 1e8, 64
Progress = Callable[[int], None] | None

_findings: dict[int, Finding] = {}  # by process


def check_backend(backend: Any) -> str:
    """FASTLP_BACKEND stands in for "auto"."""
    backend = choice("backend", backend, BACKENDS)
    if backend == "auto" and (preset := os.environ.get("FASTLP_BACKEND", "").strip()):
        return choice("FASTLP_BACKEND", preset, BACKENDS)
    return backend


def find_gpu() -> Finding:
    """Probed once in a process."""
    process = os.getpid()
    if process not in _findings:
        is_forked = any(finding.cupy for finding in _findings.values())
        forked = Finding(None, "CUDA does not survive a fork; start worker processes with the 'spawn' method")
        _findings.setdefault(process, forked if is_forked else probe())
    return _findings[process]


_warned = threading.Lock()  # taken once, and never released


def select(backend: Any, lacking: list[str], is_worthwhile: bool) -> Any:
    """CuPy if the job is to run on the GPU, else None. `lacking` is what the job asks for and the GPU has not."""
    backend = check_backend(backend)
    if backend == "gpu" and lacking:
        raise BackendError(f"the GPU back end lacks {', '.join(lacking)}; use backend='cpu'")
    if backend == "cpu" or (backend == "auto" and (lacking or not is_worthwhile)):
        return None
    finding = find_gpu()
    if backend == "gpu" and not finding.cupy:
        raise BackendError(f"the GPU back end cannot be used: {finding.reason}")
    if finding.is_broken and _warned.acquire(blocking=False):
        warn(f"using the CPU, as {finding.reason}", RuntimeWarning)
    return finding.cupy


def pays(operands: dict[Any, Operand], count: int, effort_each: float) -> bool:
    return namespace(*operands.values()) is not np or (count >= LEAST_COUNT and count * effort_each >= LEAST_EFFORT)


def on_cpu(solver: Callable[..., Any], problems: Any, *arguments: Any) -> Any:
    """Device arrays make the trip to the host and back."""
    arrays = namespace(*problems.operands.values())
    if arrays is np:
        return solver(problems, *arguments)
    operands = {name: operand.on_host() for name, operand in problems.operands.items()}
    answers = solver(replace(problems, operands=operands), *arguments)
    return answers._make(map(arrays.asarray, answers))


@functools.cache
def _cpu(module: str) -> Any:
    """Imported late, as it brings numba with it."""
    return importlib.import_module(f"fastlp_kernels.cpu.{module}")


def uses_sparse_engine(problems: Problems, settings: Settings, backend: Any) -> bool:
    """What only the dense engine does is refused past its limit, by name."""
    m, n = problems.shape
    if settings.engine == "auto" and m * n < LEAST_ENTRIES:
        return False
    if problems.integrality is not None:
        if settings.engine == "sparse":
            raise InputError("the sparse engine has no integer search; use engine='dense', or model.relaxed()")
        check_dense_size(m, n, "for integer search, the problem", "")
    elif settings.engine == "dense":
        check_dense_size(m, n, "for engine='dense', the problem", "use engine='auto'")
    elif check_backend(backend) == "gpu":
        if settings.engine == "sparse":
            raise BackendError("the GPU back end lacks engine='sparse'; use backend='cpu'")
        check_dense_size(m, n, "for the GPU back end, the problem", "use backend='auto'")
    else:
        return settings.engine == "sparse" or sparse_is_faster(problems)
    return False


def _solve_sparse(problems: Problems, settings: Settings, progress: Progress) -> Answers:
    try:
        return _cpu("linear").solve_linear(problems.for_sparse_engine(), settings, progress)
    except FactorsTooLargeError as error:
        raise InputError(str(error)) from None


def solve_linear(problems: Problems, settings: Settings, backend: Any, progress: Progress) -> tuple[Answers, str]:
    """The answers, and the name of the back end that gave them."""
    if uses_sparse_engine(problems, settings, backend):
        return on_cpu(_solve_sparse, problems, settings, progress), "cpu"
    is_worthwhile = pays(problems.operands, problems.count, effort(*problems.shape))
    if not (cupy := select(backend, gpu_linear.lacking(problems, settings), is_worthwhile)):
        return on_cpu(_cpu("linear").solve_linear, problems, settings, progress), "cpu"
    answers = gpu_linear.solve_linear(cupy, problems, settings, progress)
    rejected = to_host((answers.status == NUMERICAL).nonzero()[0])
    step = max((8 << 20) // (problems.shape[0] + 8) // problems.shape[1], 1)
    for start in range(0, len(rejected), step):
        repair(problems, settings, answers, rejected[start : start + step])
    return answers, "gpu"


def repair(problems: Problems, settings: Settings, answers: Answers, rejected: np.ndarray) -> None:
    """Solve again on the CPU what failed the check on the device."""
    operands = {
        name: operand if operand.shared else Operand([operand.take(problems.batch_shape, rejected)], operand.rank)
        for name, operand in problems.operands.items()
    }
    repaired = on_cpu(
        _cpu("linear").solve_linear, replace(problems, batch_shape=(len(rejected),), operands=operands), settings
    )
    for array, values in zip(answers, repaired):
        array[rejected] = namespace(array).asarray(values)


def solve_quadratics(
    problems: smooth.Quadratics, settings: smooth.Settings, backend: Any, threads: int | None
) -> tuple[smooth.Minima, str]:
    if cupy := select(backend, [], pays(problems.operands, problems.count, smooth.effort(problems.size))):
        return gpu_smooth.solve_quadratics(cupy, problems, settings), "gpu"
    return on_cpu(_cpu("smooth").solve_quadratics, problems, settings, threads), "cpu"


def solve_traced(cupy: Any, *job: Any) -> None:
    """On the back end that `select` chose."""
    gpu_smooth.solve_traced(cupy, *job) if cupy else _cpu("smooth").solve_traced(*job)


def stepper(cupy: Any, *job: Any) -> Any:
    """The step kernels of a vectorised function, on the back end that `select` chose."""
    return gpu_smooth.Stepper(cupy, *job) if cupy else _cpu("smooth").Stepper(*job)

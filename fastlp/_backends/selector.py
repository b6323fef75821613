"""The selector: the only module that knows which back ends there are."""

import functools
import importlib
import os
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fastlp_kernels.codes import LIMIT, NUMERICAL
from fastlp_kernels.cpu.runtime.threads import Pace
from fastlp_kernels.cuda.lp import solve as gpu_linear
from fastlp_kernels.cuda.probe import Finding, is_out_of_memory, probe
from fastlp_kernels.cuda.smooth import solve as gpu_smooth
from fastlp_kernels.lp.engines import LEAST_ENTRIES, sparse_is_faster
from fastlp_kernels.lp.problems import Answers, Problems, Settings
from fastlp_kernels.memory import FactorsTooLargeError
from fastlp_kernels.operand import Operand, namespace, to_host
from fastlp_kernels.smooth import problems as smooth
from fastlp_kernels.smooth.program import Program

from .._support.arguments import choice
from .._support.errors import BackendError, InputError, warn
from .._support.limits import check_dense_size
from .costs import Job, linear_job, smooth_job

BACKENDS = ("auto", "cpu", "gpu")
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
        finding = forked if is_forked else probe()
        if finding.is_passing:
            return finding
        _findings.setdefault(process, finding)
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


def pays(job: Job, *operands: Operand) -> bool:
    return namespace(*operands) is not np or job.suits_gpu


def unless_full(backend: Any, on_gpu: Callable[[], Any]) -> Any:
    """None if the device's memory is full and `auto` may use the CPU."""
    try:
        return on_gpu()
    except Exception as error:
        if not is_out_of_memory(error) or check_backend(backend) == "gpu":
            raise
        return None


def sent_back(arrays: Any, answers: Any) -> Any:
    """To the device that the inputs were on, if it has room."""
    if (moved := unless_full("cpu", lambda: answers._make(map(arrays.asarray, answers)))) is None:
        warn("the GPU's memory is full, so the results are NumPy arrays", RuntimeWarning)
    return moved or answers


def on_cpu(solver: Callable[..., Any], problems: Any, *arguments: Any) -> Any:
    """Device arrays make the trip to the host and back."""
    arrays = namespace(*problems.operands.values())
    if arrays is np:
        return solver(problems, *arguments)
    operands = {name: operand.on_host() for name, operand in problems.operands.items()}
    return sent_back(arrays, solver(replace(problems, operands=operands), *arguments))


@functools.cache
def _cpu(family: str) -> Any:
    """Imported late, as it brings numba with it."""
    return importlib.import_module(f"fastlp_kernels.cpu.{family}.solve")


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
        return _cpu("lp").solve_linear(problems.for_sparse_engine(), settings, progress)
    except FactorsTooLargeError as error:
        raise InputError(str(error)) from None


def _select_for_linear(problems: Problems, settings: Settings, backend: Any) -> Any:
    if check_backend(backend) == "cpu":
        return None
    job = linear_job(problems, settings.threads)
    is_worthwhile = problems.series.prefers_gpu if problems.series else pays(job, *problems.operands.values())
    return select(backend, gpu_linear.lacking(problems, settings), is_worthwhile)


def solve_linear(problems: Problems, settings: Settings, backend: Any, progress: Progress) -> tuple[Answers, str]:
    """The answers, and the name of the back end that gave them."""
    if uses_sparse_engine(problems, settings, backend):
        return on_cpu(_solve_sparse, problems, settings, progress), "cpu"
    cupy = _select_for_linear(problems, settings, backend)
    if answers := cupy and unless_full(backend, lambda: _solve_on_gpu(cupy, problems, settings, progress)):
        return answers, "gpu"
    return on_cpu(_cpu("lp").solve_linear, problems, settings, progress), "cpu"


def _solve_on_gpu(cupy: Any, problems: Problems, settings: Settings, progress: Progress) -> Answers:
    answers = gpu_linear.solve_linear(cupy, problems, settings, progress)
    rejected = np.flatnonzero(to_host(answers.status) == NUMERICAL)
    step = max((8 << 20) // (problems.shape[0] + 8) // problems.shape[1], 1)
    for start in range(0, len(rejected), step):
        repair(problems, settings, answers, rejected[start : start + step])
    return answers


def _picked(problems: Any, chosen: np.ndarray) -> Any:
    def pick(it: Operand) -> Operand:
        return it if it.shared else Operand([it.take(problems.batch_shape, chosen)], it.rank, dtype=it.dtype)

    data = {"data": list(map(pick, problems.data))} if isinstance(problems, smooth.Functions) else {}
    return replace(
        problems,
        batch_shape=(len(chosen),),
        operands={name: pick(it) for name, it in problems.operands.items()},
        **data,
    )


def _put(answers: Any, chosen: np.ndarray, values: Any) -> None:
    for array, new in zip(answers, values):
        array[chosen] = namespace(array).asarray(new)


def repair(problems: Problems, settings: Settings, answers: Answers, rejected: np.ndarray) -> None:
    """Solve again on the CPU what failed the check on the device."""
    _put(answers, rejected, on_cpu(_cpu("lp").solve_linear, _picked(problems, rejected), settings))


def _briefly(settings: smooth.Settings, d: int, evaluation: int) -> smooth.Settings:
    return settings._replace(maxiter=min(settings.maxiter, gpu_smooth.most_steps(d, evaluation)))


def _cut_short(minima: smooth.Minima, brief: smooth.Settings, settings: smooth.Settings) -> np.ndarray:
    return np.flatnonzero((to_host(minima.status) == LIMIT) & (brief.maxiter < settings.maxiter))


def solve_quadratics(
    problems: smooth.Quadratics, settings: smooth.Settings, backend: Any, threads: int | None
) -> tuple[smooth.Minima, str]:
    d = problems.size
    operands = list(problems.operands.values())
    brief = _briefly(settings, d, d * d)
    cupy = select(backend, [], pays(smooth_job(problems.count, d, smooth.effort(d), operands, threads), *operands))
    minima = cupy and unless_full(backend, lambda: gpu_smooth.solve_quadratics(cupy, problems, brief))
    if not minima:
        return on_cpu(_cpu("smooth").solve_quadratics, problems, settings, threads), "cpu"
    if len(rest := _cut_short(minima, brief, settings)):
        _put(minima, rest, on_cpu(_cpu("smooth").solve_quadratics, _picked(problems, rest), settings, threads))
    return minima, "gpu"


def solve_traced(
    cupy: Any,
    program: Program,
    problems: smooth.Functions,
    settings: smooth.Settings,
    minima: smooth.Minima,
    pace: Pace,
) -> None:
    """On the back end that `select` chose."""
    if not cupy:
        return _cpu("smooth").solve_traced(program, problems, settings, minima, pace)
    brief = _briefly(settings, problems.size, program.effort)
    gpu_smooth.solve_traced(cupy, program, problems, brief, minima, pace)
    if len(rest := _cut_short(minima, brief, settings)):
        found = smooth.Minima.allocate(len(rest), problems.size, settings)
        solve_traced(None, program, _picked(problems, rest).on_host(), settings, found, Pace(pace.threads))
        _put(minima, rest, found)


def stepper(cupy: Any, *job: Any) -> Any:
    """The step kernels of a vectorised function, on the back end that `select` chose."""
    return gpu_smooth.Stepper(cupy, *job) if cupy else _cpu("smooth").Stepper(*job)

"""Choosing the back end for each call, and falling back from the GPU to the CPU."""

import functools
import importlib
import os
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fastlp_kernels.codes import LIMIT, NUMERICAL
from fastlp_kernels.cpu.runtime.threads import RunOptions
from fastlp_kernels.cuda.lp import solve as gpu_linear
from fastlp_kernels.cuda.probe import GpuStatus, is_out_of_memory, probe
from fastlp_kernels.cuda.smooth import solve as gpu_smooth
from fastlp_kernels.lp.engines import MIN_ENTRIES, sparse_is_faster, stays_sparse
from fastlp_kernels.lp.problems import Answers, Problems, Settings
from fastlp_kernels.lp.screening import may_presolve
from fastlp_kernels.memory import FactorsTooLargeError
from fastlp_kernels.operand import Operand, namespace, to_host
from fastlp_kernels.smooth import problems as smooth
from fastlp_kernels.smooth.program import Program

from .._support.arguments import choice
from .._support.errors import BackendError, InputError, warn
from .._support.limits import check_dense_size
from .costs import Workload, lp_workload, smooth_workload

BACKENDS = ("auto", "cpu", "gpu")
SLAB_BYTES = 1 << 28

_gpu_by_process: dict[int, GpuStatus] = {}  # by process


def check_backend(backend: Any) -> str:
    """FASTLP_BACKEND stands in for "auto"."""
    backend = choice("backend", backend, BACKENDS)
    if backend == "auto" and (preset := os.environ.get("FASTLP_BACKEND", "").strip()):
        return choice("FASTLP_BACKEND", preset, BACKENDS)
    return backend


def find_gpu() -> GpuStatus:
    """Probed once in a process."""
    process = os.getpid()
    if process not in _gpu_by_process:
        is_forked = any(status.cupy for status in _gpu_by_process.values())
        forked = GpuStatus(None, "CUDA does not survive a fork; start worker processes with the 'spawn' method")
        gpu = forked if is_forked else probe()
        if gpu.is_transient:
            return gpu
        _gpu_by_process.setdefault(process, gpu)
    return _gpu_by_process[process]


_warned = threading.Lock()  # taken once, and never released


def select(backend: Any, lacking: list[str], is_worthwhile: bool) -> Any:
    """CuPy if the call is to run on the GPU, else None. `lacking` names the features it needs that the GPU lacks."""
    backend = check_backend(backend)
    if backend == "gpu" and lacking:
        raise BackendError(f"the GPU back end lacks {', '.join(lacking)}; use backend='cpu'")
    if backend == "cpu" or (backend == "auto" and (lacking or not is_worthwhile)):
        return None
    gpu = find_gpu()
    if backend == "gpu" and not gpu.cupy:
        raise BackendError(f"the GPU back end cannot be used: {gpu.reason}")
    if gpu.is_broken and _warned.acquire(blocking=False):
        warn(f"using the CPU, as {gpu.reason}", RuntimeWarning)
    return gpu.cupy


def pays(workload: Workload, *operands: Operand) -> bool:
    return namespace(*operands) is not np or workload.suits_gpu


def unless_full(backend: Any, on_gpu: Callable[[], Any]) -> Any:
    """None if the device's memory is full and `auto` may use the CPU."""
    try:
        return on_gpu()
    except Exception as error:
        if not is_out_of_memory(error) or check_backend(backend) == "gpu":
            raise
        return None


def sent_back(arrays: Any, answers: Any) -> Any:
    """Move the answers to the device that the inputs were on, unless its memory is full."""
    if (moved := unless_full("cpu", lambda: answers._make(map(arrays.asarray, answers)))) is None:
        warn("the GPU's memory is full, so the results are NumPy arrays", RuntimeWarning)
    return moved or answers


def on_cpu(solver: Callable[..., Any], problems: Any, *arguments: Any) -> Any:
    """Run a CPU solver. Device arrays are copied to the host, and the answers back."""
    arrays = namespace(*problems.operands.values())
    if arrays is np:
        return solver(problems, *arguments)
    operands = {name: operand.on_host() for name, operand in problems.operands.items()}
    return sent_back(arrays, solver(replace(problems, operands=operands), *arguments))


@functools.cache
def _cpu(family: str, module: str = "solve") -> Any:
    """Imported late, as it brings numba with it."""
    return importlib.import_module(f"fastlp_kernels.cpu.{family}.{module}")


def uses_sparse_engine(problems: Problems, settings: Settings, backend: Any) -> bool:
    """Raises for a problem that needs the dense engine and exceeds its size limit."""
    m, n = problems.shape
    if settings.engine == "auto" and m * n < MIN_ENTRIES:
        return False
    if settings.engine == "dense":
        check_dense_size(m, n, "for engine='dense', the problem", "use engine='auto'")
    elif check_backend(backend) == "gpu":
        if settings.engine == "sparse":
            raise BackendError("the GPU back end lacks engine='sparse'; use backend='cpu'")
        check_dense_size(m, n, "for the GPU back end, the problem", "use backend='auto'")
    else:
        return settings.engine == "sparse" or sparse_is_faster(problems)
    return False


def _solve_sparse(problems: Problems, settings: Settings, options: RunOptions) -> Answers:
    return _cpu("lp").solve_linear(problems.for_sparse_engine(), settings, options)


def _select_for_linear(problems: Problems, settings: Settings, backend: Any) -> Any:
    if (backend := check_backend(backend)) == "cpu":
        return None
    workload = lp_workload(problems, settings.threads)
    is_worthwhile = problems.series.prefers_gpu if problems.series else pays(workload, *problems.operands.values())
    if backend == "auto" and not is_worthwhile:  # listing what the GPU lacks would slow a tiny call
        return None
    return select(backend, gpu_linear.lacking(problems, settings), is_worthwhile)


def solve_linear(problems: Problems, settings: Settings, backend: Any, options: RunOptions) -> tuple[Answers, str]:
    """The answers, and the name of the back end that gave them."""
    if settings.time_limit is not None:
        with options.deadline.paused():
            _cpu("lp")
    try:
        is_sparse = uses_sparse_engine(problems, settings, backend)
        if may_presolve(problems, settings):
            return _solve_with_presolve(problems, is_sparse, settings, backend, options)
        return _solve_as_given(problems, is_sparse, settings, backend, options)
    except FactorsTooLargeError as error:
        raise InputError(str(error)) from None


def _solve_with_presolve(
    problems: Problems, is_sparse: bool, settings: Settings, backend: Any, options: RunOptions
) -> tuple[Answers, str]:
    cpu, sparse = _cpu("lp"), problems.for_sparse_engine()
    may_propagate = is_sparse and problems.count == 1
    if may_propagate and (answers := cpu.propagate(sparse, settings, options)):
        return answers, "cpu"
    if reduction := _cpu("lp", "presolve.finding").reduce_batch(sparse, settings, options.deadline):
        return _solve_reduced(reduction, is_sparse, settings, backend, options)
    if may_propagate:
        return cpu.solve_by_simplex(sparse, settings, options), "cpu"
    return _solve_as_given(problems, is_sparse, settings, backend, options)


def _solve_reduced(
    reduction: Any, was_sparse: bool, settings: Settings, backend: Any, options: RunOptions
) -> tuple[Answers, str]:
    """The engine and the back end are chosen for the reduced problems."""
    cpu, reduced = _cpu("lp"), reduction.reduced
    if uses_sparse_engine(reduced, settings, backend) or (was_sparse and stays_sparse(reduced)):
        return cpu.solve_presolved(reduction, reduced.for_sparse_engine(), settings, options), "cpu"
    cupy = _select_for_linear(replace(reduced, series=reduction.problems.series), settings, backend)
    if answers := cupy and unless_full(backend, lambda: _solve_reduced_on_gpu(cupy, reduction, settings, options)):
        return answers, "gpu"
    return cpu.solve_presolved(reduction, reduced, settings, options), "cpu"


def _solve_reduced_on_gpu(cupy: Any, reduction: Any, settings: Settings, options: RunOptions) -> Answers:
    """The CPU presolves, postsolves and checks. The reduced answers are held for one slab of the batch at a time."""
    problems = reduction.problems
    answers = Answers.allocate(problems.count, problems)
    step = max(SLAB_BYTES // (8 * (6 * sum(problems.shape) + len(problems.pattern))), 1)
    for start in range(0, problems.count, step):
        slab = np.arange(start, min(start + step, problems.count))
        part = reduction.of_subset(slab)
        reduced = gpu_linear.solve_linear(cupy, part.reduced, settings, None)
        _put(answers, slab, _cpu("lp").postsolve(part, reduced, settings, RunOptions(options.threads)))
        if options.progress:
            options.progress(start + len(slab))
    return answers


def _solve_as_given(
    problems: Problems, is_sparse: bool, settings: Settings, backend: Any, options: RunOptions
) -> tuple[Answers, str]:
    if is_sparse:
        return on_cpu(_solve_sparse, problems, settings, options), "cpu"
    cupy = _select_for_linear(problems, settings, backend)
    if answers := cupy and unless_full(backend, lambda: _solve_on_gpu(cupy, problems, settings, options)):
        return answers, "gpu"
    return on_cpu(_cpu("lp").solve_linear, problems, settings, options), "cpu"


def _solve_on_gpu(cupy: Any, problems: Problems, settings: Settings, options: RunOptions) -> Answers:
    answers = gpu_linear.solve_linear(cupy, problems, settings, options.progress)
    rejected = np.flatnonzero(to_host(answers.status) == NUMERICAL)
    step = max((8 << 20) // (problems.shape[0] + 8) // problems.shape[1], 1)
    for start in range(0, len(rejected), step):
        repair(problems, settings, answers, rejected[start : start + step])
    return answers


def _picked(problems: Any, chosen: np.ndarray) -> Any:
    def pick(it: Operand) -> Operand:
        return it.subset(problems.batch_shape, chosen)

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
    options = RunOptions(settings.threads)
    _put(answers, rejected, on_cpu(_cpu("lp").solve_linear, _picked(problems, rejected), settings, options))


def _limited_to_one_launch(settings: smooth.Settings, d: int, evaluation: int) -> smooth.Settings:
    return settings._replace(maxiter=min(settings.maxiter, gpu_smooth.max_steps(d, evaluation)))


def _cut_short(minima: smooth.Minima, limited: smooth.Settings, settings: smooth.Settings) -> np.ndarray:
    return np.flatnonzero((to_host(minima.status) == LIMIT) & (limited.maxiter < settings.maxiter))


def solve_quadratics(
    problems: smooth.Quadratics, settings: smooth.Settings, backend: Any, threads: int | None
) -> tuple[smooth.Minima, str]:
    d = problems.size
    operands = list(problems.operands.values())
    limited = _limited_to_one_launch(settings, d, d * d)
    cupy = select(
        backend, [], pays(smooth_workload(problems.count, d, smooth.flop_estimate(d), operands, threads), *operands)
    )
    minima = cupy and unless_full(backend, lambda: gpu_smooth.solve_quadratics(cupy, problems, limited))
    if not minima:
        return on_cpu(_cpu("smooth").solve_quadratics, problems, settings, threads), "cpu"
    if len(rest := _cut_short(minima, limited, settings)):
        _put(minima, rest, on_cpu(_cpu("smooth").solve_quadratics, _picked(problems, rest), settings, threads))
    return minima, "gpu"


def solve_traced(
    cupy: Any,
    program: Program,
    problems: smooth.Functions,
    settings: smooth.Settings,
    minima: smooth.Minima,
    run_options: RunOptions,
) -> None:
    """Minimise a traced function on the back end that `select` chose."""
    if not cupy:
        return _cpu("smooth").solve_traced(program, problems, settings, minima, run_options)
    limited = _limited_to_one_launch(settings, problems.size, program.flop_estimate)
    gpu_smooth.solve_traced(cupy, program, problems, limited, minima, run_options)
    if len(rest := _cut_short(minima, limited, settings)):
        found = smooth.Minima.allocate(len(rest), problems.size, settings)
        solve_traced(None, program, _picked(problems, rest).on_host(), settings, found, RunOptions(run_options.threads))
        _put(minima, rest, found)


def stepper(cupy: Any, *arguments: Any) -> Any:
    """The step kernels of a vectorised function, on the back end that `select` chose."""
    return gpu_smooth.Stepper(cupy, *arguments) if cupy else _cpu("smooth").Stepper(*arguments)

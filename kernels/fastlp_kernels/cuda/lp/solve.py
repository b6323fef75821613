"""Solving a batch of linear programs on the GPU. What the device's check rejects is left NUMERICAL."""

from collections.abc import Callable
from typing import Any

from ...codes import GPU, RUNNING
from ...lp.problems import OPERANDS, Answers, Problems, Series, Settings, flop_estimate
from ...operand import namespace
from .. import launch
from ..chunks import LAUNCH_FLOPS, chunk_size, copied_bytes, run_in_chunks

SOLVE_CHUNK = launch.Kernel("lp/solve.cu", "solve_chunk")
COLD, GIVEN_BASIS, KEPT_TABLEAU, RESUMED = range(4)


def lacking(problems: Problems, settings: Settings) -> list[str]:
    """What is asked for that only the CPU has."""
    if problems.integrality is not None:
        return ["integer variables"]
    if settings.has_default_rules and settings.time_limit is None:
        return []
    names = ("method", "pricing", "ratio_test", "representation", "time_limit")
    return [f"{n}={getattr(settings, n)!r}" for n in names if getattr(settings, n) != Settings._field_defaults[n]]


def _words(m: int, n: int) -> int:
    """The doubles of memory for one problem, as laid out in basis/tableau.cuh."""
    return m * (n | 1) + 11 * (m + n) + n + 5


def _arguments(cupy: Any, problems: Problems, settings: Settings) -> dict[str, Any]:
    m, n = problems.shape
    operands = problems.operands
    nothing = cupy.empty(0)
    return {
        "m": m,
        "n": n,
        "start": nothing,
        "kept": nothing,
        "shared": launch.shared_bits(operands, (*OPERANDS, "start")),
        "wants_slack": problems.wants_slack,
        "start_from": GIVEN_BASIS if "start" in operands else COLD,
        "scaling": settings.scaling,
        "maxiter": launch.NO_LIMIT if settings.maxiter is None else min(settings.maxiter, launch.NO_LIMIT),
        "is_nominal": False,
        "sense": -1.0 if problems.maximize else 1.0,
        "feasibility_tol": settings.feasibility_tol,
        "optimality_tol": settings.optimality_tol,
        "farkas_margin": settings.farkas_margin,
        "ray_margin": settings.ray_margin,
    }


def _outputs(answers: Answers) -> dict[str, Any]:
    return {name: array for name, array in answers._asdict().items() if name not in ("search", "path")}


def _run(cupy: Any, layout: launch.Layout, count: int, arguments: dict[str, Any]) -> Any:
    """In as many launches as it takes. Returns the scratch memory."""
    m, n = arguments["m"], arguments["n"]
    words = _words(m, n)
    budget = max(min(LAUNCH_FLOPS // words, 200 + 20 * (m + n)), 1)
    scratch = SOLVE_CHUNK.launch(cupy, layout, words, count, **arguments, budget=budget)
    while not layout.in_shared and RUNNING in arguments["status"].get():
        SOLVE_CHUNK.launch(cupy, layout, words, count, scratch, **arguments | {"start_from": RESUMED}, budget=budget)
    return scratch


def _nominal_tableau(cupy: Any, problems: Problems, settings: Settings, layout: launch.Layout) -> Any:
    """The nominal problem's final tableau, left in global memory for all to copy. A full warp is not interleaved."""
    series = problems.series or Series(problems.nominal())
    if series.tableau is None:
        nominal = series.nominal
        arguments = _arguments(cupy, nominal, settings) | _outputs(Answers.allocate(1, nominal, cupy))
        arguments |= {name: cupy.asarray(array) for name, array in nominal.flat.items()} | {"is_nominal": True}
        series.tableau = _run(cupy, launch.Layout(max(layout.team, 32), in_shared=False), 1, arguments)
    return series.tableau


def solve_linear(
    cupy: Any, problems: Problems, settings: Settings, progress: Callable[[int], object] | None
) -> Answers:
    (m, n), operands = problems.shape, problems.operands
    answers = Answers.allocate(problems.count, problems, namespace(*operands.values()))
    if problems.count == 0:
        return answers
    words = _words(m, n)
    arguments = _arguments(cupy, problems, settings)
    layout = launch.choose_layout(cupy, max(m, n), words)
    if problems.shares_matrix:
        arguments |= {"kept": _nominal_tableau(cupy, problems, settings, layout), "start_from": KEPT_TABLEAU}

    def solve_chunk(count: int, inputs: dict[str, Any], outputs: Answers) -> Any:
        return _run(cupy, layout, count, arguments | inputs | _outputs(outputs))

    size = chunk_size(cupy, layout, words, copied_bytes(operands, answers), flop_estimate(m, n))
    run_in_chunks(cupy, problems.batch_shape, operands, answers, solve_chunk, size, progress)
    answers.path[...] = GPU
    return answers

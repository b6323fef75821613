"""Choosing how the user's function is evaluated: as a trace, compiled by numba, or vectorised; and where."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.cpu.runtime.deadline import deadline_after
from fastlp_kernels.cpu.runtime.threads import RunOptions
from fastlp_kernels.operand import namespace
from fastlp_kernels.smooth.problems import TYPICAL_EVALUATIONS, Functions, Minima, Settings
from fastlp_kernels.smooth.program import GPU_STRIP

from .._backends import selector
from .._backends.costs import smooth_workload
from .._support.errors import InputError
from .._support.limits import check_memory
from .._support.progress import progress_bar
from .objective import Objective
from .options import Request
from .samples import Direct, Sample, jac_disagrees, samples_of
from .vectorized import minimise_vectorized, one_at_a_time, with_args_on

Solve = Callable[[Functions, Settings, Minima, RunOptions], None]


class Route(NamedTuple):
    name: str
    solve: Solve
    m: int
    cupy: Any = None


def minimise(objective: Objective, problems: Functions, request: Request) -> tuple[Minima, tuple[int, ...], str, str]:
    """The minima, their batch shape, the back end, and how the function was evaluated."""
    request.settings(problems.count, problems.size)  # what is too large is refused before any call
    home = namespace(*problems.operands.values(), *problems.data)
    find_route = _vectorized_route if objective.is_vectorized else _plain_route
    route = find_route(objective, problems, request)
    minima = selector.unless_full(
        request.backend, lambda: _follow(route, problems, request, home if route.cupy else np)
    )
    if minima is None:
        route = find_route(objective, problems, request._replace(backend="cpu"))
        minima = _follow(route, problems, request, np)
    return selector.sent_back(home, minima), problems.batch_shape, "gpu" if route.cupy else "cpu", route.name


def _follow(route: Route, problems: Functions, request: Request, arrays: Any) -> Minima:
    problems = dataclasses.replace(problems if route.cupy else problems.on_host(), m=route.m)
    settings = request.settings(problems.count, problems.size, route.m)
    minima = Minima.allocate(problems.count, problems.size, settings, arrays, route.m)
    with progress_bar(problems.count, request.progress) as report:
        if problems.count:
            route.solve(
                problems, settings, minima, RunOptions(request.threads, deadline_after(request.time_limit), report)
            )
    return minima


def _lacking_on_gpu(objective: Objective, problems: Functions, request: Request) -> list[str]:
    asked = {
        "least squares": objective.fits,
        "bounds": problems.is_bounded,
        "time_limit": request.time_limit is not None,
    }
    return [name for name, is_asked in asked.items() if is_asked]


def _count_values(direct: Direct, samples: list[Sample], d: int) -> int:
    """The number of values that the function returns. For residuals, some direct call must succeed."""
    values = next((it for it in map(direct.values, samples) if it is not None), None)
    if values is None and direct.fault and direct.objective.fits:
        raise direct.fault
    if direct.objective.fits and values is not None and len(values) == 1 < d:
        raise InputError(
            f"fun returns one number for {d} parameters; it must return the residuals, not their squares' sum"
        )
    return 1 if values is None else len(values)


def _vectorized_route(objective: Objective, problems: Functions, request: Request) -> Route:
    # Only a caller who passes device arrays has shown that the function can take them.
    is_on_device = namespace(*problems.operands.values(), *problems.data) is not np
    cupy = selector.select(request.backend, _lacking_on_gpu(objective, problems, request), is_on_device)
    objective = with_args_on(cupy or np, objective)
    direct = Direct(objective, one_at_a_time(cupy or np, objective))
    samples = samples_of(problems)
    m = _count_values(direct, samples, problems.size) if objective.fits else 1
    if objective.has_derivatives and jac_disagrees(direct, samples):
        objective = objective.without_derivatives()
    return Route("vectorized", partial(minimise_vectorized, cupy, objective), m, cupy)


def _plain_route(objective: Objective, problems: Functions, request: Request) -> Route:
    from .traced import traced

    direct = Direct(objective)
    samples = samples_of(problems)
    m = _count_values(direct, samples, problems.size)
    if objective.has_derivatives and jac_disagrees(direct, samples):
        objective = objective.without_derivatives()
    found = traced(objective, problems, direct, samples)
    lacking = _lacking_on_gpu(objective, problems, request)
    if isinstance(found, str):
        lacking.append(f"functions that cannot be traced ({found}), unless vectorized=True")
        selector.select(request.backend, lacking, is_worthwhile=False)
        return Route("numba", partial(_solve_compiled, objective, found), m)
    trace, program = found
    check_memory(8, 8 * program.words, "the function's arrays are too long")
    operands = [*problems.operands.values(), *problems.data]
    each = TYPICAL_EVALUATIONS * program.flop_estimate
    is_worthwhile = selector.pays(
        smooth_workload(problems.count, problems.size, each, operands, request.threads), *operands
    )
    cupy = selector.select(request.backend, lacking, is_worthwhile)
    program = trace.program(GPU_STRIP) if cupy else program
    return Route("traced", partial(selector.solve_traced, cupy, program), program.m, cupy)


def _solve_compiled(objective: Objective, why_not_traced: str, *job: Any) -> None:
    from .compiled import CompileError, minimise_compiled

    try:
        minimise_compiled(objective, *job)
    except CompileError as error:
        advice = "for many points at once, pass vectorized=True"
        raise InputError(
            f"numba cannot compile {error}, nor can it be traced ({why_not_traced}); {advice}"
        ) from error.__cause__

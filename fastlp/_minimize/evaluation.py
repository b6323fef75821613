"""Choosing how the user's function is evaluated: as a trace, by numba, in Python, or vectorised; and where."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.cpu.runtime.deadline import deadline_after
from fastlp_kernels.cpu.runtime.threads import RunOptions
from fastlp_kernels.operand import namespace
from fastlp_kernels.smooth.problems import TYPICAL_EVALUATIONS, Functions, LengthError, Minima
from fastlp_kernels.smooth.program import GPU_STRIP

from .._backends import selector
from .._backends.costs import smooth_workload
from .._support.errors import InputError, warn
from .._support.limits import check_memory
from .._support.progress import progress_bar
from .kinks import Solve, confirm_kinks
from .objective import CompileError, Objective
from .options import Request
from .plain import longest_residuals, minimise_plainly
from .samples import Direct, Sample, direct_for, jac_disagrees, samples_of
from .vectorized import minimise_vectorized, one_at_a_time, with_args_on


class Route(NamedTuple):
    name: str
    solve: Solve
    m: int
    cupy: Any = None
    has_derivatives: bool = True
    omits_nan: bool = False  # NaN stands for the residuals that a problem lacks
    otherwise: "Callable[[Exception], Route] | None" = None  # if numba refuses the function, or its lengths vary


def minimise(objective: Objective, problems: Functions, request: Request) -> tuple[Minima, tuple[int, ...], str, str]:
    """The minima, their batch shape, the back end, and how the function was evaluated."""
    request.settings(problems.count, problems.size)  # what is too large is refused before any call
    home = namespace(*problems.operands.values(), *problems.data)
    find_route = _vectorized_route if objective.is_vectorized else _plain_route
    route, minima = find_route(objective, problems, request), None
    while minima is None:
        try:
            follow = partial(_follow, route, problems, request, home if route.cupy else np)
            if (minima := selector.unless_full(request.backend, follow)) is None:
                route = find_route(objective, problems, request._replace(backend="cpu"))
        except (CompileError, LengthError) as error:
            if not route.otherwise or (isinstance(error, LengthError) and not (objective.fits and problems.data)):
                raise _length_error(objective, route.m, problems.size) from None
            route = route.otherwise(error)
    return selector.sent_back(home, minima), problems.batch_shape, "gpu" if route.cupy else "cpu", route.name


def _length_error(objective: Objective, m: int, d: int) -> InputError:
    derivatives = f"the Jacobian shape {(m, d)}" if objective.fits else f"the gradient must have {d} entries"
    return InputError(f"at every point, fun must return {m} value{'s' * (m > 1)}, and {derivatives}")


def _follow(route: Route, problems: Functions, request: Request, arrays: Any) -> Minima:
    problems = dataclasses.replace(problems if route.cupy else problems.on_host(), m=route.m)
    settings = request.settings(
        problems.count, problems.size, route.m, route.name == "python" and not route.has_derivatives
    )
    if route.omits_nan:
        settings = settings._replace(fitting=settings.fitting._replace(omits_nan=True))
    minima = Minima.allocate(problems.count, problems.size, settings, arrays, route.m)
    options = RunOptions(request.threads, deadline_after(request.time_limit))
    with progress_bar(problems.count, request.progress) as report:
        if problems.count:
            route.solve(problems, settings, minima, options._replace(progress=report))
    if not settings.fits and settings.gtol < 0:
        confirm_kinks(route.solve, route.has_derivatives, problems, settings, minima, options)
    return minima


def _lacking_on_gpu(objective: Objective, problems: Functions, request: Request) -> list[str]:
    asked = {
        "least squares": objective.fits,
        "bounds": problems.is_bounded,
        "time_limit": request.time_limit is not None,
    }
    return [name for name, is_asked in asked.items() if is_asked]


def _count_values(direct: Direct, samples: list[Sample], problems: Functions) -> int:
    """The number of values that the function returns. For residuals, some direct call must succeed."""
    found = [
        len(values) for values in map(direct.values, samples[: 3 if direct.objective.fits else 1]) if values is not None
    ]
    if not direct.objective.fits or not samples:
        return 1
    if not found and direct.fault:
        raise direct.fault
    if not max(found):
        raise InputError("fun must return the residuals as a vector, not with shape (0,)")
    if max(found) == 1 < problems.size and "observed" not in problems.operands:
        raise InputError(
            f"fun returns one number for {problems.size} parameters; "
            "it must return the residuals, not their squares' sum"
        )
    return max(found)


def _vectorized_route(objective: Objective, problems: Functions, request: Request) -> Route:
    # Only a caller who passes device arrays has shown that the function can take them.
    is_on_device = namespace(*problems.operands.values(), *problems.data) is not np
    cupy = selector.select(request.backend, _lacking_on_gpu(objective, problems, request), is_on_device)
    objective = with_args_on(cupy or np, objective)
    direct = Direct(objective, one_at_a_time(cupy or np, objective))
    samples = samples_of(problems)
    m = _count_values(direct, samples, problems) if objective.fits else 1
    if objective.has_derivatives and jac_disagrees(direct, samples):
        objective = objective.without_derivatives()
    return Route("vectorized", partial(minimise_vectorized, cupy, objective), m, cupy, objective.has_derivatives)


def _plain_route(objective: Objective, problems: Functions, request: Request) -> Route:
    from .traced import traced

    samples = samples_of(problems)
    direct = direct_for(objective, samples)
    m = _count_values(direct, samples, problems)
    if objective.has_derivatives and jac_disagrees(direct, samples):
        direct = Direct(direct.objective.without_derivatives())
    found = traced(direct.objective, problems, direct, samples)
    lacking = _lacking_on_gpu(objective, problems, request)
    if isinstance(found, str):
        lacking.append(f"functions that cannot be traced ({found}), unless vectorized=True")
        selector.select(request.backend, lacking, is_worthwhile=False)
        return _numba_route(direct, samples, problems, m, found)
    trace, program = found
    check_memory(8, 8 * program.words, "the function's arrays are too long")
    operands = [*problems.operands.values(), *problems.data]
    each = TYPICAL_EVALUATIONS * program.flop_estimate
    is_worthwhile = selector.pays(
        smooth_workload(problems.count, problems.size, each, operands, request.threads), *operands
    )
    lacking += ["this function of scipy.special"] if len(program.library) else []
    cupy = selector.select(request.backend, lacking, is_worthwhile)
    program = trace.program(GPU_STRIP) if cupy else program
    return Route("traced", partial(selector.solve_traced, cupy, program), program.m, cupy, omits_nan=trace.omits_nan)


def _numba_route(direct: Direct, samples: list[Sample], problems: Functions, m: int, why_not_traced: str) -> Route:
    from .compiled import minimise_compiled

    def in_python(m: int, is_ragged: bool) -> Route:
        solve = partial(minimise_plainly, direct, samples, is_ragged)
        otherwise = None if is_ragged else ragged
        return Route("python", solve, m, None, direct.objective.has_derivatives, is_ragged, otherwise)

    def ragged(_: Exception) -> Route:
        return in_python(longest_residuals(direct, problems.on_host()), True)

    def instead(error: Exception) -> Route:
        why_not_compiled = str(error) or "its number of residuals varies"
        warn(
            f"the function runs as plain Python, which is slow. It cannot be traced, as {why_not_traced}. "
            f"Numba cannot compile it: {why_not_compiled}"
        )
        return ragged(error) if isinstance(error, LengthError) else in_python(m, False)

    solve = partial(minimise_compiled, direct, samples, why_not_traced)
    return Route("numba", solve, m, has_derivatives=direct.objective.has_derivatives, otherwise=instead)

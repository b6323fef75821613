"""Minimising a batch of smooth functions on the CPU."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..operand import Operand
from ..smooth import Minima, Quadratics, Settings, effort
from .batch import Sources
from .descent.objective import kernel_for
from .descent.quadratic import minimise_quadratics, new_quadratic
from .descent.state import new_descent, state_words
from .descent.stepping import Evaluations, step_chunk
from .native import aligned, prepare
from .threads import BRIEF, CHUNK_BYTES, Chunks, available_cores, run_on_threads


class GradientLengthError(ValueError):
    pass


def _chunks(count: int, bytes_each: int) -> Chunks:
    return Chunks(count, max(min(CHUNK_BYTES // bytes_each, count // (6 * available_cores())), 1))


def _run(work: Callable[[Chunks], None], count: int, bytes_each: int, effort_each: float) -> None:
    if count * effort_each < BRIEF:
        work(Chunks(count, max(count, 1)))
    else:
        run_on_threads(work, _chunks(count, bytes_each), None)


def solve_quadratics(problems: Quadratics, settings: Settings) -> Minima:
    d = problems.size
    minima = Minima.allocate(problems.count, d, settings)
    flat = {name: operand.flat(problems.batch_shape) for name, operand in problems.operands.items()}

    def work(chunks: Chunks) -> None:
        sources = Sources(problems.batch_shape, problems.operands, flat)
        descent, quadratic = new_descent(settings, minima, None, chunks.stop), new_quadratic(d, sources.by_name)
        for chunk in chunks:
            sources.stage(chunk)
            minimise_quadratics(descent, quadratic, chunk.start, chunk.stop)

    prepare(minimise_quadratics)
    _run(work, problems.count, 16 * (d + 1) ** 2, max(effort(d), settings.maxiter // 10))
    return minima


def solve_compiled(
    functions: tuple[Any, Any],
    batch_shape: tuple[int, ...],
    operands: list[Operand],
    args: tuple[Any, ...],
    settings: Settings,
    minima: Minima,
) -> None:
    """`operands` are the starts, then the batch's own arguments. A user's function may be slow, so it gets threads."""
    minimise_chunk = kernel_for(*functions)

    def solve(descent: Any, chunk: slice) -> None:
        starts, *own = (np.array(operand.take(batch_shape, chunk)) for operand in operands)
        if not minimise_chunk(descent, chunk.start, starts, tuple(own), args):
            raise GradientLengthError(f"the gradient must have {minima.x.shape[1]} entries, as x has")

    def work(chunks: Chunks) -> None:
        descent = new_descent(settings, minima, None, chunks.stop)
        for chunk in chunks:
            solve(descent, chunk)

    solve(new_descent(settings, minima, None, np.zeros(1, np.int64)), slice(0, 0))  # compiles, on this thread
    bytes_each = sum(8 * int(np.prod(operand.shape)) for operand in operands)
    run_on_threads(work, _chunks(len(minima.x), 16 * bytes_each), None)


class Stepper:
    """Holds the states of some problems between the evaluations of a vectorised function."""

    def __init__(self, settings: Settings, minima: Minima) -> None:
        self.settings, self.minima, self.words = settings, minima, state_words(minima.x.shape[1], settings)
        self.states = aligned(len(minima.x) * self.words)
        prepare(step_chunk)

    def step(self, problems: np.ndarray, values: np.ndarray, gradients: np.ndarray) -> None:
        evaluations = Evaluations(problems=problems, values=values, gradients=gradients)

        def work(chunks: Chunks) -> None:
            descent = new_descent(self.settings, self.minima, self.states, chunks.stop)
            for chunk in chunks:
                step_chunk(descent, evaluations, chunk.start, chunk.stop)

        _run(work, len(problems), 8 * self.words, self.words)

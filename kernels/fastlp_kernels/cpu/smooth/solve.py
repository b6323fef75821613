"""Minimising a batch of smooth functions on the CPU."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...operand import Operand
from ...smooth.problems import Functions, Minima, Quadratics, Settings, flop_estimate
from ...smooth.program import Program
from ..native import WIDTH, Routine, aligned, bind, prepare
from ..runtime.chunks import CHUNK_BYTES, Chunks
from ..runtime.cores import available_cores
from ..runtime.sources import OperandViews
from ..runtime.threads import MIN_PARALLEL_WORK, RunOptions, run_on_threads
from .evaluation.differences import differences_words
from .evaluation.fusion import fusion_of
from .evaluation.lanes import FLAGS, IDLE, PROBLEM, WANTED, new_lanes
from .evaluation.machine import code_of, new_machine
from .evaluation.reverse_communication import ReverseCommunication, tell_and_ask
from .evaluation.traced import minimise_traced, new_traced
from .least_squares.covariance import find_covariances
from .least_squares.levenberg_marquardt import fit
from .least_squares.residuals import weigh
from .least_squares.state import new_fit
from .quasi_newton.driver import descend
from .quasi_newton.quadratic import minimise_quadratics, new_quadratic
from .quasi_newton.state import new_descent

MIN_ROUNDS = 16
FEW_EVALUATIONS = 5  # that nearly every problem takes


def _chunks(count: int, bytes_each: int, threads: int | None) -> Chunks:
    """Lanes fall idle at the end of a chunk, so a chunk holds several problems for each lane if there are enough."""
    size = min(max(CHUNK_BYTES // bytes_each, WIDTH), -(-count // (4 * (threads or available_cores()))))
    size = max(-(-size // WIDTH) * WIDTH if count > WIDTH else size, 1)
    return Chunks(count, size, min(size, MIN_ROUNDS * WIDTH), threads)


def _views(batch_shape: tuple[int, ...], operands: dict[str, Operand]) -> OperandViews:
    return OperandViews(batch_shape, operands, {name: operand.flat(batch_shape) for name, operand in operands.items()})


def solve_quadratics(problems: Quadratics, settings: Settings, threads: int | None) -> Minima:
    d, count = problems.size, problems.count
    minima = Minima.allocate(count, d, settings)

    def work(chunks: Chunks) -> None:
        sources = _views(problems.batch_shape, problems.operands)
        descent = new_descent(d, settings)
        descent.lanes = new_lanes(settings, minima, chunks.stop)
        quadratic = new_quadratic(descent, sources.by_name)
        for chunk in chunks:
            sources.stage(chunk)
            minimise_quadratics(descent, quadratic, chunk.start, chunk.stop)

    prepare(minimise_quadratics)
    if count * max(flop_estimate(d), settings.maxiter // 10) < MIN_PARALLEL_WORK:
        work(Chunks(count, max(count, 1)))
    else:
        run_on_threads(work, _chunks(count, 16 * (d + 1) ** 2, threads), RunOptions(threads))
    return minima


class Method:
    """The method's state for some groups of lanes. `exchanges` holds their points, values and derivatives."""

    def __init__(
        self,
        problems: Functions,
        settings: Settings,
        minima: Minima,
        has_derivatives: bool,
        stop: np.ndarray,
        exchanges: np.ndarray | None = None,
        groups: int = 1,
    ) -> None:
        d, m = problems.size, problems.m
        state: Any = new_fit(problems, settings, has_derivatives) if settings.fits else new_descent(d, settings)
        self.state = state
        self.sources = _views(problems.batch_shape, problems.operands)
        self.fits = settings.fits
        shares = settings.fits or state.is_side_by_side
        width = WIDTH if shares or exchanges is not None else 1
        for_differences = 0 if has_derivatives else differences_words(d, m)
        words = FLAGS + 2 * d + for_differences + self.state.words * (1 if shares else width)
        self.states = aligned(groups * words * WIDTH).reshape(groups, words, WIDTH)
        self.states[:, PROBLEM] = IDLE
        self.state.lanes = self.lanes = new_lanes(
            settings,
            minima,
            stop,
            m=m,
            width=width,
            is_bounded=problems.is_bounded,
            exchanges=aligned(groups * (d + m + d * m) * WIDTH) if exchanges is None else exchanges,
            states=self.states,
            words=words,
            differences_words=for_differences,
            **self.sources.by_name,
        )
        self.exchange = ReverseCommunication(
            lanes=self.lanes,
            weigh=bind(weigh, state) if settings.fits and state.is_weighed else Routine(),
            method=bind(fit if settings.fits else descend, state),
        )
        self.tell_and_ask = bind(tell_and_ask, self.exchange)
        if settings.fits:
            prepare(find_covariances)

    def open(self, chunk: slice) -> None:
        self.sources.stage(chunk)
        self.lanes.next, self.lanes.end = chunk.start, chunk.stop

    def close(self, chunk: slice) -> None:
        if self.fits:
            find_covariances(self.state, self.lanes, chunk.start, chunk.stop)


def _run(
    new_worker: Callable[[np.ndarray], Callable[[slice], None]], problems: Functions, run_options: RunOptions
) -> None:
    """A user's function may be slow, so it always gets threads. The first worker is made here, where it may compile."""
    numbers = sum(math.prod(it.shape) for it in (*problems.operands.values(), *problems.data) if not it.shared) + 1
    chunks = _chunks(problems.count, 4 * numbers, run_options.threads)
    with run_options.deadline.paused():
        ready = [new_worker(chunks.stop)]
        ready[0](slice(0, 0))

    def work(chunks: Chunks) -> None:
        try:
            solve = ready.pop()
        except IndexError:
            solve = new_worker(chunks.stop)
        for chunk in chunks:
            solve(chunk)

    run_on_threads(work, chunks, run_options)


def solve_traced(
    program: Program, problems: Functions, settings: Settings, minima: Minima, run_options: RunOptions
) -> None:
    flat_data = {"data": problems.with_flat_data()["data"]}
    code, singles = code_of(program)
    fusion = fusion_of(code)
    with run_options.deadline.paused():
        code = fusion.code_for(FEW_EVALUATIONS * problems.count)

    def new_worker(stop: np.ndarray) -> Callable[[slice], None]:
        machine = new_machine(program, code, singles)
        data = _views(problems.batch_shape, flat_data)
        method = Method(problems, settings, minima, True, stop, machine.memory)
        traced = new_traced(program, machine, data.by_name["data"])

        def solve(chunk: slice) -> None:
            data.stage(chunk)
            method.open(chunk)
            minimise_traced(traced, method.lanes, method.tell_and_ask)
            method.close(chunk)

        return solve

    _run(new_worker, problems, run_options)
    fusion.count_evaluations(int(minima.nfev.sum()))


def solve_compiled(
    minimise_chunk: Callable[..., None],
    has_derivatives: bool,
    args: tuple[Any, ...],
    problems: Functions,
    settings: Settings,
    minima: Minima,
    run_options: RunOptions,
) -> None:
    def new_worker(stop: np.ndarray) -> Callable[[slice], None]:
        method = Method(problems, settings, minima, has_derivatives, stop)

        def solve(chunk: slice) -> None:
            data = tuple(np.array(operand.take(problems.batch_shape, chunk)) for operand in problems.data)
            method.open(chunk)
            minimise_chunk(method.lanes, method.tell_and_ask, chunk.start, data, args)
            method.close(chunk)

        return solve

    _run(new_worker, problems, run_options)


class Stepper:
    """Holds the states of some problems between the evaluations of a vectorised function."""

    def __init__(self, problems: Functions, settings: Settings, minima: Minima, has_derivatives: bool) -> None:
        self.d = problems.size
        self.m = problems.m
        self.all = slice(0, problems.count)
        groups, words = -(-problems.count // WIDTH), self.d + self.m * (1 + self.d)
        self.exchanges = aligned(groups * words * WIDTH).reshape(groups, words, WIDTH)
        self.stop = np.zeros(1, np.int64)
        self.method = Method(problems, settings, minima, has_derivatives, self.stop, self.exchanges, groups)
        self.method.open(self.all)
        tell_and_ask(self.method.exchange, 0, groups)

    def ask(self) -> tuple[np.ndarray, np.ndarray]:
        """The problems that need an evaluation, and their points."""
        wanted = np.flatnonzero(self.method.states[:, WANTED])
        self.groups, self.lanes = np.divmod(wanted, WIDTH)
        if not len(wanted):
            self.method.close(self.all)
        return wanted, self.exchanges[self.groups, : self.d, self.lanes]

    def unfinished(self) -> int:
        return int(np.count_nonzero(self.method.states[:, PROBLEM] != IDLE))

    def tell(self, values: np.ndarray, derivatives: np.ndarray | None, is_time_up: bool) -> None:
        """Take the values (k, m) and the derivatives (k, m, d), and advance those problems."""
        self.stop[0] = is_time_up
        self.exchanges[self.groups, self.d : self.d + self.m, self.lanes] = values
        if derivatives is not None:
            self.exchanges[self.groups, self.d + self.m :, self.lanes] = derivatives.swapaxes(1, 2).reshape(
                len(values), -1
            )
        tell_and_ask(self.method.exchange, int(self.groups[0]), int(self.groups[-1]) + 1)

"""Minimising a batch of smooth functions on the GPU."""

from typing import Any

import numpy as np

from ...codes import RUNNING
from ...cpu.runtime.threads import RunOptions
from ...operand import namespace
from ...smooth.problems import (
    QUADRATIC_OPERANDS,
    TYPICAL_EVALUATIONS,
    Functions,
    Minima,
    Quadratics,
    Settings,
    flop_estimate,
)
from ...smooth.program import Program
from .. import launch
from ..chunks import LAUNCH_FLOPS, chunk_size, copied_bytes, run_in_chunks

MINIMISE_QUADRATICS = launch.Kernel("smooth/solve.cu", "minimise_quadratics")
MINIMISE_TRACED = launch.Kernel("smooth/solve.cu", "minimise_traced")
STEP_CHUNK = launch.Kernel("smooth/solve.cu", "step_chunk")
SAVED_WORDS = 27


def _state_words(d: int, settings: Settings) -> int:
    """The doubles of memory for one problem, as laid out in quasi_newton/state.cuh."""
    return d * (14 + d * settings.keeps_matrix)


def _settings(settings: Settings) -> dict[str, Any]:
    return settings._replace(maxiter=min(settings.maxiter, launch.NO_LIMIT)).for_kernels()


def max_steps(d: int, evaluation: int) -> int:
    """The iterations that fit in a launch, for `evaluation` flops each. The CPU redoes a problem that needs more."""
    return max(min(LAUNCH_FLOPS // (evaluation + 4 * d * d), 1000 + 200 * d), 1)


def _outputs(minima: Minima) -> dict[str, Any]:
    return {name: array for name, array in minima._asdict().items() if name not in ("residuals", "points")}


def solve_quadratics(cupy: Any, problems: Quadratics, settings: Settings) -> Minima:
    d, operands = problems.size, problems.operands
    minima = Minima.allocate(problems.count, d, settings, namespace(*operands.values()))
    words = d * d + _state_words(d, settings)
    layout = launch.choose_layout(cupy, d, words)
    arguments = {"d": d, "inverse": cupy.empty(0), "has_inverse": "inverse" in operands, **_settings(settings)}
    arguments["shared"] = launch.shared_bits(operands, QUADRATIC_OPERANDS)

    def minimise(count: int, inputs: dict[str, Any], outputs: Minima) -> Any:
        return MINIMISE_QUADRATICS.launch(cupy, layout, words, count, **arguments | inputs | _outputs(outputs))

    size = chunk_size(cupy, layout, words, copied_bytes(operands, minima), flop_estimate(d))
    run_in_chunks(cupy, problems.batch_shape, operands, minima, minimise, size, None)
    return minima


def solve_traced(
    cupy: Any, program: Program, problems: Functions, settings: Settings, minima: Minima, run_options: RunOptions
) -> None:
    d = problems.size
    operands = problems.with_flat_data()
    words = _state_words(d, settings) + program.words
    layout = launch.choose_layout(cupy, max(d, program.longest), words)
    arguments = {name: cupy.asarray(getattr(program, name)) for name in ("instructions", "loops", "constants")}
    arguments |= {"d": d, "shared": launch.shared_bits(operands, ("x0", "data")), "data_size": program.data_size}
    arguments |= {
        "strip": program.strip,
        "setup": program.setup,
        "loop_count": len(program.loops),
        **_settings(settings),
    }

    def minimise(count: int, inputs: dict[str, Any], outputs: Minima) -> Any:
        own = inputs | _outputs(outputs) | {"progress": cupy.empty(count * SAVED_WORDS)}
        return own, MINIMISE_TRACED.launch(cupy, layout, words, count, **arguments | own)

    work = flop_estimate(d) + TYPICAL_EVALUATIONS * program.flop_estimate
    size = chunk_size(cupy, layout, words, copied_bytes(operands, minima), work)
    run_in_chunks(cupy, problems.batch_shape, operands, minima, minimise, size, run_options.progress)


class Stepper:
    """Holds the states of some problems between the evaluations of a vectorised function."""

    def __init__(
        self, cupy: Any, problems: Functions, settings: Settings, minima: Minima, has_derivatives: bool
    ) -> None:
        count, d = minima.x.shape
        minima.x[...] = problems.operands["x0"].whole()
        minima.status[...] = RUNNING
        self.cupy = cupy
        self.minima = minima
        self.words = _state_words(d, settings)
        self.layout = launch.choose_layout(cupy, d, self.words)
        self.arguments = {"d": d, "has_derivatives": has_derivatives, **_settings(settings), **_outputs(minima)}
        self.arguments |= {"states": cupy.zeros(count * self.words), "progress": cupy.zeros(count * SAVED_WORDS)}
        self.running = cupy.arange(count, dtype=np.int64)

    def ask(self) -> tuple[Any, Any]:
        """The problems that need an evaluation, and their points."""
        return self.running, self.minima.x[self.running]

    def unfinished(self) -> int:
        return len(self.running)

    def tell(self, values: Any, derivatives: Any, is_time_up: bool) -> None:
        """The GPU has no time limit."""
        new = {"problems": self.running, "values": values, "gradients": values if derivatives is None else derivatives}
        STEP_CHUNK.launch(self.cupy, self.layout, self.words, len(self.running), **self.arguments, **new)
        self.running = self.running[self.minima.status[self.running] == RUNNING]

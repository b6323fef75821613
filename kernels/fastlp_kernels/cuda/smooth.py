"""Minimising a batch of smooth functions on the GPU."""

from typing import Any

from ..operand import namespace
from ..smooth import QUADRATIC_OPERANDS, Minima, Quadratics, Settings, effort
from . import launch
from .chunks import chunk_size, run_in_chunks

MINIMISE_QUADRATICS = launch.Kernel("smooth.cu", "minimise_quadratics")
STEP_CHUNK = launch.Kernel("smooth.cu", "step_chunk")
PROGRESS_WORDS = 16


def _state_words(d: int, settings: Settings) -> int:
    """As laid out in descent/state.cuh."""
    return d * (7 + d * settings.keeps_matrix)


def _rules(settings: Settings) -> dict[str, Any]:
    return settings._replace(maxiter=min(settings.maxiter, launch.NO_LIMIT))._asdict()


def solve_quadratics(cupy: Any, problems: Quadratics, settings: Settings) -> Minima:
    d, operands = problems.size, problems.operands
    minima = Minima.allocate(problems.count, d, settings, namespace(*operands.values()))
    words = d * d + _state_words(d, settings)
    layout = launch.choose_layout(cupy, d, words)
    arguments = {"d": d, "inverse": cupy.empty(0), "has_inverse": "inverse" in operands, **_rules(settings)}
    arguments["shared"] = launch.shared_bits(operands, QUADRATIC_OPERANDS)

    def minimise(count: int, inputs: dict[str, Any], outputs: Minima) -> Any:
        return MINIMISE_QUADRATICS.launch(cupy, layout, words, count, **arguments | inputs | outputs._asdict())

    size = chunk_size(cupy, 24 * (d + 1) ** 2, effort(d))
    run_in_chunks(cupy, problems.batch_shape, operands, minima, minimise, size, None)
    return minima


class Stepper:
    """Holds the states of some problems between the evaluations of a vectorised function."""

    def __init__(self, cupy: Any, settings: Settings, minima: Minima) -> None:
        count, d = minima.x.shape
        self.cupy, self.words = cupy, _state_words(d, settings)
        self.layout = launch.choose_layout(cupy, d, self.words)
        self.arguments = {"d": d, **_rules(settings), **minima._asdict()}
        self.arguments |= {"states": cupy.zeros(count * self.words), "progress": cupy.zeros(count * PROGRESS_WORDS)}

    def step(self, problems: Any, values: Any, gradients: Any) -> None:
        new = {"problems": problems, "values": values, "gradients": gradients}
        STEP_CHUNK.launch(self.cupy, self.layout, self.words, len(problems), **self.arguments, **new)

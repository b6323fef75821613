"""Tracing a function, and comparing the trace with direct calls before it is used."""

import numpy as np

from fastlp_kernels.cpu.smooth.evaluation.interpreter import evaluate
from fastlp_kernels.smooth.problems import Functions
from fastlp_kernels.smooth.program import CPU_STRIP, Program

from .objective import Objective
from .samples import Direct, Sample
from .tracing import Trace, UntraceableError

AGREEMENT = 1e-7  # of the values, and of how they differ from one sample to the next


def _record(objective: Objective, problems: Functions) -> Trace:
    are_boolean = [operand.dtype == bool for operand in problems.data]
    trace = Trace(problems.size, [operand.shape for operand in problems.data], are_boolean, objective.args)
    values, derivatives = objective.split(trace.call(objective.fun))
    if objective.jac:
        derivatives = trace.call(objective.jac)
    trace.finish(values, derivatives, objective.fits)
    return trace


def _compare(program: Program, direct: Direct, samples: list[Sample]) -> None:
    """At the starts, where a fault may not show, and near them. Python's math raises where NumPy gives NaN."""
    if not samples:
        return
    wobble = 0.03 * np.cos(np.arange(1, program.d + 1))
    samples = [it for sample in samples for it in (sample, sample.moved(wobble * sample.sizes))]
    data = np.array([np.concatenate([np.zeros(0), *map(np.ravel, it.data)]) for it in samples])
    traced, _ = evaluate(program, np.array([it.x for it in samples]), data)
    for pair, found in zip(zip(samples[::2], samples[1::2]), traced.reshape(-1, 2, program.m)):
        size = abs(found[np.isfinite(found)]).max(initial=0)
        for sample, values in zip(pair, found):
            expected = direct.values(sample)
            if (
                expected is None
                and isinstance(direct.fault, ValueError | ArithmeticError)
                and not np.isfinite(values).all()
            ):
                continue
            if expected is None or expected.shape != values.shape or not _agree(values, expected, size):
                raise UntraceableError("its trace disagrees with a direct call")


def _agree(values: np.ndarray, expected: np.ndarray, size: float) -> bool:
    with np.errstate(all="ignore"):
        return bool(
            np.all((abs(values - expected) <= AGREEMENT * size) | ~(np.isfinite(values) | np.isfinite(expected)))
        )


def traced(
    objective: Objective, problems: Functions, direct: Direct, samples: list[Sample]
) -> tuple[Trace, Program] | str:
    """The trace with its program for the CPU, or the reason why there is none.

    If jac cannot be traced but fun can, the exact derivative of fun replaces jac.
    """
    try:
        trace = _record(objective, problems)
        program = trace.program(CPU_STRIP)
    except Exception as error:
        if objective.has_derivatives:
            return traced(objective.without_derivatives(), problems, direct, samples)
        return _reason(error)
    try:
        _compare(program, direct, samples)
    except UntraceableError as error:
        return str(error)
    return trace, program


def _reason(error: Exception) -> str:
    error = error.__cause__ if isinstance(error.__cause__, UntraceableError) else error
    return str(error) if isinstance(error, UntraceableError) else f"{type(error).__name__}: {error}"[:120]

"""Tracing a function, and comparing the trace with direct calls before it is used."""

import numpy as np

from fastlp_kernels.cpu.smooth.evaluation.interpreter import evaluate
from fastlp_kernels.smooth.problems import Functions
from fastlp_kernels.smooth.program import CPU_STRIP, Program

from .objective import OUTSIDE_DOMAIN, Objective
from .obstacles import why_untraceable
from .samples import Direct, Sample, agree, with_neighbours
from .tracing import PlainArrayError, Trace, UntraceableError


def _record(objective: Objective, problems: Functions, lifts: bool) -> Trace:
    are_boolean = [operand.dtype == bool for operand in problems.data]
    trace = Trace(problems.size, [operand.shape for operand in problems.data], are_boolean, objective.args, lifts)
    values, derivatives = objective.split(trace.call(objective.fun))
    if objective.jac:
        derivatives = trace.call(objective.jac)
    trace.finish(values, derivatives, objective.fits)
    return trace


def _record_either_way(objective: Objective, problems: Functions) -> Trace:
    """Making symbols of plain arrays copies them all, so it is the second try."""
    try:
        return _record(objective, problems, False)
    except Exception as error:
        if isinstance(error, UntraceableError) and not isinstance(error, PlainArrayError):
            raise
    return _record(objective, problems, True)


def _agrees(trace: Trace, program: Program, direct: Direct, samples: list[Sample]) -> bool:
    """Python's math raises where NumPy gives NaN."""
    samples = with_neighbours(samples)
    data = np.array([np.concatenate([np.zeros(0), *map(np.ravel, it.data)]) for it in samples])
    traced, _ = evaluate(program, np.array([it.x for it in samples]), data)
    for pair, found in zip(zip(samples[::2], samples[1::2]), traced.reshape(-1, 2, program.m)):
        size = abs(found[np.isfinite(found)]).max(initial=0)
        for sample, values in zip(pair, found):
            expected = direct.values(sample)
            if expected is None and isinstance(direct.fault, OUTSIDE_DOMAIN) and not np.isfinite(values).all():
                continue
            if expected is None or not agree(values[~np.isnan(values)] if trace.omits_nan else values, expected, size):
                return False
    return True


def traced(
    objective: Objective, problems: Functions, direct: Direct, samples: list[Sample]
) -> tuple[Trace, Program] | str:
    """The trace with its program for the CPU, or the reason why there is none.

    If jac cannot be traced but fun can, the exact derivative of fun replaces jac.
    """
    try:
        trace = _record_either_way(objective, problems)
        program = trace.program(CPU_STRIP)
    except Exception as error:
        if objective.has_derivatives:
            return traced(objective.without_derivatives(), problems, direct, samples)
        return why_untraceable(error)
    if samples and not _agrees(trace, program, direct, samples):
        return "its trace disagrees with a direct call"
    return trace, program

"""Spoiling the answers of a solver inside the pipeline, to see what the check makes of them."""

import numpy as np

from fastlp_kernels.cpu.lp import workspace
from fastlp_kernels.cpu.lp.batch import Batch
from fastlp_kernels.cpu.lp.rules import Rules
from fastlp_kernels.cpu.native import Floats, Ints, Record, Routine, bind, call, entry


class Fault(Record):
    solver: Routine
    factors: Floats
    shifts: Floats
    times: int
    runs: Ints


@entry
def spoil(fault: Fault, batch: Batch, first: int, rules: Rules) -> None:
    call(fault.solver, batch, first, rules)
    fault.runs[0] += 1
    if fault.times > 0:
        fault.times -= 1
        for i in range(len(fault.shifts)):
            batch.x[i] = batch.x[i] * fault.factors[i] + fault.shifts[i]


def inject(monkeypatch, solver, factors, shifts, times):
    """In the first few runs of this entry, x becomes x * factors + shifts. Returns a count of its runs."""
    runs = np.zeros(1, np.int64)
    factors, shifts = (np.array(array, float).ravel() for array in np.broadcast_arrays(factors, shifts))

    def faulty_bind(compiled, state):
        routine = bind(compiled, state)
        if compiled is not solver:
            return routine
        return bind(spoil, Fault(solver=routine, factors=factors, shifts=shifts, times=times, runs=runs))

    monkeypatch.setattr(workspace, "bind", faulty_bind)
    keep_no_sessions(monkeypatch)
    return runs


def keep_no_sessions(monkeypatch):
    """So that each call makes its own workspace."""
    for module in ("solve", "batch_run"):
        monkeypatch.setattr(f"fastlp_kernels.cpu.lp.{module}.idle_sessions", lambda kind: [])

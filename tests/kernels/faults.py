"""Spoiling the answers of a solver inside the pipeline, to see what the check makes of them."""

import numpy as np

from fastlp_kernels.cpu.lp import workspace
from fastlp_kernels.cpu.lp.batch import Batch
from fastlp_kernels.cpu.lp.rules import Rules
from fastlp_kernels.cpu.native import Floats, Record, Routine, bind, call, entry


class Fault(Record):
    solver: Routine
    factors: Floats
    shifts: Floats
    times: int


@entry
def spoil(fault: Fault, batch: Batch, first: int, rules: Rules) -> None:
    call(fault.solver, batch, first, rules)
    if fault.times > 0:
        fault.times -= 1
        for i in range(len(fault.shifts)):
            batch.x[i] = batch.x[i] * fault.factors[i] + fault.shifts[i]


def inject(monkeypatch, solver, factors, shifts, times):
    """The first few times that this entry runs, the batch's x becomes x * factors + shifts."""
    factors, shifts = (np.array(array, float).ravel() for array in np.broadcast_arrays(factors, shifts))

    def faulty_bind(compiled, state):
        routine = bind(compiled, state)
        if compiled is not solver:
            return routine
        return bind(spoil, Fault(solver=routine, factors=factors, shifts=shifts, times=times))

    monkeypatch.setattr(workspace, "bind", faulty_bind)
    monkeypatch.setattr("fastlp_kernels.cpu.lp.solve.idle_list", lambda kind: [])

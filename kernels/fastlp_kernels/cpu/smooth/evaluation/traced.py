"""Minimising a traced function: the interpreter and the method alternate."""

from ....smooth.program import Program
from ...native import WIDTH, Record, Routine, any_of, bind, call, entry, inline
from ...runtime.sources import OperandView, numbers
from .interpreter import run_loops
from .lanes import Lanes, is_busy
from .machine import Machine


class Traced(Record):
    machine: Machine
    run: Routine
    setup: int
    loops: int
    data: OperandView
    data_address: int
    data_size: int


def new_traced(program: Program, machine: Machine, data: OperandView) -> Traced:
    sizes = {"setup": program.setup, "loops": len(program.loops), "data_size": program.data_size}
    return Traced(machine=machine, run=bind(run_loops, machine), data=data, data_address=program.data_address, **sizes)


@inline
def _set_up(traced: Traced, lanes: Lanes) -> None:
    """Load the data of the lanes that have a new problem, and run the part of the program that does not depend on x."""
    for lane in range(WIDTH):
        if lanes.fresh.floats[lane]:
            source = numbers(traced.data, int(lanes.problems.floats[lane]))
            target = traced.machine.memory.floats + (traced.data_address * WIDTH + lane)
            for i in range(traced.data_size):
                target[i * WIDTH] = source[i]
    traced.machine.wanted[0] = lanes.fresh[0]
    call(traced.run, 0, traced.setup)


@entry
def minimise_traced(traced: Traced, lanes: Lanes, tell_and_ask: Routine) -> None:
    call(tell_and_ask, 0, 1)
    while any_of(is_busy(lanes)):
        if any_of(lanes.fresh[0] != 0.0):
            _set_up(traced, lanes)
        traced.machine.wanted[0] = lanes.wanted[0]
        call(traced.run, traced.setup, traced.loops)
        call(tell_and_ask, 0, 1)

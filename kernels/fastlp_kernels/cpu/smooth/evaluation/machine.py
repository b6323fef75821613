"""A program (see program.py) as the CPU runs it, with the memory of one group of lanes."""

from typing import NamedTuple

import numpy as np

from ....smooth import program as op
from ....smooth.program import Program
from ...native import WIDTH, Floats, Ints, MachineCode, Record, Vectors, aligned

NOT_PLAIN = -1


class Code(NamedTuple):
    """A program's instructions, with addresses and strides in floats. Its single constants follow its own memory."""

    instructions: np.ndarray
    plain: np.ndarray  # for each, its operation if it has one row and no shared operand
    addresses: np.ndarray  # for each, the machine code that stands in for it (see fusion.py), or 0
    loops: np.ndarray
    setup: int
    strip: int
    functions: tuple[MachineCode, ...] = ()  # that the addresses point into


class Machine(Record):
    instructions: Ints
    plain: Ints
    addresses: Ints
    loops: Ints
    constants: Floats
    library: Ints
    strip: int
    memory: Vectors
    wanted: Vectors  # 1 in the lanes to be evaluated; calls of the C library skip the others


def code_of(program: Program) -> tuple[Code, np.ndarray]:
    """With the single constants. Held in all lanes, they are read like any other operand."""
    instructions = program.instructions.copy()
    fields = instructions[:, op.FIRST_OPERAND :].reshape(len(instructions), -1, op.OPERAND_SIZE).T
    is_single = (fields[op.IS_SHARED] != 0) & (fields[op.STRIDE] == 0) & (fields[op.ROW_STRIDE] == 0)
    is_single[:, instructions[:, op.OPERATION] == op.GATHER] = False  # its table has no stride, yet is an array
    places, numbers = np.unique(fields[op.ADDRESS][is_single], return_inverse=True)
    fields[op.ADDRESS][is_single] = program.words + numbers
    fields[op.IS_SHARED][is_single] = False
    fields[: op.IS_SHARED] *= np.where(fields[op.IS_SHARED], 1, WIDTH)
    is_plain = (instructions[:, op.ROWS] == 1) & ~fields[op.IS_SHARED].any(axis=0)
    plain = np.where(is_plain, instructions[:, op.OPERATION], NOT_PLAIN)
    code = Code(instructions, plain, np.zeros_like(plain), program.loops, program.setup, program.strip)
    return code, program.constants[places]


def new_machine(program: Program, code: Code, singles: np.ndarray) -> Machine:
    memory = aligned((program.words + len(singles)) * WIDTH)
    memory.reshape(-1, WIDTH)[program.words :] = singles[:, None]
    return Machine(
        instructions=code.instructions,
        plain=code.plain,
        addresses=code.addresses,
        loops=code.loops,
        constants=program.constants,
        library=program.library,
        strip=program.strip,
        memory=memory,
        wanted=aligned(WIDTH),
    )

"""A program (see program.py) as the CPU runs it, with the memory of one group of lanes."""

import numpy as np

from ....smooth import program as op
from ....smooth.program import Program
from ...native import WIDTH, Floats, Ints, Record, Vectors, aligned

NOT_PLAIN = -1


class Machine(Record):
    instructions: Ints  # with addresses and strides in floats
    plain: Ints  # for each, its operation if it has one row and no shared operand
    loops: Ints
    constants: Floats
    library: Ints
    strip: int
    memory: Vectors  # the program's words, then its single constants in all lanes
    wanted: Vectors  # 1 in the lanes to be evaluated; calls of the C library skip the others


def new_machine(program: Program) -> Machine:
    instructions = program.instructions.copy()
    fields = instructions[:, op.FIRST_OPERAND :].reshape(len(instructions), -1, op.OPERAND_SIZE).T
    is_single = (fields[op.IS_SHARED] != 0) & (fields[op.STRIDE] == 0) & (fields[op.ROW_STRIDE] == 0)
    is_single[:, instructions[:, op.OPERATION] == op.GATHER] = False  # its table has no stride, yet is an array
    singles = program.constants[fields[op.ADDRESS][is_single]]
    memory = aligned((program.words + len(singles)) * WIDTH)
    memory.reshape(-1, WIDTH)[program.words :] = singles[:, None]
    fields[op.ADDRESS][is_single] = program.words + np.arange(len(singles))
    fields[op.IS_SHARED][is_single] = False
    fields[: op.IS_SHARED] *= np.where(fields[op.IS_SHARED], 1, WIDTH)
    is_plain = (instructions[:, op.ROWS] == 1) & ~fields[op.IS_SHARED].any(axis=0)
    return Machine(
        instructions=instructions,
        plain=np.where(is_plain, instructions[:, op.OPERATION], NOT_PLAIN),
        loops=program.loops,
        constants=program.constants,
        library=program.library,
        strip=program.strip,
        memory=memory,
        wanted=aligned(WIDTH),
    )

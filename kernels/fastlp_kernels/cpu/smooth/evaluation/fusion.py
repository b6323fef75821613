"""Loop fusion: each run of elementwise arithmetic in a program becomes one instruction, which calls machine code.

Reductions and elementary functions stay with the interpreter, which loses little on them. A program is compiled once
interpreting it has wasted as much time as compiling takes, over all the calls of this process.
"""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from ....smooth import program as op
from ...native import WIDTH, MachineCode
from .emitting import OPERATIONS, Access, FusedLoop, Step, module_of
from .machine import NOT_PLAIN, Code

MAX_ROWS = 8  # of an instruction; they are unrolled
MAX_LOOP_STEPS = 48  # more would only spill registers
MAX_RUN = 1000  # instructions that are compiled at a time, as Ctrl-C has to wait for that
KEPT_PROGRAMS = 16

# In seconds, roughly: what fusion saves in one evaluation of a group of lanes, and what it costs once.
SAVED_BY_INSTRUCTION, SAVED_BY_ELEMENT = 3e-9, 0.4e-9
COST_OF_RUN, COST_OF_STEP = 4e-3, 1.7e-4


def _is_fusable(instructions: np.ndarray) -> np.ndarray:
    is_reduction = (instructions[:, op.FIRST_OPERAND + op.STRIDE] == 0) & (instructions[:, op.LENGTH] > 1)
    has_few_rows = instructions[:, op.ROWS] <= MAX_ROWS
    return np.isin(instructions[:, op.OPERATION], list(OPERATIONS)) & has_few_rows & ~is_reduction


def _runs(code: Code) -> Iterator[tuple[slice, bool]]:
    """The instructions of each, and whether they go strip by strip. What is set up once is not worth compiling."""
    is_fusable = _is_fusable(code.instructions).tolist()
    for first, last, total in code.loops[code.setup :].tolist():
        for fuses, group in itertools.groupby(range(first, last), is_fusable.__getitem__):
            places = list(group)
            for start in places[:-1:MAX_RUN] if fuses else ():
                yield slice(start, min(start + MAX_RUN, places[-1] + 1)), total > 0


def _steps(instruction: list[int], is_in_strips: bool) -> Iterator[Step]:
    operation, rows, length = instruction[: op.FIRST_OPERAND]

    def access(number: int, row: int) -> Access:
        at = op.FIRST_OPERAND + number * op.OPERAND_SIZE
        address, stride, row_stride, advance, is_shared = instruction[at : at + op.OPERAND_SIZE]
        stride, advance = stride if length > 1 else 0, advance if is_in_strips else 0
        return Access(address + row * row_stride, stride, advance, is_shared != 0)

    for row in range(rows):
        out, *operands = (access(number, row) for number in range(1 + OPERATIONS[operation].operands))
        yield Step(operation, out, (*operands, out) if operation <= op.SCATTER else tuple(operands))


def _may_overlap(first: Access, second: Access, length: int, strip: int) -> bool:
    """Whether element i of one may be another element of the other, so that fusing would reorder the two."""

    def extent(access: Access) -> list[int]:
        count = length if access.advance else min(length, strip)
        return sorted([access.address, access.address + (count - 1) * access.stride])

    if first == second or first.is_shared or second.is_shared:
        return False
    (first_low, first_high), (second_low, second_high) = extent(first), extent(second)
    return first_low <= second_high and second_low <= first_high


def _can_join(steps: list[Step], step: Step, length: int, strip: int) -> bool:
    if len(steps) == MAX_LOOP_STEPS:
        return False
    if length == 1:
        return True
    pairs = {(it.out, access) for it in steps for access in (step.out, *step.operands)}
    pairs |= {(step.out, access) for it in steps for access in it.operands}
    return not any(_may_overlap(*pair, length, strip) for pair in pairs)


def _fused_loops(instructions: np.ndarray, is_in_strips: bool, strip: int) -> list[FusedLoop]:
    loops: list[FusedLoop] = []
    for length, group in itertools.groupby(instructions.tolist(), lambda instruction: instruction[op.LENGTH]):
        steps: list[Step] = []
        for step in (step for instruction in group for step in _steps(instruction, is_in_strips)):
            if not (steps and _can_join(steps, step, length, strip)):
                steps = []
                loops.append(FusedLoop(None if is_in_strips else length, steps))
            steps.append(step)
    return loops


class Fusion:
    """Of one program, whatever its constants."""

    def __init__(self, code: Code) -> None:
        self.code = code
        self.compiled: Code | None = None
        self.runs = list(_runs(code))
        fusable = np.concatenate([code.instructions[:0], *(code.instructions[run] for run, _ in self.runs)])
        rows, lengths = fusable[:, op.ROWS], fusable[:, op.LENGTH]
        self.saving = SAVED_BY_INSTRUCTION * (rows @ -(-lengths // code.strip)) + SAVED_BY_ELEMENT * (rows @ lengths)
        self.cost_left = COST_OF_RUN * len(self.runs) + COST_OF_STEP * rows.sum()

    def count_evaluations(self, count: int) -> None:
        self.cost_left -= self.saving * count / WIDTH

    def code_for(self, expected_evaluations: int) -> Code:
        if self.compiled is None and self.cost_left < self.saving * expected_evaluations / WIDTH:
            self.compiled = _fused(self.code, self.runs)
        return self.compiled or self.code


def _fused(code: Code, runs: list[tuple[slice, bool]]) -> Code:
    """The first instruction of each run stands for it."""
    is_kept = np.ones(len(code.instructions), bool)
    plain, addresses, functions = code.plain.copy(), code.addresses.copy(), []
    for run, is_in_strips in runs:
        functions.append(MachineCode(module_of(_fused_loops(code.instructions[run], is_in_strips, code.strip))))
        plain[run.start], addresses[run.start] = NOT_PLAIN, functions[-1].address
        is_kept[run.start + 1 : run.stop] = False
    loops = code.loops.copy()
    loops[:, : op.TOTAL] = np.r_[0, is_kept.cumsum()][loops[:, : op.TOTAL]]
    kept = code.instructions[is_kept], plain[is_kept], addresses[is_kept]
    return Code(*kept, loops, code.setup, code.strip, tuple(functions))


@functools.lru_cache(KEPT_PROGRAMS)
def _known(key: tuple[bytes, bytes, int]) -> list[Fusion]:
    return []


def fusion_of(code: Code) -> Fusion:
    known = _known((code.instructions.tobytes(), code.loops.tobytes(), code.setup))
    if not known:
        known.append(Fusion(code))
    return known[0]

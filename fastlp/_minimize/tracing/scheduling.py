"""From steps to a program: gathering them into loops, and giving each buffer its address."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fastlp_kernels.smooth import program as op
from fastlp_kernels.smooth.program import Program

from .lowering import Access, Step, lower
from .record import CONSTANT, Node, View


class Slot(NamedTuple):
    """Which loop a step is in. Loops run in this order."""

    is_variable: bool
    level: int
    total: int  # 0 for steps too short for strips


def _is_in_step(step: Step, access: Access) -> bool:
    """Whether the i-th place of each row is the i-th entry of the buffer."""
    return access[1:] == (0, 1, 0) and access.node.size == step.length


def _slots(steps: list[Step], strip: int) -> list[Slot]:
    """A long step joins the loop of those that it depends on if it needs only the same strip of their results."""
    writers: defaultdict[Node, set[tuple[Slot, bool]]] = defaultdict(set)
    starters: defaultdict[Node, set[tuple[Slot, bool]]] = defaultdict(set)  # the writers that do not accumulate
    slots = []
    for step in steps:
        out = step.accesses[0]
        level = 0
        total = step.length if step.length > strip else 0
        for access in step.accesses if step.accumulates else step.accesses[1:]:
            for slot, is_in_step in (starters if access is out else writers)[access.node]:
                may_join = not slot.total or (slot.total == total and is_in_step and _is_in_step(step, access))
                level = max(level, slot.level + (not may_join)) if slot.is_variable == out.node.is_variable else level
        slots.append(Slot(out.node.is_variable, level, total))
        for table in (writers,) if step.accumulates else (writers, starters):
            table[out.node].add((slots[-1], _is_in_step(step, out)))
    return slots


class Allocator:
    """Addresses. A buffer's is used again once its last reader has run."""

    def __init__(self, fixed: list[Node], loops: list[tuple[Slot, list[Step]]], strip: int) -> None:
        self.strip = strip
        self.addresses = dict(zip(fixed, itertools.accumulate((node.size for node in fixed), initial=0)))
        self.words = sum(node.size for node in fixed)
        self.free: defaultdict[int, list[int]] = defaultdict(list)
        self.in_strips = self._local(loops) - set(fixed)
        last_uses = {access.node: step for _, steps in loops for step in steps for access in step.accesses}
        for slot, steps in loops:
            self._place(slot, steps, last_uses)

    @staticmethod
    def _local(loops: list[tuple[Slot, list[Step]]]) -> set[Node]:
        """The buffers that only one loop uses, a strip at a time. What is set up must last, lane by lane."""
        uses = defaultdict(set)
        for slot, steps in loops:
            for step in steps if slot.is_variable else ():
                for access in step.accesses:
                    uses[access.node].add(slot if slot.total and _is_in_step(step, access) else None)
        return {node for node, slots in uses.items() if node.is_variable and len(slots) == 1 and None not in slots}

    def _pool(self, node: Node) -> int:
        """Its size. Strips have a pool of their own, as each round of a loop writes them anew."""
        return -self.strip if node in self.in_strips else node.size

    def _place(self, slot: Slot, steps: list[Step], last_uses: dict[Node, Step]) -> None:
        """A loop of strips uses a whole buffer until its end."""
        spent: list[Node] = []
        for step in steps:
            if (out := step.accesses[0].node) not in self.addresses:
                self.addresses[out] = self._take(self._pool(out))
            for node in dict.fromkeys(access.node for access in step.accesses[1:]):
                if last_uses[node] is step and node.is_variable and node.operands:
                    if slot.total and node not in self.in_strips:
                        spent.append(node)
                    else:
                        self._release(node)
        for node in spent:
            self._release(node)

    def _release(self, node: Node) -> None:
        self.free[self._pool(node)].append(self.addresses[node])

    def _take(self, pool: int) -> int:
        if self.free[pool]:
            return self.free[pool].pop()
        self.words += abs(pool)
        return self.words - abs(pool)


class Constants:
    def __init__(self) -> None:
        self.addresses: dict[Node, int] = {}
        self.size = 0

    def address(self, node: Node) -> int:
        if node not in self.addresses:
            self.addresses[node] = self.size
            self.size += node.size
        return self.addresses[node]


def _encoded(step: Step, memory: Allocator, constants: Constants, library: list[tuple[int, int]]) -> list[int]:
    """Operands that the step has not repeat its last."""
    numbers = [step.operation, step.rows, step.length]
    if step.operation >= op.CALL:  # in a record, the rest is the function's address
        library.append((step.operation - op.CALL, len(step.accesses) - 1))
        numbers[0] = op.CALL + len(library) - 1
    for node, offset, stride, row_stride in step.accesses:
        is_shared = node.operation == CONSTANT
        address = constants.address(node) if is_shared else memory.addresses[node]
        numbers += address + offset, stride, row_stride, 0 if node in memory.in_strips else stride, is_shared
    return numbers + numbers[-op.OPERAND_SIZE :] * (4 - len(step.accesses))


def schedule(x: View, output: Node, data: list[View], strip: int) -> Program:
    """`output` holds the values, then the derivatives."""
    steps = lower(output)
    grouped = defaultdict(list)
    for slot, step in zip(_slots(steps, strip), steps):
        grouped[slot].append(step)
    loops = sorted(grouped.items(), key=lambda loop: loop[0])
    memory = Allocator([x.node, output, *(view.node for view in data)], loops, strip)
    constants = Constants()
    library: list[tuple[int, int]] = []
    instructions = [_encoded(step, memory, constants, library) for _, steps in loops for step in steps]
    ends = list(itertools.accumulate((len(steps) for _, steps in loops), initial=0))
    return Program(
        instructions=np.array(instructions, np.int64),
        loops=np.array([(first, last, slot.total) for first, last, (slot, _) in zip(ends, ends[1:], loops)], np.int64),
        strip=strip,
        setup=sum(not slot.is_variable for slot, _ in loops),
        constants=np.concatenate([np.zeros(0), *(node.numbers for node in constants.addresses)]),
        library=np.array(library, np.int64),
        d=x.node.size,
        m=output.size // (1 + x.node.size),
        data_size=sum(view.node.size for view in data),
        words=memory.words,
    )

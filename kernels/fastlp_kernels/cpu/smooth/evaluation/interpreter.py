"""Running a program (see program.py) with one problem in each vector lane. It is compiled once, for all functions."""

import math
import operator
from typing import Any, NamedTuple

import numpy as np

from ....smooth import program as op
from ....smooth.program import Program
from ...native import (
    WIDTH,
    Floats,
    Ints,
    Vector,
    Vectors,
    any_of,
    call_cython,
    call_machine_code,
    entry,
    halves,
    inline,
    joined,
    kernel,
    maximum,
    minimum,
    prepare,
    select,
    splat,
)
from . import elementary
from .machine import Machine, code_of, new_machine


class Row(NamedTuple):
    """One row of an operand."""

    numbers: Floats
    stride: int
    is_shared: bool


class Operands(NamedTuple):
    out: Row
    a: Row
    b: Row
    length: int
    start: int
    row: int


@inline
def _operand(instruction: Ints, number: int) -> Ints:
    return instruction + (op.FIRST_OPERAND + number * op.OPERAND_SIZE)


@inline
def _is_shared(instruction: Ints, number: int) -> bool:
    return _operand(instruction, number)[op.IS_SHARED] != 0


@inline
def _row(machine: Machine, instruction: Ints, number: int, start: int, row: int, is_shared: bool) -> Row:
    operand = _operand(instruction, number)
    address = operand[op.ADDRESS] + start * operand[op.ADVANCE] + row * operand[op.ROW_STRIDE]
    numbers = machine.constants if is_shared else machine.memory.floats
    return Row(numbers + address, operand[op.STRIDE], is_shared)


@inline
def _own(line: Row, i: int) -> Vectors:
    return (line.numbers + i * line.stride).vectors


@inline
def _read(line: Row, i: int) -> Vector:
    return splat(line.numbers[i * line.stride]) if line.is_shared else _own(line, i)[0]


@inline
def _unary(function: Any, on: Operands) -> None:
    """Two vectors at a time, to hide the latency of an elementary function's long chain of dependent operations."""
    for i in range(0, on.length, 2):
        other = min(i + 1, on.length - 1)
        _own(on.out, i)[0], _own(on.out, other)[0] = halves(function(joined(_own(on.a, i)[0], _own(on.a, other)[0])))


@inline
def _binary(function: Any, on: Operands) -> None:
    for i in range(on.length):
        _own(on.out, i)[0] = function(_read(on.a, i), _read(on.b, i))


@inline
def _by_library(function: Any, on: Operands, machine: Machine) -> None:
    is_spared = machine.wanted[0] == 0.0
    for i in range(on.length):
        out = _own(on.out, i)
        out[0] = elementary.by_library(function, _own(on.a, i)[0], is_spared, out[0])


@inline
def _by_library_of_two(function: Any, on: Operands, machine: Machine) -> None:
    is_spared = machine.wanted[0] == 0.0
    for i in range(on.length):
        out = _own(on.out, i)
        out[0] = elementary.by_library_of_two(function, _read(on.a, i), _read(on.b, i), is_spared, out[0])


@inline
def _sum(term: Any, on: Operands) -> Vector:
    even = odd = splat(0.0)
    for pair in range(on.length >> 1):
        even += term(_read(on.a, 2 * pair), _read(on.b, 2 * pair))
        odd += term(_read(on.a, 2 * pair + 1), _read(on.b, 2 * pair + 1))
    if on.length % 2:
        even += term(_read(on.a, on.length - 1), _read(on.b, on.length - 1))
    return even + odd


@inline
def _is_reduction(on: Operands) -> bool:
    return on.out.stride == 0 and on.length > 1


@inline
def _add_up(term: Any, on: Operands) -> None:
    if _is_reduction(on):
        _own(on.out, 0)[0] += _sum(term, on)
    else:
        for i in range(on.length):
            _own(on.out, i)[0] += term(_read(on.a, i), _read(on.b, i))


@inline
def _add_chains(on: Operands) -> None:
    """Plain products are quicker, and differ only where they give NaN."""
    if _is_reduction(on):
        total = _sum(operator.mul, on)
        if any_of(total != total):
            total = select(total != total, _sum(_chain, on), total)
        _own(on.out, 0)[0] += total
    else:
        _add_up(_chain, on)


@inline
def _first(a: Vector, b: Vector) -> Vector:
    return a


@inline
def _chain(a: Vector, b: Vector) -> Vector:
    return select((a != 0.0) & (b != 0.0), a * b, 0.0)


@inline
def _larger(a: Vector, b: Vector) -> Vector:
    return select(a != a, a, maximum(a, b))


@inline
def _smaller(a: Vector, b: Vector) -> Vector:
    return select(a != a, a, minimum(a, b))


@inline
def _less(a: Vector, b: Vector) -> Vector:
    return select(a < b, 1.0, 0.0)


@inline
def _less_equal(a: Vector, b: Vector) -> Vector:
    return select(a <= b, 1.0, 0.0)


@inline
def _equal(a: Vector, b: Vector) -> Vector:
    return select(a == b, 1.0, 0.0)


@inline
def _sign(a: Vector) -> Vector:
    return select(a > 0.0, 1.0, select(a < 0.0, -1.0, a))


@inline
def _gather(on: Operands) -> None:
    """Constant places are the same in all lanes."""
    for i in range(on.length):
        out, places = _own(on.out, i), _read(on.b, i)
        if on.b.is_shared:
            out[0] = on.a.numbers.vectors[int(places[0])]
        else:
            for lane in range(WIDTH):
                place = int(places[lane])
                out.floats[lane] = on.a.numbers[place if on.a.is_shared else place * WIDTH + lane]


@inline
def _scatter(on: Operands) -> None:
    for i in range(on.length):
        terms, places = _read(on.a, i), _read(on.b, i)
        if on.b.is_shared:
            on.out.numbers.vectors[int(places[0])] += terms
        else:
            for lane in range(WIDTH):
                on.out.numbers[int(places[lane]) * WIDTH + lane] += terms[lane]


@inline
def _call(machine: Machine, function: Ints, on: Operands, c: Row) -> None:
    for i in range(on.length):
        out, first, second, third = _own(on.out, i), _read(on.a, i), _read(on.b, i), _read(c, i)
        for lane in range(WIDTH):
            if machine.wanted.floats[lane]:
                out.floats[lane] = call_cython(function[0], function[1], first[lane], second[lane], third[lane])


@inline
def _execute_rare(machine: Machine, instruction: Ints, on: Operands) -> None:
    operation = instruction[op.OPERATION]
    c = _row(machine, instruction, 3, on.start, on.row, _is_shared(instruction, 3))
    if operation == op.RAISE_TO:
        for i in range(on.length):
            _own(on.out, i)[0] = _larger(_own(on.out, i)[0], _read(on.a, i))
    elif operation == op.SCATTER:
        _scatter(on)
    elif operation == op.GATHER:
        _gather(on)
    elif operation >= op.CALL:
        _call(machine, machine.library + 2 * (operation - op.CALL), on, c)
    else:
        for i in range(on.length):
            _own(on.out, i)[0] = select(_read(on.a, i) != 0.0, _read(on.b, i), _read(c, i))


@inline
def _do_arithmetic(operation: int, on: Operands) -> bool:
    """Returns False if the operation is not arithmetic. LLVM compiles the `match` to one jump."""
    match operation:
        case op.ADD_TO:
            _add_up(_first, on)
        case op.ADD_PRODUCT:
            _add_up(operator.mul, on)
        case op.ADD_CHAIN:
            _add_chains(on)
        case op.COPY:
            _binary(_first, on)
        case op.ADD:
            _binary(operator.add, on)
        case op.SUBTRACT:
            _binary(operator.sub, on)
        case op.MULTIPLY:
            _binary(operator.mul, on)
        case op.CHAIN:
            _binary(_chain, on)
        case op.DIVIDE:
            _binary(operator.truediv, on)
        case _:
            return False
    return True


@inline
def _execute(machine: Machine, instruction: Ints, on: Operands) -> None:
    match instruction[op.OPERATION]:
        case op.POWER:
            _binary(elementary.power, on)
        case op.MAXIMUM:
            _binary(_larger, on)
        case op.MINIMUM:
            _binary(_smaller, on)
        case op.LESS:
            _binary(_less, on)
        case op.LESS_EQUAL:
            _binary(_less_equal, on)
        case op.EQUAL:
            _binary(_equal, on)
        case op.LOGADDEXP:
            _binary(elementary.logaddexp, on)
        case op.ARCTAN2:
            _by_library_of_two(math.atan2, on, machine)
        case op.HYPOT:
            _by_library_of_two(math.hypot, on, machine)
        case op.ABS:
            _unary(abs, on)
        case op.SIGN:
            _unary(_sign, on)
        case op.FLOOR_OF:
            _unary(math.floor, on)
        case op.SQRT:
            _unary(math.sqrt, on)
        case op.EXP:
            _unary(elementary.exp, on)
        case op.EXPM1:
            _unary(elementary.expm1, on)
        case op.LOG:
            _unary(elementary.log, on)
        case op.LOG1P:
            _unary(elementary.log1p, on)
        case op.EXPIT:
            _unary(elementary.expit, on)
        case op.SIN:
            _unary(elementary.sin, on)
        case op.COS:
            _unary(elementary.cos, on)
        case op.TAN:
            _unary(elementary.tan, on)
        case op.SINH:
            _unary(elementary.sinh, on)
        case op.COSH:
            _unary(elementary.cosh, on)
        case op.TANH:
            _unary(elementary.tanh, on)
        case op.ARCSIN:
            _by_library(math.asin, on, machine)
        case op.ARCCOS:
            _by_library(math.acos, on, machine)
        case op.ARCSINH:
            _by_library(math.asinh, on, machine)
        case op.ARCCOSH:
            _by_library(math.acosh, on, machine)
        case op.ARCTANH:
            _by_library(math.atanh, on, machine)
        case op.CBRT:
            _by_library(elementary.cube_root, on, machine)
        case op.ERF:
            _by_library(math.erf, on, machine)
        case op.ERFC:
            _by_library(math.erfc, on, machine)
        case op.GAMMALN:
            _by_library(math.lgamma, on, machine)
        case op.DIGAMMA:
            _by_library(elementary.digamma, on, machine)
        case _:
            _execute_rare(machine, instruction, on)


@inline
def _operands(
    machine: Machine, instruction: Ints, start: int, length: int, row: int, shared: tuple[bool, bool]
) -> Operands:
    out = _row(machine, instruction, 0, start, row, False)
    a = _row(machine, instruction, 1, start, row, shared[0])
    b = _row(machine, instruction, 2, start, row, shared[1])
    return Operands(out, a, b, length, start, row)


@kernel
def _run_arithmetic(machine: Machine, instruction: Ints, start: int, length: int) -> bool:
    """Returns False if it is not arithmetic. The usual cases are specialised, so as not to test for shared operands."""
    operation = instruction[op.OPERATION]
    shared = _is_shared(instruction, 1), _is_shared(instruction, 2)
    for row in range(instruction[op.ROWS]):
        if not (shared[0] or shared[1]):
            is_done = _do_arithmetic(operation, _operands(machine, instruction, start, length, row, (False, False)))
        elif not shared[0]:
            is_done = _do_arithmetic(operation, _operands(machine, instruction, start, length, row, (False, True)))
        else:
            is_done = _do_arithmetic(operation, _operands(machine, instruction, start, length, row, (True, shared[1])))
        if not is_done:
            return False
    return True


@kernel
def _run_other(machine: Machine, instruction: Ints, start: int, length: int) -> None:
    shared = _is_shared(instruction, 1), _is_shared(instruction, 2)
    for row in range(instruction[op.ROWS]):
        _execute(machine, instruction, _operands(machine, instruction, start, length, row, shared))


@inline
def _run(machine: Machine, place: int, start: int, length: int) -> None:
    """Most instructions are plain arithmetic on a few numbers, where a call would take longer than the work."""
    instruction = machine.instructions + place * op.INSTRUCTION_SIZE
    is_done = _do_arithmetic(machine.plain[place], _operands(machine, instruction, start, length, 0, (False, False)))
    if is_done:
        return
    if machine.addresses[place]:
        call_machine_code(machine.addresses[place], machine.memory, machine.constants, start, length)
    elif not _run_arithmetic(machine, instruction, start, length):
        _run_other(machine, instruction, start, length)


@inline
def _run_once(machine: Machine, first: int, last: int) -> None:
    for place in range(first, last):
        length = machine.instructions[place * op.INSTRUCTION_SIZE + op.LENGTH]
        if length == 1:  # a Python loop leaves many of these, so they get code of their own
            _run(machine, place, 0, 1)
        else:
            _run(machine, place, 0, length)


@kernel
def _run_in_strips(machine: Machine, first: int, last: int, total: int) -> None:
    for start in range(0, total, machine.strip):
        for place in range(first, last):
            _run(machine, place, start, min(machine.strip, total - start))


@entry
def run_loops(machine: Machine, first: int, last: int) -> None:
    for number in range(first, last):
        loop = machine.loops + number * op.LOOP_SIZE
        if loop[op.TOTAL]:
            _run_in_strips(machine, loop[op.FIRST], loop[op.LAST], loop[op.TOTAL])
        else:
            _run_once(machine, loop[op.FIRST], loop[op.LAST])


def evaluate(program: Program, points: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values (k, m) and the derivatives (k, m, d) at points (k, d), each with its row of data."""
    machine = new_machine(program, *code_of(program))
    d, m = program.d, program.m
    memory = machine.memory.reshape(-1, WIDTH)
    found = np.empty((len(points), m * (1 + d)))
    machine.wanted[:] = 1
    prepare(run_loops)
    for first in range(0, len(points), WIDTH):
        chosen = np.arange(first, first + WIDTH).clip(max=len(points) - 1)
        memory[:d] = points[chosen].T
        memory[program.data_address :][: program.data_size] = data[chosen].T
        run_loops(machine, 0, len(program.loops))
        found[chosen] = memory[d : program.data_address].T
    return found[:, :m], found[:, m:].reshape(-1, d, m).swapaxes(1, 2)

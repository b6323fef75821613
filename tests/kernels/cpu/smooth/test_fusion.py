"""Machine code for a trace. A function's bits must not depend on whether it has been used enough to get some."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastlp
from fastlp_kernels.cpu.native import WIDTH, prepare
from fastlp_kernels.cpu.smooth.evaluation import fusion
from fastlp_kernels.cpu.smooth.evaluation.interpreter import run_loops
from fastlp_kernels.cpu.smooth.evaluation.machine import code_of, new_machine
from fastlp_kernels.smooth.program import CPU_STRIP
from tests.minimize.traces import program_of


def recurrence(x, y):
    state, states = x[0], []
    for value in y[:30]:
        state = x[1] * state + value / (1 + x[2] ** 2)
        states.append(state)
    return np.array(states)


def overlapping(x, y):
    z = x[0] * y + x[1]
    return (z[1:] - z[:-1] ** 2) * z[::-1][1:] + (x[2] - z[:-1]) ** 2


def cases(x, y):
    z = np.where(y < x[0], np.sqrt(abs(y - x[1])), np.maximum(x[2] * y, x[0]) - np.minimum(y, x[1]))
    return z * (y <= x[2]) + (y == x[0]) * x[1] + np.sqrt(y * x[2])


def rows(x, y):
    shared = np.cos(np.arange(3.0 * len(y))).reshape(-1, 3)
    return np.exp(shared @ x / 9) * y + (np.outer(x, y) ** 2).sum(0) - (x[0] * y).mean()


def outputs(program, code, singles, inputs):
    machine = new_machine(program, code, singles)
    memory = machine.memory.reshape(-1, WIDTH)
    memory[: program.d], memory[program.data_address :][: program.data_size] = inputs
    machine.wanted[:] = 1
    prepare(run_loops)
    run_loops(machine, 0, len(code.loops))
    return memory[program.d : program.data_address]


@pytest.mark.parametrize("length", [2, 9, CPU_STRIP + 1, CPU_STRIP + 2, 150])
@pytest.mark.parametrize("fits", [True, False])
@pytest.mark.parametrize("function", [recurrence, overlapping, cases, rows])
def test_machine_code_gives_the_interpreters_bits(rng, function, fits, length):
    program = program_of(function if fits else lambda *it: (function(*it) ** 2).sum(), 3, np.zeros(length), fits=fits)
    code, singles = code_of(program)
    compiled = fusion.Fusion(code).code_for(10**15)
    assert compiled.functions and len(compiled.instructions) < len(code.instructions)
    for unusual in ([], [0.0, np.nan, np.inf]):
        numbers = np.r_[rng.uniform(0.1, 2, 40), unusual]
        inputs = rng.choice(numbers, (3, WIDTH)), rng.choice(numbers, (length, WIDTH))
        assert_array_equal(outputs(program, compiled, singles, inputs), outputs(program, code, singles, inputs))


def test_a_function_is_compiled_once_it_has_been_used_enough_whatever_its_constants(rng, monkeypatch):
    made, machine_code = [], fusion.MachineCode
    monkeypatch.setattr(fusion, "MachineCode", lambda source: made.append(source) or machine_code(source))
    fusion._known.cache_clear()

    def minima(starts, centre):
        return fastlp.minimize(lambda x: 90 * (x[1] - x[0] ** 2) ** 2 + (centre - x[0]) ** 2, starts, backend="cpu").x

    starts = rng.uniform(-2, 2, (5000, 2))
    first = minima(starts[:9], 1.5)
    assert not made
    for _ in range(12):
        minima(starts, 1.5)
    assert_array_equal(minima(starts[:9], 1.5), first)
    assert minima(starts[:9], 0.7) == pytest.approx(np.tile([0.7, 0.49], (9, 1)), abs=1e-4)
    assert len(made) == 1

"""A traced function as both back ends run it: a list of instructions, each of which works on a whole array.

An instruction applies one operation to `rows` by `length` elements of up to three operands. An operand is an address in
the problem's own memory, or in the constants that all problems share, with a stride for each of the two axes. A stride
of 0 broadcasts an input. On the output of an accumulating operation, it makes a reduction.

Instructions are grouped into loops. A loop over long arrays is strip-mined, so that its intermediate arrays stay in
cache: they hold one strip, and their `advance` is 0.

Memory begins with x, the function's values, its derivatives (all of one variable's together), and the problem's data.
"""

from typing import NamedTuple

import numpy as np

# Operations that accumulate: out += a; out += a * b; the same by CHAIN; out = max(out, a); out[b] += a.
# GATHER is out = a[b]. The places in b are trusted to lie within the array.
ADD_TO, ADD_PRODUCT, ADD_CHAIN, RAISE_TO, SCATTER = range(5)
# CHAIN is a product that is 0 if either factor is, so that an unused branch cannot spoil a derivative with NaN.
COPY, GATHER, WHERE, ADD, SUBTRACT, MULTIPLY, CHAIN, DIVIDE, POWER, MAXIMUM, MINIMUM = range(5, 16)
LESS, LESS_EQUAL, EQUAL, LOGADDEXP, ARCTAN2, HYPOT = range(16, 22)
ABS, SIGN, FLOOR_OF, SQRT, EXP, EXPM1, LOG, LOG1P, EXPIT, SIN, COS, TAN, SINH, COSH, TANH = range(22, 37)
ARCSIN, ARCCOS, ARCSINH, ARCCOSH, ARCTANH, CBRT, ERF, ERFC, GAMMALN, DIGAMMA = range(37, 47)
CALL = 47  # CALL + k calls function k of the program's library, on the CPU only

# The numbers of an instruction, of each of its four operands (the result is first), and of a loop.
OPERATION, ROWS, LENGTH, FIRST_OPERAND = range(4)
ADDRESS, STRIDE, ROW_STRIDE, ADVANCE, IS_SHARED, OPERAND_SIZE = range(6)
INSTRUCTION_SIZE = FIRST_OPERAND + 4 * OPERAND_SIZE
FIRST, LAST, TOTAL, LOOP_SIZE = range(4)  # TOTAL is the length to cover in strips; 0 if the loop is run once

CPU_STRIP = 36  # not a power of two, or the strips would all fall on the same cache sets
GPU_STRIP = 256  # the largest team


class Program(NamedTuple):
    instructions: np.ndarray
    loops: np.ndarray
    strip: int
    setup: int  # the first loops, which do not depend on the point, and are run once for each problem
    constants: np.ndarray
    library: np.ndarray  # for each C function of doubles: its address, and how many arguments it takes
    d: int
    m: int  # values
    data_size: int
    words: int  # of memory for one problem

    @property
    def data_address(self) -> int:
        return self.d + self.m * (1 + self.d)

    @property
    def longest(self) -> int:
        return int(self.instructions[:, LENGTH].max())

    @property
    def flop_estimate(self) -> int:
        """Roughly the arithmetic of one evaluation."""
        return int(self.instructions[:, ROWS] @ self.instructions[:, LENGTH]) + 4 * len(self.instructions)

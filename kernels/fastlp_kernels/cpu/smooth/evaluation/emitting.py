"""LLVM IR for fused loops. Each operation rounds exactly as the interpreter's does, so both give the same bits."""

from collections.abc import Callable
from typing import NamedTuple

from ....smooth import program as op
from ...native import WIDTH

VECTOR, MASK = f"<{WIDTH} x double>", f"<{WIDTH} x i1>"
ZERO = "zeroinitializer"
INTRINSICS = {"fabs": 1, "sqrt": 1, "fmuladd": 3}  # with their numbers of arguments


class Access(NamedTuple):
    """Element i of the strip that begins at `start` is at address + start * advance + i * stride, in floats."""

    address: int
    stride: int
    advance: int
    is_shared: bool


class Step(NamedTuple):
    """One row of an instruction."""

    operation: int
    out: Access
    operands: tuple[Access, ...]  # one that accumulates has `out` as its last


class FusedLoop(NamedTuple):
    length: int | None  # None for that of the strip
    steps: list[Step]


class Emitter:
    def __init__(self) -> None:
        self.lines: list[str] = []

    def value(self, instruction: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"

    def binary(self, name: str, a: str, b: str) -> str:
        return self.value(f"{name} {VECTOR} {a}, {b}")

    def intrinsic(self, name: str, *operands: str) -> str:
        arguments = ", ".join(f"{VECTOR} {operand}" for operand in operands)
        return self.value(f"call {VECTOR} @llvm.{name}.v{WIDTH}f64({arguments})")

    def select(self, mask: str, if_true: str, if_false: str) -> str:
        return self.value(f"select {MASK} {mask}, {VECTOR} {if_true}, {VECTOR} {if_false}")

    def is_nonzero(self, a: str) -> str:
        return self.binary("fcmp une", a, ZERO)

    def chain(self, a: str, b: str) -> str:
        are_nonzero = self.value(f"and {MASK} {self.is_nonzero(a)}, {self.is_nonzero(b)}")
        return self.select(are_nonzero, self.binary("fmul", a, b), ZERO)

    def indicator(self, relation: str, a: str, b: str) -> str:
        return self.value(f"uitofp {MASK} {self.binary(f'fcmp {relation}', a, b)} to {VECTOR}")

    def extreme(self, relation: str, a: str, b: str) -> str:
        """NaN if either is."""
        return self.select(self.binary("fcmp uno", a, a), a, self.select(self.binary(f"fcmp {relation}", a, b), a, b))

    def pointer(self, access: Access, i: str) -> str:
        pointer = "%constants" if access.is_shared else "%memory"
        for index, step in (("%start", access.advance), (i, access.stride)):
            if step:
                offset = self.value(f"mul i64 {index}, {step}")
                pointer = self.value(f"getelementptr double, ptr {pointer}, i64 {offset}")
        return self.value(f"getelementptr double, ptr {pointer}, i64 {access.address}")

    def load(self, access: Access, i: str) -> str:
        if not access.is_shared:
            return self.value(f"load {VECTOR}, ptr {self.pointer(access, i)}, align 8")
        number = self.value(f"load double, ptr {self.pointer(access, i)}")
        first = self.value(f"insertelement {VECTOR} poison, double {number}, i32 0")
        return self.value(f"shufflevector {VECTOR} {first}, {VECTOR} poison, <{WIDTH} x i32> {ZERO}")

    def body(self, steps: list[Step], i: str) -> None:
        """Values stay in registers from step to step, and only the last one of each place is stored."""
        known: dict[Access, str] = {}
        for operation, out, operands in steps:
            for access in operands:
                known[access] = known.get(access) or self.load(access, i)
            known[out] = OPERATIONS[operation].emit(self, *(known[access] for access in operands))
        for out in dict.fromkeys(step.out for step in steps):
            self.lines.append(f"store {VECTOR} {known[out]}, ptr {self.pointer(out, i)}, align 8")

    def loop(self, k: int, loop: FusedLoop) -> None:
        self.lines += [f"br label %before{k}", f"before{k}:"]
        if loop.length == 1:
            return self.body(loop.steps, "0")
        self.lines += [f"br label %body{k}", f"body{k}:", f"%i{k} = phi i64 [0, %before{k}], [%next{k}, %body{k}]"]
        self.body(loop.steps, f"%i{k}")
        self.lines.append(f"%next{k} = add i64 %i{k}, 1")
        goes_on = self.value(f"icmp slt i64 %next{k}, {loop.length or '%length'}")
        self.lines += [f"br i1 {goes_on}, label %body{k}, label %after{k}", f"after{k}:"]


class Operation(NamedTuple):
    operands: int  # of the instruction
    emit: Callable[..., str]


OPERATIONS = {
    op.ADD_TO: Operation(1, lambda e, a, out: e.binary("fadd", out, a)),
    op.ADD_PRODUCT: Operation(2, lambda e, a, b, out: e.intrinsic("fmuladd", a, b, out)),
    op.ADD_CHAIN: Operation(2, lambda e, a, b, out: e.binary("fadd", out, e.chain(a, b))),
    op.COPY: Operation(1, lambda e, a: a),
    op.WHERE: Operation(3, lambda e, a, b, c: e.select(e.is_nonzero(a), b, c)),
    op.ADD: Operation(2, lambda e, a, b: e.binary("fadd", a, b)),
    op.SUBTRACT: Operation(2, lambda e, a, b: e.binary("fsub", a, b)),
    op.MULTIPLY: Operation(2, lambda e, a, b: e.binary("fmul", a, b)),
    op.CHAIN: Operation(2, Emitter.chain),
    op.DIVIDE: Operation(2, lambda e, a, b: e.binary("fdiv", a, b)),
    op.MAXIMUM: Operation(2, lambda e, a, b: e.extreme("ogt", a, b)),
    op.MINIMUM: Operation(2, lambda e, a, b: e.extreme("olt", a, b)),
    op.LESS: Operation(2, lambda e, a, b: e.indicator("olt", a, b)),
    op.LESS_EQUAL: Operation(2, lambda e, a, b: e.indicator("ole", a, b)),
    op.EQUAL: Operation(2, lambda e, a, b: e.indicator("oeq", a, b)),
    op.ABS: Operation(1, lambda e, a: e.intrinsic("fabs", a)),
    op.SQRT: Operation(1, lambda e, a: e.intrinsic("sqrt", a)),
}


def _declaration(name: str, count: int) -> str:
    return f"declare {VECTOR} @llvm.{name}.v{WIDTH}f64({', '.join([VECTOR] * count)})"


def module_of(loops: list[FusedLoop]) -> str:
    """Its function runs them one after another."""
    emitter = Emitter()
    for k, loop in enumerate(loops):
        emitter.loop(k, loop)
    declarations = [_declaration(name, count) for name, count in INTRINSICS.items()]
    head = "define void @run(ptr noalias %memory, ptr noalias %constants, i64 %start, i64 %length) nounwind {"
    return "\n".join([*declarations, head, *emitter.lines, "ret void", "}"])

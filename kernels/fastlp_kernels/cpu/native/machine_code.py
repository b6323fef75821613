"""Functions that are given as LLVM IR at run time. That takes milliseconds, where numba would take seconds."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from . import cache
from .span import POINTER
from .tiers import llvm_name
from .vector import INT64


class MachineCode:
    """Of a module that defines `void @run(ptr, ptr, i64, i64)`. The address is valid for as long as this lives."""

    def __init__(self, source: str) -> None:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        target = binding.Target.from_triple(binding.get_process_triple())
        machine = target.create_target_machine(cpu=llvm_name(cache.tier()), opt=1, jit=True)
        self.engine = binding.create_mcjit_compiler(binding.parse_assembly(source), machine)
        self.engine.finalize_object()
        self.address = self.engine.get_function_address("run")


@intrinsic
def call_machine_code(typing: Any, address: Any, first: Any, second: Any, start: Any, length: Any) -> Any:
    """With the memory of two spans, and two integers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        form = ir.FunctionType(ir.VoidType(), [POINTER, POINTER, INT64, INT64])
        pointers = [builder.extract_value(span, 0) for span in args[1:3]]
        builder.call(builder.inttoptr(args[0], form.as_pointer()), [*pointers, *args[3:]])

    return types.none(types.int64, first, second, types.int64, types.int64), emit

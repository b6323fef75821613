"""Teaching numba `f(x, *p)` for an array p. It unpacks only tuples, whose lengths are known when it compiles."""

import inspect
import operator
from typing import Any

from numba import types
from numba.core import compiler, compiler_machinery, ir, ir_utils, untyped_passes
from numba.extending import intrinsic


def _length_for(callee: Any, others: int, d: int) -> int:
    """Of the array: d, or the nearest that the callee allows beside the other arguments. It is checked in each call."""
    function = getattr(getattr(callee, "dispatcher", None), "py_func", None)
    if function is None:
        return d
    spec = inspect.getfullargspec(function)
    least = len(spec.args) - len(spec.defaults or ()) - others
    return max(least, d if spec.varargs else min(d, len(spec.args) - others))


def _unpacking(given: int, d: int) -> Any:
    """An intrinsic that joins tuples and one array into the rest of a call's arguments, after so many `given` ones."""

    @intrinsic
    def unpack(typing: Any, callee: Any, parts: Any) -> Any:
        others = given + sum(len(it) for it in parts if isinstance(it, types.BaseTuple))
        length = _length_for(callee, others, d)
        kinds = [list(it) if isinstance(it, types.BaseTuple) else [it.dtype] * length for it in parts]
        joined = types.Tuple([kind for part in kinds for kind in part])

        def entry(array: Any, i: int, size: int) -> Any:
            if len(array) != size:
                raise ValueError("an array after * has not the length that the call was compiled for")
            return array[i]

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = []
            for k, kind in enumerate(parts):
                part = builder.extract_value(args[1], k)
                for i, element in enumerate(kinds[k]):
                    if isinstance(kind, types.BaseTuple):
                        values.append(builder.extract_value(part, i))
                        context.nrt.incref(builder, element, values[-1])
                    else:
                        numbers = [context.get_constant(types.intp, it) for it in (i, length)]
                        form = element(kind, types.intp, types.intp)
                        values.append(context.compile_internal(builder, entry, form, [part, *numbers]))
            return context.make_tuple(builder, joined, values)

        return joined(callee, parts), emit

    return unpack


def _parts(function: Any, variable: Any, spare: list[Any]) -> list[Any]:
    """Numba has turned `x, *p` into `(x,) + tuple(p)`. The expressions that did so are added to `spare`."""
    made: Any = ir_utils.guard(ir_utils.get_definition, function, variable) if variable.is_temp else None
    if isinstance(made, ir.Expr) and made.op == "binop" and made.fn is operator.add and _is_joining(function, made):
        spare.append(made)
        return _parts(function, made.lhs, spare) + _parts(function, made.rhs, spare)
    if _is_conversion(function, made):
        spare.append(made)
        return list(made.args)
    return [variable]


def _is_joining(function: Any, addition: Any) -> bool:
    """As opposed to a sum of arrays, as in `f(*(p + q))`."""
    for operand in (addition.lhs, addition.rhs):
        made = ir_utils.guard(ir_utils.get_definition, function, operand)
        if isinstance(made, ir.Expr) and (made.op == "build_tuple" or _is_conversion(function, made)):
            return True
    return False


def _is_slice(function: Any, variable: Any) -> bool:
    made = ir_utils.guard(ir_utils.get_definition, function, variable)
    return isinstance(made, ir.Expr) and made.op in ("getitem", "static_getitem")


def _is_conversion(function: Any, made: Any) -> bool:
    is_call = isinstance(made, ir.Expr) and made.op == "call"
    return is_call and getattr(ir_utils.guard(ir_utils.get_definition, function, made.func), "value", None) is tuple


def _rewrite(function: Any, d: int) -> None:
    spare: list[Any] = []
    function._definitions = ir_utils.build_definitions(function.blocks)
    for block in function.blocks.values():
        body: list[Any] = []

        def assign(value: Any, block: Any = block, body: list[Any] = body) -> Any:
            body.append(ir.Assign(value, block.scope.make_temp(value.loc), value.loc))
            return body[-1].target

        for statement in block.body:
            call = getattr(statement, "value", None)
            if isinstance(call, ir.Expr) and call.op == "call" and call.vararg:
                pieces = _parts(function, call.vararg, spare)
                usual = 0 if any(_is_slice(function, it) for it in pieces) else d
                parts = assign(ir.Expr.build_tuple(pieces, call.loc))
                unpack = assign(ir.Global("unpack", _unpacking(len(call.args), usual), call.loc))
                call.vararg = assign(ir.Expr.call(unpack, [call.func, parts], (), call.loc))
            body.append(statement)
        block.body = body
    for block in function.blocks.values():
        for statement in block.find_insts(ir.Assign):
            if any(statement.value is it for it in spare):
                statement.value = ir.Const(None, statement.loc)
    function._definitions = ir_utils.build_definitions(function.blocks)


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnpackArrays(compiler_machinery.FunctionPass):
    _name = "fastlp_unpack_arrays"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        _rewrite(state.func_ir, state.pipeline.d)
        state.typingctx.refresh()  # for the new intrinsics
        return True


def compiler_for(d: int) -> type:
    """A numba pipeline for functions of d parameters."""

    class Compiler(compiler.CompilerBase):
        def define_pipelines(self) -> list[Any]:
            self.d = d
            passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            passes.add_pass_after(_UnpackArrays, untyped_passes.IRProcessing)
            passes.finalize()
            return [passes]

    return Compiler

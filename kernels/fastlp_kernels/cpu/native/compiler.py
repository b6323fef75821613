"""The decorators for what kernels call, `kernel` and `inline`, and the compiler that links those into an entry.

Kernels allocate nothing and run without numba's reference counting or the GIL. Numba would optimise and assemble every
function on its own, and again in each of its callers. Here that happens once, in the entry, which is far quicker.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, get_type_hints

import numba
from llvmlite import binding, ir
from numba import types
from numba.core import compiler, registry
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from . import cache
from .tiers import llvm_name
from .waiting import compiling

if numba.config.DISABLE_JIT:
    raise RuntimeError("fastlp's kernels exist only as compiled code, so it cannot solve with NUMBA_DISABLE_JIT set")

Function = TypeVar("Function", bound=Callable[..., Any])


class _StepLibrary(JITCodeLibrary):
    """Code that is only ever linked into an entry. It records its callees, where numba would link a copy of each."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.callees: dict[Any, None] = {}

    def add_linking_library(self, library: Any) -> None:
        self.callees |= {library: None} | getattr(library, "callees", {})

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class External:
    """Stands among the libraries of some code for a function that is not linked in, but is found by its name."""

    def load(self) -> None:
        raise NotImplementedError

    def _ensure_finalized(self) -> None:
        pass


def _with_callees(libraries: list[Any]) -> list[Any]:
    """Callers come before their callees, as LLVM links only what is referred to. A caller has more callees."""
    needed = {each: None for library in libraries for each in (library, *getattr(library, "callees", ()))}
    return sorted(needed, key=lambda library: -len(getattr(library, "callees", ())))


class _TierCodegen(JITCPUCodegen):
    """Numba's own is for this very processor, and users' functions keep it."""

    def _get_host_cpu_name(self) -> str:
        return llvm_name(cache.tier())

    def _get_host_cpu_features(self) -> str:
        return ""


_tier_codegen = functools.cache(lambda: _TierCodegen("fastlp"))


class _EntryLibrary(JITCodeLibrary):
    def finalize(self) -> None:
        needed = _with_callees(self._linking_libraries)
        self._linking_libraries[:] = [it for it in needed if not isinstance(it, External)]
        self.externals = [it for it in needed if isinstance(it, External)]
        for external in self.externals:
            external.load()
        compiling()
        super().finalize()

    def _get_module_for_linking(self) -> Any:
        """Entries call each other by address, so the cache needs no bitcode of theirs but the functions' names."""
        names = ir.Module()
        for function in self.get_defined_functions():
            stub = ir.Function(names, ir.FunctionType(ir.VoidType(), ()), function.name)
            ir.IRBuilder(stub.append_basic_block()).ret_void()
        return binding.parse_assembly(str(names))

    def _optimize_final_module(self) -> None:
        # The loops are short and explicitly vectorised, so LLVM's own vectoriser would only add prologues.
        tuning = binding.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class EntryCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _EntryLibrary(_tier_codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


@functools.cache
def _compile_step(function: Any, forceinline: bool, arguments: tuple[Any, ...]) -> Any:
    compiling()
    flags = compiler.Flags()
    cpu = registry.cpu_target
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt = False
    flags.error_model = "numpy"
    flags.forceinline = forceinline
    library = _StepLibrary(cpu.target_context.codegen(), function.__qualname__)
    return compiler.compile_extra(cpu.typing_context, cpu.target_context, function, arguments, None, flags, {}, library)


_is_inline: dict[Any, bool] = {}
_implementations: dict[tuple[Any, Any], Any] = {}  # by the dispatched step, and the type of its first argument


def _resolve(function: Any, arguments: tuple[Any, ...]) -> Any:
    chosen = _implementations.get((function, *arguments[:1]), function)
    return _compile_step(chosen, _is_inline[chosen], arguments)


def _step(function: Function, forceinline: bool) -> Function:
    class Call(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            return _resolve(function, tuple(map(types.unliteral, arguments))).signature

    infer_global(function, types.Function(Call))
    _is_inline[function] = forceinline

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        step = _resolve(function, signature.args)
        context.add_linking_libs(_with_callees([step.library]))  # the caller may be an ordinary numba function
        return context.call_internal(builder, step.fndesc, signature, arguments)

    return function


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return _step(function, forceinline=False)


def inline(function: Function) -> Function:
    """The same, but inlined into its callers."""
    return _step(function, forceinline=True)


def dispatched(function: Function) -> Function:
    """An overridable function: the record class of its first argument picks the implementation, at compile time."""
    return inline(function)


def implements(step: Any) -> Callable[[Function], Function]:
    """Register a function as the implementation of a dispatched one, for the record class of its first parameter."""

    def register(function: Function) -> Function:
        owner = next(iter(get_type_hints(function).values()))
        _implementations[step, owner._numba_type_] = function
        return function

    return register

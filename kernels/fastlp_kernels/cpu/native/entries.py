"""Entries: the kernels that are compiled on their own and kept on disk. Python calls them, or other entries do."""

import functools
import inspect
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast, get_args, get_type_hints

from llvmlite import binding
from numba import types
from numba.core import cgutils, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from . import cache, fingerprint
from .compiler import EntryCompiler, External, Function
from .waiting import compiling, run_aside

OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
LOCK_SECONDS = 0.2  # between two looks for Ctrl-C
ENTRIES: dict[str, "Entry"] = {}  # by module and name


def _numba_type(hint: Any) -> Any:
    """Of a span, a Python object, a record, or else an integer."""
    return get_args(hint)[1] if get_args(hint) else getattr(hint, "_numba_type_", types.int64)


@dataclass(frozen=True)
class Import(External):
    """A shared kernel that some code calls. Its address is found by name when that code is loaded."""

    module: str
    name: str
    signature: tuple[Any, ...]

    @property
    def entry(self) -> "Entry":
        __import__(self.module)
        return ENTRIES[f"{self.module}.{self.name}"]

    @property
    def symbol(self) -> str:
        return f"fastlp.{self.entry.file_name(self.signature)}"

    def load(self) -> None:
        self.entry.compile(self.signature)
        binding.add_symbol(self.symbol, address_of(self.entry.overloads[self.signature]))


class _Stored(NullCache):
    """As numba's dispatcher uses a cache."""

    def __init__(self, compiled: "Entry") -> None:
        self.compiled = compiled

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not (content := self.compiled.is_cached and cache.load(self.compiled.file_name(signature))):
            return None
        externals, reduced = pickle.loads(content)
        for external in externals:
            external.load()
        return CompileResult._rebuild(context, *reduced)

    def save_overload(self, signature: Any, result: Any) -> None:
        if self.compiled.is_cached:
            content = result.library.externals, result._replace(type_annotation="")._reduce()
            cache.save(self.compiled.file_name(signature), serialize.dumps(content))


class Entry(CPUDispatcher):
    def __init__(self, function: Any, nogil: bool = True) -> None:
        super().__init__(function, targetoptions=OPTIONS | {"nogil": nogil}, pipeline_class=EntryCompiler)
        self._cache = _Stored(self)
        self.source = Path(inspect.getfile(function))
        self.is_ours = function.__module__.startswith(fingerprint.PACKAGE.name + ".")
        self.is_cached = self.is_ours or self.source.is_file()
        ENTRIES[f"{function.__module__}.{function.__name__}"] = self

    @functools.cached_property
    def annotated(self) -> tuple[Any, ...]:
        hints = get_type_hints(self.py_func, include_extras=True)
        return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")

    def signature_for(self, first: Any) -> tuple[Any, ...]:
        return self.annotated if first is None else (first._numba_type_, *self.annotated[1:])

    def file_name(self, signature: tuple[Any, ...]) -> str:
        function = self.py_func
        parts = [f"{function.__module__}.{function.__qualname__}{signature}".encode()]
        if self.is_cached and not self.is_ours:  # as in a test, whose source the name of the set does not cover
            parts += [str(function.__code__.co_firstlineno).encode(), self.source.read_bytes()]
        return f"{self.__name__}-{fingerprint.digest(*parts)}"

    def compile(self, signature: Any) -> Any:
        if signature in self.overloads:
            return self.overloads[signature].entry_point
        return run_aside(functools.partial(self._load_or_compile, signature), self.__name__)

    def _load_or_compile(self, signature: tuple[Any, ...]) -> Any:
        name = self.file_name(signature)
        while not cache.load(name):
            compiling()
            with cache.lock(name, LOCK_SECONDS) as is_ours:
                if is_ours:
                    return self.compile_now(signature)
        return self.compile_now(signature)

    def compile_now(self, signature: tuple[Any, ...]) -> Any:
        """Or load it. On this thread, and whatever other processes are doing."""
        return super().compile(signature)


def entry(function: Function) -> Function:
    """A kernel that Python calls. It is compiled on first use, unless it is in a cache."""
    return cast(Function, Entry(function))


def entry_with_gil(function: Function) -> Function:
    """An entry that keeps the GIL, as it handles Python objects."""
    return cast(Function, Entry(function, nogil=False))


def prepare(compiled: Any, first: Any = None) -> Any:
    """Load or compile now an entry whose arguments are records and integers.

    `first` is the first argument, or its class, where that is a subclass of the annotated one.
    """
    signature = compiled.signature_for(first)
    if signature not in compiled.overloads:
        compiled.compile(signature)
    return compiled.overloads[signature]


def address_of(result: Any) -> int:
    return _address_in(result.library, result.fndesc.llvm_func_name)


@functools.cache
def _address_in(library: Any, name: str) -> int:
    return library.get_pointer_to_function(name)


def shared(function: Function) -> Function:
    """A large kernel that several entries call. It is compiled once, as an entry, and they link to that.

    It takes records, spans and integers, and returns an integer, a truth value as one, or nothing.
    """
    compiled = Entry(function)

    def form(first: Any) -> Any:
        returned = types.none if get_type_hints(function)["return"] is type(None) else types.int64
        return returned(first, *compiled.annotated[1:])

    class Call(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            return form(arguments[0])

    infer_global(function, types.Function(Call))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        needed = Import(function.__module__, function.__name__, tuple(signature.args))
        context.add_linking_libs([needed])
        kind = context.call_conv.get_function_type(signature.return_type, signature.args)
        callee = cgutils.get_or_insert_function(builder.module, kind, needed.symbol)
        status, result = context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return function

"""Compiling and launching a kernel. CuPy validates no argument, so every launch goes through `Kernel.launch`."""

import functools
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import codes
from ..lp import tolerances as lp_tolerances
from ..operand import Operand
from ..smooth import program
from ..smooth import tolerances as smooth_tolerances

OPTIONS = ("--std=c++17",)
TEAM_SIZES = (8, 32, 128, 256)  # part of a warp, a warp, and two of a block
BLOCK = 128  # threads in a block of small teams
TRAY_BYTES = 192  # of shared memory, for the reductions of team.cuh
DEFAULT_SHARED = 48 << 10
NO_LIMIT = 2**31 - 1
C_TYPES = {"double": np.float64, "int": np.int32, "long long": np.int64, "signed char": np.int8}


@functools.cache
def source(name: str) -> str:
    """A .cu file with the shared constants before it and its includes within it, as CuPy's cache overlooks includes."""
    seen: set[Path] = set()

    def expand(path: Path) -> str:
        if path in seen:
            return ""
        seen.add(path)
        text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
        return re.sub(r'#include "(.*)"', lambda match: expand((path.parent / match[1]).resolve()), text)

    shared = vars(codes) | vars(program) | vars(lp_tolerances) | vars(smooth_tolerances)
    constants = {name: value for name, value in shared.items() if name.isupper()}
    declarations = "".join(
        f"[[maybe_unused]] constexpr auto {name} = {value!r};\n" for name, value in constants.items()
    )
    return declarations + expand(Path(__file__).resolve().parent / name)


def shared_bits(operands: dict[str, Operand], names: tuple[str, ...]) -> int:
    """Bit i is set if the whole batch shares the operand with the i-th name."""
    return sum(operands[name].shared << bit for bit, name in enumerate(names) if name in operands)


class Parameter(NamedTuple):
    name: str
    dtype: Any
    is_array: bool


class Layout(NamedTuple):
    team: int
    in_shared: bool

    @property
    def granule(self) -> int:
        """The fewest teams that a block may have: a whole warp's."""
        return max(32 // self.team, 1)


def choose_layout(cupy: Any, width: int, words: int) -> Layout:
    """For problems whose loops run over `width` things, and that need `words` doubles each."""
    team = TEAM_SIZES[(width > 16 or words > 500) + (words > 3000) + (words > 8000)]
    return Layout(team, TRAY_BYTES + 8 * words * Layout(team, True).granule <= _shared_bytes(cupy))


def _shared_bytes(cupy: Any) -> int:
    attributes = cupy.cuda.Device().attributes
    return max(attributes.get("MaxSharedMemoryPerBlockOptin", 0), DEFAULT_SHARED)


@functools.cache
def _function(cupy: Any, device: int, file: str, name: str) -> Any:
    function = cupy.RawModule(code=source(file), options=OPTIONS, name_expressions=[name]).get_function(name)
    function.max_dynamic_shared_size_bytes = _shared_bytes(cupy)
    return function


class Kernel:
    """A template over <team size, in shared memory> whose first parameters are scratch, words and count."""

    def __init__(self, file: str, name: str) -> None:
        self.file, self.name = file, name

    @functools.cached_property
    def parameters(self) -> list[Parameter]:
        """Read from the source, so that the two cannot drift apart."""
        listed = source(self.file).split(f" {self.name}(")[1].split(")")[0]
        found = re.findall(rf"({'|'.join(C_TYPES)})(\*?) (\w+)", listed)
        return [Parameter(name, np.dtype(C_TYPES[kind]), bool(star)) for kind, star, name in found]

    def instance(self, layout: Layout) -> str:
        return f"{self.name}<{layout.team}, {str(layout.in_shared).lower()}>"

    def launch(self, cupy: Any, layout: Layout, words: int, count: int, scratch: Any = None, **arguments: Any) -> Any:
        """Start the kernel on the current stream. Returns its scratch memory, which a later launch may be given."""
        teams = max(BLOCK // layout.team, 1) if count > 1 else layout.granule
        while layout.in_shared and teams > layout.granule and 8 * words * teams > DEFAULT_SHARED - TRAY_BYTES:
            teams //= 2
        blocks = -(-count // teams)
        if scratch is None:
            scratch = cupy.empty(0 if layout.in_shared else blocks * teams * words)
        arguments |= {"scratch": scratch, "words": words, "count": count}
        if arguments.keys() != {parameter.name for parameter in self.parameters}:
            raise TypeError(f"{self.name} takes {[p.name for p in self.parameters]}, not {list(arguments)}")
        values = tuple(_checked(cupy, parameter, arguments[parameter.name]) for parameter in self.parameters)
        if count:  # CuPy would raise a grid of 0 to 1
            function = _function(cupy, cupy.cuda.Device().id, self.file, self.instance(layout))
            function(
                (blocks,), (teams * layout.team,), values, shared_mem=TRAY_BYTES + 8 * words * teams * layout.in_shared
            )
        return scratch


def _checked(cupy: Any, parameter: Parameter, value: Any) -> Any:
    name, dtype, is_array = parameter
    if is_array:
        if not (isinstance(value, cupy.ndarray) and value.dtype == dtype and value.flags.c_contiguous):
            raise TypeError(f"{name} must be a contiguous device array of {dtype}")
        return value
    if not isinstance(value, int if dtype.kind == "i" else int | float):
        raise TypeError(f"{name} must be a Python number that fits {dtype}, not {value!r}")
    return dtype.type(value)  # which refuses an integer that is too wide

"""The way to the compiled scanners, which read the plain statements of a large file, a run of them at a time."""

import functools
import os
import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .draft import Draft

# Characters of text that repay the loading of the scanners, and that of numba too.
WORTH_SCANNERS, WORTH_NUMBA = 2_000, 100_000


def _is_worth_scanning(text: str) -> bool:
    is_jit_off = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"
    return not is_jit_off and len(text) >= (WORTH_SCANNERS if "numba" in sys.modules else WORTH_NUMBA)


def _class_of(code: int, name: str) -> int:
    """A character's flags, in a format whose names have that pattern."""
    from fastlp_kernels.cpu.text.scanner import IN_NAME, OPENS_INDEX, STARTS_NAME, VISIBLE

    character = chr(code)
    if character == "[" and re.fullmatch(name, "x[+]"):
        return VISIBLE | OPENS_INDEX
    flags = VISIBLE * (not character.isspace())
    if re.fullmatch(name, f"x{character}"):
        flags |= IN_NAME | STARTS_NAME * bool(re.fullmatch(name, character))
    return flags


@functools.cache
def _ascii_classes(name: str) -> bytes:
    return bytes(_class_of(code, name) for code in range(128)).ljust(256, b"\0")


def _classified(text: str, name: str) -> tuple[bytes, bytes]:
    """A byte for each character, with "?" for those outside ASCII; and one for its class."""
    codes = text.encode("ascii", "replace")
    classes = codes.translate(_ascii_classes(name))
    if text.isascii():
        return codes, classes
    points = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")
    others, places = np.unique(points[points > 127], return_inverse=True)
    patched = np.frombuffer(classes, np.uint8).copy()
    patched[points > 127] = np.array([_class_of(code, name) for code in others.tolist()])[places]
    return codes, patched.tobytes()


@functools.cache
def _loaded(kernel: str) -> Callable[..., int]:
    from fastlp_kernels.cpu.native import prepare
    from fastlp_kernels.cpu.text import lp, mps

    return prepare((vars(lp) | vars(mps))[kernel]).entry_point


class Scan:
    """Runs the scanners on a text. They add the names that they meet to the draft's dictionaries.

    In a text too short to repay them they find nothing, and the parser reads it all.
    """

    def __init__(self, draft: Draft, text: str, name: str = "", avoided: str = "") -> None:
        """`name` is the pattern of a name. One with a character of `avoided` is left to the parser."""
        self.is_on = _is_worth_scanning(text)
        if self.is_on:
            from fastlp_kernels.cpu.text.scanner import new_scanner

            codes, classes = _classified(text, f"(?!.*[{re.escape(avoided)}]){name}" if avoided else name)
            self.found = new_scanner(text, codes, classes, draft.rows, draft.columns)

    def run(self, kernel: str, offset: int, *arguments: Any) -> int:
        """Returns the offset after what was found."""
        return _loaded(kernel)(self.found, offset, *arguments) if self.is_on else offset

    def statements(self, *tables: str) -> list[np.ndarray]:
        """Views, which the next run overwrites."""
        return [getattr(self.found, table)[: self.found.counts[0]] for table in tables]

    def terms(self, *tables: str) -> list[np.ndarray]:
        return [getattr(self.found, table)[: self.found.counts[1]] for table in tables]

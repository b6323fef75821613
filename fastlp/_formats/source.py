"""A model file's text, and errors that point into it."""

import math
from typing import NamedTuple

from .._support.errors import InputError, warn

INFINITE = 1e20  # as in CPLEX and HiGHS, a bound this large in a file means that there is none


class FileError(InputError):
    offset = 0


class ModelText(NamedTuple):
    path: str
    text: str

    def _locate(self, offset: int, cause: str) -> str:
        start = self.text.rfind("\n", 0, offset) + 1
        end = self.text.find("\n", offset)
        end = len(self.text) if end < 0 else end
        excerpt = self.text[max(start, offset - 60) : min(end, offset + 80)].strip()
        line = self.text.count("\n", 0, offset) + 1
        return f"{self.path}, line {line}: {cause}" + (f": {excerpt!r}" if excerpt else "")

    def error(self, offset: int, cause: str) -> FileError:
        error = FileError(self._locate(offset, cause))
        error.offset = offset
        return error

    def truncated(self, cause: str) -> FileError:
        return self.error(max(len(self.text.rstrip()) - 1, 0), f"{cause}, so it may be truncated")

    def warn(self, offset: int, cause: str) -> None:
        warn(self._locate(offset, cause))


def as_bound(value: float) -> float:
    return math.copysign(math.inf, value) if abs(value) >= INFINITE else value


def digits(bound: float) -> str:
    """The shortest text that reads back as the same bound."""
    return repr(float(bound) + 0.0).removesuffix(".0").replace("inf", "1e+30")

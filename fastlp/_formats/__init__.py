"""Model files."""

from typing import Any

from .._model import Model
from .._text import path_text, read_text
from .mps_reader import read_mps
from .source import Source


def read(path: Any, format: str | None = None) -> Model:
    path = path_text(path)
    return read_mps(Source(path, read_text(path)))

"""Model files: MPS, CPLEX LP and lp_solve LP."""

from __future__ import annotations

import gzip
import re
from pathlib import Path
from typing import Literal

import numpy as np

from .._model.model import Model, check_single
from .._support.arguments import choice
from .._support.errors import InputError, warn
from .._support.files import replacing
from .._support.text import path_text, read_text
from .._support.types import FilePath
from .cplex_reader import SENSE, read_cplex
from .cplex_writer import cplex_lines
from .lpsolve_reader import read_lpsolve
from .mps_reader import read_mps
from .mps_writer import mps_lines
from .source import INFINITE, ModelText

READERS = {"mps": read_mps, "cplex_lp": read_cplex, "lp_solve": read_lpsolve}
WRITERS = {"mps": mps_lines, "lp": cplex_lines, "cplex_lp": cplex_lines}
STARTS_AS_MPS = re.compile(r"\s*+(?:\*|(?:NAME|ROWS|OBJSEN[SC]E|OBJNAME)\b(?![^\n]*;))", re.IGNORECASE)
STARTS_AS_CPLEX = re.compile(rf"\s*+(?:\\|(?:{SENSE})\b(?!\s*:))", re.IGNORECASE)


def read(path: FilePath, format: Literal["mps", "cplex_lp", "lp_solve", "lp"] | None = None) -> Model:
    """Read a model from a file, which may be gzipped.

    Parameters
    ----------
    path : str or path
        The file.
    format : {"mps", "cplex_lp", "lp_solve"}
        By default, and with "lp", it is recognised from the text.

    Returns
    -------
    Model

    Examples
    --------
    >>> with open("tiny.lp", "w") as file:
    ...     print("max: 3x + 2y; room: x + y <= 4;", file=file)
    >>> fastlp.read("tiny.lp")
    <Model: maximize, 1 rows, 2 columns>
    """
    named = None if format is None else choice("format", format, (*READERS, "lp"))
    source = ModelText(path := path_text(path), read_text(path))
    return READERS[named if named in READERS else _recognise(source)](source)


def _recognise(source: ModelText) -> str:
    text = source.text
    if STARTS_AS_MPS.match(text):
        return "mps"
    if STARTS_AS_CPLEX.match(text):
        return "cplex_lp"
    if re.match(rf"\s*+(?:{SENSE})\s*:", text, re.IGNORECASE):  # people write the colon in either
        return "cplex_lp" if text.rstrip()[-3:].lower() == "end" and ";" not in text else "lp_solve"
    if ";" in text or text.lstrip().startswith(("/*", "//")):
        return "lp_solve"
    if not text.strip():
        raise InputError(f"{source.path}: the file is empty")
    raise source.error(len(text) - len(text.lstrip()), "this starts like none of MPS, CPLEX LP and lp_solve LP")


def write(model: Model, path: FilePath, format: Literal["mps", "lp", "cplex_lp"] | None = None) -> None:
    """Write a model to a file. Its numbers read back exactly, in this and every later release.

    Parameters
    ----------
    model : Model
        One problem.
    path : str or path
        The file is replaced only once the new one is whole. A name that ends in .gz is gzipped.
    format : {"mps", "lp"}
        Free MPS or CPLEX LP; by default as the name says.

    Examples
    --------
    >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
    >>> fastlp.write(model, "diet.mps")
    >>> fastlp.read("diet.mps").c
    array([12., 16.])
    """
    check_single(model, "write")
    model = model._on_host()
    target = Path(path_text(path))
    name = target.name.lower().removesuffix(".gz")
    is_packed = target.name.lower().endswith(".gz")
    if format is None and not name.endswith((".mps", ".lp")):
        raise InputError(f"cannot tell a format from the name {target.name!r}: end it in .mps or .lp, or give format")
    lines = WRITERS[choice("format", format or name.rpartition(".")[2], WRITERS)](model)
    data = "".join(f"{line}\n" for line in lines).encode("ascii")
    bounds = abs(np.concatenate([model.row_lower, model.row_upper, model.col_lower, model.col_upper]))
    if ((bounds >= INFINITE) & (bounds < np.inf)).any():
        warn(f"{target}: finite bounds of {INFINITE:g} or more will be read back as no bound")
    with replacing(target) as file:
        file.write(gzip.compress(data, mtime=0) if is_packed else data)

"""A sweep on disk: a manifest, and one Parquet file for each chunk that is finished."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._support.errors import InputError, require
from .._support.files import TEMPORARY, replacing
from . import manifest
from .part import Headers, Part, columns, headers
from .targets import Kept


def encode(part: Part, names: Headers) -> bytes:
    arrow, parquet = require("pyarrow", "data"), require("pyarrow.parquet", "data")
    sink = arrow.BufferOutputStream()
    table = arrow.table(columns(part._asdict(), names))
    parquet.write_table(table, sink, use_dictionary=["status"], write_statistics=["scenario", "status", "fun"])
    return sink.getvalue().to_pybytes()


def recorded_seed(path: Path) -> int | None:
    return manifest.read(path)["seed"] if (path / manifest.NAME).is_file() else None


def claim(path: Path, wanted: dict[str, Any]) -> "Folder":
    """Start a sweep in a new or empty folder, or go on with the same sweep."""
    require("pyarrow.parquet", "data")
    if path.exists() and not path.is_dir():
        raise InputError(f"out: {path} is a file, not a folder")
    path.mkdir(parents=True, exist_ok=True)
    if not (path / manifest.NAME).exists():
        if any(not file.name.startswith(".") and file.name != "lost+found" for file in path.iterdir()):
            raise InputError(f"out: {path} holds other files than a sweep's; choose a new or empty folder")
        with replacing(path / manifest.NAME, "w") as file:
            json.dump(wanted, file, allow_nan=False)
    folder = Folder(path)
    manifest.check_same(path, folder.manifest, wanted)
    for leftover in path.glob(TEMPORARY):
        leftover.unlink(missing_ok=True)
    return folder


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.manifest = path.absolute(), manifest.read(path)
        self.model = manifest.model_of(self.manifest)
        self.kept = self.manifest["keep"] and Kept(**self.manifest["keep"])
        self.headers = headers(self.model, list(dict(self.manifest["inputs"])), self.manifest["has_labels"], self.kept)
        self.starts = range(0, self.manifest["n"], self.manifest["part_size"])

    def _file(self, start: int) -> Path:
        return self.path / f"part-{start // self.starts.step:0{max(6, len(str(len(self.starts))))}}.parquet"

    def has(self, start: int) -> bool:
        return self._file(start).is_file()

    def size_of(self, start: int) -> int:
        return min(self.starts.step, self.starts.stop - start)

    def count(self) -> int:
        """How many scenarios are finished."""
        return sum(self.size_of(start) for start in self.starts if self.has(start))

    def write(self, start: int, encoded: bytes) -> None:
        try:
            with replacing(self._file(start)) as file:
                file.write(encoded)
        except OSError as error:
            advice = "The finished parts are kept, and the same command resumes"
            raise OSError(error.errno, f"{error.strerror}. {advice}") from error

    def read(self, *fields: str) -> Iterator[dict[str, Any]]:
        """These fields of each finished part, in order."""
        parquet = require("pyarrow.parquet", "data")
        for start in filter(self.has, self.starts):
            try:
                with parquet.ParquetFile(self._file(start)) as file:
                    part = {field: _read_field(file, self.headers[field]) for field in fields}
            except (OSError, ValueError, KeyError) as error:
                raise InputError(f"{self._file(start)} is damaged; delete it and resume the sweep ({error})") from error
            yield part


def _read_field(file: Any, names: str | list[str]) -> np.ndarray:
    if isinstance(names, str):
        return _read_field(file, [names])[:, 0]
    table = file.read(columns=names, use_threads=False)
    return np.array([table[name].to_numpy() for name in names]).reshape(len(names), file.metadata.num_rows).T

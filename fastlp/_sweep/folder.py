"""A sweep on disk: a manifest, and one Parquet file for each chunk that is finished."""

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._support.errors import InputError, require, warn
from .._support.files import TEMPORARY, replacing
from .._support.locks import locked
from . import manifest
from .base_case import BaseCase, Figures
from .fingerprints import is_close
from .parquet import read_field, read_footer, verify_checksum, with_checksum
from .plan import SweepPlan, Task
from .scenarios import ModelScenarios

LOCK = ".lock"


class DamagedError(InputError):
    pass


def recorded(path: Path | None) -> dict[str, Any]:
    """The manifest, if there is one yet."""
    return manifest.read(path) if path and (path / manifest.NAME).is_file() else {}


def _check_usable(path: Path, wanted: dict[str, Any]) -> None:
    names = [file.name for file in path.iterdir()]
    if manifest.NAME in names:
        manifest.check_same(path, manifest.read(path), wanted)
    elif any(not name.startswith(".") and name != "lost+found" for name in names):
        raise InputError(f"out: {path} holds other files than a sweep's; choose a new or empty folder")


@contextlib.contextmanager
def open_locked(path: Path, plan: SweepPlan, options: dict[str, Any], base: BaseCase) -> Iterator["Folder"]:
    """Start a sweep in a new or empty folder, or go on with the same sweep. The plan takes the folder's chunks."""
    require("pyarrow.parquet", "data")
    if path.exists() and not path.is_dir():
        raise InputError(f"out: {path} is a file, not a folder")
    path.mkdir(parents=True, exist_ok=True)
    wanted = manifest.describe(plan, options)
    _check_usable(path, wanted)
    with locked(path / LOCK) as is_ours:
        _check_usable(path, wanted)  # another run may have come first
        if not is_ours:
            raise InputError(f"out: another run is writing to {path}; wait for it, or choose another folder")
        if not (path / manifest.NAME).exists():
            wanted["base"] = base.figures(plan.kept)
            with replacing(path / manifest.NAME, "w") as file:
                json.dump(wanted, file, allow_nan=False)
        folder = Folder(path)
        plan.chunk_size = folder.starts.step
        folder.audit(plan)
        for leftover in path.glob(TEMPORARY):
            leftover.unlink(missing_ok=True)
        yield folder


class Folder:
    """It has the parts that were there when it was opened, and those that it has written since."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.manifest = manifest.read(path)
        self.schema, self.identity = manifest.schema_of(self.manifest), manifest.identity(self.manifest)
        self.options = self.manifest["options"]
        self.has_footers = self.manifest["format_version"] > 2
        self.starts = range(0, self.manifest["n"], self.manifest["part_size"])
        numbers = (re.fullmatch(r"part-(\d+)\.parquet", file.name) for file in self.path.iterdir())
        found = (int(match[1]) * self.starts.step for match in numbers if match)
        self.finished = {start for start in found if start in self.starts and self._file(start).is_file()}
        self._checked: dict[int, tuple[int, int]] = {}  # each file's size and time when its checksum was found right

    def base_figures(self) -> Figures:
        """An older folder has none stored, but it is of a plain Model, which can be solved."""
        solved = BaseCase(ModelScenarios(self.schema.model, []), "cpu", self.options)
        return self.manifest["base"] or solved.figures(self.schema.kept)

    def _file(self, start: int) -> Path:
        return self.path / f"part-{start // self.starts.step:0{max(6, len(str(len(self.starts))))}}.parquet"

    def size_of(self, start: int) -> int:
        return min(self.starts.step, self.starts.stop - start)

    def count(self) -> int:
        """How many scenarios are finished."""
        return sum(map(self.size_of, self.finished))

    def write(self, start: int, encoded: bytes) -> None:
        try:
            with replacing(self._file(start)) as file:
                file.writelines(with_checksum(encoded, self.identity, start))
        except OSError as error:
            advice = "The finished parts are kept, and the same command resumes"
            raise OSError(error.errno, f"{error.strerror}. {advice}") from error
        self.finished.add(start)

    def _read_part(self, start: int, fields: tuple[str, ...], chosen: slice = slice(None)) -> dict[str, Any]:
        path = self._file(start)
        try:
            state = path.stat().st_size, path.stat().st_mtime_ns
            if self._checked.get(start) != state:
                verify_checksum(path.read_bytes(), self.identity, start, self.manifest["format_version"] > 1)
                self._checked[start] = state
            with require("pyarrow.parquet", "data").ParquetFile(path) as file:
                if file.metadata.num_rows != self.size_of(start):
                    raise ValueError("it has another number of scenarios")
                return {field: self._read_field(file, field, chosen) for field in fields}
        except (OSError, ValueError, KeyError) as error:
            raise DamagedError(f"{path} is damaged ({error}); run the sweep again to solve it anew") from error

    def _read_field(self, file: Any, field: str, chosen: slice) -> Any:
        if field == "footer":
            return read_footer(file)
        names = self.schema.headers[field]
        return read_field(file, names if isinstance(names, str) else names[chosen])

    def read(self, *fields: str, columns: slice = slice(None)) -> Iterator[dict[str, Any]]:
        """These fields of each finished part, in order. Of a field that has several columns, only those `columns`."""
        return (self._read_part(start, fields, columns) for start in sorted(self.finished))

    def audit(self, plan: SweepPlan) -> None:
        """The finished parts must hold the scenarios that the plan would make. Damaged ones count as not finished."""
        has_checksums = self.manifest["format_version"] > 1
        damaged = set()
        fields = ("footer", *(it for it in self.schema.headers if it in ("inputs", "label") or not has_checksums))
        for start in sorted(self.finished):
            try:
                self._compare(self._read_part(start, fields), plan.task(start))
            except DamagedError:
                damaged.add(start)
        for start in sorted(damaged):
            warn(f"{self._file(start)} is damaged, and is solved again")
        self.finished -= damaged

    def _compare(self, part: dict[str, Any], task: Task) -> None:
        inputs = task.inputs().T
        size = np.where(np.isfinite(inputs), abs(inputs), 0).max(axis=0)
        if not np.allclose(part["inputs"], inputs, rtol=1e-9, atol=1e-14 * size, equal_nan=True):
            raise manifest.different(self.path, "inputs")
        if task.labels is not None and (part["label"] != task.labels).any():
            raise manifest.different(self.path, "labels")
        if not is_close(part["footer"].get("digest"), task.scenarios.digest(part["inputs"].T)):
            raise manifest.different(self.path, "formula or model")

"""A sweep folder's manifest: all that decides its results. docs/sweeps.md describes the format."""

import json
import math
import operator
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from fastlp_kernels.lp.sparse import as_sparse

from .._model.matrix import from_entries
from .._model.model import LABELS, Model
from .._support.errors import InputError
from .fingerprints import fingerprint, is_close, of_labels, rare_events
from .grids import GridAxis
from .kept import Kept
from .plan import SweepPlan
from .schema import Schema

FORMAT_VERSION = 3
NAME = "_manifest.json"  # Parquet readers pass over names that start with _ or .
VECTORS = ("c", "row_lower", "row_upper", "col_lower", "col_upper")
DECISIVE = ("model", "seed", "sampler", "n", "inputs", "has_labels", "options", "keep", "correlation", "grid")
OF_STUDY = {"factors": "factor", "formulas": "formula", "outputs": "output"}  # and what each tells apart
EXACT = {"rare_events": "inputs", "labels": "labels"}  # further digests, likewise
ADDED: dict[int, dict[str, Any]] = {  # the keys that each version added, and their values in an older folder
    2: {"keep": None, "correlation": [], "grid": [], "rare_events": None, "labels": None},
    3: {"factors": [], "formulas": [], "outputs": [], "is_drawn": None, "base": None},
}


def describe(plan: SweepPlan, options: dict[str, Any]) -> dict[str, Any]:
    """All but "base", which takes a solve."""
    return {
        "format_version": FORMAT_VERSION,
        "seed": plan.sampler.seed,
        "sampler": plan.sampler.kind,
        "n": plan.count,
        "part_size": plan.chunk_size,
        "inputs": [[target.key, fingerprint(source)] for target, source in zip(plan.targets, plan.sources)],
        "rare_events": list(map(rare_events, plan.sources)),
        "labels": of_labels(plan.labels),
        "correlation": plan.copula.pairs if plan.copula else [],
        "grid": [[key, axis.values.tolist(), axis.stride] for key, axis in plan.grid.items()],
        "has_labels": plan.labels is not None,
        "options": options,
        "keep": plan.kept and plan.kept._asdict(),
        "is_drawn": plan.schema.is_drawn,
        **{key: getattr(plan.scenarios, key) for key in OF_STUDY},
        "model": _from_model(plan.model),
    }


def _from_model(model: Model) -> dict[str, Any]:
    matrix = as_sparse(model._operands["A"])
    values = matrix.values.flat(())
    entries = {"rows": matrix.pattern.rows, "columns": matrix.pattern.columns, "values": values}
    return {
        **{name: [v if math.isfinite(v) else str(v) for v in getattr(model, name).tolist()] for name in VECTORS},
        "A": {name: array[values != 0].tolist() for name, array in entries.items()},
        "offset": model.offset,
        **{name: np.asarray(getattr(model, name), object).tolist() for name in LABELS},
    }


def model_of(manifest: dict[str, Any]) -> Model:
    saved = manifest["model"]
    vectors: dict[str, Any] = {name: np.array(saved[name], float) for name in VECTORS}
    shape = len(saved["row_lower"]), len(saved["c"])
    rows, columns = places = np.array([saved["A"]["rows"], saved["A"]["columns"]], np.int64)
    if ((places.T < 0) | (shape <= places.T)).any():
        raise ValueError("an entry lies outside the matrix")
    A = from_entries(shape, rows, columns, np.array(saved["A"]["values"], float))
    return Model(A=A, **vectors, **{name: saved[name] for name in ("offset", *LABELS)})


def schema_of(manifest: dict[str, Any]) -> Schema:
    return Schema(
        model=model_of(manifest),
        inputs=list(dict(manifest["inputs"])),
        kept=manifest["keep"] and Kept(**manifest["keep"]),
        grid={key: GridAxis(np.array(values), stride) for key, values, stride in manifest["grid"]},
        **{key: manifest[key] for key in ("has_labels", "factors", "outputs", "is_drawn")},
    )


def read(folder: Path) -> dict[str, Any]:
    path = folder / NAME
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["format_version"]
        if is_known := version in range(1, FORMAT_VERSION + 1):
            for later in range(version + 1, FORMAT_VERSION + 1):
                manifest |= ADDED[later]
            _validate(manifest)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a sweep's folder: it has no {NAME}") from None
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from error
    if not is_known:
        raise InputError(
            f"{path} has format version {version}; this fastlp reads up to {FORMAT_VERSION}, so upgrade it"
        )
    return manifest


def _validate(manifest: dict[str, Any]) -> None:
    for key in {*DECISIVE, *EXACT, *ADDED[3]} - manifest.keys():
        raise KeyError(key)
    if not schema_of(manifest).headers["inputs"] or not range(0, manifest["n"], manifest["part_size"]):
        raise ValueError("it has no scenarios")


def check_same(folder: Path, found: dict[str, Any], wanted: dict[str, Any]) -> None:
    """A study's model is computed from its factors, and another machine may round it differently."""
    is_same = is_close if wanted["factors"] else operator.eq
    differences = [what for key, what in OF_STUDY.items() if not is_close(found[key], wanted[key])]
    differences += [key for key in DECISIVE if not is_same(found[key], wanted[key])]
    if differences := differences or [what for key, what in EXACT.items() if found[key] not in (None, wanted[key])]:
        raise different(folder, " and ".join(differences))


def different(folder: Path, what: str) -> InputError:
    advice = "choose another folder, or delete this one"
    return InputError(f"{folder} holds a sweep with a different {what}, and was left as it is; {advice}")


def identity(manifest: dict[str, Any]) -> int:
    """A checksum of what the results depend on, however the file is laid out."""
    keys = [*DECISIVE, *(key for key in OF_STUDY if manifest[key])]
    return zlib.crc32(json.dumps([manifest[key] for key in keys], sort_keys=True).encode())

"""A sweep folder's manifest: all that decides its results. docs/sweeps.md describes the format."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from .._model.model import LABELS, Model
from .._support.errors import InputError
from .plan import Plan

FORMAT_VERSION = 1
NAME = "_manifest.json"  # Parquet readers pass over names that start with _ or .
VECTORS = ("c", "row_lower", "row_upper", "col_lower", "col_upper")
DECISIVE = ("model", "seed", "sampler", "n", "inputs", "has_labels", "options")


def describe(plan: Plan, options: dict[str, Any]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "seed": plan.sampler.seed,
        "sampler": plan.sampler.kind,
        "n": plan.count,
        "part_size": plan.chunk_size,
        "inputs": [[key, digest] for key, digest in plan.fingerprints().items()],
        "has_labels": plan.labels is not None,
        "options": options,
        "model": _from_model(plan.model),
    }


def _from_model(model: Model) -> dict[str, Any]:
    rows, columns = np.nonzero(model.A)
    return {
        **{name: [v if math.isfinite(v) else str(v) for v in getattr(model, name).tolist()] for name in VECTORS},
        "A": {"rows": rows.tolist(), "columns": columns.tolist(), "values": model.A[rows, columns].tolist()},
        "offset": model.offset,
        **{name: np.asarray(getattr(model, name), object).tolist() for name in LABELS},
    }


def model_of(manifest: dict[str, Any]) -> Model:
    saved = manifest["model"]
    vectors: dict[str, Any] = {name: np.array(saved[name], float) for name in VECTORS}
    A = np.zeros((len(saved["row_lower"]), len(saved["c"])))
    A[saved["A"]["rows"], saved["A"]["columns"]] = saved["A"]["values"]
    return Model(A=A, **vectors, **{name: saved[name] for name in ("offset", *LABELS)})


def read(folder: Path) -> dict[str, Any]:
    path = folder / NAME
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["format_version"]
        if version == FORMAT_VERSION:
            _validate(manifest)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a sweep's folder: it has no {NAME}") from None
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from error
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; this fastlp reads {FORMAT_VERSION}, so upgrade it")
    return manifest


def _validate(manifest: dict[str, Any]) -> None:
    model_of(manifest)
    for key in DECISIVE - manifest.keys():
        raise KeyError(key)
    if not dict(manifest["inputs"]) or not range(0, manifest["n"], manifest["part_size"]):
        raise ValueError("it has no scenarios")


def check_same(folder: Path, found: dict[str, Any], wanted: dict[str, Any]) -> None:
    if differences := [key for key in DECISIVE if found[key] != wanted[key]]:
        raise InputError(
            f"{folder} holds a sweep with a different {' and '.join(differences)}, and was left as it is; "
            "choose another folder, or delete this one"
        )

"""Hatchling, with a hook that puts the compiled kernels into a wheel. Editable installs go without.

FASTLP_PRECOMPILE is 0 for no kernels, or names the tiers of processors to compile for. By default it is this one's.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from hatchling import build
from hatchling.build import (  # noqa: F401
    build_editable,
    build_sdist,
    build_wheel,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
)
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).parent
TO_COMPILE = ("numba", "numpy", "filelock")


def _tiers() -> list[str]:
    """The empty name stands for this processor's."""
    asked = os.environ.get("FASTLP_PRECOMPILE", "").strip()
    return [] if asked == "0" else [""] if asked in ("", "1") else asked.split()


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"] if _tiers() else []
    return build.get_requires_for_build_wheel(config_settings) + [it for it in needed if it.startswith(TO_COMPILE)]


def _compile(tier: str, folder: str) -> None:
    """If it fails, the kernels are compiled on first use instead."""
    path = os.pathsep.join([str(ROOT / "kernels"), *filter(None, [os.environ.get("PYTHONPATH")])])
    settings = {"PYTHONPATH": path, "FASTLP_TIER": tier, "FASTLP_CACHE_DIR": folder}
    command = [sys.executable, "-m", "fastlp_kernels.cpu.precompile", folder]
    if subprocess.run(command, env=os.environ | settings).returncode:
        print(f"warning: fastlp's kernels {tier} could not be compiled; that will happen on first use", file=sys.stderr)


class KernelsHook(BuildHookInterface):
    folder: str | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or not _tiers():
            return
        self.folder = tempfile.mkdtemp()
        for tier in _tiers():
            _compile(tier, self.folder)
        for file in Path(self.folder).rglob("*"):
            if file.is_file() and file.suffix not in (".lock", ".partial") and not file.name.startswith("owner-"):
                inside = file.relative_to(self.folder).as_posix()
                build_data["force_include"][str(file)] = f"fastlp_kernels/compiled/{inside}"
                build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)

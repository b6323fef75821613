"""The layers import each other in one direction only."""

import ast
import importlib.util

import pytest

from tests.oracles import ROOT

KERNELS = ROOT / "kernels"
LP = "fastlp_kernels.cpu.lp"
ENGINE = [f"{LP}.{part}" for part in ("simplex", "basis", "shortcuts", "integer", "presolve")]


def imported_by(package):
    folder = KERNELS.joinpath(*package.split("."))
    assert folder.is_dir()
    for path in folder.rglob("*.py"):
        parent = ".".join(path.parent.relative_to(KERNELS).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name("." * node.level + (node.module or ""), parent)
                yield from (f"{module}.{alias.name}." for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (f"{alias.name}." for alias in node.names)


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("fastlp_kernels", "fastlp"),
        (f"{LP}.basis", f"{LP}.simplex"),
        (LP, "fastlp_kernels.cpu.smooth"),
        ("fastlp_kernels.cpu.smooth", LP),
        *((f"{LP}.check", part) for part in ENGINE),
        *((part, f"{LP}.check") for part in ENGINE),
    ],
)
def test_it_does_not_import(package, forbidden):
    assert [name for name in imported_by(package) if name.startswith(f"{forbidden}.")] == []

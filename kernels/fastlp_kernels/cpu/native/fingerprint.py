"""A digest of the source that compiled code depends on. Comments, docstrings and the CUDA back end do not count."""

import ast
import functools
import hashlib
from pathlib import Path

PACKAGE = Path(__file__).parents[2]


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


def _sources() -> list[bytes]:
    files = [*PACKAGE.glob("*.py"), *(it for name in ("cpu", "lp", "smooth") for it in (PACKAGE / name).rglob("*.py"))]
    return [file.read_bytes() for file in sorted(files, key=Path.as_posix)]


@functools.cache
def of_text() -> str:
    """Quick, but it changes with every edit. The cache records which `of_code` it stands for."""
    return digest(*_sources())


def _without_docstrings(source: bytes) -> bytes:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node, False) is not None:
            del node.body[0]
    return ast.dump(tree).encode()


def of_code() -> str:
    """It takes a fifth of a second."""
    return digest(*map(_without_docstrings, _sources()))

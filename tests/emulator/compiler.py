"""Building CUDA sources for the emulator, with g++."""

import ctypes
import functools
import hashlib
import importlib.util
import os
import re
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
CACHE = HERE.parents[1] / ".pytest_cache" / "emulator"
UNUSED_HEADERS = re.compile(r'#include [<"]cupy/(?:complex|atomics)\.cuh[>"]')


def compiler(*arguments):
    done = subprocess.run(["g++", "-std=c++17", "-fPIC", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[:5000]
    return done.stdout.strip()


def _library(code, *flags):
    headers = [path.read_text() for path in sorted(HERE.glob("*.h"))]
    library = CACHE / f"{hashlib.sha256(repr((code, flags, headers)).encode()).hexdigest()[:20]}.so"
    if not library.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            (source := Path(folder) / "kernel.cpp").write_text(code)
            compiler("-shared", "-Wl,-Bsymbolic", f"-I{HERE}", *flags, source, "-o", source.with_suffix(".so"))
            os.replace(source.with_suffix(".so"), library)
    return str(library)


@functools.cache
def fibres():
    path = _library((HERE / "fibres.cpp").read_text(), "-O2", "-fcf-protection=none")
    return ctypes.PyDLL(path, ctypes.RTLD_GLOBAL)


@functools.cache
def build(code, name, flags):
    """`flags` is None for a kernel of CuPy's own."""
    fibres()
    code += f"""
        extern "C" void kernel(void** arguments) {{ emulator::call({name}, arguments); }}
        extern "C" void** capture(void** arguments) {{ return emulator::copied({name}, arguments); }}
    """
    if flags is None:
        headers = Path(importlib.util.find_spec("cupy").origin).parent / "_core" / "include"
        path = _library(UNUSED_HEADERS.sub("", code), "-include", "builtins.h", f"-I{headers}", "-w", "-fpermissive")
    else:
        path = _library(code, "-include", "cuda.h", "-O1", "-fno-strict-aliasing", *flags)
    library = ctypes.CDLL(path)
    library.capture.argtypes, library.capture.restype = [ctypes.c_void_p], ctypes.c_void_p
    return library


def sanitizer_environment():
    """For a Python process that is to load sanitized kernels."""
    libraries = [compiler(f"-print-file-name={name}") for name in ("libasan.so", "libstdc++.so")]
    return {"LD_PRELOAD": " ".join(libraries), "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0"}

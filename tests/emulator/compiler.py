"""Building the shipped CUDA sources for the emulator."""

import ctypes
import functools
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
CACHE = HERE.parents[1] / ".pytest_cache" / "emulator"
IS_AVAILABLE = sys.platform == "linux" and shutil.which("g++") is not None


def compiler(*arguments):
    done = subprocess.run(["g++", "-std=c++17", "-O1", "-fPIC", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[:5000]
    return done.stdout.strip()


@functools.cache
def build(code, instance, flags):
    code += f'\nextern "C" void kernel(void** arguments) {{ emulator::call({instance}, arguments); }}\n'
    inputs = (code, flags, (HERE / "cuda.h").read_text(), (HERE / "fibres.cpp").read_text())
    library = CACHE / f"{hashlib.sha256(repr(inputs).encode()).hexdigest()[:20]}.so"
    if not library.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as name:
            work = Path(name)
            (work / "kernel.cpp").write_text(code)
            compiler("-c", "-O2", "-fcf-protection=none", HERE / "fibres.cpp", "-o", work / "fibres.o")
            sources = work / "kernel.cpp", work / "fibres.o"
            compiler(
                "-shared", "-Wl,-Bsymbolic", "-include", HERE / "cuda.h", *flags, *sources, "-o", work / "kernel.so"
            )
            os.replace(work / "kernel.so", library)
    return ctypes.CDLL(str(library))


def sanitizer_environment():
    """For a Python process that is to load sanitized kernels."""
    libraries = [compiler(f"-print-file-name={name}") for name in ("libasan.so", "libstdc++.so")]
    return {"LD_PRELOAD": " ".join(libraries), "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0"}

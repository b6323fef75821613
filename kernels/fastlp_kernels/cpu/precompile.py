"""Compiling every kernel ahead of use, in a process on each core. Nothing is run, so it may be for another processor.

python -m fastlp_kernels.cpu.precompile FOLDER
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from .catalogue import catalogue
from .native import cache, fingerprint
from .runtime.cores import available_cores

MAX_PROCESSES = 8  # more would mostly type the same steps again
TICK = 0.2


def _names() -> list[str]:
    return [compiled.file_name(signature) for compiled, signature in catalogue()]


def _work(worker: int, workers: int) -> None:
    """Each starts at its own place in the catalogue, and passes over what another has taken."""
    entries = catalogue()
    first = worker * len(entries) // workers
    for compiled, signature in entries[first:] + entries[:first][::-1]:
        name = compiled.file_name(signature)
        with cache.lock(name, 0) as is_ours:
            if is_ours and not cache.load(name):
                compiled.compile_now(signature)
    for compiled, signature in entries:
        if not cache.load(compiled.file_name(signature)):
            compiled.compile(signature)  # waits for whoever has taken it


def _run_workers(folder: Path, count: int, report: Callable[[], None]) -> None:
    path = os.pathsep.join([str(fingerprint.PACKAGE.parent), *filter(None, [os.environ.get("PYTHONPATH")])])
    settings = {"FASTLP_CACHE_DIR": str(folder), "FASTLP_TIER": cache.tier(), "PYTHONPATH": path}
    with contextlib.ExitStack() as stack:
        log = stack.enter_context(tempfile.TemporaryFile(dir=folder))
        workers = []
        for worker in range(count):
            command = [sys.executable, "-m", __spec__.name, str(folder), str(worker), str(count)]
            workers.append(stack.enter_context(subprocess.Popen(command, env=os.environ | settings, stderr=log)))
            stack.callback(workers[-1].kill)
        while [it for it in workers if it.poll() is None]:
            report()
            time.sleep(TICK)
        if any(it.returncode for it in workers):
            log.seek(0)
            raise OSError(f"compiling has failed:\n{log.read().decode(errors='replace')[-2000:]}")


def compile_all(folder: Path | None = None, progress: Callable[[int, int], object] | None = None) -> Path:
    """Into a cache folder; by default the first that can be written. Returns the folder that has all the kernels.

    `progress` is told how many are done, and of how many.
    """
    names = _names()
    if folder is None and all(cache.has(cache.SHIPPED, name) for name in names):
        return cache.SHIPPED
    target = folder or cache.writable_folder()
    if target is None:
        raise OSError("no folder can keep the kernels: set FASTLP_CACHE_DIR to a writable one, or give --to")
    kernels = cache.open_for_writing(target)
    for name in names:
        if not cache.has(target, name) and (content := cache.load(name)):
            cache.write(kernels / name, content)

    def report() -> None:
        if progress:
            progress(sum((kernels / name).exists() for name in names), len(names))

    if missing := sum(not cache.has(target, name) for name in names):
        _run_workers(target.absolute(), min(available_cores(), MAX_PROCESSES, missing), report)
    if not all(cache.has(target, name) for name in names):
        raise OSError(f"cannot write the kernels to {target}; is its disk full?")
    (kernels / cache.COMPLETE).touch()
    report()
    return target


if __name__ == "__main__":
    if len(sys.argv) == 4:
        _work(int(sys.argv[2]), int(sys.argv[3]))
    else:
        compile_all(Path(sys.argv[1]))

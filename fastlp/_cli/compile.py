"""`fastlp compile`."""

import time
from pathlib import Path

import click

from .common import say

QUIET_SECONDS = 5  # between two lines of progress, at most


@click.command("compile")
@click.option("--to", type=Path, metavar="FOLDER", help="Keep them there, for use with FASTLP_CACHE_DIR=FOLDER.")
def compile_(to: Path | None) -> None:
    """Compile every kernel now, on all cores, so that no later call has to wait.

    This is for images, clusters and editable installs. A wheel has its kernels already.
    """
    from fastlp_kernels.cpu.native.cache import tier
    from fastlp_kernels.cpu.precompile import compile_all

    last = -float("inf")

    def report(done: int, total: int) -> None:
        nonlocal last
        if done < total and time.monotonic() - last >= QUIET_SECONDS:
            last = time.monotonic()
            click.echo(f"compiling: {done} of {total} kernels", err=True)

    folder = compile_all(to, report)
    say(f"All kernels for {tier()} are in {folder}.")

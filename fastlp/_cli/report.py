"""`fastlp report`, and the options that it shares with `fastlp sweep`."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click

import fastlp

from .._support.arguments import number
from .._support.figures import image_format
from .._support.files import check_writable
from .._sweep.export import check_table_path
from .common import json_option, say, say_json

REPORT_OPTIONS = (
    click.option("--of", metavar="NAME", help="Report on this output or variable, in place of the optimum."),
    click.option("--target", type=float, help="Give the share of the scenarios that are below this value."),
    click.option("--html", type=Path, metavar="FILE", help="Write the report to FILE, as one self-contained page."),
    click.option("--plot", type=Path, metavar="FILE", help="Draw the report's plots to FILE."),
    click.option("--csv", type=Path, metavar="FILE", help="Write every scenario to FILE: .csv, .xlsx or .parquet."),
    json_option,
)


def report_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(REPORT_OPTIONS):
        command = option(command)
    return command


class Request(NamedTuple):
    """What `REPORT_OPTIONS` ask for."""

    of: str | None
    target: float | None
    html: Path | None
    plot: Path | None
    csv: Path | None
    as_json: bool

    def check(self, scenarios: int, new_folder: str | None = None) -> None:
        """Before the work, not after it."""
        for path in filter(None, (self.html, self.plot, self.csv)):
            if new_folder is None or path.parent != Path(new_folder):
                check_writable(path)
        if self.plot:
            image_format(self.plot)
        if self.csv:
            check_table_path(self.csv, scenarios)
        if self.target is not None:
            number("--target", self.target, math.isfinite, "a finite number")

    def deliver(self, result: fastlp.SweepResult) -> None:
        """The report is printed even if a file cannot be written."""
        summary = result.summary(self.of, self.target)
        try:
            if self.html:
                result.to_html(self.html, of=self.of, target=self.target)
            if self.plot:
                result.plot(self.plot, of=self.of, target=self.target)
            if self.csv:
                result.to_csv(self.csv)
        finally:
            if self.as_json:
                say_json(summary)
            else:
                say(str(summary))


@click.command()
@click.argument("folder")
@report_options
def report(folder: str, **options: Any) -> None:
    """Report on the sweep that is stored in FOLDER, finished or not."""
    result, request = fastlp.load_sweep(folder), Request(**options)
    request.check(len(result))
    request.deliver(result)

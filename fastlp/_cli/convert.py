"""`fastlp convert`."""

from typing import Literal

import click

import fastlp

from .._formats import WRITERS


@click.command()
@click.argument("source")
@click.argument("target")
@click.option("--format", type=click.Choice(list(WRITERS)), help="What to write.  [default: by TARGET's name]")
def convert(source: str, target: str, format: Literal["mps", "lp", "cplex_lp"] | None) -> None:
    """Write the model in SOURCE to TARGET, as MPS (.mps) or CPLEX LP (.lp), packed if the name ends in .gz."""
    fastlp.write(fastlp.read(source), target, format)

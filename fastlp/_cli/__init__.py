"""The command line. Exit status: 0 done, 1 `solve` found no optimum, 2 bad input."""

import warnings
from typing import Any

import click

from .. import InputError, __version__
from .bench import bench
from .compile import compile_
from .convert import convert
from .info import info
from .report import report
from .solve import solve
from .sweep import sweep


class _Commands(click.Group):
    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        """Wrap each description, where click would cut it short."""
        with formatter.section("Commands"):
            formatter.write_dl([(name, it.get_short_help_str(limit=999)) for name, it in sorted(self.commands.items())])

    def invoke(self, context: click.Context) -> Any:
        """Turn a user's mistakes, and warnings, into plain lines on standard error."""
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: click.echo(f"warning: {message}", err=True)
            try:
                return super().invoke(context)
            except BrokenPipeError:
                raise  # click ends quietly on this
            except (InputError, ImportError, OSError, MemoryError) as error:
                click.echo(f"error: {str(error) or 'out of memory'}", err=True)
                context.exit(2)
            except KeyboardInterrupt:
                click.echo("interrupted", err=True)
                context.exit(130)


@click.group(
    cls=_Commands,
    commands=[solve, sweep, report, convert, bench, compile_, info],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="fastlp")
def main() -> None:
    """Solve many small optimisation problems, fast, with every answer checked."""

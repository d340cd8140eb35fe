"""What `stochcheck` says and takes before a command is named."""

from typing import Annotated

import typer

from .. import __version__
from .streams import say


def application() -> typer.Typer:
    """Return the program with no commands yet."""
    program = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    program.callback()(_root)
    return program


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"stochcheck {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Check a closed-form solution of an optimization model against a numerical one.

    \b
    Examples:
      stochcheck check                            the bundled procurement study
      stochcheck new mine.py                      a study of your own to start from
      stochcheck check mine.py --html mine.html   its verdict, also as a page
      stochcheck sweep --vary alpha=0.02:0.3:15   where the regimes change

    \b
    Exit codes:
      0 agree, or done   1 disagree         2 bad input or usage
      3 inconclusive, or not solved         4 internal error   130 interrupted
    """

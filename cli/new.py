"""`stochcheck new`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

from ..compare.report.printable import printable
from .streams import say


def new(
    path: Annotated[Path, Argument(metavar="PATH", help="The file to create: .py or .toml.")],
) -> None:
    """Write a study (.py) or case file (.toml) to start from.

    It is commented, and runs as it is.

    \b
    Examples:
      stochcheck new mine.py
      stochcheck new site.toml
    """
    from ..studies.new import write_new

    write_new(path)
    say(printable(f"Wrote {path}. Check it with: stochcheck check {shlex.quote(str(path))}"))

"""`stochcheck verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from .exits import Exit
from .streams import say


def verify(
    file: Annotated[Path, Argument(metavar="FILE", help="What `check --certificate` wrote.")],
) -> int:
    """Recheck a certificate with no solver, and print the statement that it proves.

    Exits 0 if the file proves each verdict, 1 if it does not, and 2 if it is no certificate.

    \b
    Examples:
      stochcheck check mine.py --certificate proof.json
      stochcheck verify proof.json
    """
    from ..compare.evidence.certificates import verification

    found = verification.verify(file)
    say(found.statement)
    return Exit.DONE if found else Exit.DISAGREE

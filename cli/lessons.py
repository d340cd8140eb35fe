"""`stochcheck lessons`."""

import os
import shlex
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument

from ..compare.report.printable import printable
from .streams import say


def lessons(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The folder for the notebooks. It is made if need be.")
    ],
) -> None:
    """Write the lessons as Jupyter notebooks.

    Their solutions go into DIR/solutions. A notebook that is already there is never overwritten.

    \b
    Example:
      stochcheck lessons course
      jupyter lab course
    """
    from ..studies.lessons.notebooks import SOLUTIONS, write_lessons

    folder = Path(os.path.expanduser(folder))  # noqa: PTH111, as Path's raises for an unknown user
    written, kept = write_lessons(folder)
    lines = [f"Wrote {path}" for path in written]
    if kept:
        lines.append(
            f"Kept {len(kept)} of the {len(written) + len(kept)} notebooks as they were. "
            "For a fresh copy of one, rename it and run this again."
        )
    lines.append(f"The solutions are in {folder / SOLUTIONS}.")
    if find_spec("jupyterlab") is None:
        lines.append("Install JupyterLab beside stochcheck with: pip install jupyterlab")
    lines.append(f"Open the lessons with: jupyter lab {shlex.quote(str(folder))}")
    say("\n".join(map(printable, lines)))

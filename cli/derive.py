"""`stochcheck derive`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import Output, Solving, Subject, grouped


@grouped
def derive(
    subject: Subject,
    solving: Solving,
    output: Output,
    python: Annotated[
        Path | None, Option(metavar="FILE.py", help="Write a study whose claim is the result.")
    ] = None,
    latex: Annotated[
        Path | None, Option(metavar="FILE.tex", help="Write the result as a proposition.")
    ] = None,
) -> int:
    """Derive the solution as formulas in the parameters of RANGES, regime by regime.

    Exits 1 if the claim differs from them, 3 if some part was not derived, and otherwise 0.
    A parameter given with --set stays a number. -v adds the duals and the recourse.

    \b
    Examples:
      stochcheck derive newsvendor
      stochcheck derive mine.py --python derived.py --latex derived.tex
    """
    from ..compare.derive import command
    from ..compare.report.formats import extension
    from .running import run

    files = {suffix: path for suffix, path in ((".py", python), (".tex", latex)) if path}
    for suffix, path in files.items():
        extension(path, [suffix])
    return run("derive", command.derive, subject, solving, output, saved=list(files.values()))

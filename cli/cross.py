"""`stochcheck cross`."""

from typing import Annotated

from typer import Option

from .options import Output, Solving, Subject, grouped


@grouped
def cross(
    subject: Subject,
    solving: Solving,
    output: Output,
    solvers: Annotated[
        str | None,
        Option(metavar="A,B", help="These solvers. The default is all that can take the model."),
    ] = None,
) -> int:
    """Solve the model with several solvers, and say who is right.

    Exits 0 if all are right, 1 if one is wrong, and 3 if an answer is lacking or left open.

    \b
    Examples:
      stochcheck cross model.mps
      stochcheck cross farmer --solvers highs,scip --json -
    """
    from ..compare.cross.cross import cross as job
    from .running import run

    names = None if solvers is None else [name.strip() for name in solvers.split(",")]
    return run("cross", job, subject, solving, output, names=names)

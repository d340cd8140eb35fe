"""`stochcheck solve`."""

from typing import Annotated

from typer import Option

from .options import Output, Solving, Subject, grouped


@grouped
def solve(
    subject: Subject,
    solving: Solving,
    output: Output,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="extensive: one extensive form. ph: progressive hedging by mpi-sppy, "
            "which spreads over the ranks of mpiexec.",
        ),
    ] = "extensive",
) -> int:
    """Solve the model alone.

    Exits 3 if a case is not solved.

    \b
    Examples:
      stochcheck solve farmer
      stochcheck solve --case low --scenarios 1000
      mpiexec -n 4 stochcheck solve farmer --method ph
    """
    from ..compare import commands
    from .running import run

    return run(commands.solve, subject, solving, output, method=method)

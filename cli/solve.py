"""`stochcheck solve`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from ..core.errors import InputError
from .options import Output, Solving, Subject, grouped

_FRONTIER = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)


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
    iterations: Annotated[
        int | None, Option(metavar="N", help="The most iterations of ph; 500 by default.")
    ] = None,
    cvar: Annotated[
        float | None,
        Option(metavar="LEVEL", help="Also care for the mean of the worst 1 - LEVEL of outcomes."),
    ] = None,
    cvar_weight: Annotated[
        list[float] | None,
        Option(metavar="W", help="The weight of CVaR, 0 to 1; 0.5 by default. Repeatable."),
    ] = None,
    frontier: Annotated[
        bool, Option("--frontier", help="Add the weights 0, 0.2, ..., 1. --figure draws them.")
    ] = False,
    frames: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the solver's second stage of every frame as CSV."),
    ] = None,
) -> int:
    """Solve the model alone.

    Exits 3 if a case is not solved.

    \b
    Examples:
      stochcheck solve farmer
      stochcheck solve --case low --scenarios 1000
      stochcheck solve site.toml --frames frames.csv --figure site.png
      stochcheck solve farmer --cvar 0.9 --frontier --html frontier.html
      mpiexec -n 4 stochcheck solve farmer --method ph
    """
    from ..compare import commands
    from .running import run

    if iterations is not None and method != "ph":
        raise InputError(
            "--iterations needs --method ph; for IPOPT use --solver-option max_iter=N."
        )
    if cvar is None:
        if cvar_weight or frontier:
            raise InputError("--cvar-weight and --frontier need --cvar LEVEL, such as --cvar 0.9.")
        limit = commands.PH_ITERATIONS if iterations is None else iterations
        job = partial(commands.solve, method=method, iterations=limit)
        return run("solve", job, subject, solving, output, frames=frames)
    if method != "extensive":
        raise InputError(f"--method is {method}, but --cvar works only with extensive.")
    from ..compare.risk import WEIGHT
    from ..compare.value.cvar import solve_averse

    weights = [*(cvar_weight or [WEIGHT]), *(_FRONTIER if frontier else ())]
    job = partial(solve_averse, level=cvar, weights=weights)
    return run("solve", job, subject, solving, output, frames=frames)

"""`stochcheck hunt`."""

from typing import Annotated

from typer import Option

from .options import Against, Output, Solving, Subject, WitnessFile, grouped


@grouped
def hunt(
    subject: Subject,
    solving: Solving,
    output: Output,
    budget: Annotated[int, Option(metavar="N", help="The most checks to make.")] = 100,
    against: Against = None,
    witness: WitnessFile = None,
) -> int:
    """Search the parameter ranges for a counterexample to the claim or to TRENDS.

    Exits 1 with a counterexample, 3 if no point was decided, and otherwise 0.
    A parameter given with --set stays where it is.

    \b
    Examples:
      stochcheck hunt mine.py --budget 100
      stochcheck hunt newsvendor --set price=25 --jobs 2
    """
    from ..compare.explore import hunt as job
    from .running import run

    return run(
        "hunt", job.hunt, subject, solving, output, against=against, witness=witness, budget=budget
    )

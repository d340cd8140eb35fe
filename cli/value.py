"""`stochcheck value`."""

from typing import Annotated

from typer import Option

from .options import Output, Solving, Subject, grouped, values


@grouped
def value(
    subject: Subject,
    solving: Solving,
    output: Output,
    plan: Annotated[
        list[str] | None,
        Option(
            "--plan",
            metavar="PLAN",
            help="The plan to judge: solver (the default), claim, mean, "
            "or NAME=VALUE for each first-stage variable.",
        ),
    ] = None,
    replications: Annotated[
        int, Option(metavar="N", help="Fresh samples behind the intervals; 0 leaves them out.")
    ] = 20,
    batch: Annotated[int, Option(metavar="N", help="Scenarios in each fresh sample.")] = 64,
    confidence: Annotated[float, Option(metavar="X", help="The level of the intervals.")] = 0.95,
    convergence: Annotated[
        bool, Option(help="Show how each sampler's error falls with the number of scenarios.")
    ] = True,
) -> int:
    """Measure what modelling the uncertainty is worth.

    Gives RP, EV, EEV, WS, VSS and EVPI from one sample, and confidence intervals on a plan's
    optimality gap and objective. Exits 3 if something is not solved.

    \b
    Examples:
      stochcheck value farmer
      stochcheck value newsvendor --case textbook --plan order=90
      stochcheck value --case low --plan claim --html value.html
    """
    from ..compare.value import value as job
    from .running import run

    given = plan or ["solver"]
    return run(
        "value",
        job.value,
        subject,
        solving,
        output,
        plan=given[0] if len(given) == 1 and "=" not in given[0] else values("--plan", given),
        replications=replications,
        batch=batch,
        confidence=confidence,
        convergence=convergence,
    )

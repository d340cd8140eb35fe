"""`stochcheck plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..compare.settings import Settings
from ..inputs.errors import InputError
from .options import Output, Solving, Subject, Value, grouped, values

if TYPE_CHECKING:
    from ..compare.results import Result
    from ..compare.study import Study


@grouped
def plan(
    subject: Subject,
    solving: Solving,
    output: Output,
    theta: Annotated[
        float | None,
        Option(metavar="X", help="Add the purchase and prices of a frame with this θ, 0 to 1."),
    ] = None,
    at: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Add the claimed second stage in the scenario with this value. Repeatable.",
        ),
    ] = None,
    frames: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the claimed second stage of every frame as CSV."),
    ] = None,
) -> int:
    """Evaluate the claim alone, with no solver.

    \b
    Examples:
      stochcheck plan --case low --theta 0.3
      stochcheck plan newsvendor --at demand=80
      stochcheck plan site.toml --frames frames.csv
    """
    from .running import run

    scenario = _scenario(theta, at)
    return run(_plan, subject, solving, output, writes=[frames], scenario=scenario, frames=frames)


def _scenario(theta: float | None, at: list[str] | None) -> dict[str, Value] | None:
    scenario = values("--at", at)
    if theta is not None:
        if not 0 <= theta <= 1:
            raise InputError(f"--theta is {theta}; it must be from 0 to 1.")
        if "theta" in scenario:
            raise InputError("--theta and --at both give theta; use one of them.")
        scenario["theta"] = theta
    return scenario or None


def _plan(study: "Study", settings: Settings, *, frames: Path | None, **given: Any) -> "Result":
    from ..compare import commands
    from ..compare.parallel import is_root
    from ..compare.report.frames import write_frames

    result = commands.plan(study, settings, **given)
    if frames is not None and is_root():
        write_frames(frames, commands.choose(study, settings, given["case"], given["changes"]))
    return result

"""`stochcheck plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..compare.settings import Settings
from ..core.errors import InputError
from .options import Output, Solving, Subject, Value, grouped, values

if TYPE_CHECKING:
    from ..compare.result import Result
    from ..compare.study import Choice, Study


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
    return run("plan", _plan, subject, solving, output, frames=frames, scenario=scenario)


def _scenario(theta: float | None, at: list[str] | None) -> dict[str, Value] | None:
    scenario = values("--at", at)
    if theta is not None:
        if not 0 <= theta <= 1:
            raise InputError(f"--theta is {theta}; it must be from 0 to 1.")
        if "theta" in scenario:
            raise InputError("--theta and --at both give theta; use one of them.")
        scenario["theta"] = theta
    return scenario or None


def _plan(
    study: "Study",
    settings: Settings,
    *,
    scenario: dict[str, Value] | None,
    **given: Any,
) -> "Result":
    from ..compare import commands
    from ..compare.run.cases import choose

    choice = choose(study, settings, given["case"], given["changes"])
    return commands.plan(study, settings, scenario=_spread(scenario, choice), **given)


def _spread(scenario: dict[str, Any] | None, choice: "Choice") -> dict[str, Any] | None:
    """Let "theta" stand for each of "theta[wind]", "theta[solar]", ... that is not itself given."""
    from ..compare.instance import Instance

    if scenario is None:
        return None
    first = Instance(choice.study, next(iter(choice.cases.values())), choice.settings)
    means = first.uncertainty.mean()
    names, numeric = list(means.columns), means.numeric()
    spread = {}
    for whole, value in scenario.items():
        members = [name for name in names if name.startswith(f"{whole}[")]
        for name in [whole] if whole in names or not members else members:
            spread[name] = scenario.get(name, value)
            if name in numeric and isinstance(spread[name], str):
                raise InputError(f"--at {name} is '{spread[name]}'; it must be a number.")
    return spread

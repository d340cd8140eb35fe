"""The options that commands share, in groups.

A command takes a group as one parameter, and `grouped` shows Typer its fields:

    @grouped
    def check(subject: Subject, solving: Solving, output: Output) -> int: ...
"""

import inspect
import math
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from numbers import Real
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..compare.settings import QUADRATURE, SAMPLERS, Basis, Settings
from ..core.errors import InputError

Value = bool | int | float | str

_DEFAULTS = Settings()


@dataclass(frozen=True)
class Subject:
    """Which study, and which of its cases."""

    target: Annotated[
        str,
        Argument(
            metavar="TARGET",
            help="A bundled study (procurement, newsvendor, farmer), a case file (.toml), "
            "a study file or an mpi-sppy model module (.py), "
            "or a model file (.mps, .lp, .nl, .cor, .smps).",
        ),
    ] = "procurement"
    case: Annotated[str | None, Option("--case", metavar="NAME", help="Only this case.")] = None
    changes: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="One case, made from the first (or from --case) with this change. Repeatable.",
        ),
    ] = None


@dataclass(frozen=True)
class Solving:
    """The fields of `Settings`."""

    scenarios: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Exactly N scenarios. Without it a sample is refined, and data is used whole.",
        ),
    ] = None
    sampler: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"{QUADRATURE} (where it applies, the default), {', '.join(SAMPLERS)}.",
        ),
    ] = None
    seed: Annotated[int, Option(metavar="S", help="The same seed gives the same numbers.")] = (
        _DEFAULTS.seed
    )
    rtol: Annotated[
        float, Option(metavar="X", help="What counts as agreement, relative to each scale.")
    ] = _DEFAULTS.rtol
    solver: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="embedded (IPOPT), highs, scip or any Pyomo solver. The default suits the model.",
        ),
    ] = None
    solver_options: Annotated[
        list[str] | None,
        Option("--solver-option", metavar="NAME=VALUE", help="Passed to the solver. Repeatable."),
    ] = None
    jobs: Annotated[int, Option(metavar="N", help="Worker processes.")] = _DEFAULTS.jobs
    plain: Annotated[
        bool, Option("--plain", help="Build every scenario directly, in place of compiling one.")
    ] = False
    max_variables: Annotated[
        int, Option(metavar="N", help="Refinement stops before a sample has more variables.")
    ] = _DEFAULTS.max_variables
    proof_effort: Annotated[
        float,
        Option(metavar="X", help="X times the usual work on a proof of global optimality."),
    ] = _DEFAULTS.proof_effort
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Stop the whole command then, and give what it has."),
    ] = None
    require: Annotated[
        str | None,
        Option(
            metavar="BASIS",
            help=f"Give a verdict only on this basis or a stronger one: {', '.join(Basis)}.",
        ),
    ] = None

    def settings(self) -> Settings:
        """Return these options, checked."""
        given = dict(vars(self))
        given["solver_options"] = values("--solver-option", self.solver_options)
        return Settings(**given)


@dataclass(frozen=True)
class Output:
    """How much the terminal shows, and where else a result goes."""

    json: Annotated[
        str | None,
        Option(
            "--json",
            metavar="FILE",
            help="Write the result as JSON. With -, standard output holds that and nothing else.",
        ),
    ] = None
    html: Annotated[
        Path | None, Option("--html", metavar="FILE", help="Write one page that works offline.")
    ] = None
    table: Annotated[
        list[Path] | None,
        Option("--table", metavar="FILE", help="Write the table as .csv, .md or .tex. Repeatable."),
    ] = None
    figure: Annotated[
        Path | None,
        Option("--figure", metavar="FILE", help="Save the main picture as .png, .svg or .pdf."),
    ] = None
    junit: Annotated[
        Path | None,
        Option("--junit", metavar="FILE", help="Write JUnit XML, with one test for each case."),
    ] = None
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print the verdict line alone.")] = False
    verbose: Annotated[
        int,
        Option(
            "--verbose",
            "-v",
            count=True,
            show_default=False,
            help="Print every table. -vv also logs each solve on standard error.",
        ),
    ] = 0

    def __post_init__(self) -> None:
        if self.quiet and self.verbose:
            raise InputError("-q asks for less and -v for more; give one of them.")


Against = Annotated[
    str | None,
    Option(metavar="TARGET", help="The claim is the optimum of this other study's model."),
]
ClaimFile = Annotated[
    Path | None, Option(metavar="FILE", help="The claim is this solution file, of any solver.")
]
ClaimObjective = Annotated[
    float | None, Option(metavar="VALUE", help="The claim is this optimal objective.")
]
JsonFile = Annotated[
    str | None,
    Option("--json", metavar="FILE", help="Write the result as JSON; - is standard output."),
]
CertificateFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write the proofs for `verify`. It implies --require certified."),
]
WitnessFile = Annotated[
    Path | None,
    Option(
        metavar="FILE", help="Write a Python script that rechecks the evidence of each disagree."
    ),
]


def grouped(command: Callable[..., int]) -> Callable[..., int]:
    """Spread each dataclass parameter of `command` into its fields, after the command's own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)
    }
    spread = [parameter for name, parameter in own.items() if name not in groups]
    spread += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

    @wraps(command)
    def gather(**given: Any) -> int:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        return command(**given)

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in spread])
    gather.__signature__ = signature  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return gather


def named(option: str, given: Sequence[str] | None, form: str = "NAME=VALUE") -> dict[str, str]:
    """Split the uses of a repeatable option at their first equals sign."""
    found: dict[str, str] = {}
    for text in given or ():
        name, _, value = (piece.strip() for piece in text.partition("="))
        if not (name and value):
            raise InputError(f"{option} is '{text}'; expected {form}.")
        if name in found:
            raise InputError(f"{option} names '{name}' twice.")
        found[name] = value
    return found


def values(option: str, given: Sequence[str] | None) -> dict[str, Value]:
    """Read each NAME=VALUE as a number, a truth value or text. Quotes keep it text."""
    return {name: _value(f"{option} {name}", text) for name, text in named(option, given).items()}


def refuse_lists(changes: Sequence[str] | None, case: Mapping[str, Any], target: str) -> None:
    """Point to `sweep` where --set gives several numbers for a parameter that is one number."""
    for name, text in named("--set", changes).items():
        pieces, own = re.split("[,:]", text.strip("[]()")), case.get(name)
        if len(pieces) < 2 or isinstance(own, bool) or not isinstance(own, Real):
            continue
        if all(type(_value(f"--set {name}", piece.strip())) in (int, float) for piece in pieces):
            listed = "".join(text.strip("[]()").split())
            command = shlex.join(["stochcheck", "sweep", target, "--vary", f"{name}={listed}"])
            is_decimal = re.fullmatch(r"-?\d+,\d+", text)
            raise InputError(
                f"--set takes one value, and {name} is given '{text}'. To check several, run\n"
                f"    {command}"
                + (f"\nFor a decimal number, write {text.replace(',', '.')}." if is_decimal else "")
            )


def _value(place: str, text: str) -> Value:
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        number = float(text.replace("−", "-"))
    except ValueError:
        return text
    if not math.isfinite(number):
        raise InputError(f"{place} is {text}; it must be a finite number.")
    return int(text) if text.lstrip("+-").isdecimal() else number

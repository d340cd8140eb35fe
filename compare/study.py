"""A study: a model, its uncertainty and a claimed solution."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, suggestion
from ..core.scenarios import Scenarios
from .results import Table
from .settings import Settings

if TYPE_CHECKING:
    from ..solvers.solution import Solution

Parameters = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Condition:
    """Something that theory says of any optimum, measured at the solver's point."""

    name: str
    statement: str  # in words, such as "each built source just earns its cost"
    miss: float  # 0 when it holds exactly
    scale: float  # it holds while |miss| <= rtol * scale


@dataclass(frozen=True, kw_only=True)
class Study:
    """What a study file defines. Its constants are the lower-case fields here."""

    first_stage: Sequence[str]
    cases: Mapping[str, Parameters]
    #: Independent distributions by name, or a list of (probability, scenario), or `Scenarios`.
    #: `Scenarios` may also stand among the distributions, as one joint factor under any key.
    uncertainty: Callable[[Parameters], Any]
    #: One scenario's Pyomo model. While it is compiled, the random values are mutable Params.
    model: Callable[[Parameters, Mapping[str, Any]], Any]
    #: {"first_stage", "objective"?, "regime"?}, or None where there is no closed form.
    claim: Callable[[Parameters], Mapping[str, Any] | None] | None = None
    #: Second-stage values by flat name, duals as "dual[constraint]", and the operating case as
    #: "regime". With the attribute `vectorised = True` it takes and returns whole columns.
    recourse: Callable[[Parameters, Mapping[str, float], Mapping[str, Any]], Any] | None = None
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    #: Natural scales by variable name (flat or whole) or "objective".
    scales: Mapping[str, float] = field(default_factory=dict)
    #: The exact optimum of a sample, shaped like a claim. It splits gaps, and sways no verdict.
    sampled_claim: Callable[[Parameters, Scenarios], Mapping[str, Any] | None] | None = None
    #: What must hold at the solver's optimum, with or without a closed form.
    conditions: Callable[[Parameters, "Solution"], Sequence[Condition]] | None = None
    #: Tables and sentences to show with a case. Under `plan` there is no solution.
    report: Callable[[Parameters, "Solution | None"], Sequence[Table | str]] | None = None
    #: The TARGET that loads this study on the command line, if there is one.
    target: str | None = None
    #: The files that it was made from.
    files: Sequence[Path] = ()
    #: The time of each scenario, where they are the rows of a series.
    times: Sequence[str] = ()
    #: What the model takes for granted. These are the first notes of a case, under any command.
    assumptions: Sequence[str] = ()

    def __post_init__(self) -> None:
        if isinstance(self.first_stage, str) or not _all_text(self.first_stage):
            raise InputError(f"FIRST_STAGE is {self.first_stage!r}; expected a list of names")
        if not (isinstance(self.cases, Mapping) and self.cases and _all_text(self.cases)):
            raise InputError("CASES must map at least one name to its parameters")
        for name, parameters in self.cases.items():
            if not isinstance(parameters, Mapping):
                raise InputError(f"CASES['{name}'] is {parameters!r}; expected a mapping")
        known = {key for parameters in self.cases.values() for key in parameters}
        for name, limits in _mapping("RANGES", self.ranges).items():
            if name not in known:
                hint = suggestion(name, sorted(known))
                raise InputError(f"RANGES names '{name}', which no case has. {hint}")
            if not _is_range(limits):
                raise InputError(f"RANGES['{name}'] is {limits!r}; expected (low, high)")
        for name, scale in _mapping("SCALES", self.scales).items():
            if not _is_range((0, scale)):
                raise InputError(f"SCALES['{name}'] is {scale!r}; it must be a positive number")

    def select(
        self, case: str | None = None, changes: Parameters | None = None
    ) -> dict[str, Parameters]:
        """Return every case, or one; with `changes`, one made from `case` or from the first."""
        if case is not None and case not in self.cases:
            raise InputError(f"there is no case '{case}'. {suggestion(case, self.cases)}")
        if not changes:
            return dict(self.cases) if case is None else {case: self.cases[case]}
        base = self.cases[next(iter(self.cases)) if case is None else case]
        for name in changes:
            if name not in base:
                raise InputError(f"there is no parameter '{name}'. {suggestion(name, base)}")
        label = ", ".join(
            f"{name}={value:.10g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in changes.items()
        )
        return {label: {**base, **changes}}


def _all_text(names: Any) -> bool:
    return isinstance(names, Sequence | Mapping) and all(isinstance(name, str) for name in names)


def _mapping(label: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{label} is {given!r}; expected a mapping from names")
    return given


def _is_range(limits: Any) -> bool:
    return (
        isinstance(limits, Sequence)
        and len(limits) == 2
        and all(isinstance(limit, Real) for limit in limits)
        and -float("inf") < limits[0] < limits[1] < float("inf")
    )


@dataclass(frozen=True)
class Choice:
    """The cases that a command was asked for, with the study and settings to run them under."""

    study: Study
    settings: Settings
    cases: dict[str, Parameters]


@dataclass(frozen=True, kw_only=True)
class Adaptive(Study):
    """A study whose shape is known only once its scenario count and parameters are."""

    #: From the count, the changes and the names to be varied: the study to run, and its changes.
    adapt: Callable[[int | None, Parameters, Sequence[str]], tuple[Study, Parameters]]

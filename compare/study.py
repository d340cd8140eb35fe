"""A study: a model, its uncertainty and a claimed solution."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.errors import InputError, suggestion
from ..core.scenarios import Scenarios
from ..core.tree import EVERY_VARIABLE
from .forms import PLAYERS_FORM, is_choice, is_players, is_range, is_trends
from .results import Table
from .settings import Settings

if TYPE_CHECKING:
    from ..formats.answers import Answer
    from ..solvers.solution import Solution

Parameters = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Condition:
    """Something that theory says of any optimum, measured at the solver's point."""

    name: str
    statement: str  # in words, such as "each built source just earns its cost"
    miss: float  # 0 when it holds exactly
    scale: float  # it holds while |miss| <= rtol * scale


def certain(parameters: Parameters) -> Mapping[str, Any]:
    """The uncertainty of a deterministic model."""
    return {}


@dataclass(frozen=True, kw_only=True)
class Study:
    """What a study file defines. Its constants are the lower-case fields here."""

    #: A deterministic model may leave it out: then every variable is in it.
    first_stage: Sequence[str] = EVERY_VARIABLE
    cases: Mapping[str, Parameters] = field(default_factory=lambda: {"base": {}})
    #: Independent distributions by name, or a list of (probability, scenario), or `Scenarios`.
    #: `Scenarios` may also stand among the distributions, as one joint factor under any key.
    uncertainty: Callable[[Parameters], Any] = certain
    #: One scenario's Pyomo model. While it is compiled, the random values are mutable Params.
    #: A deterministic one may take the parameters alone.
    model: Callable[..., Any]
    #: Any of "first_stage", "objective", "objective_at_least", "objective_at_most", "duals" and
    #: "regime"; or None where there is no closed form.
    claim: Callable[[Parameters], Mapping[str, Any] | None] | None = None
    #: Second-stage values by flat name, duals as "dual[constraint]", and the operating case as
    #: "regime". With the attribute `vectorised = True` it takes and returns whole columns.
    recourse: Callable[[Parameters, Mapping[str, float], Mapping[str, Any]], Any] | None = None
    #: (low, high), (low, high, "log"), or a list of texts or truth values.
    ranges: Mapping[str, Sequence[Any]] = field(default_factory=dict)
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
    #: (quantity, "rises" or "falls", parameter), for `hunt` to test.
    trends: Sequence[Sequence[str]] = ()
    #: The constraints whose two sides are compared after taking expectations.
    in_expectation: Sequence[str] = ()
    #: For some constraints, the least probability with which each holds.
    chance: Callable[[Parameters], Mapping[str, float] | None] | None = None
    #: {"cvar": level, "weight": share}, {"variance": multiple} or {"worst_case": True}.
    risk: Callable[[Parameters], Mapping[str, float] | None] | None = None
    #: The stages after the first, each as {"sees": random values, "decides": variables}.
    stages: Callable[[Parameters], Sequence[Mapping[str, Any]] | None] | None = None
    #: The moves of a game, in order. Each maps its players' objectives to their variables.
    players: Sequence[Mapping[str, Sequence[str]]] = ()
    #: Sentences that every case carries.
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        for label, names in (
            ("FIRST_STAGE", self.first_stage),
            ("IN_EXPECTATION", self.in_expectation),
        ):
            if isinstance(names, str) or not _all_text(names):
                raise InputError(f"{label} is {names!r}; expected a list of names")
        if self.uncertainty is certain:
            object.__setattr__(self, "model", _with_scenario(self.model))
        elif self.first_stage is EVERY_VARIABLE:
            raise InputError("a study with `uncertainty` needs FIRST_STAGE")
        if self.players != () and not is_players(self.players):
            raise InputError(f"PLAYERS is {self.players!r}; expected a list such as {PLAYERS_FORM}")
        if not is_trends(self.trends):
            raise InputError(
                f'TRENDS is {self.trends!r}; expected a list such as [("order", "falls", "cost")]'
            )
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
            if not (is_range(limits) or is_choice(limits)):
                raise InputError(
                    f"RANGES['{name}'] is {limits!r}; expected (low, high), (low, high, 'log') "
                    "above 0, or a list of texts or truth values"
                )
        for name, scale in _mapping("SCALES", self.scales).items():
            if not is_range((0, scale)):
                raise InputError(f"SCALES['{name}'] is {scale!r}; it must be a positive number")

    @property
    def is_deterministic(self) -> bool:
        """Whether it has no `uncertainty`."""
        return self.uncertainty is certain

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


def same_value(one: Any, other: Any) -> bool:
    """Whether two values of a parameter are equal, whatever their type."""
    try:
        return one is other or bool(np.all(one == other))
    except ValueError:
        return False


def _all_text(names: Any) -> bool:
    return isinstance(names, Sequence | Mapping) and all(isinstance(name, str) for name in names)


def _mapping(label: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{label} is {given!r}; expected a mapping from names")
    return given


class _IgnoringScenario:
    """A deterministic model that takes the parameters alone."""

    def __init__(self, model: Callable[..., Any]) -> None:
        self.__wrapped__ = model

    def __call__(self, parameters: Parameters, scenario: Mapping[str, Any]) -> Any:
        return self.__wrapped__(parameters)


def _with_scenario(model: Callable[..., Any]) -> Callable[..., Any]:
    """A second argument with a default is the model's own, and must not be given the scenario."""
    if isinstance(model, _IgnoringScenario):
        return model
    try:
        inspect.signature(model).bind({})
    except (TypeError, ValueError):
        return model
    return _IgnoringScenario(model)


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


@dataclass(frozen=True, kw_only=True)
class Answered(Study):
    """A study whose claim is a solver's answer."""

    answer: "Answer"
    #: The options that gave it.
    given_as: tuple[str, ...]

"""A study at one set of parameters. Every call into the study's own code goes through here."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError, suggestion
from ..core.sampling import Uncertainty
from ..core.scenarios import Scenarios, describe
from .results import Claimed, Table
from .settings import Settings
from .study import Condition, Parameters, Study
from .usercode import blame

if TYPE_CHECKING:
    from ..solvers.problem import Problem
    from ..solvers.solution import Solution

#: The key under which a claim names its regime, and a recourse its operating case.
REGIME = "regime"
_CLAIM_KEYS = ("first_stage", "objective", REGIME)


class Instance:
    """Calls a study's functions, and checks what they return."""

    def __init__(self, study: Study, parameters: Parameters, settings: Settings) -> None:
        self.study, self.parameters, self.settings = study, parameters, settings
        self._known: set[str] | None = None
        #: The claim's own spellings of first-stage variables, which its recourse may use too.
        self._spelt: dict[str, str] = {}

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """The random values."""
        with blame("uncertainty"):
            given = self.study.uncertainty(dict(self.parameters))
            given = list(given) if isinstance(given, Iterator) else given
        return Uncertainty(given)

    @property
    def sampler(self) -> str:
        """The sampler's name, or "data" where a finite set is used whole."""
        if self.settings.scenarios is None and self.uncertainty.whole is not None:
            return "data"
        return self.settings.sampler or self.uncertainty.default_sampler

    def sample(self, count: int | None = None) -> Scenarios:
        """Return a finite set whole, or a sample: by default the one refinement starts with."""
        if self.sampler == "data" and self.uncertainty.whole is not None:
            return self.uncertainty.whole
        return self.uncertainty.sample(count or self.first_count, self.sampler, self.settings.seed)

    @property
    def first_count(self) -> int:
        """The size that was asked for, or the one that refinement starts with."""
        is_grid = self.sampler == "midpoint" and self.uncertainty.is_line
        return self.settings.scenarios or (200 if is_grid else 256)

    def model(self, scenario: Mapping[str, Any]) -> Any:
        """Return one scenario's Pyomo model."""
        with blame("model", scenario):
            return self.study.model(dict(self.parameters), dict(scenario))

    @cached_property
    def problem(self) -> "Problem":
        """The numerical side. It is given the model alone, and never sees the claim."""
        from ..solvers import plugin  # noqa: F401  (so that --solver can name it)
        from ..solvers.problem import Problem

        settings = self.settings
        return Problem(
            self.model,
            self.study.first_stage,
            solver=settings.solver,
            options=settings.solver_options,
            plain=settings.plain,
            effort=settings.proof_effort,
        )

    @property
    def claim(self) -> Claimed | None:
        """The claimed optimum, or None if the study has none for these parameters."""
        return self._claim[0]

    @property
    def regime(self) -> str | None:
        """The claim's name for this regime."""
        return self._claim[1]

    @cached_property
    def _claim(self) -> tuple[Claimed | None, str | None]:
        with blame("claim"):
            given = self.study.claim(dict(self.parameters)) if self.study.claim else None
        if given is None:
            return None, None
        return _claimed(given), None if given.get(REGIME) is None else str(given[REGIME])

    def adopt_names(self, scenarios: Scenarios) -> None:
        """Restate the claim and the scales in Pyomo's flat names, and likewise from now on."""
        program = self.problem.program(scenarios)
        self._known = {*program.variables, *(f"dual[{name}]" for name in program.constraints)}
        claim, regime = self._claim
        if claim:
            self._claim = (restated := self._restated(claim)), regime
            self._spelt = dict(zip(claim.first_stage, restated.first_stage, strict=True))
        self.study = replace(self.study, scales=self._scales())

    def renamed(self, values: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
        """Replace each name that is not `known` by the flat name that it stands for, if any."""
        found: dict[str, Any] = {}
        for name, value in values.items():
            flat = name if name in known or name == REGIME else self._aliases.get(name, name)
            if flat in found:
                raise InputError(f"'{flat}' is given twice, under two of its names")
            found[flat] = value
        return found

    @cached_property
    def _aliases(self) -> dict[str, str]:
        from ..solvers.compile.names import aliases
        from ..solvers.compile.reformulate import algebraic

        found = aliases(algebraic(self.model(self.sample(1).row(0))))
        return found | {f"dual[{spelt}]": f"dual[{name}]" for spelt, name in found.items()}

    def _restated(self, claim: Claimed) -> Claimed:
        if self._known is None:
            return claim
        return replace(claim, first_stage=self.renamed(claim.first_stage, self._known))

    def _scales(self) -> dict[str, float]:
        """A Reference's name covers its members, as an indexed variable's does."""
        scales: dict[str, float] = {}
        for name, size in self.study.scales.items():
            pairs = self._aliases.items()
            members = [flat for spelt, flat in pairs if name in (spelt, spelt.partition("[")[0])]
            is_own = any(flat.startswith(f"{name}[") for flat in members)
            scales |= dict.fromkeys([name] if is_own or not members else members, size)
        return scales

    def sampled_claim(self, scenarios: Scenarios) -> Claimed | None:
        """Return the study's exact optimum of a sample, if it knows one."""
        with blame("sampled_claim"):
            function = self.study.sampled_claim
            given = function(dict(self.parameters), scenarios) if function else None
        return None if given is None else self._restated(_claimed(given))

    def recourse(
        self, first_stage: Mapping[str, float], scenarios: Scenarios, masks: bool = False
    ) -> dict[str, NDArray[Any]]:
        """Return the claimed second stage by column, with NaN where a scenario leaves a name out.

        A vectorised recourse may mask values that are one optimum of many; `masks` leaves them out.
        """
        function, count = self.study.recourse, len(scenarios)
        if function is None:
            return {}
        if getattr(function, "vectorised", False):
            calls: Any = [(slice(None), scenarios.columns, None)]
        else:
            calls = ((row, values := scenarios.row(row), values) for row in range(count))
        columns: dict[str, NDArray[Any]] = {}
        spellings = {spelt: flat for spelt, flat in self._spelt.items() if flat in first_stage}
        plan = {**first_stage, **{spelt: first_stage[flat] for spelt, flat in spellings.items()}}
        for rows, values, shown in calls:
            with blame("recourse", shown):
                given = function(dict(self.parameters), dict(plan), dict(values))
            for name, value in _flattened("recourse", given):
                if name not in columns:
                    columns[name] = np.full(count, None if name == REGIME else np.nan)
                if not _stored(columns[name], rows, value):
                    where = f" in the scenario {describe(shown)}" if shown else ""
                    raise InputError(f"recourse gives {name} = {value}{where}; expected a number")
                if masks and np.ma.is_masked(value):
                    columns[name][value.mask] = np.nan
        return columns if self._known is None else self.renamed(columns, self._known)

    def conditions(self, solution: "Solution") -> tuple[Condition, ...]:
        """Return the study's conditions, measured at the solver's point."""
        with blame("conditions"):
            function = self.study.conditions
            return tuple(function(dict(self.parameters), solution)) if function else ()

    def report(self, solution: "Solution | None") -> tuple[tuple[Table, ...], tuple[str, ...]]:
        """Return the study's own tables and notes."""
        with blame("report"):
            function = self.study.report
            items = list(function(dict(self.parameters), solution)) if function else []
        tables = tuple(item for item in items if isinstance(item, Table))
        return tables, tuple(str(item) for item in items if not isinstance(item, Table))


def _stored(column: NDArray[Any], rows: int | slice, value: Any) -> bool:
    try:
        column[rows] = value
    except (TypeError, ValueError):
        return False
    return column.dtype == object or bool(np.isfinite(column[rows]).all())


def _claimed(given: Any) -> Claimed:
    if not isinstance(given, Mapping):
        raise InputError(f"claim returned {given!r}; expected a mapping with 'first_stage'")
    for key in given:
        if key not in _CLAIM_KEYS:
            raise InputError(f"the claim has the key '{key}'. {suggestion(key, _CLAIM_KEYS)}")
    pairs = _flattened("the claim's first_stage", given.get("first_stage"))
    objective = given.get("objective")
    return Claimed(
        first_stage={name: _number(name, value) for name, value in pairs},
        objective=None if objective is None else _number("objective", objective),
    )


def _flattened(what: str, given: Any) -> Iterator[tuple[str, Any]]:
    """Yield flat names and values; {"x": {1: a}} stands for {"x[1]": a}."""
    if not isinstance(given, Mapping):
        raise InputError(f"{what} is {given!r}; expected a mapping from variable names to values")
    for name, value in given.items():
        if not isinstance(value, Mapping):
            yield str(name), value
            continue
        for index, member in value.items():
            parts = index if isinstance(index, tuple) else (index,)
            yield f"{name}[{','.join(map(str, parts))}]", member


def _number(name: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, str) or np.iscomplexobj(value) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"the claim gives {name} = {value!r}; expected a finite number")
    return number

"""A study at one set of parameters. Every call into the study's own code goes through here."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.moments import Moments, moments_in
from ..core.sampling import Uncertainty
from ..core.scenarios import Scenarios, describe
from ..core.tree import EVERY_VARIABLE, Stage, Tree, require_seen
from ..formats.libraries import as_pyomo
from .claims import REGIME, flattened, read_claim
from .forms import RETURNS
from .pairing import Paired
from .results import Claimed, Table
from .risk import BLOCK, THRESHOLD, Risk
from .settings import Settings
from .study import Condition, Parameters, Study, certain
from .usercode import blame

if TYPE_CHECKING:
    from ..solvers.compile.reformulate import Model
    from ..solvers.problem import Problem
    from ..solvers.restate.structure import Structure
    from ..solvers.solution import Solution


class Instance:
    """Calls a study's functions, and checks what they return."""

    def __init__(self, study: Study, parameters: Parameters, settings: Settings) -> None:
        self.study, self.parameters, self.settings = study, parameters, settings
        #: The study whose optimum is the claim, if there is one.
        self.other: Instance | None = None
        if isinstance(study, Paired):
            self.parameters, theirs = study.split(parameters)
            self.other = Instance(study.other, theirs, settings)
        self._known: set[str] | None = None
        #: The claim's own spellings of first-stage variables, which its recourse may use too.
        self._spelt: dict[str, str] = {}

    @cached_property
    def given(self) -> Any:
        """What the study's `uncertainty` returns."""
        with blame("uncertainty"):
            given = self.study.uncertainty(dict(self.parameters))
            return list(given) if isinstance(given, Iterator) else given

    @property
    def moments(self) -> dict[str, Moments]:
        """The random values of which only the mean and the deviation are known."""
        return moments_in(self.given)

    @cached_property
    def special(self) -> str | None:
        """What makes it more than one expectation to optimise, if anything does."""
        if self.study.players:
            return "PLAYERS"
        if self.moments:
            return "Moments"
        return "worst_case" if (self._stated("risk") or {}).get("worst_case") else None

    def require_ordinary(self, what: str) -> None:
        """Raise InputError if the study is a game or a worst case, which `what` cannot take."""
        if self.special:
            raise InputError(f"{what} cannot be combined with `{self.special}`")

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """The random values."""
        if self.other and self.study.uncertainty is certain and not self.study.players:
            return self.other.uncertainty
        given = self.given
        if self.moments:  # stand-ins, at which the model can be built and shown
            given = {**given, **{name: each.two_points() for name, each in self.moments.items()}}
        flat = Uncertainty(given)
        if self.stages:
            require_seen(flat, self.stages)
        if len(self.stages) < 2:
            return flat
        from ..solvers.compile.names import count_variables

        width = max(count_variables(self._written(flat.sample(1, "mc", 0).row(0))), 1)
        tree = Tree(given, self.stages, self.settings.max_variables // width)
        if tree.whole is not None and self.settings.scenarios is not None:
            raise InputError("a finite tree is used whole, so `stages` rules out --scenarios")
        return tree

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        """The stages after the first, if the study lists them."""
        listed = self._stated("stages") or ()
        return tuple(Stage(tuple(s.get("sees", ())), tuple(s.get("decides", ()))) for s in listed)

    @cached_property
    def risk(self) -> Risk | None:
        """The aversion to risk, if there is any."""
        return Risk.of(self._stated("risk") or {})

    @cached_property
    def structure(self) -> "Structure":
        """What joins the scenarios besides the first stage."""
        from ..solvers.restate.structure import Structure

        chance = dict(self._stated("chance") or {})
        for name, level in chance.items():
            if not 0 < level <= 1:
                raise InputError(f"chance gives '{name}' {level!r}; it must be above 0, up to 1")
        return Structure(
            stages=self.stages,
            in_expectation=tuple(self.study.in_expectation),
            chance={name: float(level) for name, level in chance.items() if level < 1},
            added_block=BLOCK if self.risk else None,
        )

    def refuse(self, what: str, *names: str) -> None:
        """Raise InputError if the study has one of these, which `what` cannot be combined with."""
        has = {
            "stages": len(self.stages) > 1,
            "chance": self.structure.chance,
            "IN_EXPECTATION": self.study.in_expectation,
            "risk": self.risk,
        }
        for name in filter(has.get, names):
            raise InputError(f"{what} cannot be combined with `{name}`")

    def _stated(self, name: str) -> Any:
        function, (has_form, example) = getattr(self.study, name), RETURNS[name]
        with blame(name):
            given = function(dict(self.parameters)) if function else None
        if given is not None and not has_form(given):
            raise InputError(f"{name} returned {given!r}; expected a form such as {example}")
        return given

    @property
    def sampler(self) -> str:
        """The sampler that draws its samples, or "data" where a finite set is used whole."""
        if self.settings.scenarios is None and self.uncertainty.whole is not None:
            return "data"
        chosen = self.settings.sampler if self.settings.is_sample_chosen else None
        return chosen or self.uncertainty.default_sampler

    def sample(self, count: int | None = None) -> Scenarios:
        """Return a finite set whole, or a sample: by default the one refinement starts with."""
        if self.sampler == "data" and self.uncertainty.whole is not None:
            return self.uncertainty.whole
        return self.uncertainty.sample(count or self.first_count, self.sampler, self.settings.seed)

    @property
    def first_count(self) -> int:
        """The size that was asked for, or the one that refinement starts with."""
        uncertainty = self.uncertainty
        is_grid = self.sampler == "midpoint" and uncertainty.is_line
        least = uncertainty.smallest(1) if isinstance(uncertainty, Tree) else 0
        return self.settings.scenarios or max(200 if is_grid else 256, least)

    @property
    def first_stage(self) -> Sequence[str]:
        """The first stage of what `model` returns."""
        own = self.study.first_stage
        return [*own, THRESHOLD] if self.risk and tuple(own) != EVERY_VARIABLE else own

    def model(self, scenario: Mapping[str, Any]) -> Any:
        """Return one scenario's Pyomo model, with the terms of its risk."""
        return self.risk.apply_to(self._fresh(scenario)) if self.risk else self._written(scenario)

    def _written(self, scenario: Mapping[str, Any]) -> Any:
        with blame("model", scenario):
            return as_pyomo(self.study.model(dict(self.parameters), dict(scenario)))

    @cached_property
    def _fresh(self) -> "Model":
        from ..solvers.compile.reformulate import unshared

        return unshared(self._written)

    @cached_property
    def problem(self) -> "Problem":
        """The numerical side. It is given the model alone, and never sees the claim."""
        from ..solvers import plugin  # noqa: F401  (so that --solver can name it)
        from ..solvers.problem import Problem

        self.require_ordinary("this command")
        settings = self.settings
        return Problem(
            self.model,
            self.first_stage,
            solver=settings.solver,
            options=settings.solver_options,
            plain=settings.plain,
            effort=settings.proof_effort,
            structure=self.structure,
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
        return read_claim(given, bool(self.study.players)), None if given.get(
            REGIME
        ) is None else str(given[REGIME])

    def adopt_names(self, scenarios: Scenarios) -> None:
        """Restate the claim and the scales in Pyomo's flat names, and likewise from now on."""
        program = self.problem.written(scenarios)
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
        duals = self.renamed({f"dual[{row}]": v for row, v in claim.duals.items()}, self._known)
        return replace(
            claim,
            first_stage=self.renamed(claim.first_stage, self._known),
            duals={name.removeprefix("dual[")[:-1]: value for name, value in duals.items()},
        )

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
        return None if given is None else self._restated(read_claim(given))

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
            for name, value in flattened("recourse", given):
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

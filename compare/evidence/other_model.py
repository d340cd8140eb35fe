"""The claim of `--against`: another model's optimum, on whichever scenarios the first is solved."""

from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.scenarios import Scenarios
from ...solvers.compile.program import Program
from ...solvers.solution import Solution
from ..instance import Instance
from ..results import Claimed
from ..settings import Basis
from .optimum import Optimum
from .unsolved import require
from .witness import solves

_WHAT = "The other model"
_LEVELS_COMPARED = 16

Columns = dict[str, Floats]


class OtherModel:
    """The other model beside one sample's optimum. Arrays list decisions, then the objective."""

    def __init__(self, optimum: Optimum, other: Instance) -> None:
        self._optimum, self._other = optimum, other
        self.notes = _compare_random_values(optimum.instance, other)
        own, scenarios = optimum.solution, optimum.sample.scenarios
        found = other.problem.solve(scenarios, thorough=True, prove=True)
        self.solution = require(found, _WHAT)
        self._optima = {scenarios: self.solution}
        theirs = _written(self.solution.task.program) - set(self.solution.undetermined)
        shared = [name for name in own.variable_names if name in theirs]
        self._first = [name for name in shared if name in optimum.names]
        #: The second-stage variables that both models have.
        self.later = [name for name in shared if name not in own.first_stage]
        for name in self._first:
            if name not in self.solution.first_stage:
                raise InputError(
                    f"'{name}' is in the first stage here, but not in the other study, so it has "
                    "no one value to compare. Rename it in one of them"
                )
        if not shared:
            self.notes += ("The models share no variable, so only the objectives are compared.",)

    def claim(self, scenarios: Scenarios) -> Claimed:
        """Return its optimum on these scenarios."""
        found = self._on(scenarios)
        decisions = {name: found.first_stage[name] for name in self._first}
        return Claimed(first_stage=decisions, objective=found.objective)

    @cached_property
    def errors(self) -> Floats:
        """The solver's error in its optimum."""
        found, names = self.solution, self._optimum.names
        errors = {name: found.point.errors[0, found.variable_index[name]] for name in self._first}
        return np.array([*(errors.get(name, 0.0) for name in names), found.objective_error])

    @cached_property
    def bounds(self) -> Floats:
        """The sampling error of the differences, which is often none where each has much."""
        optimum = self._optimum

        def differences(scenarios: Scenarios) -> Floats:
            own, other = optimum.on(scenarios), self.claim(scenarios)
            mine = own.first_stage
            gaps = [mine[name] - other.first_stage.get(name, mine[name]) for name in optimum.names]
            return np.array([*gaps, own.objective - self._on(scenarios).objective])

        _ = optimum.bounds  # which settles how far into the tails the samples reach
        return optimum.sample.bound(differences, optimum.errors + self.errors)

    def second_stage(self, at: Solution) -> tuple[Columns, Columns]:
        """Return its values of the shared later variables beside a solution, and their errors."""
        found = self._optima.get(at.scenarios)
        if found is None or any(found.first_stage[n] != at.first_stage[n] for n in self._first):
            plan = (found or self.solution).first_stage
            moved = plan | {name: at.first_stage[name] for name in self._first}
            outcome = self._other.problem.follow(at.scenarios, moved, prove=True)
            if not isinstance(outcome, Solution):
                outcome = self._other.problem.follow(at.scenarios, plan, prove=True)
            found = require(outcome, f"{_WHAT} at its own first stage")
        return (
            {name: found.values(name) for name in self.later},
            {name: found.point.errors[:, found.variable_index[name]] for name in self.later},
        )

    @property
    def basis(self) -> Basis | None:
        """What it rests on that this is its optimum, if independent starts confirm that."""
        if self.solution.is_global:
            return Basis.NUMERICAL
        return Basis.LOCAL if self.solution.reproduced else None

    @property
    def rests_on(self) -> str:
        """What a witness must say of that."""
        return solves(self.solution, "the claim is the other's optimum")

    def _on(self, scenarios: Scenarios) -> Solution:
        if scenarios not in self._optima:
            found = self._other.problem.solve(scenarios)
            self._optima[scenarios] = require(found, f"{_WHAT} on another sample")
        return self._optima[scenarios]


def _written(program: Program) -> set[str]:
    return set(program.variables) - program.added


def _compare_random_values(own: Instance, other: Instance) -> tuple[str, ...]:
    """Refuse a model that cannot use these scenarios, and say if its own would be others."""
    if own.uncertainty is other.uncertainty:
        return ()
    mine, theirs = (
        each.uncertainty.whole or each.uncertainty.sample(_LEVELS_COMPARED, "midpoint", 0)
        for each in (own, other)
    )
    for name in theirs.varying().keys() - mine.columns.keys():
        raise InputError(
            f"the other study has the random value '{name}', and this one does not. "
            "Both models get the same scenarios, so give their random values the same names"
        )
    seen = [[set(stage.sees) for stage in each.stages] for each in (own, other)]
    if len(seen[1]) > 1 and seen[0] != seen[1] and own.uncertainty.whole is None:
        raise InputError("--against needs the same `stages` in both studies, to share one tree")
    ours = mine.numeric()
    differing = [
        name
        for name, column in theirs.numeric().items()
        if name in ours and not _same_law(ours[name], mine, column, theirs)
    ]
    return tuple(
        f"The other study has another distribution for '{name}'. Both models were given this one's."
        for name in differing[:1]
    )


def _same_law(one: Floats, ones: Scenarios, other: Floats, others: Scenarios) -> bool:
    powers = np.arange(1, 4)[:, None]
    return np.allclose(one**powers @ ones.probabilities, other**powers @ others.probabilities)

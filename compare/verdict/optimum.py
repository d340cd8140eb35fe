"""The solver's side of a case on one sample, with its sampling error and its scales."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.scenarios import Scenarios
from ...solvers.solution import Failure, Solution, Status
from ..instance import Instance
from ..results import Solved
from .sampling_error import Trial

OBJECTIVE = "objective"
#: Of the smallest magnitude in the data, the share below which a quantity counts as near zero.
NEAR_ZERO = 0.1


class UnsolvedError(Exception):
    """A solve that the work depends on gave no answer."""

    def __init__(self, what: str, failure: Failure) -> None:
        super().__init__(f"{what} is {_words(failure)}")
        self.failure = failure


def require(outcome: Solution | Failure, what: str) -> Solution:
    """Return the solution, or raise UnsolvedError about `what`."""
    if isinstance(outcome, Failure):
        raise UnsolvedError(what, outcome)
    return outcome


class Numerical:
    """The optimum of a trial's sample. Nothing here depends on the claim."""

    def __init__(self, instance: Instance, trial: Trial, thorough: bool = False) -> None:
        self.instance, self.trial, self.problem = instance, trial, instance.problem
        self.solution = require(self.problem.solve(trial.scenarios, thorough=thorough), "The model")
        self._optima = {trial.scenarios: self.solution}
        self._tail_failure: Failure | None = None
        #: The first-stage variables that the model determines.
        self.names = [
            name for name in self.solution.first_stage if name not in self.solution.undetermined
        ]
        #: Their values, and last the objective.
        self.values = self._quantities(trial.scenarios)

    def optimum(self, scenarios: Scenarios) -> Solution:
        """Return the optimum of the sample or of one of its companions."""
        if scenarios not in self._optima:
            what = "The sampling error is unknown, because the model on another sample"
            self._optima[scenarios] = require(self.problem.solve(scenarios), what)
        return self._optima[scenarios]

    @cached_property
    def bounds(self) -> Floats:
        """The sampling error of `values`."""
        while True:
            try:
                return self.trial.bound(self._quantities)
            except UnsolvedError as unsolved:
                if not self.trial.retreat():
                    raise
                self._tail_failure = unsolved.failure

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the optimum should know."""
        notes = [
            f"{name} is undetermined: it stands in no constraint and not in the objective."
            for name in self.solution.undetermined
        ]
        if self._tail_failure:
            notes.append(
                f"Scenarios rarer than {self.trial.reach:g} were left out, because with them "
                f"the model is {_words(self._tail_failure)}"
            )
        return tuple(notes)

    @property
    def scales(self) -> Floats:
        """The scales of `values`, before the claim is taken into account."""
        natural = [self.natural_scale(name) for name in self.names]
        objective = self.instance.study.scales.get(OBJECTIVE, self.natural_objective)
        return np.maximum(np.abs(self.values), [*natural, objective])

    def natural_scale(self, variable: str) -> float:
        """Return the study's scale for a variable, or else the one that its data suggest."""
        given: Mapping[str, float] = self.instance.study.scales
        least = self.problem.scales.least[self.solution.variable_index[variable]]
        return given.get(variable, given.get(variable.partition("[")[0], NEAR_ZERO * float(least)))

    @property
    def natural_objective(self) -> float:
        """The size below which an objective counts as near zero."""
        return NEAR_ZERO * self.problem.scales.least_objective

    def _quantities(self, scenarios: Scenarios) -> Floats:
        solution = self.optimum(scenarios)
        first_stage = solution.first_stage
        return np.array([*(first_stage[name] for name in self.names), solution.objective])


def solved(instance: Instance, outcome: Solution | Failure) -> Solved:
    """Return an outcome as it is reported."""
    if isinstance(outcome, Failure):
        return Solved(status=outcome.status, message=f"The model is {_words(outcome)}")
    reason = instance.problem.plain_reason
    return Solved(
        status=Status.OPTIMAL,
        first_stage=outcome.first_stage,
        objective=outcome.objective,
        optimum="global" if outcome.is_global else "local",
        path="plain" if reason else "compiled",
        message=reason and f"Each scenario was built directly, because {reason}.",
        undetermined=outcome.undetermined,
    )


def relative(amounts: Floats, scales: Floats) -> Floats:
    """Return magnitudes as shares of their scales, and 0 where both are 0."""
    return np.abs(amounts) / np.maximum(scales, np.finfo(float).tiny ** 0.5)


def _words(failure: Failure) -> str:
    known = failure.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    return f"{failure.status if known else 'not solved'}: {failure.message}."

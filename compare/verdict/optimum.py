"""The solver's side of a case on one sample, with its sampling error and its solver error."""

from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.scenarios import Scenarios
from ...solvers.backends.packaged import Highs, Scip
from ...solvers.problem import Problem
from ...solvers.solution import Solution
from ...solvers.status import Failure, Status
from ..instance import Instance
from ..results import Solved
from .sampling_error import Sample

OBJECTIVE = "objective"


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


class Optimum:
    """The optimum of a sample. Arrays list the decisions, then the objective.

    Nothing here depends on the claim. `thorough` searches every scenario for other hills.
    """

    def __init__(self, instance: Instance, sample: Sample, thorough: bool = False) -> None:
        self.instance, self.sample, self.problem = instance, sample, instance.problem
        self.thorough = thorough
        outcome = self.problem.solve(sample.scenarios, thorough=thorough, prove=True)
        found = require(outcome, "The model")
        self.solution, self._optima = found, {sample.scenarios: found}
        self._tail_failure: Failure | None = None
        #: The first-stage variables that the model determines, and their columns.
        self.names = [name for name in found.first_stage if name not in found.undetermined]
        self.columns = np.array([found.variable_index[name] for name in self.names], dtype=np.intp)
        self.values = self._quantities(sample.scenarios)
        #: The solver's error in each.
        self.errors = np.append(found.point.errors[0, self.columns], found.objective_error)

    def on(self, scenarios: Scenarios) -> Solution:
        """Return the optimum of the sample, or of one that it is held against."""
        if scenarios not in self._optima:
            what = "The sampling error is unknown, because the model on another sample"
            self._optima[scenarios] = require(self.problem.solve(scenarios), what)
        return self._optima[scenarios]

    @cached_property
    def bounds(self) -> Floats:
        """The sampling error of `values`."""
        while True:
            try:
                return self.sample.bound(self._quantities)
            except UnsolvedError as unsolved:
                if not self.sample.retreat():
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
                f"Scenarios rarer than {self.sample.reach:g} were left out, because with them "
                f"the model is {_words(self._tail_failure)}"
            )
        return (*notes, *_on_the_proof(self.problem, self.solution))

    def _quantities(self, scenarios: Scenarios) -> Floats:
        solution = self.on(scenarios)
        return np.append(solution.point.x[0, self.columns], solution.objective)


def solved(instance: Instance, outcome: Solution | Failure) -> Solved:
    """Return an outcome as it is reported."""
    route = instance.problem.route.name if instance.problem.route else None
    if isinstance(outcome, Failure):
        return Solved(status=outcome.status, message=f"The model is {_words(outcome)}", route=route)
    if instance.problem.proof.has_improved and not instance.settings.solver:
        route = "scip"
    reason = instance.problem.plain_reason
    return Solved(
        status=Status.OPTIMAL,
        first_stage=outcome.first_stage,
        objective=outcome.objective,
        optimum="global" if outcome.is_global else "local",
        path="plain" if reason else "compiled",
        message=reason and f"Each scenario was built directly, because {reason}.",
        undetermined=outcome.undetermined,
        bound=_bound(instance.problem, outcome),
        route=route,
    )


def relative(amounts: Floats | float, scales: Floats | float) -> Floats:
    """Return magnitudes as shares of their scales, and 0 where both are 0."""
    with np.errstate(all="ignore"):
        return np.where(amounts, np.abs(amounts) / scales, 0.0)


def _bound(problem: Problem, solution: Solution) -> float | None:
    """HiGHS and SCIP bound a convex model too, and the point that they gave has been verified."""
    route = problem.route
    is_asked = route is not None and (route.branching or isinstance(route.local, Highs | Scip))
    if solution.bound is None and solution.is_global and is_asked:
        return solution.objective - solution.sense * solution.objective_error
    return solution.bound


def _on_the_proof(problem: Problem, solution: Solution) -> tuple[str, ...]:
    """Say how far the attempt to prove the optimum global got, if it fell short."""
    proof, route, count = problem.proof, problem.route, len(solution.scenarios)
    if solution.is_global or route is None:
        return ()
    notes = []
    if 0 < proof.closed_on < count:
        notes.append(
            f"A bound proves the optimum global on a sample of {proof.closed_on:,} "
            f"scenario{'s' * (proof.closed_on > 1)}, but not on these {count:,}."
        )
    if cause := route.unprovable or proof.fault:
        notes.append(f"There is no proof that the optimum is global, because {cause}.")
    elif solution.bound is not None or notes:
        notes.append("A larger --proof-effort may close the gap to a bound.")
    return (" ".join(notes),) if notes else ()


def _words(failure: Failure) -> str:
    known = failure.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    return f"{failure.status if known else 'not solved'}: {failure.message}."

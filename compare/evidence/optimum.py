"""The solver's side of a case on one sample, with its sampling error and its solver error."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats, finite
from ...core.scenarios import Scenarios
from ...core.status import Failure, Status
from ...solvers.backends.packaged import Highs, Scip
from ...solvers.problem import Problem
from ...solvers.restate.chance import open_choices
from ...solvers.solution import Solution
from .. import activity
from ..instance import Instance
from ..results import Solved, Table
from ..settings import Basis
from ..tolerances import LAST_LISTED, SETTLED
from ..verdict.comparison import Comparison, Enclosure
from .sampling.cover import Cover, cover
from .sampling.sample import Sample
from .sampling.truncation import advice
from .unsolved import UnsolvedError, require, words

OBJECTIVE = "objective"


class Optimum:
    """The optimum of a sample. Arrays list the decisions, then the objective.

    Nothing here depends on the claim. `thorough` searches every scenario for other local optima.
    """

    def __init__(self, instance: Instance, sample: Sample, thorough: bool = False) -> None:
        self.instance, self.sample, self.problem = instance, sample, instance.problem
        self.thorough = thorough
        self._left_out: str | None = None
        #: What to do about an endless tail that the optimum does not serve.
        self._advice: str | None = None
        activity.solving(len(sample.scenarios))
        with self._advised():
            self.solution = self._solve(sample.scenarios)
            sample.width = len(self.solution.variable_names)
            sample.choices = open_choices(self.solution.task.program)
            self.solution = (
                self.cover.solution if sample.is_ours and self.cover.is_exact else self.solution
            )
        found, self._optima = self.solution, {self.solution.scenarios: self.solution}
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
        if self._rests_on_a_cut_tail():
            return np.full(len(self.values), np.inf)
        with self._advised():
            self._leave_out_endless_tails()
            while True:
                try:
                    return self.sample.bound(self._quantities, self.errors)
                except UnsolvedError as unsolved:
                    if not self.sample.retreat():
                        raise
                    self._left_out = f"the model is {words(unsolved.failure)}"

    def unserved(self, first_stage: Mapping[str, float], tolerances: Floats) -> Scenarios | None:
        """Return worst points at which a first stage fails, unless one that serves all is near."""
        if not self.instance.uncertainty.is_searched:
            return None
        found, own = self.cover, np.array([first_stage.get(name, np.nan) for name in self.names])
        if not (np.abs(found.solution.point.x[0, self.columns] - own) > tolerances).any():
            return None
        points = found.search.unserved(first_stage, found.points)
        return self.instance.uncertainty.at(points) if len(points) else None

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the optimum should know."""
        notes = [
            f"{name} is undetermined: it stands in no constraint and not in the objective."
            for name in self.solution.undetermined
        ]
        if self._left_out:
            notes.append(
                f"Scenarios rarer than {self.sample.reach:g} were left out, because with them "
                f"{self._left_out}"
            )
        return (*notes, *_on_the_proof(self.problem, self.solution))

    @property
    def tables(self) -> tuple[Table, ...]:
        """What it shows besides its values. A sample shows nothing more."""
        return ()

    @property
    def basis(self) -> Basis:
        """What it rests on that this is the optimum."""
        return self._basis(self.solution)

    def enclosure(
        self,
        solution: Solution,
        names: Sequence[str],
        values: Floats,
        *,
        solver: Floats | float,
        floors: Floats | float,
        sampling: Floats | float = 0.0,
    ) -> Enclosure:
        """Enclose some values of the optimum, or of a solution at the claimed first stage."""
        return Enclosure(
            names=tuple(names),
            values=values,
            sampling=np.asarray(sampling),
            solver=np.asarray(solver),
            floors=np.asarray(floors),
            basis=self._basis(solution),
            scenarios=None if self.sample.is_exact else len(self.sample.scenarios),
            open_gap=float(solution.point.gaps.max()),
            why_unbounded=self.why_unbounded,
        )

    def compared(self, enclosure: Enclosure, claimed: Floats, **more: Any) -> Comparison:
        """Put claimed values beside an enclosure."""
        if self.instance.other:
            more["parties"] = "other model", "this one"
        rtol = self.instance.settings.rtol
        return Comparison(optimum=enclosure, claimed=claimed, rtol=rtol, **more)

    def _basis(self, solution: Solution) -> Basis:
        return self.sample.basis if solution.is_global else Basis.LOCAL

    @property
    def why_unbounded(self) -> str:
        """The words that follow a quantity whose sampling error is ∞."""
        if rows := self.sample.unseen:
            return (
                f"a table of {rows:,} rows is too long to be tried whole, and any row may be a "
                "spike, so its sampling error has no bound."
            )
        remedy = self._advice or "Give the distribution a limit, or claim no value for it"
        return (
            "it still moves as ever rarer scenarios of an endless tail are taken in, so its "
            f"sampling error has no bound. {remedy}."
        )

    def _solve(self, scenarios: Scenarios) -> Solution:
        found = self.problem.solve(scenarios, thorough=self.thorough, prove=True)
        if isinstance(found, Failure):
            raise UnsolvedError("The model", found, scenarios)
        return found

    @cached_property
    def cover(self) -> Cover:
        """The worst points of the support, and the optimum that serves them."""
        found = cover(self.instance, self.sample, self.solution, self._solve)
        while self.sample.reach < found.margin and self.sample.retreat():
            self._left_out = found.cause
        return found

    def _rests_on_a_cut_tail(self) -> bool:
        """Whether the last listed values of an endless discrete law count, as the rest then may."""
        solution, tables = self.solution, self.instance.uncertainty.tables.values()
        is_last = np.zeros(len(solution.scenarios), dtype=bool)
        for rows in (table.rows for table in tables if table.is_cut):
            ((name, values),) = rows.columns.items()
            # A far end of a finite support stands alone. It is listed so that rows hold there.
            has_neighbour = np.diff(values, prepend=-np.inf, append=np.inf) < 1.5
            is_run = has_neighbour[:-1] | has_neighbour[1:]
            last = values[is_run & (rows.probabilities < LAST_LISTED)]
            is_last |= np.isin(solution.scenarios.columns[name], last)
        if not is_last.any():
            return False
        sizes = solution.task.program.magnitudes(solution.point.x, solution.point.duals)
        terms = finite(
            np.column_stack([sizes.objective_terms, sizes.gradient_terms[:, self.columns]])
        )
        shares = solution.scenarios.probabilities[:, None] * terms
        most = SETTLED * self.instance.settings.rtol * shares.sum(axis=0)
        return bool((shares[is_last].sum(axis=0) > most).any())

    def _leave_out_endless_tails(self) -> None:
        """No decision is bound by a row that fails only very far out in an endless tail."""
        uncertainty, sample = self.instance.uncertainty, self.sample
        if not uncertainty.is_searched:
            return
        first_stage, search = self.cover.solution.first_stage, self.cover.search
        while search.fails_far_out(sample.far_out, first_stage):
            if not sample.retreat():
                self._advice, self._left_out = advice(self.instance, first_stage), None
                return
            self._left_out = "the optimum is infeasible."

    @contextmanager
    def _advised(self) -> Iterator[None]:
        """Add to an infeasible model's error the line that mends it, if there is one."""
        try:
            yield
        except UnsolvedError as unsolved:
            failure = unsolved.failure
            if failure.status is not Status.INFEASIBLE or not (said := advice(self.instance)):
                raise
            self._advice = self._left_out = None
            failure = replace(failure, message=f"{failure.message}. {said}")
            raise UnsolvedError(unsolved.what, failure) from None

    def _quantities(self, scenarios: Scenarios) -> Floats:
        solution = self.on(scenarios)
        return np.append(solution.point.x[0, self.columns], solution.objective)


def solved(instance: Instance, outcome: Solution | Failure) -> Solved:
    """Return an outcome as it is reported."""
    route = instance.problem.route.name if instance.problem.route else None
    if isinstance(outcome, Failure):
        return Solved(status=outcome.status, message=f"The model is {words(outcome)}", route=route)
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
    if problem.tail:
        end = "highest" if problem.tail > 0 else "lowest"
        return (
            f"The chance constraint is given up where the random value is {end}. Trying every "
            "choice on a small sample shows that to be best, which is no proof for this one.",
        )
    notes = []
    if 0 < proof.closed_on < count:
        notes.append(
            f"The optimum is proved to be global on a sample of {proof.closed_on:,} "
            f"scenario{'s' * (proof.closed_on > 1)}, but not on these {count:,}."
        )
    if cause := route.unprovable or proof.fault:
        notes.append(f"There is no proof that the optimum is global, because {cause}.")
    elif solution.bound is not None or notes:
        notes.append("With a larger --proof-effort, this optimum may be proved global.")
    return (" ".join(notes),) if notes else ()

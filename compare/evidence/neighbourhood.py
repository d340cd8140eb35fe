"""The model held within boxes around a claim: whether it is feasible there, and what it loses."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.scenarios import Scenarios
from ...core.status import Failure, Status
from ...solvers.programs import Boxes
from ...solvers.solution import Solution
from ...solvers.verify.ranking import advantage
from ..results import Witness
from ..settings import Basis, weakest
from ..verdict.facts import Rivalry, Violation
from .contest import Measured
from .optimum import Optimum
from .soft_rows import worst_miss
from .unsolved import require
from .witness import solves, witness

NEAR_CLAIM = "The model near the claim"
BEST_NEAR = "the first point is the best within tolerance of the claim"


def feasibility_basis(solution: Solution, given: Collection[str]) -> Basis:
    """Return what it rests on that no point is feasible with these variables held."""
    program = solution.task.program
    is_free = [name not in given for name in program.variables]
    is_hard = program.curved_rows.any() and program.curved_variables[is_free].any()
    return Basis.LOCAL if is_hard and not solution.is_convex else Basis.NUMERICAL


@dataclass(frozen=True)
class Neighbourhood:
    """The boxes may differ from sample to sample."""

    optimum: Optimum
    boxes: Callable[[Scenarios], Boxes]

    def best(self, scenarios: Scenarios) -> Solution | Failure:
        """Return the best point inside."""
        optimum = self.optimum
        return optimum.problem.solve(
            scenarios,
            within=self.boxes(scenarios),
            thorough=optimum.thorough,
            prove=scenarios is optimum.sample.scenarios,
        )

    def rivalry(
        self,
        near: Solution,
        found: Measured,
        free: Callable[[Scenarios], Solution],
        about: Mapping[str, Any],
        basis: Basis,
        **known: Any,
    ) -> Rivalry:
        """Return the contest of the best point inside with the optimum that `free` gives."""
        sample = self.optimum.sample

        def better_point(_: int, error: float) -> Witness:
            return witness(
                self.optimum.instance,
                near.task.program,
                near.point.x,
                found.rival,
                kind="better_point",
                sampling_bound=error,
                rests_on=(solves(near, BEST_NEAR), *sample.rests_on(error)),
                **about,
            )

        return Rivalry(
            contest=found,
            basis=weakest([basis, sample.basis]),
            scenarios=len(near.scenarios),
            sampling_error=partial(self._error_of, found, free),
            witness=better_point,
            **known,
        )

    def _error_of(self, found: Measured, free: Callable[[Scenarios], Solution]) -> float:
        """Return the sampling error of what the `free` optimum gains over the best point inside.

        It is ∞ if a soft row, which each sample states a little differently, rules them all out.
        """
        sample, is_soft = self.optimum.sample, self.optimum.problem.structure.soft_rows

        def gain(scenarios: Scenarios) -> Floats:
            if scenarios is sample.scenarios:
                return found.gains
            near, best = self.best(scenarios), free(scenarios)
            if is_soft and isinstance(near, Failure) and near.status is Status.INFEASIBLE:
                return np.full(1, np.nan)
            # A sample's chance constraints may need variables that another's do not.
            moving = found.moving if best.point.x.shape[1] == len(found.moving) else None
            point = require(near, NEAR_CLAIM).point
            gains = advantage(best.task.program, best.point, point, moving).gains
            return np.array([best.mean(gains)])

        return float(np.nan_to_num(sample.bound(gain, found.errors)[0], nan=np.inf, posinf=np.inf))

    def violation(
        self, subject: str, scenarios: Scenarios, failure: Failure, at: Boxes, **facts: Any
    ) -> Violation:
        """Return the evidence on a claim that no point inside can mend, on these scenarios."""
        optimum, problem = self.optimum, self.optimum.problem
        rests_on: tuple[str, ...] = (
            solves(optimum.solution, "no other variable, or rounding of the claim, mends it"),
        )
        subject = f"{subject} is infeasible"
        basis = feasibility_basis(optimum.solution, [*self.boxes(scenarios)])
        alone = problem.solve_recourse(scenarios, {}, within=self.boxes(scenarios), search=False)
        said, point, rows = failure.message, None, np.arange(len(scenarios))
        if isinstance(alone, Failure) and alone.status is Status.INFEASIBLE:
            failure = alone if problem.structure.is_coupled or not failure.rows else failure
            problem, said, point = problem.uncoupled, failure.message, failure.nearest
            rows = np.array(failure.rows[:1] or [0])
            if "scenario" in facts:  # the witness needs the one that has the claimed value, too
                rows = np.union1d(rows, [facts["scenario"]])
                facts["scenario"] = int(rows.searchsorted(facts["scenario"]))
        elif problem.structure.soft_rows:
            is_own = scenarios is optimum.sample.scenarios
            miss = worst_miss(optimum, self.boxes) if is_own else None
            said, point = (miss.said, miss.point) if miss else (said, None)
            basis = weakest([basis, optimum.sample.basis])
            if not (optimum.sample.is_exact or (miss and miss.is_sure)):
                return Violation(
                    subject=subject, cause=said, is_sure=False, basis=basis, witness=None
                )
            facts["sampling_bound"] = miss.error if miss else 0.0
            rests_on += optimum.sample.rests_on(facts["sampling_bound"])
        program = problem.program(scenarios)
        if point is None or point.shape != program.shape:
            point = _like(optimum.solution, program.variables, scenarios)
        point = point.copy()
        for name, (low, high) in at.items():
            column, middle = program.variables.index(name), np.add(low, high) / 2
            point[:, column] = np.where(np.isnan(middle), point[:, column], middle)
        weights = None if len(rows) == len(scenarios) else np.ones(len(rows))
        found = witness(
            optimum.instance, program.take(rows, weights), point[rows], kind="infeasible", **facts
        )
        found = replace(found, rests_on=rests_on)
        return Violation(subject=subject, cause=said, basis=basis, witness=found)


def _like(solution: Solution, names: tuple[str, ...], scenarios: Scenarios) -> Floats:
    """Return the solution's values, or those of its first scenario if these are others."""
    lines = np.arange(len(scenarios)) * (scenarios is solution.scenarios)
    return solution.point.x[lines][:, [solution.variable_index.get(name, 0) for name in names]]

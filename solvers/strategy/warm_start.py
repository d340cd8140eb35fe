"""The solver's own earlier solution, which gives later solves their units and their starts."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.scenarios import Scenarios
from ...core.status import Failure
from ..compile.program import Program
from ..compile.task import Task
from ..prepare import starts
from ..prepare.presolve import Reduction
from ..prepare.scaling import Units, at_optimum, estimate
from ..verify.point import Candidate, Point
from .attempt import Solver
from .local_optima import FEW_VARIABLES, Searched, search_whole
from .multistart import Multistart
from .settle import settle

_FIRST_SCENARIOS = 8
_COARSENING = 8


@dataclass(frozen=True)
class WarmStart:
    """A program, how its solve ended, and what that showed."""

    program: Program
    outcome: Searched | Failure
    scales: Units
    undetermined: tuple[str, ...]

    def guesses(self, scenarios: Scenarios) -> list[Candidate]:
        """Return the solution of the nearest solved scenario for each, then the same of rivals."""
        if isinstance(self.outcome, Failure):
            return []
        nearest = starts.nearest(self.program.scenarios, scenarios)
        points = self.outcome.point, *self.outcome.rivals
        return [Candidate.guess(point.x[nearest], point.duals[nearest]) for point in points]

    def suits(self, program: Program) -> bool:
        """Whether it has a solution, with the program's own columns."""
        names = [(each.variables, each.constraints) for each in (self.program, program)]
        return isinstance(self.outcome, Searched) and names[0] == names[1]

    def informed(self, solver: Solver, program: Program) -> Solver:
        """Return the solver, told whether to begin afresh on this program.

        Where the binding limits change, a warm start takes several times the steps of a cold one:
        if its barrier is kept small to keep to one optimum, or if the guess is no neighbour.
        """
        found, solved = self.outcome, self.program.scenarios
        is_single = isinstance(found, Searched) and not (found.multimodal or found.rivals)
        is_new = is_single and len(program.scenarios) > len(solved)
        return replace(
            solver, afresh=is_new and not (solver.convex and starts.has_neighbours(solved))
        )

    def towards(self, program: Program, solver: Solver) -> "WarmStart":
        """Solve ever larger parts of the program, until the whole is only one step further."""
        count, outcome = len(program.scenarios) // _COARSENING, self.outcome
        if program.is_coupled:  # a part of a tree would have foresight
            return self
        if isinstance(outcome, Failure) or outcome.rivals or count < 3 * len(outcome.point.x):
            return self
        coarse = program.take(*starts.representatives(program.scenarios, count))
        warm = self.towards(coarse, solver)
        guess = warm.guesses(coarse.scenarios)[0]
        point = settle(warm.informed(solver, coarse), whole(coarse), warm.scales, guess)
        if isinstance(point, Failure):
            return warm
        return replace(warm, program=coarse, outcome=replace(outcome, point=point))


def first_solve(program: Program, solver: Solver, explore: bool) -> WarmStart:
    """Solve a few of the scenarios from cold starts, and keep the best.

    A start value that ignores the units, such as 1 for a price of 1e-4, can lie on a plateau or
    spoil every size. So a model that is not convex is also solved without its own.
    """
    small, count = program, max(_FIRST_SCENARIOS, FEW_VARIABLES // max(program.shape[1], 1))
    if len(program.scenarios) > count:
        small = program.take(*starts.representatives(program.scenarios, count))
    known, task = small if len(program.parts) == 1 else program, whole(small)
    scales = estimate(known)
    undetermined = _undetermined(small, scales) and _undetermined(program, scales)
    point = settle(solver, task, scales)
    if isinstance(point, Failure) and program.is_coupled and small is not program:
        small, task = program, whole(program)  # a mean may hold for the whole, and not for a part
        point = settle(solver, task, scales)
    if isinstance(point, Failure):
        return WarmStart(small, point, scales, undetermined)
    if not explore or solver.convex or program.integers.any():
        return WarmStart(small, Searched(point), at_optimum(task, scales, point), undetermined)
    if not np.isnan(small.starts).all():
        unstarted = estimate(known, heed_starts=False)
        if isinstance(other := settle(solver, task, unstarted), Point):
            both = Multistart(solver, task, scales, point)
            both.offer(other, other.passed)
            if not np.array_equal(both.best.x, point.x):
                point, scales = both.best, unstarted
    scales = at_optimum(task, scales, point)
    found = search_whole(solver, task, scales, point, every=False)
    if isinstance(found, Searched) and not np.array_equal(found.point.x, point.x):
        scales = at_optimum(task, scales, found.point)
    return WarmStart(small, found, scales, undetermined)


def whole(program: Program) -> Task:
    """Return the extensive form of a program."""
    return Task(program, program.limits, program.first_stage)


def _undetermined(program: Program, scales: Units) -> tuple[str, ...]:
    unused = Reduction(whole(program), starts.cold(program, scales)).unused
    names = (program.variables[j] for j in np.flatnonzero(unused[: program.first_stage]))
    return tuple(name for name in names if name not in program.added)

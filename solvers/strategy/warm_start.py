"""The solver's own earlier solution, which gives later solves their units and their starts."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.scenarios import Scenarios
from ..compile.program import Program
from ..prepare import starts
from ..prepare.presolve import Reduction
from ..prepare.scaling import Scales, estimate, measured
from ..prepare.task import Task
from ..solution import Failure
from ..verify.audit import Point
from . import multistart
from .search import Search

_PILOT_SCENARIOS = 12
_MOST_RESCALINGS = 4
_COARSENING = 8


@dataclass(frozen=True)
class Guide:
    """A program, how its solve ended, and what that showed."""

    program: Program
    outcome: Point | Failure
    scales: Scales
    #: The sizes that the data alone suggest, for scattering starts.
    wide: Scales
    undetermined: tuple[str, ...]

    def guess(self, scenarios: Scenarios) -> Point | None:
        """Return the solution of the nearest solved scenario, for each of these."""
        if isinstance(self.outcome, Failure):
            return None
        return self.outcome.take(starts.nearest(self.program.scenarios, scenarios))

    def suits(self, program: Program) -> bool:
        """Whether it has a solution, with the program's own columns."""
        names = [(each.variables, each.constraints) for each in (self.program, program)]
        return isinstance(self.outcome, Point) and names[0] == names[1]

    def towards(self, program: Program, search: Search) -> "Guide":
        """Solve ever larger parts of the program, until the whole is only one step further."""
        count = len(program.scenarios) // _COARSENING
        if isinstance(self.outcome, Failure) or count < 3 * len(self.outcome.x):
            return self
        coarse = program.take(*starts.representatives(program.scenarios, count))
        guide = self.towards(coarse, search)
        point = search.settle(_task(coarse, guide.scales), guide.guess(coarse.scenarios))
        return replace(guide, program=coarse, outcome=point) if isinstance(point, Point) else guide


def pilot(program: Program, search: Search, explore: bool) -> Guide:
    """Solve a few of the scenarios from cold starts, and keep the best.

    A start value that ignores the units, such as 1 for a price of 1e-4, can lie on a plateau where
    every first-order test passes. So a model that is not convex is also solved without its own.
    """
    small = program
    if len(program.scenarios) > _PILOT_SCENARIOS:
        small = program.take(*starts.representatives(program.scenarios, _PILOT_SCENARIOS))
    known = small if len(program.parts) == 1 else program
    guessed = estimate(known)
    undetermined = _undetermined(small, guessed) and _undetermined(program, guessed)
    task, outcome, scales = _rescaling(small, guessed, search)
    if not explore or search.convex:
        return Guide(small, outcome, scales, scales, undetermined)
    if not np.isnan(small.starts).all():
        guessed = estimate(known, heed_starts=False)
        other = _rescaling(small, guessed, search)
        if isinstance(other[1], Point) and multistart.is_better(task, other[1], outcome):
            task, outcome, scales = other
    sizes = np.where(guessed.least > 0, np.minimum(guessed.sizes, 100 * scales.sizes), scales.sizes)
    wide = replace(scales, sizes=sizes, heed_starts=False)
    if isinstance(outcome, Point):
        best = multistart.explore(search, task, outcome, wide, rounds=1)
        if best is not outcome:
            outcome, scales = best, measured(small, scales, best.x, best.pulls, best.slopes)
    return Guide(small, outcome, scales, wide, undetermined)


def _rescaling(
    program: Program, scales: Scales, search: Search
) -> tuple[Task, Point | Failure, Scales]:
    """Solve until the units settle. Return the last task, its outcome and the units it shows."""
    for _ in range(_MOST_RESCALINGS):
        task = _task(program, scales)
        outcome = search.settle(task)
        if isinstance(outcome, Point):
            scales = measured(program, scales, outcome.x, outcome.pulls, outcome.slopes)
        if not task.scales.far_above(scales):
            break
    return task, outcome, scales


def _task(program: Program, scales: Scales) -> Task:
    return Task(program, program.limits, scales, program.first_stage)


def _undetermined(program: Program, scales: Scales) -> tuple[str, ...]:
    unused = Reduction(_task(program, scales), starts.cold(program, scales)).unused
    return tuple(program.variables[j] for j in np.flatnonzero(unused[: program.first_stage]))

"""Solve a task by the means that its class calls for."""

from functools import partial

from ...core.status import Failure, Status
from ..compile.task import Task
from ..prepare.scaling import Units
from ..verify.point import Candidate, Point
from . import pieces, steps
from .attempt import Solver
from .integers import settle_whole
from .proof import rescue
from .retries import settle_locally


def settle(
    solver: Solver, task: Task, scales: Units, guess: Candidate | None = None
) -> Point | Failure:
    """Return a point that passes in every scenario, or say why there is none."""
    task = pieces.decided(steps.decided(task))
    if found := pieces.by_relaxation(solver, task, scales, guess):
        return found
    if pieces.suits(task):
        exact = partial(settle_whole, solver, scales=scales)
        found = pieces.settle_by_pieces(solver, task, scales, guess, exact)
        return found or Failure(Status.ERROR, "no choice of sides for its kinks could be solved")
    if solver.route.branching and (task.has_choices or not solver.convex):
        return settle_whole(solver, task, scales)
    outcome = settle_locally(solver, task, scales, guess)
    if isinstance(outcome, Failure) and not solver.convex:
        return rescue(solver, task, scales, outcome)
    return outcome

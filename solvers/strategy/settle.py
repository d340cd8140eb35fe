"""Solve a task by the means that its class calls for."""

from ..compile.task import Task
from ..prepare.scaling import Scales
from ..status import Failure
from ..verify.optimality import Point
from .attempt import Solver
from .integers import settle_whole
from .proof import rescue
from .retries import settle_locally


def settle(
    solver: Solver, task: Task, scales: Scales, guess: Point | None = None
) -> Point | Failure:
    """Return a point that passes in every scenario, or say why there is none."""
    if solver.route.branching and (task.has_choices or not solver.convex):
        return settle_whole(solver, task, scales)
    outcome = settle_locally(solver, task, scales, guess)
    if isinstance(outcome, Failure) and not solver.convex:
        return rescue(solver, task, scales, outcome)
    return outcome

"""Integer variables: round them, fix them, and solve what is left for its values and duals."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..compile.task import Task
from ..prepare import starts
from ..prepare.scaling import Scales, stakes_at
from ..status import Failure, Status
from ..tolerances import CLOSED_GAP, MINOR
from ..verify.optimality import Point
from .attempt import Solver, Way, held_apart

Settle = Callable[[Solver, Task, Scales], Point | Failure]


def settle_whole(solver: Solver, task: Task, scales: Scales, settle: Settle) -> Point | Failure:
    """Solve a task with integers. What rounding costs is added to the solver's own gap."""
    program, none = task.program, np.zeros(task.program.row_shape)
    stop = solver.run(task, scales, Way("with integers", starts.cold(program, scales)))
    if isinstance(stop, Failure):
        return stop
    if stop.run.gap is None:
        status = Status.LIMIT if stop.run.hit_limit else Status.ERROR
        return Failure(status, f"no optimum with whole numbers was found ({stop.run.word})")
    x, gap, unit = stop.x, stop.run.gap / task.weights.sum(), scales.objective
    is_open = gap > CLOSED_GAP * unit
    minor = stop.reduction.free.reshape(x.shape)
    # The solver's tolerances are shares of the whole, so it may have passed over minor choices.
    while not is_open:
        stakes = stakes_at(task, scales, x, none)
        minor = minor & (stakes < MINOR * unit)
        if not (minor[:, program.integers].any() and stakes[minor].any()):
            break
        unit = float(stakes[minor].max())
        part = solver.run(
            held_apart(task, x, minor), replace(scales, objective=unit), Way("minor integers", x)
        )
        if isinstance(part, Failure) or part.run.gap is None:
            return Failure(Status.ERROR, "the minor integer variables were not solved")
        x, gap = part.x, part.run.gap / task.weights.sum()
        is_open = gap > CLOSED_GAP * unit
    fixed = task.holding(np.round(x), program.integers)
    point = settle(solver, replace(fixed, shared=task.shared), scales)
    if isinstance(point, Failure):
        return Failure(Status.ERROR, f"with its integers rounded, {point.message}")
    leaked = (np.abs(x - np.round(x))[:, program.integers] > 0).any()
    cost = task.weights @ program.changes(x, point.x)[0] / task.weights.sum() if leaked else 0.0
    if is_open or cost > MINOR * MINOR * scales.objective:
        point.gaps[:] = (gap + max(cost, 0.0)) * (1 if task.shared else len(x))
        point.errors[:], point.objective_errors[:] = np.inf, point.objective_errors + point.gaps
    return point

"""Keep the integers that stand for comparisons and rounded terms true to the written model.

Their rows allow either value on a seam, where the written model has only one.
"""

from dataclasses import replace

import numpy as np

from ..compile.ranges import ranges
from ..compile.task import Task
from ..prepare.scaling import Scales, row_sizes
from ..tolerances import OFF_THE_SEAM
from ..verify.optimality import Point
from .attempt import Solver
from .retries import settle_locally


def decided(task: Task) -> Task:
    """Return the task with each of them held to the values that its bounds leave."""
    parts = [(part, part.steps) for part in task.program.parts if part.steps]
    if not parts:
        return task
    lower, upper = task.limits.lower.copy(), task.limits.upper.copy()
    for part, steps in parts:
        spans = ranges(part, *task.bounds(), tape=steps.written)
        for place, variable, *_ in steps.places:
            at = part.members, part.columns[variable]
            lower[at] = np.clip(spans[place][0], lower[at], upper[at])
            upper[at] = np.clip(spans[place][1], lower[at], upper[at])
    return replace(task, limits=replace(task.limits, lower=lower, upper=upper))


def off_the_seams(solver: Solver, task: Task, scales: Scales, point: Point) -> Point:
    """Move a point that is on a seam just onto the side that its integers have chosen.

    If the constraints do not let it, it stays, and the written model will not bear it out.
    """
    program, is_crossed = task.program, np.zeros(task.program.row_shape, dtype=bool)
    for part in program.parts:
        if part.steps:
            values = part.node_values(point.x, part.steps.written)
            for place, variable, high, low in part.steps.places:
                excess = point.x[part.members, part.columns[variable]] - values[place]
                is_crossed[part.members, part.rows[high]] = excess > 0
                is_crossed[part.members, part.rows[low]] = excess < 0
    if not is_crossed.any():
        return point
    sizes = row_sizes(program, program.derivatives(point.x)[1], scales.at(point.x))
    margins = OFF_THE_SEAM * np.where(point.row_terms > 0, point.row_terms, sizes) * is_crossed
    limits = task.holding(point.x, program.integers).limits
    inside = Task(program, replace(limits, row_upper=limits.row_upper - margins), task.shared)
    moved = settle_locally(solver.continuous(), inside, scales, point)
    if not isinstance(moved, Point):
        return point
    given_up = np.abs(moved.objectives - point.objectives)
    return replace(
        moved,
        errors=np.maximum(moved.errors, point.errors) + np.abs(moved.x - point.x),
        objective_errors=point.objective_errors + given_up,
        gaps=point.gaps,
        given_up=given_up,
        above_bound=point.above_bound,
        proved=point.proved,
    )

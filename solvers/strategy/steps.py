"""Keep the integers that stand for comparisons and rounded terms true to the written model.

Their rows allow either value on a branch boundary, where the written model has only one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Mask, finite
from ..compile.ranges import Range, ranges
from ..compile.tape import Node
from ..compile.task import Task
from ..prepare.presolve import Reduction
from ..prepare.scaling import Units, row_sizes
from ..tolerances import OFF_THE_BOUNDARY, ROUNDING
from ..verify.bounds import beside_jump
from ..verify.point import Point
from .attempt import Solver
from .retries import settle_locally


def decided(task: Task) -> Task:
    """Return the task with each of them held to the values that its bounds leave."""
    parts = [(part, part.steps) for part in task.program.parts if part.steps]
    if not parts:
        return task
    lower, upper = task.limits.lower.copy(), task.limits.upper.copy()
    implied = _implied_bounds(task)
    for part, steps in parts:
        spans = ranges(part, *task.bounds(), tape=steps.written)
        narrow = ranges(part, *implied, tape=steps.written)
        for place, variable, *_ in steps.places:
            at = part.members, part.columns[variable]
            for least, most in (spans[place], _beyond_touching(steps.written.nodes[place], narrow)):
                lower[at] = np.clip(least, lower[at], upper[at])
                upper[at] = np.clip(most, lower[at], upper[at])
    return replace(task, limits=replace(task.limits, lower=lower, upper=upper))


def _implied_bounds(task: Task) -> tuple[Floats, Floats]:
    """Return the bounds together with the rows that are bounds in all but name."""
    shape = task.program.shape
    reduction = Reduction(task, np.zeros(shape))
    if reduction.is_infeasible:
        return task.bounds()
    return reduction.lower.reshape(shape), reduction.upper.reshape(shape)


def _beyond_touching(node: Node, spans: Sequence[Range]) -> Range:
    """Return a term's range without the open side of a boundary that its arguments only touch."""
    operation, *inner = node
    (low, high), (least, most) = spans[inner[0]], spans[inner[-1]]
    low = low + ROUNDING * np.abs(finite(np.asarray(low)))
    high = high - ROUNDING * np.abs(finite(np.asarray(high)))
    if operation == "<=":
        return 1.0 * (high <= least), 1.0
    if operation == "<":
        return 0.0, 1.0 * (low < most)
    return (
        np.floor(low) if operation == "floor" else -np.inf,
        np.ceil(high) if operation == "ceil" else np.inf,
    )


def off_the_boundaries(solver: Solver, task: Task, scales: Units, point: Point) -> Point | None:
    """Move a point that is on a branch boundary just onto the side that its integers have chosen.

    None means that the constraints do not let it.
    """
    program = task.program
    if not (is_crossed := _crossed_rows(task, point)).any():
        return point
    sizes = row_sizes(program, program.derivatives(point.x)[1], scales.at(point.x))
    margins = OFF_THE_BOUNDARY * np.where(point.row_terms > 0, point.row_terms, sizes) * is_crossed
    limits = task.holding(point.x, program.integers).limits
    inside = Task(program, replace(limits, row_upper=limits.row_upper - margins), task.shared)
    moved = settle_locally(solver.continuous(), inside, scales, point)
    return beside_jump(task, point, moved) if isinstance(moved, Point) else None


def _crossed_rows(task: Task, point: Point) -> Mask:
    """Mark the rows that allow what the written model does not, or does by rounding alone."""
    is_crossed = np.zeros(task.program.row_shape, dtype=bool)
    for part, steps in [(part, part.steps) for part in task.program.parts if part.steps]:
        values = part.node_values(point.x, steps.written)
        at_point = [(value, value) for value in values]
        spans = ranges(part, *task.bounds(), tape=steps.written)
        for place, variable, high, low in steps.places:
            chosen = point.x[part.members, part.columns[variable]]
            least, most = _beyond_touching(steps.written.nodes[place], at_point)
            is_free = np.less(*spans[place])  # a given value is taken as it is written
            is_high = (chosen > values[place]) | (is_free & (chosen > most))
            is_low = (chosen < values[place]) | (is_free & (chosen < least))
            is_crossed[part.members, part.rows[high]] = is_high
            is_crossed[part.members, part.rows[low]] = is_low
    return is_crossed

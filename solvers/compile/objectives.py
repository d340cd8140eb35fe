"""A task with another objective: the least violation of its rows, or its own with a tilt."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from .growth import Growth, grown
from .program import Limits, Part, Program
from .task import Task


def tilted(task: Task, slopes: Floats) -> Task:
    """Add slopes·x to the cost of a task with one kernel, where x is its first stage."""
    (part,) = task.program.parts
    growth, places = Growth(part), np.argsort(part.columns).tolist()
    terms = [growth.times(slope, growth.add("x", places[k])) for k, slope in enumerate(slopes)]
    growth.objective = growth.add("+", growth.objective, *terms)
    return replace(task, program=grown(task.program, [growth]))


def elastic(task: Task, prices: Floats) -> Task:
    """Give each row a shortfall and a surplus, and minimise their cost at these prices by row.

    The new variables follow the task's own: all shortfalls, then all surpluses.
    """
    program, limits = task.program, task.limits
    count, height = program.row_shape
    added = [f"{word} of {row}" for word in ("shortfall", "surplus") for row in program.constraints]
    variables = (*program.variables, *added)
    columns = {name: column for column, name in enumerate(variables)}
    parts = [
        _stretched(program, part, prices).placed(program, columns, {}) for part in program.parts
    ]
    stretched = replace(program, sense=1, variables=variables, parts=parts)
    needed = np.isfinite(np.hstack([limits.row_lower, limits.row_upper]))
    lower, upper = task.bounds()
    lower = np.hstack([lower, np.zeros((count, 2 * height))])
    upper = np.hstack([upper, np.where(needed, np.inf, 0.0)])
    return Task(stretched, Limits(lower, upper, limits.row_lower, limits.row_upper), task.shared)


def _stretched(program: Program, part: Part, prices: Floats) -> Growth:
    growth, costs = Growth(part), []
    shortfalls, surpluses = (
        [growth.variable(f"{word} of {program.constraints[row]}", 0, np.inf) for row in part.rows]
        for word in ("shortfall", "surplus")
    )
    for row, price in enumerate(prices[part.rows]):
        shortfall, surplus = shortfalls[row], surpluses[row]
        growth.rows[row] = growth.add("+", growth.rows[row], shortfall, growth.add("-", surplus))
        costs.append(growth.times(price, growth.add("+", shortfall, surplus)))
    growth.objective = growth.add("+", growth.number(0), *costs)
    return growth

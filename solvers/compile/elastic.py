"""The least total violation of a task's rows, as a task of its own."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from .kernel import kernel_for
from .program import Limits, Part
from .tape import Tape
from .task import Task


def elastic(task: Task, prices: Floats) -> Task:
    """Give each row a shortfall and a surplus, and minimise their cost at these prices by row.

    The new variables follow the task's own: all shortfalls, then all surpluses.
    """
    program, limits = task.program, task.limits
    count, height = program.row_shape
    added = [f"{word} of {row}" for word in ("shortfall", "surplus") for row in program.constraints]
    stretched = replace(
        program,
        sense=1,
        variables=(*program.variables, *added),
        parts=[_stretched(part, len(program.variables), prices) for part in program.parts],
    )
    needed = np.isfinite(np.hstack([limits.row_lower, limits.row_upper]))
    lower, upper = task.bounds()
    lower = np.hstack([lower, np.zeros((count, 2 * height))])
    upper = np.hstack([upper, np.where(needed, np.inf, 0.0)])
    return Task(stretched, Limits(lower, upper, limits.row_lower, limits.row_upper), task.shared)


def _stretched(part: Part, width: int, prices: Floats) -> Part:
    tape, lines, known = part.kernel.tape, len(part.constants), part.constants.shape[1]
    nodes, height = list(tape.nodes), len(tape.rows)

    def add(*node: object) -> int:
        nodes.append(node)
        return len(nodes) - 1

    zero, endless = add("literal", 0.0), add("literal", np.inf)
    rows, costs = [], []
    for number, row in enumerate(tape.rows):
        shortfall, surplus = (add("x", len(part.columns) + number + n) for n in (0, height))
        rows.append(add("+", row, shortfall, add("-", surplus)))
        costs.append(add("*", add("c", known + number), add("+", shortfall, surplus)))
    objective = add("+", zero, *costs)
    bounds = tape.variable_limits + ((zero, endless),) * (2 * height)
    longer = Tape(tuple(nodes), objective, tuple(rows), tape.row_limits, bounds)
    return replace(
        part,
        kernel=kernel_for(longer, known + height, part.randoms.shape[1]),
        columns=np.concatenate([part.columns, width + part.rows, width + len(prices) + part.rows]),
        constants=np.hstack([part.constants, np.tile(prices[part.rows], (lines, 1))]),
        starts=np.hstack([part.starts, np.full((lines, 2 * height), np.nan)]),
    )

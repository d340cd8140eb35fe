"""A task with a linear term in the first stage added to every scenario's objective."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from .kernel import kernel_for
from .task import Task


def tilted(task: Task, slopes: Floats) -> Task:
    """Add slopes·x to the cost of a task with one kernel, where x is its first stage."""
    (part,) = task.program.parts
    tape, known = part.kernel.tape, part.constants.shape[1]
    nodes, terms = list(tape.nodes), []
    for number, place in enumerate(np.argsort(part.columns)[: len(slopes)].tolist()):
        nodes += [("x", place), ("c", known + number), ("*", len(nodes), len(nodes) + 1)]
        terms.append(len(nodes) - 1)
    nodes.append(("+", tape.objective, *terms))
    longer = replace(tape, nodes=tuple(nodes), objective=len(nodes) - 1)
    part = replace(
        part,
        kernel=kernel_for(longer, known + len(slopes), part.randoms.shape[1]),
        constants=np.hstack([part.constants, np.tile(slopes, (len(part.constants), 1))]),
    )
    return replace(task, program=replace(task.program, parts=[part]))

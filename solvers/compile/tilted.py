"""A task with a linear term in the first stage added to every scenario's objective."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from .growth import Growth, grown
from .task import Task


def tilted(task: Task, slopes: Floats) -> Task:
    """Add slopes·x to the cost of a task with one kernel, where x is its first stage."""
    (part,) = task.program.parts
    growth, places = Growth(part), np.argsort(part.columns).tolist()
    terms = [
        growth.add("*", growth.add("x", place), growth.number(slope))
        for place, slope in zip(places, slopes, strict=False)
    ]
    growth.objective = growth.add("+", growth.objective, *terms)
    return replace(task, program=grown(task.program, [growth]))

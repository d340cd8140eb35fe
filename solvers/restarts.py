"""Other starts, for models that are not known to be convex."""

from itertools import chain

import numpy as np

from . import starts
from .audit import Point
from .scaling import Scales
from .search import Search
from .solution import Failure, Status
from .task import Task

_EXPLORERS = 4


def explore(search: Search, task: Task, best: Point, scales: Scales, rounds: int) -> Point:
    """Return the best of `best` and of the optima found from scattered starts.

    The first round moves the first stage alone; later rounds move every variable.
    """
    program = task.program
    for round_ in range(rounds):
        for start in starts.scattered(program, scales, _EXPLORERS + round_, 1.5 + round_ / 2):
            if round_ == 0:
                start[:, task.shared :] = best.x[:, task.shared :]
            point = search.from_elsewhere(task, start)
            if point is not None and point.passed.all():
                margin = point.precisions + best.precisions
                if task.weights @ (best.objectives - point.objectives - margin) > 0:
                    best = point
    return best


def reproduce(search: Search, task: Task, best: Point, scales: Scales) -> Point | Failure:
    """Improve scenarios that stand alone from other starts, and have each optimum found twice."""
    program = task.program
    found = np.ones(len(best.x), dtype=int)
    required = [
        starts.cold(program, scales),
        *starts.scattered(program, scales, _EXPLORERS, 1.5),
    ]
    spare = (starts.scattered(program, scales, 4, spread) for spread in (0.1, 0.5, 2))
    for tried, start in enumerate(chain(required, *spare)):
        chosen = np.flatnonzero((found < 2) | (tried < len(required)))
        if not len(chosen):
            break
        point = search.from_elsewhere(task.take(chosen), start[chosen])
        if point is None:
            continue
        gain = best.objectives[chosen] - point.objectives
        margin = 10 * (point.precisions + best.precisions[chosen]) + 1e-6 * task.scales.objective
        better = point.passed & (gain > 0)
        found[chosen[point.passed & (np.abs(gain) <= margin)]] += 1
        found[chosen[point.passed & (gain > margin)]] = 1
        best.put(chosen[better], point.take(better))
    if (found < 2).any():
        return Failure(Status.ERROR, "the best second stage was not found again from other starts")
    return best

"""Other starts, for models that are not known to be convex."""

from dataclasses import replace
from itertools import chain, cycle

import numpy as np

from ..prepare import starts
from ..prepare.scaling import Scales
from ..prepare.task import Task
from ..solution import Failure, Status
from ..verify.audit import Point
from .search import Search

_EXPLORERS = 4
#: Where no distant start finds the best point again, nearer ones are tried.
_NEARER = (0.5, 0.2, 0.05, 0.01)


def is_better(task: Task, point: Point, other: Point | Failure) -> bool:
    """Whether `point` beats `other` by more than their precision."""
    if isinstance(other, Failure):
        return other.status is not Status.UNBOUNDED
    margin = point.precisions + other.precisions
    return bool(task.weights @ (other.objectives - point.objectives - margin) > 0)


def explore(search: Search, task: Task, best: Point, wide: Scales, rounds: int) -> Point:
    """Return the best of `best` and of the optima found from scattered starts.

    The first round moves the first stage alone; later rounds move every variable.
    """
    for round_, scales in zip(range(rounds), cycle((task.scales, wide))):
        sizes = np.maximum(wide.sizes, scales.sizes) if round_ == 0 else scales.sizes
        spread = (replace(scales, sizes=sizes), _EXPLORERS + round_, 1.5 + round_ / 2)
        for start in starts.scattered(task.program, *spread):
            if round_ == 0:
                start[:, task.shared :] = best.x[:, task.shared :]
            point = search.from_elsewhere(task, start)
            if point is not None and point.passed.all() and is_better(task, point, best):
                best = point
    return best


def reproduce(search: Search, task: Task, best: Point, wide: Scales) -> Point | Failure:
    """Improve scenarios that stand alone from other starts, and have each optimum found twice."""
    program, generator = task.program, np.random.default_rng(0)
    found = np.ones(len(best.x), dtype=int)
    required = [starts.cold(program, wide), *starts.scattered(program, wide, _EXPLORERS, 1.5)]
    spare = chain(
        starts.scattered(program, task.scales, _EXPLORERS, 1.5),
        (best.x * generator.uniform(1 - reach, 1 + reach, best.x.shape) for reach in _NEARER),
    )
    for tried, start in enumerate(chain(required, spare)):
        chosen = np.flatnonzero((found < 2) | (tried < len(required)))
        if not len(chosen):
            break
        point = search.from_elsewhere(
            task.take(chosen), start[chosen], release=tried >= len(required)
        )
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

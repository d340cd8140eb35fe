"""Solve scenarios that stand alone, a chunk at a time, so that memory and failures stay local."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Indices
from ..compile.task import Task
from ..prepare.scaling import Scales
from ..status import Failure
from ..verify.optimality import Point
from .attempt import Solver
from .settle import settle

_CHUNK_VARIABLES = 25_000


def chunks(task: Task) -> Iterator[Indices]:
    """Yield the scenarios of each chunk."""
    count, width = task.program.shape
    yield from np.array_split(np.arange(count), min(count, 1 + count * width // _CHUNK_VARIABLES))


def solve_each(solver: Solver, task: Task, scales: Scales, guess: Point | None) -> Point | Failure:
    """Solve scenarios that stand alone."""
    points = []
    for chunk in chunks(task):
        point = settle(solver, task.take(chunk), scales, guess and guess.take(chunk))
        if isinstance(point, Failure):
            return point.within(chunk, np.full(task.program.shape, np.nan))
        points.append(point)
    return Point.joined(points)


def moved_inside(solver: Solver, task: Task, scales: Scales, guess: Point | None) -> Point | None:
    """Return a guess whose first stage obeys the task's bounds, with a second stage to match."""
    if solver.convex or guess is None:
        return guess
    inside = np.clip(guess.x, *task.bounds())
    if np.array_equal(inside[0, : task.shared], guess.x[0, : task.shared]):
        return guess
    moved = solve_each(solver, task.frozen(inside), scales, guess)
    return moved if isinstance(moved, Point) else guess

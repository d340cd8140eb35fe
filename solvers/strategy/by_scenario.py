"""Solve scenarios that stand alone, a chunk at a time, so that memory and failures stay local."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Indices
from ...core.processes.spread import spread
from ...core.status import Failure
from ..compile.task import Task
from ..prepare.scaling import Units
from ..verify.point import Candidate, Point
from . import decomposition
from .attempt import Solver, gathered
from .recall import Recall
from .settle import settle

_CHUNK_VARIABLES = 25_000


def chunks(task: Task) -> Iterator[Indices]:
    """Yield the scenarios of each chunk."""
    yield from _split(*task.program.shape)


def _split(count: int, width: int) -> list[Indices]:
    return np.array_split(np.arange(count), min(count, 1 + count * width // _CHUNK_VARIABLES))


def solve_each(
    solver: Solver, task: Task, scales: Units, guess: Candidate | None, recall: Recall | None = None
) -> Point | Failure:
    """Solve scenarios that stand alone."""
    count, width = task.program.shape
    by_bases = decomposition.suits(solver, task, recall is not None)
    found = decomposition.solve_alone(task, scales, recall) if by_bases else None
    if found and found.passed.all():
        return found
    rest = np.arange(count) if found is None else np.flatnonzero(~found.passed)
    parts = [rest[chunk] for chunk in _split(len(rest), width)]

    def solve(chunk: Indices) -> Point | Failure:
        return settle(solver, task.take(chunk), scales, guess and guess.take(chunk))

    return gathered(task, zip(parts, spread(solve, parts, len(rest) * width), strict=True), found)


def moved_inside(
    solver: Solver, task: Task, scales: Units, guess: Candidate | None
) -> Candidate | None:
    """Return a guess whose first stage obeys the task's bounds, with a second stage to match."""
    if solver.convex or guess is None:
        return guess
    inside = np.clip(guess.x, *task.bounds())
    if np.array_equal(inside[0, : task.shared], guess.x[0, : task.shared]):
        return guess
    moved = solve_each(solver, task.frozen(inside), scales, guess)
    return moved if isinstance(moved, Point) else guess

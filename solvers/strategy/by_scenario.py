"""Solve a task in pieces: scenarios that stand alone, and scenarios of tiny probability.

Where a scenario's weight is below IPOPT's barrier parameter, the barrier decides its second stage,
and can drive a model that is not convex onto a plateau from which it does not return.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Indices
from ..prepare import starts
from ..prepare.task import Task
from ..solution import Failure
from ..verify.audit import Point
from .search import Search, Way

_CHUNK_VARIABLES = 20_000
#: A scenario this much lighter than average is solved by itself.
_LIGHT = 1e-2
_QUICK = {"max_iter": 30}
#: From a start that is all but optimal, the barrier can begin below every weight.
_CLOSE = {
    "mu_strategy": "monotone",
    "mu_init": 1e-9,
    **{
        f"warm_start_{name}": 1e-9
        for name in (
            "bound_push",
            "bound_frac",
            "slack_bound_push",
            "slack_bound_frac",
            "mult_bound_push",
        )
    },
}


def solve_each(search: Search, task: Task, guess: Point | None) -> Point | Failure:
    """Solve scenarios that stand alone, a chunk at a time."""
    count, width = task.program.shape
    chunks: list[Indices] = np.array_split(
        np.arange(count), min(count, 1 + count * width // _CHUNK_VARIABLES)
    )
    points = []
    for chunk in chunks:
        point = search.settle(task.take(chunk), guess and guess.take(chunk))
        if isinstance(point, Failure):
            return replace(point, rows=tuple(chunk[list(point.rows)].tolist()))
        points.append(vars(point).values())
    return Point(*map(np.concatenate, zip(*points, strict=True)))


def solve_together(search: Search, task: Task, guess: Point | None) -> Point | Failure:
    """Solve scenarios that share a first stage. If light ones get in the way, they join in last."""
    heavy = np.flatnonzero(task.weights >= _LIGHT)
    if search.convex or guess is None or len(heavy) == len(task.weights):
        return search.settle(task, guess)
    if point := _passing(search, task, Way(guess.x, guess.duals, release=True, options=_QUICK)):
        return point
    core = search.settle(task.take(heavy), guess.take(heavy))
    if isinstance(core, Point):
        guess.put(heavy, core)
        guess.x[:, : task.shared] = core.x[0, : task.shared]
        solve_light_alone(search, task, guess)
        point = _passing(search, task, Way(guess.x, guess.duals, release=True, options=_CLOSE))
    return point or search.settle(task, guess)


def moved_inside(search: Search, task: Task, guess: Point | None) -> Point | None:
    """Return a guess whose first stage obeys the task's bounds, with a second stage to match."""
    if search.convex or guess is None:
        return guess
    inside = np.clip(guess.x, *task.bounds())
    if np.array_equal(inside[0, : task.shared], guess.x[0, : task.shared]):
        return guess
    moved = solve_each(search, task.frozen(inside), guess)
    return moved if isinstance(moved, Point) else guess


def solve_light_alone(search: Search, task: Task, point: Point) -> None:
    """Give the point's scenarios of tiny probability the second stage they would have alone."""
    light = np.flatnonzero(task.weights < _LIGHT)
    if len(light):
        heavy, scenarios = np.flatnonzero(task.weights >= _LIGHT), task.program.scenarios
        nearest = starts.nearest(scenarios.take(heavy), scenarios.take(light, np.ones(len(light))))
        alone = solve_each(search, task.frozen(point.x).take(light), point.take(heavy[nearest]))
        if isinstance(alone, Point):
            point.put(light, alone)


def _passing(search: Search, task: Task, way: Way) -> Point | None:
    outcome = search.attempt(task, way)
    return outcome[0] if not isinstance(outcome, Failure) and outcome[0].passed.all() else None

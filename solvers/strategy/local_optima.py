"""Where the search for other local optima goes: over first stages, and over the recourse."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Indices
from ...core.status import Failure, Status
from ..compile.task import Task
from ..prepare import starts
from ..prepare.scaling import Units
from ..tolerances import SAME_POINT
from ..verify.point import Assembly, Point
from .attempt import Solver
from .by_scenario import chunks
from .multistart import Multistart
from .settle import settle

#: A problem with no more variables than this is searched whole.
FEW_VARIABLES = 600
#: Up to this many variables, every scenario is scanned. Of more, a spread of the second size.
_MOST_SCANNED, _SCANNED_SPREAD = 250_000, 15_000
_SPREAD = 4
_MOST_EXTREMES = 4
_MOST_RIVALS = 4
_MOST_ALTERNATIONS = 8


@dataclass(frozen=True)
class Searched:
    """The best point of a search, and what the search showed."""

    point: Point
    #: Whether some scenario's second stage has more than one local optimum.
    multimodal: bool = False
    #: Whether every scenario was searched, and two starts reached each best value.
    reproduced: bool = False
    #: Local optima with other first stages.
    rivals: tuple[Point, ...] = ()


def search_recourse(
    solver: Solver, task: Task, scales: Units, point: Point, every: bool
) -> Searched | Failure:
    """Search a spread of scenarios that stand alone, and all of them once one has two optima."""
    lines, multimodal, reproduced = Assembly(len(point.x), point), False, True
    spread = _spread(task)
    every = every or len(spread) == len(point.x)
    for rows in chunks(task) if every else [spread]:
        found = Multistart(solver, task.take(rows), scales, point.take(rows), multimodal).search()
        if found.failure:
            return found.failure
        lines.put(rows, found.best)
        multimodal, reproduced = multimodal or found.multimodal, reproduced and found.is_reproduced
    point = lines.point()
    if multimodal and not every:
        again = search_recourse(solver, task, scales, point, every=True)
        return (
            again if isinstance(again, Failure) else Searched(again.point, True, again.reproduced)
        )
    return Searched(point, multimodal, every and reproduced)


def shows_other_optima(solver: Solver, task: Task, scales: Units, point: Point) -> bool:
    """Scan every scenario that stands alone. That is cheap, and finds optima that few have."""
    if point.x.size > _MOST_SCANNED:
        rows = _spread(task, max(_SCANNED_SPREAD // point.x.shape[1], _SPREAD))
        task, point = task.take(rows), point.take(rows)
    scans = (
        Multistart(solver, task.take(rows), scales, point.take(rows)).scan()
        for rows in chunks(task)
    )
    return any(found.multimodal or found.failure for found in scans)


def alternate(
    solver: Solver, task: Task, scales: Units, point: Point, every: bool
) -> Searched | Failure:
    """Search the recourse at the point's first stage and solve again, until neither gains."""
    multimodal = False
    for _ in range(_MOST_ALTERNATIONS):
        found = search_recourse(solver, task.frozen(point.x), scales, point, every or multimodal)
        if isinstance(found, Failure):
            return found
        multimodal = multimodal or found.multimodal
        if np.array_equal(found.point.x, point.x):
            return Searched(point, multimodal, found.reproduced)
        again = settle(solver, task, scales, found.point) if task.shared else found.point
        if isinstance(again, Failure):
            return again
        point = again
    return Failure(Status.ERROR, "the search for the best second stage keeps finding better ones")


def search_whole(
    solver: Solver, task: Task, scales: Units, point: Point, every: bool
) -> Searched | Failure:
    """Search over first stages, each with the best recourse that can be found for it."""
    own = alternate(solver, task, scales, point, every)
    if isinstance(own, Failure) or not task.shared:
        return own
    search = Multistart(solver, task, scales, own.point).search()
    if search.failure:
        return search.failure
    multimodal, reproduced = own.multimodal, own.reproduced
    for rival in _distinct(task, scales, own.point, [search.best, *search.others]):
        found = alternate(solver, task, scales, rival, every or multimodal)
        if isinstance(found, Searched):
            search.offer(found.point, found.point.passed)
            multimodal = multimodal or found.multimodal
    rivals = _distinct(task, scales, search.best, search.others[::-1])
    return Searched(search.best, multimodal, reproduced and search.is_reproduced, tuple(rivals))


def _distinct(task: Task, scales: Units, known: Point, points: list[Point]) -> list[Point]:
    """Return the best few points whose first stages differ from each other and the known one's."""
    kept, first = [known], slice(task.shared)
    for point in sorted(points, key=lambda point: task.weights @ point.objectives):
        near = SAME_POINT * scales.at(point.x)[0, first]
        if all((np.abs(point.x[0, first] - other.x[0, first]) > near).any() for other in kept):
            kept.append(point)
    return kept[1 : 1 + _MOST_RIVALS]


def _spread(task: Task, count: int = _SPREAD) -> Indices:
    """Return scenarios from the whole range of probability, and the extremes of each value."""
    scenarios = task.program.scenarios
    if np.prod(task.program.shape) <= FEW_VARIABLES:
        return np.arange(len(scenarios))
    columns = list(scenarios.numeric().values())[:_MOST_EXTREMES]
    extremes = [int(end) for column in columns for end in (column.argmin(), column.argmax())]
    return np.union1d(starts.representatives(scenarios, count)[0], extremes).astype(np.intp)

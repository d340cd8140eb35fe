"""By how much scenarios miss their constraints, whatever their objective."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.status import Failure, Status
from ..compile.task import Task
from ..prepare import starts
from ..prepare.scaling import Units, row_sizes
from ..tolerances import ROUNDING
from ..verify.point import Candidate
from . import decomposition
from .attempt import Solver
from .by_scenario import solve_each
from .retries import least_violation, violations
from .settle import settle


def shortfalls(
    solver: Solver, task: Task, scales: Units, guess: Candidate | None
) -> Floats | Failure:
    """Return each scenario's least total violation, in shares of the rows' and variables' sizes."""
    found, program = np.zeros(len(task.weights)), task.program
    open_ = np.arange(len(found))
    if guess and not program.integers.any() and starts.is_defined(program, guess.x).all():
        near = solver.embedded().from_neighbour(task, scales, guess)
        open_ = open_ if near is None else np.flatnonzero(~near.feasible)
    if not len(open_):
        return found
    task = task.take(open_)
    lower, upper = task.bounds()
    found[open_] = ((lower - upper - ROUNDING * np.abs(lower)).clip(0) / scales.sizes).sum(axis=1)
    if not program.constraints:
        return found
    task = replace(task, limits=replace(task.limits, lower=lower, upper=np.maximum(lower, upper)))
    inner, relaxed, units = _relaxed(solver, task, scales)
    point = solve_each(inner, relaxed, units, None)
    if isinstance(point, Failure):
        return point
    width = len(scales.sizes)
    found[open_] += violations(point, width) @ (1 / units.sizes[width:][: len(program.constraints)])
    return found


def mean_miss(solver: Solver, task: Task, scales: Units) -> tuple[Floats, Floats] | Failure:
    """Return the least total by which the averaged rows are missed, by row, and the point."""
    width, height = len(scales.sizes), len(task.averaged)
    inner, relaxed, units = _relaxed(solver, task, scales, task.averaged.astype(float))
    relaxed.limits.upper[:, width:][:, ~np.tile(task.averaged, 2)] = 0
    if not inner.convex:
        return Failure(Status.ERROR, "its rows are not proved convex")
    is_large = decomposition.suits(inner, relaxed)
    point = decomposition.solve_together(relaxed, units, units.sizes) if is_large else None
    if isinstance(found := point or settle(inner, relaxed, units), Failure):
        return found
    slacks = (found.x - found.errors).clip(0)[:, width:].reshape(-1, 2, height).sum(axis=1)
    return task.program.scenarios.probabilities @ slacks, found.x[:, :width]


def _relaxed(
    solver: Solver, task: Task, scales: Units, prices: Floats | None = None
) -> tuple[Solver, Task, Units]:
    # The sizes are those at one point for all, so that the scenarios' totals can be compared.
    program = task.program
    usual = np.broadcast_to(scales.sizes, program.shape)
    sizes = row_sizes(program, program.derivatives(scales.origins + usual)[1], usual).max(axis=0)
    inner = solver if program.integers.any() else solver.embedded()
    return least_violation(inner, task, scales, sizes, 1 / sizes if prices is None else prices)

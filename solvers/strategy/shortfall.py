"""By how much scenarios that stand alone miss their constraints, whatever their objective."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ..compile.convexity import is_convex
from ..compile.elastic import elastic
from ..compile.task import Task
from ..prepare import starts
from ..prepare.scaling import Scales, row_sizes
from ..status import Failure
from ..tolerances import ROUNDING
from ..verify.optimality import Point
from .attempt import Solver
from .by_scenario import solve_each


def shortfalls(solver: Solver, task: Task, scales: Scales, guess: Point | None) -> Floats | Failure:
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
    # The sizes are those at one point for all, so that the scenarios' totals can be compared.
    usual = np.broadcast_to(scales.sizes, lower.shape)
    sizes = row_sizes(task.program, task.program.derivatives(usual)[1], usual).max(axis=0)
    relaxed, units = elastic(task, 1 / sizes), Scales(np.r_[scales.sizes, sizes, sizes], 1.0)
    inner = solver if program.integers.any() else solver.embedded()
    point = solve_each(replace(inner, convex=is_convex(relaxed.program)), relaxed, units, None)
    if isinstance(point, Failure):
        return point
    found[open_] += (point.x * (point.x > point.errors) / units.sizes)[:, len(scales.sizes) :].sum(
        1
    )
    return found

"""Also run IPOPT with its own defaults, so that the Pyomo plugin never does worse than that."""

from contextlib import suppress

import numpy as np

from ...core import deadline
from ...core.arrays import Floats
from ...core.status import Failure, Status
from ..backends import ipopt
from ..compile.task import Task
from ..prepare.presolve import Reduction
from ..prepare.scaling import estimate, measured
from ..prepare.unscaled import Unscaled
from ..tolerances import IPOPT_ACCURACY
from ..verify.optimality import unconfirmed
from ..verify.point import Candidate, Point
from .attempt import LOCAL, Solver, Stop, Way
from .retries import descend


@np.errstate(all="ignore")
def with_defaults(solver: Solver, task: Task, found: Point | Failure) -> Point | Failure:
    """Return the better of what was `found` and what plain IPOPT finds, for one scenario.

    A point that meets IPOPT's tolerances but not the recheck is returned with `passed` false,
    unless it is known to be no optimum.
    """
    if (isinstance(found, Point) and solver.convex) or getattr(found, "timed_out", False):
        return found
    run = ipopt.run(Unscaled(task.program), solver.options)
    if run.status is not Status.OPTIMAL or run.z is None or run.multipliers is None:
        return found
    x, duals = np.clip(run.z[None], *task.bounds()), run.multipliers[None]
    scales = measured(task, estimate(task.program), x, duals)
    reduction, candidates = Reduction(task, x).with_equations(), [found]
    if not reduction.is_infeasible:
        stop = Stop(reduction, x, duals, run, np.zeros(1), scales.objective)
        way = Way("from plain IPOPT's point", x, options=LOCAL)
        with suppress(deadline.OutOfTimeError), deadline.within(deadline.remaining() / 2):
            point = solver.finish(scales, stop)
            candidates.append(point if point.passed.all() else descend(solver, task, scales, way))
    points = [each for each in candidates if isinstance(each, Point)]
    best = min(points, key=lambda point: point.objectives[0], default=None)
    if best is not None and not _is_beaten(task, best, x):
        return best if isinstance(found, Failure) or _is_beaten(task, found, best.x) else found
    rays = [each for each in candidates if getattr(each, "status", None) is Status.UNBOUNDED]
    if rays or _gives_way(solver, task, x):
        return best or next(iter(rays), found)
    return unconfirmed(task, Candidate.guess(x, duals))


def _is_beaten(task: Task, point: Point, x: Floats) -> bool:
    """Whether x lies elsewhere, and is better by more than IPOPT's tolerances explain."""
    gain = -task.program.changes(point.x, x)[0][0]
    is_apart = not np.allclose(x, point.x, rtol=IPOPT_ACCURACY**0.5, atol=IPOPT_ACCURACY**0.5)
    return is_apart and bool(gain > IPOPT_ACCURACY * abs(point.objectives[0]))


def _gives_way(solver: Solver, task: Task, x: Floats) -> bool:
    """Whether IPOPT runs off from just beside x, as it does from a saddle with nothing below."""
    nudge = np.random.default_rng(0).uniform(-1, 1, x.size) * IPOPT_ACCURACY**0.5
    start = x[0] + nudge * np.maximum(np.abs(x[0]), 1)
    return ipopt.run(Unscaled(task.program, start), solver.options).status is Status.UNBOUNDED

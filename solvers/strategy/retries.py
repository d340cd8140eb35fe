"""Try one way after another to solve a task, until a point passes or a cause is found."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.status import Failure, Status
from ..compile.convexity import is_convex
from ..compile.objectives import elastic
from ..compile.task import Task
from ..prepare import starts
from ..prepare.scaling import Units, estimate, measured, row_sizes
from ..restate.norms import aligned
from ..tolerances import MISSED, SAME_POINT, WIDENING
from ..verify.evaluate import slopes_at
from ..verify.multipliers import with_least_duals
from ..verify.point import Candidate, Point
from . import diagnosis
from .attempt import BRIEF, Solver, Stop, Way

_log = logging.getLogger(__name__)

_MOST_RESCALINGS = 6
#: To find a ray, the variables are kept within these multiples of their sizes.
_BOXES = (1e3, 1e6)
#: A larger barrier, or one that adapts to a huge bound, would push a start away from its optimum.
_NEAR_ITS_OPTIMUM = {
    "mu_strategy": "monotone",
    "mu_init": 1e-5,
    **{
        f"warm_start_{side}bound_{way}": 1e-4 for side in ("", "slack_") for way in ("push", "frac")
    },
    "warm_start_mult_bound_push": 1e-8,
}
_SHORTER = {"max_iter": 150}
_AFRESH = {**_SHORTER, "mu_strategy": "adaptive"}
_CAREFUL = {
    "mu_strategy": "adaptive",
    "mumps_permuting_scaling": 7,
    "mumps_pivtol": 1e-6,
    "min_refinement_steps": 1,
}


@dataclass(frozen=True)
class _Missed:
    """A try in which no scenario passed."""

    stop: Stop
    scales: Units


_Outcome = Point | Failure | _Missed


def settle_locally(
    solver: Solver, task: Task, scales: Units, guess: Candidate | None = None
) -> Point | Failure:
    """Return a point of a continuous task that passes in every scenario, or say why not."""
    if guess is not None and not starts.is_defined(task.program, guess.x).all():
        guess = None
    guess = guess and aligned(task, guess)
    if guess and (point := solver.from_neighbour(task, scales, guess)) and point.passed.any():
        return _completed(solver, task, scales, point, guess)
    for way in _first_ways(solver, task, scales, guess):
        outcome = _try(solver, task, scales, way)
        if not isinstance(outcome, _Missed):
            break
    if isinstance(outcome, _Missed):
        outcome = _recover(solver, task, scales, way.start, outcome)
    # A gain that fades beside larger terms, as a logarithm's does, passes far enough out.
    if (
        isinstance(outcome, Point)
        and (scales.at(outcome.x) > _BOXES[1] * scales.at(way.start)).any()
    ):
        ray = _follow_ray(solver, task, scales, way.start)
        return ray if isinstance(ray, Failure) and ray.status is Status.UNBOUNDED else outcome
    return outcome


def settle_briefly(solver: Solver, task: Task, scales: Units) -> Point | None:
    """Return an optimum if a few short runs reach one. A hint is worth no more."""
    way = Way("for a hint", starts.cold(task.program, scales), options=BRIEF)
    outcome = _rescaling(solver, task, _try(solver, task, scales, way), BRIEF)
    return outcome if isinstance(outcome, Point) else None


def descend(solver: Solver, task: Task, scales: Units, way: Way) -> Point | Failure:
    """Solve from this start, and no other."""
    outcome = _persist(solver, task, scales, way)
    if isinstance(outcome, _Missed):
        outcome = _follow_ray(solver, task, scales, way.start) or outcome
    return _unsolved(task, way.start, outcome.stop) if isinstance(outcome, _Missed) else outcome


def _first_ways(
    solver: Solver, task: Task, scales: Units, guess: Candidate | None
) -> Iterator[Way]:
    program = task.program
    curved = program.curved_variables[program.first_stage :].any()
    if solver.afresh and curved:
        yield Way("afresh", starts.cold(program, scales), release=True, options=_AFRESH)
    if guess is not None:
        options = {} if solver.convex else _NEAR_ITS_OPTIMUM
        if curved:
            yield Way(
                "warm start, idle bounds left out",
                guess.x,
                guess.duals,
                release=True,
                options=options,
            )
        yield Way("warm start", guess.x, guess.duals, options={**_SHORTER, **options})
    start = starts.cold(program, scales)
    if curved and not solver.convex:
        yield Way("cold start, idle bounds left out", start, release=True)
    yield Way("cold start", start)


def _try(solver: Solver, task: Task, scales: Units, way: Way) -> _Outcome:
    stop = solver.run(task, scales, way)
    if isinstance(stop, Failure):
        return stop
    # A limit that the user set is obeyed, and a point far from feasible is no place to go on from.
    if (stop.run.hit_limit and solver.options) or task.jointly(stop.misses <= MISSED).sum() == 0:
        return _Missed(stop, scales)
    linear = not task.program.curved_variables.any()
    point = solver.finish(scales, stop, follow=linear)
    if not point.passed.all():
        for again in [solver.with_minor(scales, stop, way.start)] + [stop] * (not linear):
            if again and not point.passed.all():
                point = point.or_else(solver.finish(scales, again))
    if not point.passed.any():
        return _Missed(stop, scales)
    point = with_least_duals(task, point, scales.at(point.x))
    return _completed(solver, task, scales, point, Candidate.guess(stop.x, stop.duals))


def _completed(
    solver: Solver, task: Task, scales: Units, point: Point, guess: Candidate
) -> Point | Failure:
    """Solve the scenarios in which the point has not passed."""
    rest = np.flatnonzero(~point.passed)
    if len(rest):
        outcome = settle_locally(solver, task.take(rest), scales, guess.take(rest))
        if isinstance(outcome, Failure):
            return outcome.within(rest, point.x)
        return point.with_lines(rest, outcome)
    return point


def _persist(solver: Solver, task: Task, scales: Units, way: Way) -> _Outcome:
    return _rescaling(solver, task, _try(solver, task, scales, way))


def _rescaling(
    solver: Solver, task: Task, outcome: _Outcome, options: Mapping[str, Any] | None = None
) -> _Outcome:
    """After a miss, take the units from the point reached and solve again, until neither moves."""
    for _ in range(_MOST_RESCALINGS):
        if not isinstance(missed := outcome, _Missed) or (
            missed.stop.run.hit_limit and solver.options
        ):
            break
        x = missed.stop.x
        scales = measured(task, missed.scales, x, missed.stop.duals)
        way = Way("rescaled from the point reached", x, options=options or {})
        if isinstance(outcome := _try(solver, task, scales, way), _Missed):
            still = np.abs(outcome.stop.x - x) <= SAME_POINT * scales.at(x)
            if still.all() and scales.is_like(missed.scales):
                break
    return outcome


def _afresh_from(solver: Solver, task: Task, scales: Units, way: Way) -> _Outcome:
    """Solve from a start that has no duals, in the units that it shows."""
    units = measured(task, scales, way.start, np.zeros(task.program.row_shape))
    return _persist(solver, task, units, way)


def _recover(
    solver: Solver, task: Task, scales: Units, start: Floats, first: _Missed
) -> Point | Failure:
    program = task.program

    def tries() -> Iterator[_Outcome | None]:
        if (first.stop.misses > MISSED).any():
            yield _from_feasible(solver, task, scales, start)
        yield _rescaling(solver, task, first)
        yield _follow_ray(solver, task, scales, start)
        yield _from_bounds(solver, task, first)
        yield _try(solver, task, scales, Way("careful", start, slack=WIDENING, options=_CAREFUL))
        if (first.stop.misses <= MISSED).all():
            yield _from_feasible(solver, task, scales, start)
        own = Units(np.ones(program.shape[1]), 1.0)
        for name, units in (
            ("without its starts", estimate(program, False)),
            ("in its own units", own),
        ):
            yield _persist(solver, task, units, Way(name, starts.cold(program, units)))
        for other in [] if solver.convex else starts.scattered(program, scales, 4, 2):
            yield _try(solver, task, scales, Way("scattered start", other, options=BRIEF))
        # From a saddle, no ray shows.
        for other in [] if solver.convex else starts.scattered(program, scales, 1, 2):
            yield _follow_ray(solver, task, scales, other)

    found = (outcome for outcome in tries() if isinstance(outcome, Point | Failure))
    return next(found, None) or _unsolved(task, start, first.stop)


def _from_bounds(solver: Solver, task: Task, missed: _Missed) -> _Outcome | None:
    """Start on the bounds that the variables are heading for. Down exp(−x), a step gains only 1."""
    stop = missed.stop
    slopes = slopes_at(task, stop.x, stop.duals)
    heading = (
        np.abs(slopes) > task.pooled(task.program.magnitudes(stop.x, stop.duals).gradient_terms) / 2
    )
    ends = np.where(slopes > 0, *task.bounds())
    x = np.where(heading & np.isfinite(ends), ends, stop.x)
    if not starts.is_defined(task.program, x).all() or (stop.run.hit_limit and solver.options):
        return None
    point = solver.finish(missed.scales, replace(stop, x=x), follow=False)
    return point if point.passed.all() else None


def _from_feasible(solver: Solver, task: Task, scales: Units, start: Floats) -> _Outcome | None:
    """Minimise the rows' violation. Report it if it cannot reach zero, or start from there."""
    program, width = task.program, task.program.shape[1]
    if not program.constraints:
        return None
    with np.errstate(all="ignore"):
        sizes = row_sizes(program, program.derivatives(start)[1], scales.at(start)).mean(axis=0)
    inner, relaxed, units = least_violation(solver, task, scales, sizes, 1 / sizes)
    relaxed = replace(relaxed, program=relaxed.program.relaxed())
    others = (
        [] if inner.convex else starts.spread_out(task, scales, start, program.curved_variables)
    )
    suspects, failure = np.ones(len(start), dtype=bool), None
    for origin in chain([start], others):
        padded = np.hstack([origin, np.tile(sizes, (len(origin), 2))])
        way = Way("least violation", padded, options={} if origin is start else _SHORTER)
        point = (_persist if inner.convex else _passing)(inner, relaxed, units, way)
        if not isinstance(point, Point):
            continue
        missed = violations(point, width)
        suspects &= ~task.jointly(np.asarray(~missed.any(axis=1)))
        x = point.x[:, :width]
        if not suspects.any():
            return _afresh_from(solver, task, scales, Way("feasible start", x))
        failure = diagnosis.broken_rows(program, x, missed * suspects[:, None])
    return failure


def least_violation(
    solver: Solver, task: Task, scales: Units, sizes: Floats, prices: Floats
) -> tuple[Solver, Task, Units]:
    """Set up the problem of missing rows of these sizes, at these prices, at least cost."""
    relaxed = elastic(task, prices)
    units = scales.extended(np.tile(sizes, 2), float((prices * sizes).max()))
    return replace(solver, convex=is_convex(relaxed.program)), relaxed, units


def violations(point: Point, width: int) -> Floats:
    """Return by how much that problem's optimum surely misses each row."""
    slacks = np.where(point.x > point.errors, point.x, 0.0)[:, width:]
    return np.asarray(slacks.reshape(len(slacks), 2, -1).sum(axis=1))


def _passing(solver: Solver, task: Task, scales: Units, way: Way) -> Point | None:
    stop = solver.run(task, scales, way)
    point = None if isinstance(stop, Failure) else solver.finish(scales, stop)
    return point if point and point.passed.all() else None


def _follow_ray(solver: Solver, task: Task, scales: Units, start: Floats) -> _Outcome | None:
    """Solve in two growing boxes, and follow the line through their optima, to its end if any."""
    points: list[Point] = []
    for reach in _BOXES:
        box, limits = reach * (scales.at(task.pooled(start)) + np.abs(scales.origins)), task.limits
        lower, upper = np.maximum(limits.lower, -box), np.minimum(limits.upper, box)
        boxed = replace(task, limits=replace(limits, lower=lower, upper=upper))
        if np.array_equal(lower, limits.lower) and np.array_equal(upper, limits.upper):
            return None
        way = Way("in a box", points[0].x * _BOXES[1] / _BOXES[0] if points else start)
        point = (_afresh_from if points else _persist)(solver, boxed, scales, way)
        if not isinstance(point, Point):
            return None
        if not (np.abs(point.x) >= box).any():
            end: Failure | Floats = point.x
            break
        points.append(point)
    else:
        near, far = points
        grown = np.abs(far.x) > 2 * np.abs(near.x) + far.errors + near.errors
        step = (far.x - near.x) * _BOXES[0] / (_BOXES[1] - _BOXES[0])
        end = diagnosis.along_ray(task, np.where(grown, near.x, far.x), np.where(grown, step, 0.0))
    if isinstance(end, Failure):
        return end
    return _afresh_from(solver, task, scales, Way("from the end of a ray", end))


def _unsolved(task: Task, start: Floats, stop: Stop) -> Failure:
    cause = diagnosis.troubled_term(task.program, stop.x, start)
    if cause is None:
        broken = "first-order conditions" if (stop.misses <= MISSED).all() else "constraints"
        cause = f"its last point does not meet the {broken}"
    _log.info("not solved: %s", cause)
    return Failure(
        Status.LIMIT if stop.run.hit_limit else Status.ERROR, f"{cause} ({stop.run.word})"
    )

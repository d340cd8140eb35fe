"""Solve a large linear extensive form through its second stages and a small part of itself.

At a trial first stage, every scenario has a slope and a distance over which its basis holds. The
nearest scenarios are kept as they are, further ones ever more thinly, and a linear term makes the
slope that of the whole. If that problem's optimum moves less than the distance of the first
scenario that was not kept, it is the extensive form's. Otherwise it is the next trial. Portnoy and
Koenker (1997, doi:10.1214/ss/1030037960) treat quantile regression in this way.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Indices, Mask
from ...core.status import Failure
from ..backends.ipopt import EMBEDDED
from ..backends.select import Route
from ..backends.simplex import Simplex
from ..compile.objectives import tilted
from ..compile.task import Task
from ..prepare.scaling import Units
from ..prepare.starts import cold
from ..refine.bunching import Bunched, Bunches
from ..tolerances import ON_A_KINK
from ..verify.optimality import examine_in_chunks, first_stage_bounds
from ..verify.point import Candidate, Point
from .attempt import Solver, Stop, Way
from .recall import Recall

_log = logging.getLogger(__name__)

#: With fewer scenarios IPOPT is as quick, as it is on an extensive form with fewer variables.
_FEWEST_SCENARIOS, _FEWEST_VARIABLES = 100, 1_000
#: So many scenarios are kept whole for each first-stage variable, and one more.
_KEPT = 24
_MOST_ROUNDS = 12
#: A round looks this many times as far as the last one moved.
_REACH = 1.5
#: The method has stalled if it must keep more than this share of the scenarios.
_MOST_KEPT = 0.1
#: A stall means many scenarios on one kink, where up to this size the simplex method beats IPOPT.
_MOST_WHOLE = 60_000
#: A scenario with this share of the slopes is kept whole, however far its basis holds.
_WEIGHTY = 0.02


@dataclass(frozen=True)
class _Survey:
    """Every scenario at one first stage."""

    slopes: Floats
    distances: Floats
    solved: Mask


@dataclass(frozen=True)
class _Trial:
    """The small problem's optimum, and what that problem was made from."""

    stop: Stop
    kept: Indices
    is_whole: Mask
    #: How much probability its scenarios stand for.
    mass: float


def suits(solver: Solver, task: Task, is_repeated: bool = False) -> bool:
    """Whether the task is linear and compiled, large or repeated, and no solver was asked for."""
    program = task.program
    return bool(
        (is_repeated or len(program.scenarios) >= _FEWEST_SCENARIOS)
        and (not task.shared or np.prod(program.shape) >= _FEWEST_VARIABLES)
        and solver.route.local.name == EMBEDDED
        and not solver.options
        and [len(part.constants) for part in program.parts] == [1]
        and program.parts[0].columns.size == program.shape[1]
        and not (program.curved_variables.any() or program.integers.any())
    )


def solve_alone(task: Task, scales: Units, recall: Recall | None = None) -> Point | None:
    """Solve scenarios that stand alone. Those whose lines have not passed need another method."""
    program, count = task.program, len(task.weights)
    lower, upper = (
        side[:, : program.first_stage] for side in (task.limits.lower, task.limits.upper)
    )
    given = program.first_stage * bool((lower == lower[0]).all() and (upper == lower[0]).all())
    known, key = recall.bunches if recall else {}, (program.parts[0].kernel, given)
    if key not in known:
        known[key] = Bunches(task, given, scales.sizes, np.zeros(program.row_shape[1], dtype=bool))
    bunches = known[key]
    bunches.make_room(count * bool(recall))
    if not bunches.is_small:
        return None
    first, none = lower[0, :given], np.zeros((2, given))
    chunks = (
        (chunk, bunches.solve(task.take(chunk), first, none, none[0]))
        for chunk in bunches.chunks(count)
    )
    point = _examined(task, chunks)
    _log.info("%d scenarios, by their bases: %d pass", count, point.passed.sum())
    return point


def solve_together(task: Task, scales: Units, start: Floats) -> Point | None:
    """Return the extensive form's optimum from a first stage near it, or None if this stalls."""
    simplex = Solver(Route(Simplex.name, Simplex()), convex=True)
    if not task.is_coupled and (point := _by_rounds(simplex, task, scales, start)):
        return point
    _log.info("%d scenarios: their bases do not settle it", len(task.weights))
    if np.prod(task.program.shape) > _MOST_WHOLE:
        return None
    stop = simplex.run(task, scales, Way("whole", cold(task.program, scales)))
    if isinstance(stop, Failure) or stop.run.z is None:
        return None
    point = simplex.finish(scales, stop)
    return point if point.passed.all() else None


def _by_rounds(simplex: Solver, task: Task, scales: Units, start: Floats) -> Point | None:
    count, given, common = len(task.weights), task.shared, _common_rows(task)
    bunches = Bunches(task, given, scales.sizes, common)
    lower, upper = first_stage_bounds(task)
    if not bunches.is_small or (lower > upper).any():
        return None
    task = _with_first_stage(task, lower, upper)
    first, whole = np.clip(start[:given], lower, upper), _KEPT * (given + 1)
    reach = np.inf
    for _ in range(_MOST_ROUNDS):
        sizes = np.maximum(scales.sizes[:given], np.abs(first))
        survey = _survey(bunches, task, first, np.array([first > lower, first < upper]) * sizes)
        kinked = int((survey.solved & (survey.distances < ON_A_KINK)).sum())
        pulls = task.program.scenarios.probabilities * (np.abs(survey.slopes) @ sizes)
        survey.distances[pulls > _WEIGHTY * pulls.sum()] = 0
        kept, shares, radius = _thinned(survey.distances, whole + kinked * (kinked > whole / 2))
        if len(kept) > _MOST_KEPT * count + 8 * whole:
            break
        reach = max(reach, 2 * radius)
        near = (survey.distances[kept] <= reach) | (shares == 1)
        small, mass = _reduced(task, survey, kept[near], shares[near])
        box = np.maximum(lower, first - reach * sizes), np.minimum(upper, first + reach * sizes)
        way = Way("the scenarios near a change of basis", cold(small.program, scales))
        stop = simplex.run(_with_first_stage(small, *box), scales, way)
        if isinstance(stop, Failure) or stop.run.z is None:
            if np.isinf(reach):
                break
            reach = np.inf
            continue
        moved = float((np.abs(stop.x[0, :given] - first) / sizes).max())
        _log.info("%d scenarios, by their bases: moved %.1e, exact to %.1e", count, moved, radius)
        if moved < radius:
            trial = _Trial(stop, kept[near], shares[near] == 1, mass)
            return _assembled(bunches, task, trial, simplex.finish(scales, stop), common)
        first, reach = stop.x[0, :given], _REACH * moved
    return None


def _survey(bunches: Bunches, task: Task, first: Floats, steps: Floats) -> _Survey:
    count = len(task.weights)
    survey = _Survey(np.empty((count, len(first))), np.empty(count), np.empty(count, dtype=bool))
    for chunk in bunches.chunks(count):
        found = bunches.solve(task.take(chunk), first, steps, np.zeros(len(first)))
        for name, lines in vars(survey).items():
            lines[chunk] = getattr(found, name)
    return survey


def _thinned(distances: Floats, whole: int) -> tuple[Indices, Floats, float]:
    """Return the scenarios to keep, the share of their kind that they are, and the exact radius."""
    order = np.argsort(distances)
    shares = np.minimum(whole / np.arange(1, len(order) + 1), 1.0)
    ranks = np.flatnonzero(np.diff(np.floor(np.cumsum(shares) + 0.5), prepend=0))
    ranks = ranks[np.argsort(order[ranks])]
    return (
        order[ranks],
        shares[ranks],
        float(distances[order[whole]]) if whole < len(order) else np.inf,
    )


def _reduced(task: Task, survey: _Survey, kept: Indices, shares: Floats) -> tuple[Task, float]:
    """Return the small problem, and how much probability its scenarios stand for."""
    probabilities = task.program.scenarios.probabilities
    weights = probabilities[kept] / shares
    missing = probabilities.copy()
    missing[kept] -= weights
    slopes = (missing * survey.solved) @ survey.slopes / weights.sum()
    return tilted(task.take(kept, weights), slopes), float(weights.sum())


def _assembled(
    bunches: Bunches, task: Task, trial: _Trial, small: Point, common: Mask
) -> Point | None:
    """Join the scenarios that were kept whole with the vertices of the others, and recheck all."""
    if not small.passed.all():
        return None
    count, given = len(task.weights), task.shared
    exact, places = small.take(trial.is_whole), trial.kept[trial.is_whole]
    duals = trial.mass * (trial.stop.reduction.task.program.scenarios.probabilities @ small.duals)
    first, errors = exact.x[0, :given], exact.errors[:, :given].max(axis=0)

    def solved(chunk: Indices) -> tuple[Indices, Bunched]:
        found = bunches.solve(task.take(chunk), first, np.zeros((2, given)), errors)
        own = (places >= chunk[0]) & (places <= chunk[-1])
        at = places[own] - chunk[0]
        found.x[at], found.duals[at] = exact.x[own], exact.duals[own]
        found.errors[at], found.solved[at] = exact.errors[own], True
        found.duals[:, common] = duals[common]
        return chunk, found

    point = _examined(task, map(solved, bunches.chunks(count)))
    return point if point.passed.all() else None


def _examined(task: Task, chunks: Iterator[tuple[Indices, Bunched]]) -> Point:
    """Recheck the vertices. A scenario that no basis served has no error bound, and cannot pass."""
    solved = np.zeros(len(task.weights), dtype=bool)

    def candidates() -> Iterator[tuple[Indices, Candidate]]:
        for chunk, found in chunks:
            solved[chunk] = found.solved
            yield chunk, Candidate(found.x, found.duals, found.errors)

    return examine_in_chunks(task, candidates()).refused(~solved)


def _common_rows(task: Task) -> Mask:
    """Return the rows in the first stage alone that hold no random value."""
    program, (part,) = task.program, task.program.parts
    tape, common = part.kernel.tape, np.zeros(len(program.constraints), dtype=bool)
    common[part.rows] = [not tape.is_random[row] for row in tape.rows]
    for side in (task.limits.row_lower, task.limits.row_upper):
        common &= side.strides[0] == 0 or (side == side[0]).all(axis=0)
    own = part.columns[part.kernel.jacobian_columns] >= task.shared
    common[part.rows[part.kernel.jacobian_rows[own]]] = False
    return common


def _with_first_stage(task: Task, lower: Floats, upper: Floats) -> Task:
    """Give every scenario the tightest of the first stage's bounds."""
    sides = {}
    for name, tightest in (("lower", lower), ("upper", upper)):
        if ((side := getattr(task.limits, name))[:, : task.shared] != tightest).any():
            sides[name] = side.copy()
            sides[name][:, : task.shared] = tightest
    return replace(task, limits=replace(task.limits, **sides))

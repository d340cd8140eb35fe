"""A max, min or abs that makes the problem nonconvex, in too many scenarios for branch and bound.

Where they hold first-stage variables alone, a first stage puts each on one of its sides, and the
model is smooth on that piece. A descent solves one piece after another. It ends at a local optimum.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.status import Failure
from ..compile.program import Part
from ..compile.ranges import Range, ranges
from ..compile.task import Task
from ..prepare import starts
from ..prepare.scaling import Units
from ..tolerances import BALANCED
from ..verify.bounds import Bound, with_bound
from ..verify.point import Candidate, Point
from ..verify.ranking import advantage
from .attempt import Solver
from .retries import settle_locally

#: Branch and bound gets a task with no more open binaries than this, or curved, the second number.
_FEW_LINEAR, _FEW_CURVED = 64, 12
_STARTS, _MOST_STEPS = 8, 200
#: This share of the last step crosses a kink on which that step has ended, and no other.
_JUST_BEYOND = 1e-7


def decided(task: Task) -> Task:
    """Return the task with the binary fixed of each kink that its bounds keep on one side."""
    if not any(part.switches for part in task.program.parts):
        return task
    lower, upper = task.bounds()
    for at, (least, most) in _leads(task, lower, upper):
        upper[at] = np.where(least >= 0, lower[at], upper[at])
        lower[at] = np.where(most <= 0, upper[at], lower[at])
    limits, binary = task.limits, task.program.integers
    lower, upper = np.where(binary, lower, limits.lower), np.where(binary, upper, limits.upper)
    return replace(task, limits=replace(limits, lower=lower, upper=upper))


def by_relaxation(
    solver: Solver, task: Task, scales: Units, guess: Candidate | None
) -> Point | None:
    """Return the optimum if the epigraphs alone already give it, as for sold == min(q, d)."""
    program, (lower, upper) = task.program, task.bounds()
    others = (lower < upper) & program.integers
    if not (
        solver.convex
        and others.any()
        and all(p.switches and p.switches.pinned for p in program.parts)
    ):
        return None
    for at, _ in _leads(task, lower, upper):
        others[at] = False
    if others.any():
        return None
    rows, columns = program.jacobian_pattern
    is_added = np.array([name in program.added for name in program.variables])
    row_upper = task.limits.row_upper.copy()
    row_upper.flat[rows[(program.integers & is_added)[columns % len(is_added)]]] = np.inf
    held = replace(task.holding(lower, program.integers), shared=task.shared)
    loose = replace(held, limits=replace(held.limits, row_upper=row_upper))
    if not isinstance(bound := settle_locally(solver.continuous(), loose, scales, guess), Point):
        return None
    x = _on_sides(task, bound.x)
    piece = replace(task.holding(x, program.integers), shared=task.shared)
    found = settle_locally(solver.continuous(), piece, scales, Candidate.guess(x, bound.duals))
    if not isinstance(found, Point):
        return None
    gap = advantage(program, bound, found)
    gaps, tolerances = gap.gains, gap.errors + BALANCED * gap.terms
    if task.shared:
        gaps, tolerances = task.weights @ gaps[:, None], task.weights @ tolerances[:, None]
    found = with_bound(task, found, Bound(tuple(gaps), tuple(tolerances)))
    return found if found.proved.all() else None


def suits(task: Task) -> bool:
    """Whether a `decided` task has many open binaries, all of kinks in the first stage alone."""
    program = task.program
    if not (task.shared and any(part.switches for part in program.parts)):
        return False
    lower, upper = task.bounds()
    open_ = (lower < upper) & program.integers
    if _count(task, open_) <= _few(task):
        return False
    lower[:, : task.shared] = upper[:, : task.shared] = np.clip(1.0, lower, upper)[:, : task.shared]
    for at, (least, most) in _leads(task, lower, upper):
        open_[at] &= least != most
    return not open_.any()


def settle_by_pieces(
    solver: Solver,
    task: Task,
    scales: Units,
    guess: Candidate | None,
    exact: Callable[[Task], Point | Failure],
) -> Point | None:
    """Descend from the guess. Without one, or inside boxes, descend from spread-out starts too.

    One of those is the `exact` optimum of a few scenarios, which finds a narrow valley.
    """
    program, origins = task.program, [] if guess is None else [guess.x[0]]
    if guess is None:
        each = _count(task, np.less(*task.bounds()) & program.integers) / len(task.weights)
        few = starts.representatives(program.scenarios, max(int(_few(task) / each), 1))
        origins += [small.x[0]] if isinstance(small := exact(task.take(*few)), Point) else []
    if guess is None or _is_boxed(task):
        origins += [x[0] for x in starts.scattered(program, scales, _STARTS, 1.0)]
    best, seen = None, set[bytes]()
    for origin in origins:
        found = _descend(solver.continuous(), task, scales, origin, guess, seen)
        best = found if found and (best is None or _beats(task, found, best)) else best
    return best


def _descend(
    solver: Solver,
    task: Task,
    scales: Units,
    origin: Floats,
    guess: Candidate | None,
    seen: set[bytes],
) -> Point | None:
    """Each step looks as far ahead as the last one went, and less far if that gains nothing."""
    program, (lower, upper), best = task.program, task.bounds(), None
    here, step, reach = np.clip(origin, lower[0], upper[0]), np.zeros(len(origin)), 0.0
    for _ in range(_MOST_STEPS):
        x = _on_sides(task, np.clip(here + reach * step, lower[0], upper[0]))
        found: Point | Failure | None = None
        if (key := np.packbits(x[:, program.integers] > 0).tobytes()) not in seen:
            seen.add(key)
            piece = replace(task.holding(x, program.integers), shared=task.shared)
            found = settle_locally(solver, piece, scales, best or guess)
        if isinstance(found, Point) and (best is None or _beats(task, found, best)):
            step, here, best = found.x[0] - here, found.x[0], found
            step, reach = np.where(np.arange(len(step)) < task.shared, step, 0), 1.0
        elif best is not None and reach > _JUST_BEYOND:
            reach = reach / 4 if reach > 1 / 4 else _JUST_BEYOND
        else:
            break
    return best


def _on_sides(task: Task, first: Floats) -> Floats:
    """Return the point, or one with this first stage, with binaries that match its kinks."""
    lower, upper = task.bounds()
    x = np.clip(first, lower, upper)
    for at, (lead, _) in _leads(task, x, x):
        x[at] = np.clip(lead < 0, lower[at], upper[at])
    return x


def _leads(task: Task, lower: Floats, upper: Floats) -> Iterator[tuple[Any, Range]]:
    """Yield each binary's block, and the range of how far its kink's first argument leads."""
    for part in task.program.parts:
        if part.switches:
            spans = ranges(part, lower, upper, tape=part.switches.written)
            for variable, place in part.switches.places:
                yield (part.members, part.columns[variable]), _lead(part, spans, place)


def _lead(part: Part, spans: list[Range], place: int) -> Range:
    assert part.switches is not None
    operation, *pair = part.switches.written.nodes[place]
    if operation == "fabs":
        return spans[pair[0]]
    one, other = (spans[k] for k in pair[:: 1 if operation == "fmax" else -1])
    with np.errstate(invalid="ignore"):
        return one[0] - other[1], one[1] - other[0]


def _beats(task: Task, point: Point, other: Point) -> bool:
    found = advantage(task.program, point, other)
    return bool(task.weights @ (found.gains - found.errors) > 0)


def _count(task: Task, marks: Any) -> int:
    return int(marks[0, : task.shared].sum() + marks[:, task.shared :].sum())


def _few(task: Task) -> int:
    return _FEW_CURVED if task.program.curved_variables.any() else _FEW_LINEAR


def _is_boxed(task: Task) -> bool:
    """Whether a claim holds part of the first stage, and leaves the rest to be found afresh."""
    own, free = (
        np.array(t.bounds())[:, 0, : task.shared]
        for t in (task, replace(task, limits=task.program.limits))
    )
    return bool((own != free)[:, ~task.program.integers[: task.shared]].any())

"""Prove a point globally optimal by its own multipliers.

For feasible x, f(x) ≥ L(x) = f(x) + y·(g(x) − b), with equality at a point that has passed. So that
point is a global optimum if it minimises L within the bounds. Where L falls apart into functions of
one variable, each is bounded by cutting its range into pieces, in floating-point intervals.
"""

import numpy as np

from ...core.arrays import Floats, Mask, finite
from ..compile.ranges import Range, span
from ..compile.separable import Curve, separated
from ..compile.tape import CONSTANT
from ..compile.task import Task
from ..tolerances import FARTHEST, SAME_TERMS
from .bounds import Bound, with_bound
from .evaluate import slopes_at
from .point import Point

#: For each function, the pieces that may be looked at; but so many are allowed however few.
_PIECES_EACH, _LEAST_PIECES, _MOST_ROUNDS = 60, 2_000, 80
_CHUNK = 2_000


@np.errstate(all="ignore")
def proved_by_duals(task: Task, point: Point) -> Point | None:
    """Return the point as proved, if it minimises its own Lagrangian in every scenario."""
    program, (lower, upper) = task.program, task.bounds()
    fixed = (lower == upper).all(axis=0)
    if (program.integers & ~fixed).any() or not point.passed.all():
        return None
    # A shared variable is given a copy in each scenario, and a multiplier that holds it there.
    alone = Task(program, task.limits, 0)
    pulls = np.where(task.tied, point.slopes - slopes_at(alone, point.x, point.duals), 0.0)
    for part in program.parts:
        if (groups := separated(part, point.x, point.duals, fixed)) is None:
            return None
        for group in groups:
            at = np.ix_(part.members, group.columns)
            group.numbers[:, :, -1] += pulls[at].T
            own = np.dstack([side[at].T for side in (point.x, lower, upper)])
            lines = np.dstack([own, group.numbers]).reshape(own.size // 3, -1)
            lines = np.unique(lines[lines[:, 1] < lines[:, 2]], axis=0)
            chunks = (lines[start : start + _CHUNK] for start in range(0, len(lines), _CHUNK))
            if not all(_are_least(group.curve, chunk) for chunk in chunks):
                return None
    return with_bound(task, point, Bound((0.0,), (0.0,)))


def _are_least(curve: Curve, lines: Floats) -> bool:
    """Whether each function is least at its x. A line has x, its bounds and the curve's numbers.

    A piece is a range of distances from x, on one side of it.
    """
    (x, lower, upper), numbers = lines[:, :3].T, lines[:, 3:]
    least, terms = _values(curve, x, numbers)
    least = least - SAME_TERMS * terms
    which, sides = np.tile(np.arange(len(x)), 2), np.repeat([-1.0, 1.0], len(x))
    near, far = np.zeros(len(which)), np.minimum(np.append(x - lower, upper - x), FARTHEST)
    pieces, work = np.array([which, sides, near, far])[:, far > 0], 0
    for _ in range(_MOST_ROUNDS):
        which, (sides, near, far) = pieces[0].astype(np.intp), pieces[1:]
        work += len(which)
        ends = [np.clip(x[which] + sides * d, lower[which], upper[which]) for d in (near, far)]
        values = [_values(curve, end, numbers[which])[0] for end in ends]
        is_beaten = (np.fmin(*values) < least[which]).any()
        if is_beaten or work > max(_PIECES_EACH * len(x), _LEAST_PIECES):
            return False
        is_open = ~_is_ruled_out(curve, ends, values, numbers[which], least[which], near == 0)
        if not is_open.any():
            return True
        pieces, start = pieces[:, is_open], np.where(x, np.abs(x), 1.0)[which[is_open]]
        near, far = pieces[2:]
        # A range may be endless, so the pieces grow as they leave the point behind.
        cuts = np.minimum(
            (near + far) / 2, np.where(near, 4 * near * np.fmax(near / start, 1), start)
        )
        pieces = np.hstack([[*pieces[:3], cuts], [*pieces[:2], cuts, far]])
    return False


def _is_ruled_out(
    curve: Curve,
    ends: list[Floats],
    values: list[Floats],
    numbers: Floats,
    least: Floats,
    is_first: Mask,
) -> Mask:
    """Which pieces stay above `least`: by their range, by their slopes, or as convex from x on."""
    low, high = np.minimum(*ends), np.maximum(*ends)
    value, slope, bend = _ranges(curve, (low, high), numbers)
    is_smooth = np.isfinite([*value, *slope]).all(axis=0)
    left, right = np.where(ends[0] <= ends[1], values, values[::-1])
    from_left = left + np.minimum(slope[0], 0) * (high - low)
    from_right = right - np.maximum(slope[1], 0) * (high - low)
    by_slopes = (np.maximum(from_left, from_right) >= least) | (is_first & (bend[0] >= 0))
    found: Mask = (value[0] >= least) | (is_smooth & by_slopes)
    return found


def _values(curve: Curve, x: Floats, numbers: Floats) -> tuple[Floats, Floats]:
    """Return each function's value, and the size of its terms."""
    tape = curve.value
    found = tape.run([x], list(numbers.T), [], np)
    return found[tape.objective], sum(np.abs(finite(found[row])) for row in tape.rows) + 0 * x


def _ranges(curve: Curve, x: Range, numbers: Floats) -> list[Range]:
    """Return the ranges of each function and of its first two derivatives."""
    tape, found = curve.tape, []
    points = tape.run([x[0]], list(numbers.T), [], np)
    for (operation, *arguments), degree, point in zip(
        tape.nodes, tape.degrees, points, strict=True
    ):
        if degree == CONSTANT or operation == "x":
            found.append(x if operation == "x" else (np.asarray(point), np.asarray(point)))
        else:
            low, high = span(operation, [found[argument] for argument in arguments])
            found.append((np.fmax(low, -np.inf), np.fmin(high, np.inf)))
    return [np.broadcast_arrays(*found[at], x[0])[:2] for at in (tape.objective, *tape.rows)]

"""Look along each nonlinear variable for other valleys of the Lagrangian.

Slopes are read, not values, so that a minor decision's valleys show as well as a major one's.
Variables that share no term are scanned at once.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats, Mask, finite
from ..compile.program import Program
from ..compile.task import Task
from ..prepare.landmarks import landmarks
from ..prepare.scaling import Units
from ..prepare.starts import span
from ..tolerances import SAME_POINT
from ..verify.evaluate import slopes_at
from ..verify.point import Point

_EVEN = np.linspace(0, 1, 49)
#: A tiny term of a higher power takes over only far out, where no solver looks.
_MULTIPLES = np.r_[np.logspace(-4, 4, 33), np.logspace(5, 16, 12), 1e20, 1e30]
_AROUND = np.array([-1, -1e-2, 1e-2, 1])
_MOST_LANDMARKS, _MOST_PASSES, _MOST_STARTS = 4, 12, 6


def other_valleys(task: Task, scales: Units, point: Point, moving: Mask) -> Iterator[Floats]:
    """Yield starts, each with one variable moved to its deepest other valley."""
    places, sizes = _places(task, scales, point.x), scales.at(point.x)
    targets, depths = point.x.copy(), np.full(point.x.shape, np.inf)
    for chosen in _apart(task.program, moving):
        # Indexing would leave the variables as the slowest axis, and every pass below would crawl.
        at, here, near = (a.compress(chosen, -1) for a in (places, point.x, SAME_POINT * sizes))
        slopes = np.empty_like(at)
        with np.errstate(all="ignore"):
            for line, x in zip(slopes, places, strict=True):
                moved = np.where(chosen, x, point.x)
                slopes_at(task, moved, point.duals).compress(chosen, -1, out=line)
        down, up = np.ones((2, *at.shape), dtype=bool)
        down[1:], up[:-1] = (slopes[1:] < 0) | (slopes[:-1] < 0), slopes[1:] > 0
        valleys = down & up & np.isfinite(slopes)
        valleys[:-1] &= (slopes[:-1] < 0) | (np.arange(len(at) - 1) == 0)[:, None, None]
        valleys[0] &= slopes[0] != 0
        valleys[-1] &= slopes[-1] < 0
        ends_below = at < here - near
        ends_below[:-1] = ends_below[1:]
        valleys &= (at > here + near) | ends_below
        if not valleys.any():
            continue
        heights = np.where(valleys, _heights(at, here, slopes), np.inf)
        deepest = heights.argmin(axis=0)[None]
        depths[:, chosen] = heights.min(axis=0)
        targets[:, chosen] = np.take_along_axis(at, deepest, axis=0)[0]
    found = np.isfinite(depths)
    with np.errstate(all="ignore"):
        order = np.argsort(
            finite(depths / (point.gradient_terms * sizes + np.abs(depths))).min(axis=0),
            kind="stable",
        )
    for column in order[found.any(axis=0)[order]][:_MOST_STARTS]:
        start = point.x.copy()
        start[:, column] = np.where(found, targets, point.x)[:, column]
        yield start


def _heights(at: Floats, here: Floats, slopes: Floats) -> Floats:
    """Sum the slopes outwards from the point, so that a far pole does not drown what is near."""
    with np.errstate(all="ignore"):
        rises = finite(np.diff(at, axis=0) * (slopes[1:] + slopes[:-1]) / 2)
        heights = np.zeros_like(at)
        heights[1:] = np.cumsum(rises * (at[1:] > here), axis=0)
        heights[:-1] -= np.cumsum((rises * (at[:-1] < here))[::-1], axis=0)[::-1]
    return heights


def _places(task: Task, scales: Units, x: Floats) -> Floats:
    """Return ascending values of every variable in every scenario, at which to read its slope."""
    (lower, upper), (low, high) = task.bounds(), span(task, scales)
    origin = np.clip(scales.origins, lower, upper)
    places = [x, *(np.where(np.isfinite(end), end, x) for end in (lower, upper))]
    places += [low + share * (high - low) for share in _EVEN]
    signs = [
        sign
        for sign, room in ((1, upper > origin), (-1, lower < origin))
        if room[:, task.program.curved_variables].any()
    ]
    places += [origin + sign * factor * scales.sizes for sign in signs for factor in _MULTIPLES]
    marks: list[Floats] = []
    counts: dict[tuple[int, int], int] = defaultdict(int)
    terms = (
        (members, *term)
        for members, columns, centres, widths in landmarks(task.program)
        for term in zip(columns, centres.T, widths.T, strict=True)
    )
    for members, column, centres, widths in terms:
        layer = counts[members[0], column]
        if layer < _MOST_LANDMARKS and finite(centres).any():
            counts[members[0], column] += 1
            marks += [np.array([x] * len(_AROUND))] * (layer == len(marks))
            reach = np.where(widths > 0, 2 * widths, np.abs(centres) / 100)
            marks[layer][:, members, column] = finite(centres + _AROUND[:, None] * reach)
    every = np.concatenate([places, *marks])
    if task.shared:
        every = every.reshape(len(every), -1)[:, task.owners].reshape(every.shape)
    np.clip(every, lower, upper, out=every).sort(axis=0)
    return every


def _apart(program: Program, moving: Mask) -> Iterator[Mask]:
    """Yield sets of the moving variables in which no two share a term."""
    left, right = (places % len(moving) for places in program.hessian_pattern)
    pairs = np.unique(left[left != right] * len(moving) + right[left != right])
    neighbours = defaultdict(list)
    for one, other in zip(*np.divmod(pairs, len(moving)), strict=True):
        neighbours[max(one, other)].append(min(one, other))
    colours = np.full(len(moving), -1)
    for column in np.flatnonzero(moving):
        taken = set(colours[neighbours[column]].tolist())
        colours[column] = min(set(range(len(taken) + 1)) - taken)
    for colour in range(min(colours.max(initial=-1) + 1, _MOST_PASSES)):
        yield colours == colour

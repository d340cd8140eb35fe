"""Lengths and prices that a solved point has of its own, for judging values around zero."""

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite, total
from ..compile.task import Task
from ..tolerances import ROUNDING
from .evaluate import leeway
from .point import Candidate, Point

_HOPS = 3
#: The values that these functions only tend to.
_ENDS = {"exp": (0, np.inf), "tanh": (-1, 1)}


def on_bound(task: Task, point: Candidate) -> Mask:
    """Which variables are on one of their bounds."""
    lower, upper = task.bounds()
    held: Mask = (point.x <= lower) | (point.x >= upper)
    return held


def curvatures(task: Task, point: Candidate) -> Floats:
    """Return the size of the Lagrangian's second derivative in each variable."""
    with np.errstate(all="ignore"):
        return task.pooled(task.program.curvatures(point.x, np.ones(len(point.x)), point.duals))


def reaches(task: Task, point: Point) -> Floats:
    """Return how far each variable can move before something changes, or ∞ if nothing does.

    That is the nearest of the distances at which it bends, uses up a row's slack or another
    variable, matches the other variables' part in the objective, or meets its other bound.
    The last two may be huge, and count only if one of the first exists.
    """
    program, x, limits = task.program, point.x, task.program.limits
    rows, columns, entries = _entries(task, point)
    with np.errstate(all="ignore"):
        bodies, bends = task.means(program.values(x)[1]), curvatures(task, point)
        slacks = np.minimum(bodies - limits.row_lower, limits.row_upper - bodies)
        slacks = np.where(point.binding, np.inf, slacks).ravel()
        own = _positive(point.gradient_terms / bends).ravel()
        np.minimum.at(own, columns, _positive(slacks[rows] / entries))
        in_use = ~on_bound(task, point) & (np.abs(x) > point.errors)
        binding = point.binding.ravel()[rows]
        rows, columns, entries = rows[binding], columns[binding], entries[binding]
        for _ in range(_HOPS):
            offered = np.full(point.binding.size, np.inf)
            np.minimum.at(
                offered,
                rows,
                entries * np.where(in_use, np.abs(x), own.reshape(x.shape)).flat[columns],
            )
            np.minimum.at(own, columns, offered[rows] / entries)
        # What is held just short of a pole is zero as far as any of its rows can tell.
        short = (point.slopes != 0) & (point.errors >= np.abs(x)) & (x != 0)
        own = np.where(short, leeway(task, x, point.row_terms), own.reshape(x.shape))
        effects = point.gradient_terms * np.abs(x) * in_use
        others = _positive((effects.sum(axis=1, keepdims=True) - effects) / point.gradient_terms)
    nearest = np.minimum(own, np.minimum(others, _positive(limits.upper - limits.lower)))
    return np.where(np.isinf(own), own, nearest)


def balanced_terms(task: Task, point: Point) -> tuple[Floats, Floats]:
    """Return the least gradient term that each dual meets, per unit: of a free variable, of any."""
    rows, columns, entries = _entries(task, point)
    prices = _positive(point.gradient_terms.ravel()[columns] / entries)
    found = np.full((2, point.binding.size), np.inf)
    np.minimum.at(found[1], rows, prices)
    np.minimum.at(found[0], rows, np.where(on_bound(task, point).ravel()[columns], np.inf, prices))
    free, every = finite(found).reshape(2, *point.binding.shape)
    return free, every


def resolution(task: Task, point: Point) -> Floats:
    """Return how far each variable could move unseen in the rounding of its binding rows."""
    rows, columns, entries = _entries(task, point)
    blur = ROUNDING * (point.row_terms * point.binding).ravel()[rows] / entries
    return np.minimum(total(columns, blur, point.x.shape), point.errors) + ROUNDING * np.abs(
        point.x
    )


def underflown(task: Task, point: Point) -> Mask:
    """Which variables have no gradient terms, where an exponential is too small to store."""
    found = np.zeros((len(point.x), 1), dtype=bool)
    for part in task.program.parts:
        nodes = part.kernel.tape.nodes
        places = [place for place, node in enumerate(nodes) if node[0] in _ENDS]
        values = part.node_values(point.x) if places else []
        for place in places:
            found[part.members, 0] |= np.isin(values[place], _ENDS[nodes[place][0]])
    return np.asarray(found & (point.gradient_terms == 0))


def on_plateau(task: Task, point: Point) -> Mask:
    """Which scenarios have a nonlinear variable that far down an exponential. It is no optimum."""
    termless = (point.gradient_terms == 0) & task.program.curved_variables
    found = termless & underflown(task, point) if termless.any() else termless
    return np.asarray(found.any(axis=1))


def _entries(task: Task, point: Point) -> tuple[Indices, Indices, Floats]:
    rows, columns = task.program.jacobian_pattern
    entries = np.abs(finite(task.program.derivatives(point.x)[1]))
    return rows[entries > 0], columns[entries > 0], entries[entries > 0]


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.inf)

"""Duals need not be unique. Find the least valid ones, or those nearest to given values."""

from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, finite
from ..compile.task import Task
from ..tolerances import SWOLLEN
from .evaluate import read
from .optimality import examine
from .point import Assembly, Candidate, Point
from .reach import resolution

#: Least duals are sought for at most so many variables at once.
_MOST_VARIABLES = 100_000
#: The cost of a distance within the slack, beside one beyond it.
_WITHIN_SLACK = 1e-5


def with_least_duals(task: Task, point: Point, sizes: Floats) -> Point:
    """Shrink duals that mostly cancel each other, as where demand equals the whole supply.

    An interior-point method lets them grow, and every later tolerance would grow with them.
    """
    with np.errstate(all="ignore"):
        own = finite(task.program.magnitudes(point.x, np.zeros_like(point.duals)).gradient_terms)
    excess = ((point.gradient_terms - SWOLLEN * task.pooled(own)) * sizes).sum(axis=1)
    is_swollen = np.full(len(excess), task.weights @ excess > 0) if task.shared else excess > 0
    lines = np.flatnonzero(is_swollen & point.passed)
    step = max(_MOST_VARIABLES // point.x.shape[1], 1)
    if task.shared and step < len(lines):  # too large, and it cannot be split
        return point
    if not len(lines):
        return point
    shrunk = Assembly(len(point.x), point)
    for start in range(0, len(lines), step):
        chosen = lines[start : start + step]
        part, before = task if task.shared else task.take(chosen), point.take(chosen)
        # A variable that costs nothing is measured by the others' part in the objective.
        objective_scale = (own[chosen] * sizes[chosen]).max(axis=1, keepdims=True)
        valid = _Valid(part, before, before.x, part.pooled(finite(objective_scale / sizes[chosen])))
        if (found := valid.least()) is not None:
            shrunk.put(chosen[found.passed], found.take(found.passed))
    return shrunk.point()


def nearest_duals(
    task: Task, point: Point, rows: list[int], wanted: Floats, slack: Floats
) -> tuple[Point, Floats] | None:
    """Return the point with the valid duals that are nearest to all `wanted` ones at once.

    `wanted` has a column for each of the `rows`, and NaN where anything will do. It has a line
    for each scenario, or if they share a first stage, one for the mean. A distance within `slack`
    counts for little. The second result is the gradient of the distance in `wanted`: the normal
    of a plane that separates them from every valid set.
    """
    x, (lower, upper), blur = point.x, task.bounds(), resolution(task, point)
    # A variable that only rounding keeps off its bound is on a kink as much as one that is on it.
    x = np.select([x - lower <= blur, upper - x <= blur], [lower, upper], x)
    return _Valid(task, point, x, point.gradient_terms).nearest(rows, wanted, slack)


class _Valid:
    """The duals of the binding rows that balance every variable, as a linear program's limits."""

    def __init__(self, task: Task, point: Point, x: Floats, usual_terms: Floats) -> None:
        self._task, self._x, self._errors = task, x, point.errors
        program, (lower, upper) = task.program, task.bounds()
        with np.errstate(all="ignore"):
            at_lower, at_upper = (side.ravel() for side in read(task, x, point.duals).binding)
            gradients, entries = (finite(part) for part in program.derivatives(x))
        self._bounds = np.column_stack(
            [np.where(at_lower, -np.inf, 0), np.where(at_upper, np.inf, 0)]
        )
        rows, columns = program.jacobian_pattern
        shares = (task.weights[:, None] / task.masses()).ravel()
        self._holders = holders = np.arange(point.duals.size).reshape(program.row_shape)
        holders[:, task.averaged] = holders[0, task.averaged]
        gradient_terms = sparse.csr_array(
            (entries * shares[columns], (task.owners[columns], holders.flat[rows])),
            (x.size, holders.size),
        )
        slopes = task.pooled(gradients).ravel()
        movable = (task.owners == np.arange(x.size)) & ((lower < upper) & ~program.integers).ravel()

        # In units of the gradient terms, so that the tolerances mean the same throughout.
        sizes = np.where(slopes, np.abs(slopes), usual_terms.ravel())
        sizes = np.where(sizes > 0, sizes, 1)
        gradient_terms = sparse.diags_array(1 / sizes) @ gradient_terms
        largest = (
            abs(gradient_terms[movable]).max(axis=0).toarray()
            if movable.any()
            else np.zeros(holders.size)
        )
        self._units = 1 / np.where(largest > 0, largest, 1)
        gradient_terms, slopes = gradient_terms @ sparse.diags_array(self._units), slopes / sizes
        rises, falls = (np.flatnonzero(movable & room.ravel()) for room in (x < upper, x > lower))
        self._matrix = sparse.vstack([-gradient_terms[rises], gradient_terms[falls]])
        self._limits = np.append(slopes[rises], -slopes[falls])

    def least(self) -> Point | None:
        """Return the point with the least sum of those duals whose sign is given."""
        signs = np.sign(self._bounds).sum(axis=1)
        found = self._best(signs, self._matrix, self._limits, self._bounds)
        return found[0] if found else None

    def nearest(
        self, rows: list[int], wanted: Floats, slack: Floats
    ) -> tuple[Point, Floats] | None:
        task, units, holders = self._task, self._units, self._holders[:, rows]
        weights = task.weights / task.weights.sum() if task.shared else task.weights
        places = np.broadcast_to(np.arange(wanted.size).reshape(wanted.shape), holders.shape)
        means = sparse.csr_array(
            ((weights[:, None] * units[holders]).ravel(), (places.ravel(), holders.ravel())),
            (wanted.size, len(units)),
        )
        given = np.flatnonzero(np.isfinite(wanted))
        targets, count = wanted.flat[given], len(given)
        sizes = np.abs(targets) + units[holders].flat[given]
        chosen, one = sparse.diags_array(1 / sizes) @ means[given], sparse.eye_array(count)
        # Each distance is the sum of a part within the slack and a part beyond it.
        parts = -sparse.hstack([one, one])
        longest = np.append(slack.flat[given] / sizes, np.full(count, np.inf))
        found = self._best(
            np.concatenate([np.zeros(len(units)), np.full(count, _WITHIN_SLACK), np.ones(count)]),
            sparse.block_array([[self._matrix, None], [chosen, parts], [-chosen, parts]]),
            np.concatenate([self._limits, targets / sizes, -targets / sizes]),
            np.vstack([self._bounds, np.column_stack([np.zeros(2 * count), longest])]),
        )
        if found is None:
            return None
        above, below = found[1][-2 * count :].reshape(2, count)
        normal = np.zeros(wanted.shape)
        normal.flat[given] = (above - below) * (np.abs(above - below) > 2 * _WITHIN_SLACK) / sizes
        return found[0], normal

    def _best(
        self, costs: Floats, matrix: Any, limits: Floats, bounds: Floats
    ) -> tuple[Point, Floats] | None:
        """Return the point with the best duals, and the multipliers of the `limits`."""
        from scipy.optimize import linprog

        if not (found := linprog(costs, matrix, limits, bounds=bounds)).success:
            return None
        duals = (found.x[: len(self._units)] * self._units)[self._holders]
        point = examine(self._task, Candidate(self._x, duals, self._errors), held=True)
        return point.refused(~self._task.jointly(point.passed)), found.ineqlin.marginals

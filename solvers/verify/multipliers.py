"""Duals need not be unique. Find the least valid ones, or those nearest to given values."""

from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, finite
from ..compile.task import Task
from ..tolerances import SWOLLEN
from .evaluate import read
from .optimality import Point, examine
from .reach import resolution

#: Least duals are sought for at most so many variables at once.
_MOST_VARIABLES = 100_000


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
    for start in range(0, len(lines), step):
        chosen = lines[start : start + step]
        part, before = task if task.shared else task.take(chosen), point.take(chosen)
        # A variable that costs nothing is measured by the money of the others.
        objective_scale = (own[chosen] * sizes[chosen]).max(axis=1, keepdims=True)
        valid = _Valid(part, before, before.x, part.pooled(finite(objective_scale / sizes[chosen])))
        if (found := valid.least()) is not None:
            point.put(chosen[found.passed], found.take(found.passed))
    return point


def nearest_duals(task: Task, point: Point, row: int, wanted: Floats) -> Point | None:
    """Return the point with the duals whose entry for `row` is nearest `wanted`, rechecked.

    If the scenarios share a first stage, there is one wanted value, for the mean.
    """
    x, (lower, upper), blur = point.x, task.bounds(), resolution(task, point)
    # A variable that only rounding keeps off its bound is on a kink as much as one that is on it.
    x = np.select([x - lower <= blur, upper - x <= blur], [lower, upper], x)
    return _Valid(task, point, x, point.gradient_terms).nearest(row, wanted)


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

        # In units of the forces themselves, so that the tolerances mean the same throughout.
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
        return self._best(signs, self._matrix, self._limits, self._bounds)

    def nearest(self, row: int, wanted: Floats) -> Point | None:
        task, units, own = self._task, self._units, self._holders[:, row]
        weights = task.weights / task.weights.sum() if task.shared else task.weights
        lines, unit = np.arange(len(own)) % len(wanted), np.abs(wanted) + units[own][: len(wanted)]
        chosen = sparse.csr_array(
            (weights * units[own] / unit[lines], (lines, own)), (len(wanted), len(units))
        )
        distance = sparse.eye_array(len(wanted))
        return self._best(
            np.append(np.zeros(len(units)), np.ones(len(wanted))),
            sparse.block_array([[self._matrix, None], [chosen, -distance], [-chosen, -distance]]),
            np.concatenate([self._limits, wanted / unit, -wanted / unit]),
            np.vstack([self._bounds, np.tile([0, np.inf], (len(wanted), 1))]),
        )

    def _best(self, costs: Floats, matrix: Any, limits: Floats, bounds: Floats) -> Point | None:
        from scipy.optimize import linprog

        if not (found := linprog(costs, matrix, limits, bounds=bounds)).success:
            return None
        duals = (found.x[: len(self._units)] * self._units)[self._holders]
        point = examine(
            self._task, self._x, duals, self._errors, np.ones(self._x.shape, dtype=bool)
        )
        point.passed[:] = self._task.jointly(point.passed)
        return point

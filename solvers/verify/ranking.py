"""How much better one point is than another. This is the one meaning of "as good as"."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Floats, Mask, finite
from ..compile.program import Program
from ..compile.task import Task
from ..tolerances import BALANCED, ROUNDING
from .point import Point

#: Golden sections, which no row of evenly spaced optima falls on.
_BETWEEN = (0.0, 0.382, 0.618, 1.0)


@dataclass(frozen=True)
class Advantage:
    """By scenario: what the better point saves, the error of that, and the terms that change."""

    gains: Floats
    errors: Floats
    terms: Floats
    #: The gain between the two points just as they stand, with their rounding.
    plain: Floats

    def signs(self, task: Task) -> Floats:
        """Return 1 where the gain is beyond doubt, −1 where the loss is, and otherwise 0."""
        gains, margins = (
            overall(task, self.gains),
            overall(task, self.errors + BALANCED * self.terms),
        )
        return np.select([gains > margins, gains < -margins], [1.0, -1.0])


def overall(task: Task, amounts: Floats) -> Floats:
    """Return each scenario's amount, or if they share a first stage, the mean for all of them."""
    mean = task.weights @ amounts / task.weights.sum()
    return np.full(len(amounts), mean) if task.shared else amounts


def advantage(
    program: Program, better: Point, worse: Point, moving: Mask | None = None
) -> Advantage:
    """Measure the step from `worse` to `better`, perhaps in the `moving` variables alone.

    What does not move adds nothing, to the gain or to its error. A row that binds at both points
    is met only to rounding, and its dual takes that out.
    """
    with np.errstate(all="ignore"):
        target = better.x if moving is None else np.where(moving, better.x, worse.x)
        costs, rows = program.changes(worse.x, target)
        steps, rows = np.abs(target - worse.x), program.means(finite(rows))
        both = better.binding & worse.binding & (np.abs(rows) <= 2 * ROUNDING * better.row_terms)
        doubtful = np.where(
            both,
            np.abs(better.duals - worse.duals) * np.abs(rows),
            ROUNDING * sum(np.abs(end.duals) * end.row_terms for end in (better, worse)),
        )
        errors = (doubtful * (rows != 0)).sum(axis=1)
        # To first order, an error in a free variable or along a bound costs nothing.
        blur = sum(
            ROUNDING * end.slope_terms * steps
            + np.minimum(np.abs(end.slopes), BALANCED * end.gradient_terms)
            * np.minimum(end.errors, steps)
            for end in (better, worse)
        )
        # Slopes times steps overstate a long step out of a narrow valley, and plain sizes cap them.
        errors += np.fmin(np.sum(blur, axis=1), better.objective_errors + worse.objective_errors)
        errors += ROUNDING * np.abs(costs) + worse.gaps + better.given_up + worse.given_up
        terms = (np.maximum(better.gradient_terms, worse.gradient_terms) * steps).sum(axis=1)
        return Advantage(-costs - (better.duals * rows * both).sum(axis=1), errors, terms, -costs)


def heights(program: Program, one: Point, other: Point) -> Floats:
    """Return the most that the Lagrangian's terms come to, at two points and between them."""
    duals, found = np.maximum(np.abs(one.duals), np.abs(other.duals)), []
    with np.errstate(all="ignore"):
        for share in _BETWEEN:
            sizes = program.magnitudes(one.x + share * (other.x - one.x), duals)
            found.append(sizes.objective_terms + (duals * finite(sizes.rows)).sum(axis=1))
    return np.asarray(np.fmax.reduce(found))


def linked(program: Program, points: tuple[Point, Point], seeds: Mask) -> Mask:
    """Return the variables, by name, that a binding row or a shared term joins to the seeds."""
    width, height = len(program.variables), len(program.constraints)
    rows, columns = program.jacobian_pattern
    binding = (points[0].binding | points[1].binding).ravel()[rows]
    left, right = (places % width for places in program.hessian_pattern)
    ends = (
        np.append(width + rows[binding] % max(height, 1), left),
        np.append(columns[binding] % width, right),
    )
    graph = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(width + height,) * 2)
    labels = connected_components(graph, directed=False)[1][:width]
    return np.isin(labels, labels[seeds])


def shifted_cost(
    program: Program, before: Point, after: Point, shifts: Floats
) -> tuple[Floats, Floats]:
    """Return what each scenario's cost grows by as the rows' limits move, and the error of that."""
    with np.errstate(all="ignore"):
        costs, rows = program.changes(before.x, after.x)
    rows = program.means(finite(rows)) - shifts
    strays = np.abs(before.duals * rows * (before.binding & after.binding)).sum(axis=1)
    return costs, strays + ROUNDING * (before.slope_terms * np.abs(after.x - before.x)).sum(axis=1)

"""Read the user's model at a point, in the user's units. All evidence comes from here."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Mask, finite, total
from ..compile.program import Magnitudes
from ..compile.task import Task
from ..tolerances import ROUNDING


@dataclass(frozen=True)
class Reading:
    """Each scenario's objective, as a cost, and how its rows stand."""

    objectives: Floats
    #: How far each row is above its lower limit, and below its upper one.
    above: Floats
    below: Floats
    terms: Magnitudes

    @property
    def misses(self) -> Floats:
        """By how much each row is broken, or 0 where rounding explains it."""
        missed = -np.minimum(self.above, self.below)
        return np.where(missed <= ROUNDING * self.terms.rows, 0.0, missed)

    @property
    def binding(self) -> tuple[Mask, Mask]:
        """Which rows are at their lower limits, and which at their upper ones."""
        rounding = ROUNDING * self.terms.rows
        return self.above <= rounding, self.below <= rounding


def read(task: Task, x: Floats, duals: Floats) -> Reading:
    """Evaluate a point. The duals only weigh the rows' part in the gradient terms."""
    objectives, bodies = task.program.values(x)
    bodies, terms = task.means(bodies), task.program.magnitudes(x, duals)
    above, below = bodies - task.limits.row_lower, task.limits.row_upper - bodies
    return Reading(objectives, above, below, replace(terms, rows=task.means(terms.rows)))


def is_feasible(task: Task, x: Floats, reading: Reading) -> Mask:
    """Which scenarios are defined at x, and break no row, bound or domain."""
    lower, upper = task.bounds()
    rounding = ROUNDING * np.abs(x)
    inside = ((lower - x <= rounding) & (x - upper <= rounding)).all(axis=1)
    whole = (x == task.program.snap(x))[:, task.program.integers].all(axis=1)
    feasible: Mask = inside & whole & np.isfinite(reading.objectives) & ~reading.misses.any(axis=1)
    return feasible


def slopes_at(task: Task, x: Floats, duals: Floats) -> Floats:
    """Return the slopes of the Lagrangian f + y·g. A shared variable has the mean slope."""
    rows, columns = task.program.jacobian_pattern
    gradients, jacobian = task.program.derivatives(x)
    weights = duals.ravel()[rows]
    return task.pooled(
        gradients + total(columns, np.where(weights, jacobian * weights, 0), x.shape)
    )


def leeway(task: Task, x: Floats, row_terms: Floats) -> Floats:
    """Return how far each variable must move to match the terms of one of its rows, or ∞."""
    rows, columns = task.program.jacobian_pattern
    entries, terms = np.abs(finite(task.program.derivatives(x)[1])), row_terms.ravel()[rows]
    least, counted = np.full(x.size, np.inf), (entries > 0) & (terms > 0)
    np.minimum.at(least, columns[counted], terms[counted] / entries[counted])
    return least.reshape(x.shape)

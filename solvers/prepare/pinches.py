"""Find inequalities that together are an equation, as two big-M rows are once their binary is 1.

Their duals can grow together without limit, and every test of a point is a share of those.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Mask, total
from ..compile.task import Task
from ..tolerances import AS_WRITTEN, ROUNDING
from ..verify.evaluate import read


@dataclass(frozen=True)
class Pinches:
    """Pairs of rows, by their places in the flattened matrix. The first stands for both."""

    rows: Indices
    opposites: Indices
    #: The slopes of each opposite's body, as a multiple of its row's.
    ratios: Floats
    #: 1 if the row has an upper limit, and −1 if a lower one.
    sides: Floats

    def netted(self, multipliers: Floats) -> Floats:
        """Return the multipliers with that of each equation on its first row."""
        net = multipliers.copy()
        net[self.rows] += self.ratios * multipliers[self.opposites]
        net[self.opposites] = 0
        return net

    def split(self, multipliers: Floats) -> Floats:
        """Give each equation's multiplier to the row whose sign it has."""
        net, each = multipliers[self.rows], multipliers.copy()
        is_own = net * self.sides > 0
        each[self.rows], each[self.opposites] = net * is_own, net / self.ratios * ~is_own
        return each


@np.errstate(all="ignore")
def pinches(task: Task, x: Floats, free: Mask, marks: Floats) -> Pinches | None:
    """Return the pairs whose slacks and slopes are in one negative proportion, at x and near it.

    Only rows with the same mark are compared, and none that is marked 0.
    """
    limits, shape = task.limits, task.program.row_shape
    sides = 1.0 * np.isfinite(limits.row_upper) - np.isfinite(limits.row_lower)
    marks = marks.reshape(shape) * (sides != 0)
    ordered = np.sort(marks, axis=1)
    if not ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != 0)).any():
        return None
    moves = np.where(x, x, 1) * free * np.random.default_rng(0).uniform(0.1, 0.4, (3, len(x)))
    measures = [
        *_measures(task, x + moves[0], moves[1], sides),
        *_measures(task, x, moves[2], sides),
    ]
    (slacks, _), (slopes, doubts) = measures[:2]
    shares = doubts / np.abs(slopes)
    marks = np.where(shares < AS_WRITTEN, marks, 0.0)
    order = np.lexsort((slacks / slopes, marks)) + shape[1] * np.arange(shape[0])[:, None]
    one, other = order[:, :-1].ravel(), order[:, 1:].ravel()
    is_alike = (marks.flat[one] == marks.flat[other]) & (marks.flat[one] != 0)
    one, other = one[is_alike], other[is_alike]
    factors = slopes.flat[other] / slopes.flat[one]
    is_pinch = factors < 0
    for values, rounding in measures:
        allowed = rounding.flat[other] + np.abs(factors) * rounding.flat[one]
        allowed += (shares.flat[one] + shares.flat[other]) * np.abs(values.flat[other])
        is_pinch &= np.abs(values.flat[other] - factors * values.flat[one]) <= allowed
    is_pinch &= ~np.isin(one, other[is_pinch])
    one, other, factors = one[is_pinch], other[is_pinch], factors[is_pinch]
    ratios = factors * sides.flat[one] * sides.flat[other]
    return Pinches(one, other, ratios, sides.flat[one]) if len(one) else None


def _measures(task: Task, x: Floats, way: Floats, sides: Floats) -> list[tuple[Floats, Floats]]:
    """Return each row's slack and its slope along the way, both with their rounding errors."""
    program, (rows, columns) = task.program, task.program.jacobian_pattern
    x = x[task.owners].reshape(program.shape)
    reading = read(task, x, np.zeros(program.row_shape))
    terms = program.derivatives(x)[1] * way[task.owners[columns]]
    slopes, sizes = (total(rows, each, program.row_shape) for each in (terms, np.abs(terms)))
    return [
        (np.minimum(reading.above, reading.below), ROUNDING * reading.terms.rows),
        (-sides * slopes, ROUNDING * sizes),
    ]

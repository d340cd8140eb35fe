"""Find inequalities that together are an equation, as two big-M rows are once their binary is 1.

Their duals can grow together without limit, and every test of a point is a share of those.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Mask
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
    """Return the pairs whose slacks are in a negative proportion, at x and at two points near it.

    Only rows with the same mark are compared, and none that is marked 0.
    """
    limits, shape = task.limits, task.program.row_shape
    sides = 1.0 * np.isfinite(limits.row_upper) - np.isfinite(limits.row_lower)
    marks = marks.reshape(shape) * (sides != 0)
    ordered = np.sort(marks, axis=1)
    if not ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != 0)).any():
        return None
    slacks, noise = _slacks(task, x, free)
    slopes, doubt = slacks[1] - slacks[0], noise[0] + noise[1]
    marks = np.where(doubt < AS_WRITTEN * np.abs(slopes), marks, 0.0)
    order = np.lexsort((slacks[0] / slopes, marks)) + shape[1] * np.arange(shape[0])[:, None]
    one, other = order[:, :-1].ravel(), order[:, 1:].ravel()
    is_alike = (marks.flat[one] == marks.flat[other]) & (marks.flat[one] != 0)
    one, other = one[is_alike], other[is_alike]
    factors, shares = slopes.flat[other] / slopes.flat[one], doubt / np.abs(slopes)
    is_pinch = factors < 0
    for slack, rounding in zip(slacks, noise, strict=True):
        allowed = rounding.flat[other] + np.abs(factors) * rounding.flat[one]
        allowed += (shares.flat[one] + shares.flat[other]) * np.abs(slack.flat[other])
        is_pinch &= np.abs(slack.flat[other] - factors * slack.flat[one]) <= allowed
    is_pinch &= ~np.isin(one, other[is_pinch])
    one, other, factors = one[is_pinch], other[is_pinch], factors[is_pinch]
    ratios = factors * sides.flat[one] * sides.flat[other]
    return Pinches(one, other, ratios, sides.flat[one]) if len(one) else None


def _slacks(task: Task, x: Floats, free: Mask) -> tuple[list[Floats], list[Floats]]:
    """Return each row's slack at the three points, and its rounding error."""
    program, generator = task.program, np.random.default_rng(0)
    shifts = np.where(x, x, 1) * free * generator.uniform(0.1, 0.4, (2, len(x)))
    readings = [
        read(task, point[task.owners].reshape(program.shape), np.zeros(program.row_shape))
        for point in (x, *(x + shifts))
    ]
    slacks = [np.minimum(reading.above, reading.below) for reading in readings]
    return slacks, [ROUNDING * reading.terms.rows for reading in readings]

"""Whether a point meets the first-order conditions, whatever a solver said of it.

Complementarity is exact: a row that does not bind has no dual, and a variable is on its bound or
free. The forces on each free variable must then cancel, to a tiny share of their own sizes
(Oettli and Prager, 1964, doi:10.1007/BF01386090). No unit enters, and no neighbour.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite
from ..compile.task import Task
from ..tolerances import BALANCED, ROUNDING, UNDERFLOW
from .evaluate import is_feasible, leeway, read, slopes_at


@dataclass(frozen=True)
class Point:
    """A point of a minimisation, and what was read there. Every field has a line per scenario."""

    x: Floats
    duals: Floats  # y in f + y·g
    #: How far each value and each objective may be from the exact one.
    errors: Floats
    objective_errors: Floats
    #: With integers, how much better than this the solver could not rule out.
    gaps: Floats
    #: What it costs to stand beside a jump, where the best value is approached but not reached.
    given_up: Floats
    #: How far the objective is above a proven bound, or ∞; and whether that proves it optimal.
    above_bound: Floats
    proved: Mask
    objectives: Floats
    objective_terms: Floats
    slopes: Floats  # of the Lagrangian; not 0 only where a bound holds a variable back
    gradient_terms: Floats
    slope_terms: Floats
    row_terms: Floats
    binding: Mask  # by row
    feasible: Mask
    passed: Mask

    @staticmethod
    def joined(points: Sequence["Point"]) -> "Point":
        """Return the lines of these points, one after another."""
        return Point(*map(np.concatenate, zip(*(vars(p).values() for p in points), strict=True)))

    def take(self, chosen: Indices | Mask) -> "Point":
        """Return a copy of some scenarios' lines."""
        return Point(*(lines[chosen] for lines in vars(self).values()))

    def with_room(self, count: int) -> "Point":
        """Return a point like this one with so many lines, all of which are yet to be `put`."""
        return Point(*(np.empty((count, *a.shape[1:]), a.dtype) for a in vars(self).values()))

    def put(self, chosen: Indices | Mask, other: "Point") -> None:
        """Overwrite some scenarios' lines with all of `other`."""
        for name, lines in vars(self).items():
            lines[chosen] = getattr(other, name)

    def adopt(self, other: "Point") -> None:
        """Take over the lines that pass in `other` and not here."""
        if (new := other.passed & ~self.passed).any():
            self.put(new, other.take(new))


def examine(task: Task, x: Floats, duals: Floats, errors: Floats, held: Mask) -> Point:
    """Judge each scenario of a point, whose values have these errors.

    `held` marks the variables that stand for a bound on which the model is infinitely steep: those
    that the rows force onto it, and those that stop short of it by a negligible distance.
    """
    (lower, upper), duals = task.bounds(), task.means(duals)
    with np.errstate(all="ignore"):
        reading = read(task, x, duals)
        at_lower, at_upper = reading.binding
        idle = np.where(duals > 0, ~at_upper, ~at_lower) & (duals != 0)
        if idle.any():
            duals = np.where(idle, 0.0, duals)
            reading = read(task, x, duals)
        terms = reading.terms
        slopes = slopes_at(task, x, duals)
        gradient_terms, slope_terms = (
            task.pooled(finite(sizes)) for sizes in (terms.gradient_terms, terms.slopes)
        )
        if (discrete := task.program.integers).any():
            # No dual prices a whole step, and across a big M it would make any loss look small.
            alone = task.program.magnitudes(x, np.zeros_like(duals))
            gradient_terms = np.where(
                discrete, task.pooled(finite(alone.gradient_terms)), gradient_terms
            )
            slope_terms = np.where(discrete, task.pooled(finite(alone.slopes)), slope_terms)
        room = np.where(slopes > 0, x - lower, upper - x)
        steep = held & ~np.isfinite(slopes)
        stopped = (room <= 0) & ~np.isnan(slopes) | (lower == upper) | discrete
        if (short := held & ~stopped & ~steep).any():
            reach = np.minimum(
                leeway(task, x, terms.rows), terms.objectives[:, None] / gradient_terms
            )
            short &= room <= np.fmax(ROUNDING * reach, UNDERFLOW / ROUNDING)
        balanced = _is_balanced(slopes, gradient_terms, slope_terms)
        feasible = is_feasible(task, x, reading)
        passed = feasible & (balanced | stopped | steep | short).all(axis=1)
        moves, slopes = errors + np.where(short, room, 0.0), finite(slopes)
        rounded = terms.objectives + (np.abs(duals) * finite(terms.rows)).sum(axis=1)
        doubt = ROUNDING * rounded + (np.abs(slopes) * np.where(slopes, moves, 0.0)).sum(axis=1)
    return Point(
        x=x,
        duals=duals,
        errors=moves,
        objective_errors=doubt,
        gaps=np.zeros(len(x)),
        given_up=np.zeros(len(x)),
        above_bound=np.full(len(x), np.inf),
        proved=np.zeros(len(x), dtype=bool),
        objectives=reading.objectives,
        objective_terms=terms.objective_terms,
        slopes=slopes,
        gradient_terms=gradient_terms,
        slope_terms=slope_terms,
        row_terms=finite(terms.rows),
        binding=at_lower | at_upper,
        feasible=feasible,
        passed=passed,
    )


def joined_up(task: Task, point: Point) -> Point:
    """Judge the shared variables of a point whose scenarios were examined with those fixed."""
    shared, shares = task.shared, task.weights / task.weights.sum()
    means = []
    for lines in (point.slopes, point.gradient_terms, point.slope_terms):
        means.append(shares @ lines[:, :shared])
        lines[:, :shared] = means[-1]
    x, limits = point.x[0, :shared], task.limits
    lower, upper = limits.lower[:, :shared].max(axis=0), limits.upper[:, :shared].min(axis=0)
    stopped = np.where(means[0] > 0, x <= lower, x >= upper)
    inside = (lower - x <= ROUNDING * np.abs(x)) & (x - upper <= ROUNDING * np.abs(x))
    point.feasible[:] &= inside.all()
    point.passed[:] = point.passed.all() & (inside & (_is_balanced(*means) | stopped)).all()
    return point


def _is_balanced(slopes: Floats, gradient_terms: Floats, slope_terms: Floats) -> Mask:
    return np.abs(slopes) <= BALANCED * gradient_terms + ROUNDING * slope_terms

"""Whether a point meets the first-order conditions, whatever a solver said of it.

Complementarity is exact: a row that does not bind has no dual, and a variable is on its bound or
free. Each free variable's gradient terms must then cancel, to a tiny share of their own sizes
(Oettli and Prager, 1964, doi:10.1007/BF01386090). No unit enters, and no neighbour.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite
from ..compile.task import Task
from ..tolerances import BALANCED, ROUNDING, UNDERFLOW
from .evaluate import is_feasible, leeway, read, slopes_at
from .point import Assembly, Candidate, Point

_POOLED = ("slopes", "gradient_terms", "slope_terms")


def examine(task: Task, candidate: Candidate, held: Mask | bool = False) -> Point:
    """Judge each scenario of a candidate.

    `held` marks the variables that stand for a bound on which the model is infinitely steep: those
    that the rows hold on it, and those that stop short of it by a negligible distance.
    """
    (lower, upper), x, duals = task.bounds(), candidate.x, task.means(candidate.duals)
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
        moves, slopes = candidate.errors + np.where(short, room, 0.0), finite(slopes)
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


def examine_in_chunks(task: Task, chunks: Iterable[tuple[Indices, Candidate]]) -> Point:
    """Judge a two-stage task, given some scenarios at a time, with no array larger than the point.

    Each chunk is examined with the first stage fixed, and then the first stage by its mean slopes.
    Those also price its error, since what one scenario gains from a shift the others lose.
    """
    first, shares = task.shared, task.weights / task.weights.sum()
    lines, means = Assembly(len(shares)), np.zeros((3, first))
    for rows, candidate in chunks:
        part = task.take(rows)
        errors = candidate.errors * ~part.tied
        point = examine(
            part.frozen(candidate.x) if first else part, replace(candidate, errors=errors)
        )
        point = replace(point, errors=np.maximum(point.errors, candidate.errors))
        means += [shares[rows] @ getattr(point, name)[:, :first] for name in _POOLED]
        lines.put(rows, point)
    if not first:
        return lines.point()
    for name, mean in zip(_POOLED, means, strict=True):
        lines._lines[name][:, :first] = mean
    point, (lower, upper) = lines.point(), first_stage_bounds(task)
    x = point.x[0, :first]
    stopped = np.where(means[0] > 0, x <= lower, x >= upper)
    inside = (np.maximum(lower - x, x - upper) <= ROUNDING * np.abs(x)).all()
    is_optimal = inside and point.passed.all() and (_is_balanced(*means) | stopped).all()
    doubt = point.objective_errors + point.errors[:, :first] @ np.abs(means[0])
    point = replace(point, feasible=point.feasible & inside, objective_errors=doubt)
    return point.refused(not is_optimal)


def first_stage_bounds(task: Task) -> tuple[Floats, Floats]:
    """Return the tightest bounds that any scenario puts on the shared first stage."""
    limits, first = task.limits, task.shared
    return limits.lower[:, :first].max(axis=0), limits.upper[:, :first].min(axis=0)


def unconfirmed(task: Task, candidate: Candidate) -> Point:
    """Return a point that has not passed, with the candidate's duals even on slack rows."""
    slopes = slopes_at(task, candidate.x, candidate.duals)
    return replace(examine(task, candidate), duals=candidate.duals, slopes=slopes).refused()


def _is_balanced(slopes: Floats, gradient_terms: Floats, slope_terms: Floats) -> Mask:
    return np.abs(slopes) <= BALANCED * gradient_terms + ROUNDING * slope_terms

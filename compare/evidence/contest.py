"""Measure the optimum against another solved point, for the rules in `verdict.contest`."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Mask, finite, total
from ...solvers.solution import Solution
from ...solvers.tolerances import ROUNDING
from ...solvers.verify.evaluate import is_feasible, read
from ...solvers.verify.ranking import advantage, heights, linked
from ...solvers.verify.reach import curvatures, resolution, underflown
from ..tolerances import RESOLVED, STRAIGHT, TIE, UNEVEN
from ..verdict.contest import Contest

#: A level line is followed for these multiples of the distance between the two points.
_ONWARDS = 10.0 ** np.arange(1, 7)


@dataclass(frozen=True, kw_only=True)
class Measured(Contest):
    """A contest, with the variables in which the rival differs, and the rival's values."""

    moving: Mask
    rival: Floats


def contest(free: Solution, near: Solution, tolerances: Floats, differs: Mask) -> Measured:
    """Compare the optimum with the point `near` the claim, given where the two differ by much.

    The rival is the optimum only in the variables that hang together with those, so that a
    large neighbour adds nothing, even if it is free to move.
    """
    task, pressed = free.task, _pressed(free, near)
    seeds = np.asarray((pressed if pressed.any() else differs).any(axis=0))
    moving = linked(task.program, (free.point, near.point), seeds)
    rival = np.where(moving, free.point.x, near.point.x)
    with np.errstate(all="ignore"):
        if not is_feasible(task, rival, read(task, rival, free.point.duals)).all():
            moving, rival = np.ones_like(moving), free.point.x
    found = advantage(task.program, free.point, near.point, moving)
    gains, errors, terms, plain = (_pooled(near, part) for part in vars(found).values())
    # Duals that are not unique can be of any size, and would make any difference look small.
    steps, ends = np.abs(rival - near.point.x), (free.point, near.point)
    own = _pooled(near, _objective_terms(free, near, steps))
    lesser = _pooled(near, (np.minimum(*(end.gradient_terms for end in ends)) * steps).sum(axis=1))
    is_convex = free.is_convex and not task.program.integers.any()
    measured = Measured(
        gains=gains,
        errors=errors,
        plain_gains=plain,
        terms=np.fmin(terms, UNEVEN * (own + lesser)),
        objective_terms=own,
        objective_size=_pooled(near, np.maximum(*(end.objective_terms for end in ends))),
        least_terms=None if is_convex else _least_terms(free, near, differs),
        is_slanted=_any(near, pressed),
        is_blurred=_is_blurred(free, near, tolerances, differs),
        moving=moving,
        rival=rival,
    )
    if not (measured.is_tie & _any(near, differs)).any():
        return measured
    return replace(measured, is_blurred=measured.is_blurred | _is_a_valley(free, near, rival))


def regret(optimum: Solution, other: Solution) -> tuple[float, bool]:
    """Return how much better the optimum is than another point, and whether it is surely worse."""
    gains, margins = _gains(optimum, other)
    return optimum.mean(gains) + 0.0, optimum.mean(gains + margins) < 0


def beats(other: Solution, optimum: Solution) -> Mask:
    """Return the scenarios in which another point is surely better than the optimum."""
    gains, margins = _gains(optimum, other)
    return gains + margins < 0


def _gains(optimum: Solution, other: Solution) -> tuple[Floats, Floats]:
    found = advantage(optimum.task.program, optimum.point, other.point)
    return found.gains, found.errors + TIE * found.terms + optimum.point.gaps


def _objective_terms(free: Solution, near: Solution, steps: Floats) -> Floats:
    """Return the size of the objective's own terms that change over these steps."""
    program = free.task.program
    ones, none = np.ones(len(steps)), np.zeros(program.row_shape)
    with np.errstate(all="ignore"):
        slopes = [
            finite(program.magnitudes(x, none).gradient_terms)
            + program.curvatures(x, ones, none) * steps
            for x in (free.point.x, near.point.x)
        ]
    return np.asarray((np.maximum(*slopes) * steps).sum(axis=1))


def _pressed(free: Solution, near: Solution) -> Mask:
    """Which variables the box around the claim holds back, and not the model's own bounds."""
    point, (lower, upper) = near.point, free.task.bounds()
    room = np.where(point.slopes > 0, point.x - lower, upper - point.x)
    slanted = np.abs(point.slopes) > TIE * point.gradient_terms + ROUNDING * point.slope_terms
    pressed: Mask = slanted & (room > point.errors) & ~free.task.program.integers
    return pressed


def _least_terms(free: Solution, near: Solution, differs: Mask) -> Floats:
    steps = np.abs(free.point.x - near.point.x)
    slopes = [e.point.gradient_terms + curvatures(e.task, e.point) * steps for e in (free, near)]
    terms = np.maximum(*slopes) * steps * differs
    least = np.where(terms > 0, terms, np.inf).min(axis=1)
    least = least[:1] if near.task.shared else least
    # The curvature of a narrow valley says nothing of what lies far outside it.
    most = _pooled(near, heights(near.task.program, free.point, near.point))
    return np.asarray(np.where(np.isinf(least), least, np.fmin(least, most)))


def _is_blurred(free: Solution, near: Solution, tolerances: Floats, differs: Mask) -> Mask:
    ends, curved = (free, near), free.task.program.curved_variables
    hidden = np.maximum(*(resolution(end.task, end.point) for end in ends)) > RESOLVED * tolerances
    hidden |= differs & underflown(near.task, near.point)
    # Where the two points coincide, their tie says nothing of how far the true optimum is.
    hidden |= curved & ~differs & (free.point.errors > tolerances)
    return _any(near, hidden | (free.point.gaps + near.point.gaps != 0)[:, None])


def _is_a_valley(free: Solution, near: Solution, rival: Floats) -> Mask:
    """Which scenarios are level between the two points only because rounding hides the bottom.

    A smooth function that is constant along a segment is so along its whole line. So if no
    ridge parts the points, the Lagrangian must not curve anywhere on that line.
    """
    program, x, duals = free.task.program, near.point.x, free.point.duals
    step = rival - x
    step *= np.abs(step) > np.minimum(free.point.errors + near.point.errors, STRAIGHT * np.abs(x))
    is_smooth = _any(near, (step != 0) & program.curved_variables)
    is_smooth &= ~_any(near, (step != 0) & program.integers)
    if not is_smooth.any():
        return is_smooth
    (left, right), ones = program.hessian_pattern, np.ones(len(x))
    products = step.flat[left] * step.flat[right] * np.where(left == right, 1, 2)

    def terms(multiple: float) -> Floats:
        slopes = program.magnitudes(x + multiple * step, duals).gradient_terms
        return _pooled(near, (slopes * np.abs(multiple * step)).sum(axis=1))

    def curves(multiple: float) -> Mask:
        entries = program.hessian(x + multiple * step, ones, duals) * products
        bend = total(left // x.shape[1], np.where(products, entries, 0), (len(x),))
        return np.abs(_pooled(near, bend)) * multiple**2 > STRAIGHT * terms(multiple)

    with np.errstate(all="ignore"):
        costs, rows = program.changes(x, x + step / 2)
        ridge = np.abs(_pooled(near, costs + (duals * finite(rows)).sum(axis=1)))
        bends = [curves(side * multiple) for multiple in _ONWARDS for side in (-1, 1)]
        found: Mask = is_smooth & (ridge <= TIE * terms(0.5)) & np.any(bends, axis=0)
    return found


def _pooled(solution: Solution, amounts: Floats) -> Floats:
    return np.array([solution.mean(amounts)]) if solution.task.shared else amounts


def _any(solution: Solution, marks: Mask) -> Mask:
    return np.array([marks.any()]) if solution.task.shared else np.asarray(marks.any(axis=1))

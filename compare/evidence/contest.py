"""Hold the solver's optimum against the best point within tolerance of the claim.

Doubt is on neither side of these tests: where it is too large, none of them holds.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask, finite
from ...solvers.solution import Solution
from ...solvers.tolerances import ROUNDING
from ...solvers.verify.evaluate import is_feasible, read
from ...solvers.verify.ranking import Advantage, advantage, heights, linked
from ...solvers.verify.reach import curvatures, resolution, underflown
from ..tolerances import RESOLVED, TIE, UNEVEN


@dataclass(frozen=True)
class Contest:
    """The outcome by scenario, or once for all if they share a first stage."""

    #: The variables in which the rival differs from the claim's point, and its values.
    moving: Mask
    rival: Floats
    #: How much better the rival is, and the solver's error in that.
    gains: Floats
    errors: Floats
    claim_loses: Mask
    claim_wins: Mask
    is_tie: Mask


def contest(free: Solution, near: Solution, tolerances: Floats, differs: Mask) -> Contest:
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
    steps = np.abs(rival - near.point.x)
    own = _pooled(near, _objective_terms(free, near, steps))
    lesser = _pooled(
        near, (np.minimum(free.point.gradient_terms, near.point.gradient_terms) * steps).sum(axis=1)
    )
    slanted, flat = _any(near, pressed), TIE * np.fmin(terms, UNEVEN * (own + lesser))
    unseen = np.maximum(*(resolution(end.task, end.point) for end in (free, near)))
    blurred = _any(near, unseen > RESOLVED * tolerances)
    blurred |= _any(near, differs & underflown(near.task, near.point))
    if free.is_convex and not task.program.integers.any():
        equal = np.abs(gains) <= flat + errors  # The level slopes prove it. This is a second look.
    else:
        equal = _equal_optima(free, near, differs, found)
    whole = _pooled(near, np.maximum(free.point.objective_terms, near.point.objective_terms))
    equal &= np.abs(gains) <= TIE * own + np.fmin(errors, TIE * (own + whole))
    loses = (gains - errors > np.where(slanted, 0, flat)) & (plain > gains / 2)
    return Contest(
        moving, rival, gains, errors, loses, gains + errors < -flat, equal & ~slanted & ~blurred
    )


def regret(optimum: Solution, other: Solution) -> tuple[float, bool]:
    """Return how much better the optimum is than another point, and whether it is surely worse."""
    found = advantage(optimum.task.program, optimum.point, other.point)
    margin = found.errors + TIE * found.terms + optimum.point.gaps
    return optimum.mean(found.gains) + 0.0, optimum.mean(found.gains + margin) < 0


def beats(other: Solution, optimum: Solution) -> Mask:
    """Return the scenarios in which another point is surely better than the optimum."""
    found = advantage(optimum.task.program, optimum.point, other.point)
    return found.gains + found.errors + TIE * found.terms + optimum.point.gaps < 0


def _objective_terms(free: Solution, near: Solution, steps: Floats) -> Floats:
    """Return the size of the objective's own terms that change over these steps."""
    program = free.task.program
    ones, none = np.ones(len(steps)), np.zeros(program.row_shape)
    with np.errstate(all="ignore"):
        gradient_terms = [
            finite(program.magnitudes(x, none).gradient_terms)
            + program.curvatures(x, ones, none) * steps
            for x in (free.point.x, near.point.x)
        ]
    return np.asarray((np.maximum(*gradient_terms) * steps).sum(axis=1))


def _pressed(free: Solution, near: Solution) -> Mask:
    """Which variables the box around the claim holds back, and not the model's own bounds."""
    point, (lower, upper) = near.point, free.task.bounds()
    room = np.where(point.slopes > 0, point.x - lower, upper - point.x)
    slanted = np.abs(point.slopes) > TIE * point.gradient_terms + ROUNDING * point.slope_terms
    pressed: Mask = slanted & (room > point.errors) & ~free.task.program.integers
    return pressed


def _equal_optima(free: Solution, near: Solution, differs: Mask, found: Advantage) -> Mask:
    """Level slopes say nothing of two hills, so the least of the decisions that differ must tie."""
    steps = np.abs(free.point.x - near.point.x)
    gradient_terms = [
        end.point.gradient_terms + curvatures(end.task, end.point) * steps for end in (free, near)
    ]
    effects = np.maximum(*gradient_terms) * steps * differs
    least = np.where(effects > 0, effects, np.inf).min(axis=1)
    least = least[:1] if near.task.shared else least
    gains, errors, terms = (
        _pooled(near, part) for part in (found.gains, found.errors, found.terms)
    )
    # The curvature of a narrow valley says nothing of what lies far outside it.
    most = _pooled(near, heights(near.task.program, free.point, near.point))
    within = np.abs(gains) + errors <= TIE * np.fmin(np.where(np.isinf(least), terms, least), most)
    unmoved = np.isinf(least) & (np.abs(gains) <= errors)
    gaps = _pooled(near, free.point.gaps + near.point.gaps)
    equal: Mask = (within | unmoved) & (gaps == 0)
    return equal


def _pooled(solution: Solution, amounts: Floats) -> Floats:
    return np.array([solution.mean(amounts)]) if solution.task.shared else amounts


def _any(solution: Solution, marks: Mask) -> Mask:
    return np.array([marks.any()]) if solution.task.shared else np.asarray(marks.any(axis=1))
